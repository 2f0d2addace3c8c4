"""Creditable tonnes by calendar year"""

from .applicability import own_claim
from .grains import T_CO2E, YEAR, of_year_as_sent, of_year_before
from .terms import Term, first, greatest, is_yes, least, rounded, rounded_down, rule, stated, where

DEFICITS = "ACM0017; ACM0022"  # the citation for the rules on deficits
DECIMALS_KEPT = 6  # so that 99.9999999997, which is 100 but for float error, is not cut to 99
# A held year may hide a deficit, so nothing after it is known.
follows_held_year = YEAR.derived("follows_held_year")


def whole_tonnes(tco2e: Term) -> Term:
    """Returns the tonnes rounded down, once floating-point error is rounded away."""
    return rounded_down(rounded(tco2e, DECIMALS_KEPT))


@rule(YEAR, T_CO2E, "AMS-I.H para 38")
def claim() -> Term:
    """What the year enters in the account. No adjustment for a late meter may raise it."""
    as_sent = of_year_as_sent(own_claim)
    return where(stated(as_sent), least(own_claim, as_sent), own_claim)


@rule(YEAR, T_CO2E, DEFICITS)
def deficit() -> Term:
    """Negative reductions that later years repay first: −30 then 100 gives 0 then 70."""
    return greatest(first(of_year_before(deficit), 0) - claim, 0)


@rule(YEAR, T_CO2E, DEFICITS)
def creditable() -> Term:
    """Whole tonnes, once the deficit is repaid."""
    earned = greatest(claim - first(of_year_before(deficit), 0), 0)
    return where(is_yes(follows_held_year), None, whole_tonnes(earned))
