"""Creditable tonnes by calendar year"""

from .applicability import last_claim, own_claim
from .grains import T_CO2E, YEAR, of_year, of_year_before
from .terms import Term, first, greatest, is_yes, least, rounded, rounded_down, rule, stated, where

DEFICITS = "ACM0017; ACM0022"  # the citation for the rules on deficits
DECIMALS_KEPT = 6  # so that 99.9999999997, which is 100 but for float error, is not cut to 99
# A held year may hide a deficit, so nothing after it is known.
follows_held_year = YEAR.derived("follows_held_year")
is_under_way = is_yes(YEAR.derived("is_under_way"))


def whole_tonnes(tco2e: Term) -> Term:
    """Returns the tonnes rounded down, once floating-point error is rounded away."""
    return rounded_down(rounded(tco2e, DECIMALS_KEPT))


def _lowest_reading(own: Term, kind: str) -> Term:
    """Returns a claim, or that of the same days as sent or without deviations, if it is lower."""
    as_sent = of_year[f"{kind} as sent"](own_claim)
    lowest = where(stated(as_sent), least(own, as_sent), own)
    without_deviations = of_year[f"{kind} without deviations"](own_claim)
    return where(is_yes(YEAR.derived("has_deviation")), least(lowest, without_deviations), lowest)


@rule(YEAR, T_CO2E, "AMS-I.H para 38")
def claim() -> Term:
    """What the year enters in the account. No late meter or deviation may raise it. If its records
    are lost, it is any deficit that it last had."""
    return where(stated(last_claim), least(last_claim, 0), _lowest_reading(own_claim, "year"))


@rule(YEAR, T_CO2E, "Our reading of AMS-I.H para 38")
def claim_so_far() -> Term:
    """The claim of a year under way. A row that reaches past the latest monthly records counts
    only by the days up to there, unless its plant has closed."""
    so_far = _lowest_reading(of_year["year so far"](own_claim), "year so far")
    return where(is_under_way, so_far, None)


@rule(YEAR, T_CO2E, DEFICITS)
def deficit() -> Term:
    """Negative reductions that later years repay first: −30 then 100 gives 0 then 70."""
    return greatest(first(of_year_before(deficit), 0) - claim, 0)


@rule(YEAR, T_CO2E, DEFICITS)
def creditable() -> Term:
    """Whole tonnes, once the deficit is repaid."""
    earned = greatest(claim - first(of_year_before(deficit), 0), 0)
    return where(is_yes(follows_held_year), None, whole_tonnes(earned))
