"""Monitoring periods

The year is the methodology's unit, and its pieces only divide its claim, in date order.
"""

from .applicability import own_claim
from .credits import DECIMALS_KEPT, DEFICITS, claim, claim_so_far, is_under_way, whole_tonnes
from .grains import PIECE, T_CO2E, of_period_before, of_piece_before, of_vintage_before, projects
from .grains import monitoring_periods as periods
from .reductions import BE, ER, LE, PE
from .terms import (
    Term,
    default,
    first,
    greatest,
    is_yes,
    least,
    rounded,
    rounded_up,
    rule,
    stated,
    total,
    where,
)

_OUR_READING = "Our reading of AMS-I.H para 38"
is_vintage = is_yes(PIECE.derived("is_vintage"))  # else it lies in no period, and is unclaimed


@rule(PIECE, T_CO2E, _OUR_READING)
def left() -> Term:
    """What is left of the year's claim when the piece begins."""
    before = of_piece_before(left)
    at_start = where(is_under_way, claim_so_far, claim)
    return where(stated(before), before - of_piece_before(piece_claim), at_start)


@rule(PIECE, T_CO2E, _OUR_READING)
def forgone() -> Term:
    """What the year's unclaimed pieces, up to this one, would have earned."""
    return first(of_piece_before(forgone), 0) + where(is_vintage, 0, greatest(own_claim, 0))


@rule(PIECE, T_CO2E, _OUR_READING)
def piece_claim() -> Term:
    """The piece's part of the year's claim. An unclaimed one gives up credits, not emissions."""
    rest = least(left, greatest(left - first(of_piece_before(forgone), 0), 0))
    of_last = where(is_yes(PIECE.derived("is_in_year_of_renewal")), least(rest, own_claim), rest)
    part = where(is_yes(PIECE.derived("is_last")), of_last, least(own_claim, greatest(left, 0)))
    return where(is_vintage, part, least(part, 0))


@rule(periods, T_CO2E, DEFICITS)
def to_repay() -> Term:
    """The earlier deficit, with the negative claims of its vintages and of unclaimed pieces."""
    return first(of_period_before(period_deficit), 0) + total(greatest(0 - piece_claim, 0))


@rule(periods, T_CO2E, DEFICITS)
def period_deficit() -> Term:
    """What is still to be repaid after the period."""
    return greatest(to_repay - total(greatest(piece_claim, 0)), 0)


@rule(PIECE, T_CO2E, DEFICITS)
def earned() -> Term:
    """The positive claims of the period's vintages, up to this one."""
    return first(of_vintage_before(earned), 0) + greatest(piece_claim, 0)


@rule(PIECE, T_CO2E, DEFICITS)
def vintage_creditable() -> Term:
    """Whole tonnes, once the earliest vintages have repaid the deficit."""
    still_owed = greatest(to_repay - first(of_vintage_before(earned), 0), 0)
    return where(stated(to_repay), whole_tonnes(greatest(piece_claim - still_owed, 0)))


@rule(periods, T_CO2E, _OUR_READING)
def period_creditable() -> Term:
    """The period's whole tonnes."""
    return total(vintage_creditable, is_vintage)


def _levy(name: str) -> Term:
    """Returns the named levy on the period's creditable tonnes, rounded up."""
    share = rounded(period_creditable * default(name, projects["scheme"]), DECIMALS_KEPT)
    return rounded_up(share)


@rule(periods, T_CO2E, "The scheme's rules; for the exemption, 6/CMA.6 para 20")
def adaptation() -> Term:
    """The levy for adaptation, rounded up."""
    return where(is_yes(projects["is_levy_exempt"]), 0, _levy("adaptation_levy"))


@rule(periods, T_CO2E, "The scheme's rules")
def mitigation() -> Term:
    """What is cancelled for overall mitigation, rounded up."""
    return _levy("mitigation_levy")


@rule(periods, T_CO2E, "The scheme's rules")
def net() -> Term:
    """Creditable tonnes less the levies."""
    return greatest(period_creditable - adaptation - mitigation, 0)


@rule(periods, T_CO2E, _OUR_READING)
def over_claimed() -> Term:
    """What the project's report asks for beyond the creditable tonnes."""
    claimed = periods["claimed_tco2e"]
    return where(stated(claimed), greatest(claimed - period_creditable, 0), None)


@rule(periods, T_CO2E, _OUR_READING)
def over_issued() -> Term:
    """What was issued beyond them, and is not yet cancelled."""
    issued, cancelled = periods["issued_tco2e"], periods["cancelled_tco2e"]
    return where(stated(issued), greatest(issued - cancelled - period_creditable, 0), None)


# The columns of a monitoring period that are the sums of its vintages.
SUMS = {f"{figure.symbol.lower()}_tco2e": total(figure, is_vintage) for figure in (BE, PE, LE, ER)}
