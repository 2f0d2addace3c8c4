"""Emission reductions: AMS-I.H paras 38 and 39"""

from .baseline import BE_p
from .grains import SPAN, T_CO2E
from .grains import methodology_has as has
from .leakage import LE_p
from .project_emissions import PE_p
from .standalone import BE_t, PE_t
from .terms import Term, cited, greatest, rule, total, where

_IS_BIOFUEL = has("is_biofuel_chain")


@rule(SPAN, T_CO2E, "")
def ER() -> Term:
    """Emission reductions. Negative leakage may offset project emissions, and no more."""
    by_eq_9 = cited("AMS-I.H Eq. 9, para 38", BE - greatest(PE + LE, 0))
    return where(_IS_BIOFUEL, by_eq_9, cited("TOOL25", BE - PE))


@rule(SPAN, T_CO2E, "")
def BE() -> Term:
    """Baseline emissions."""
    return where(_IS_BIOFUEL, cited("AMS-I.H para 14", total(BE_p)), cited("TOOL25", total(BE_t)))


@rule(SPAN, T_CO2E, "")
def PE() -> Term:
    """Project emissions."""
    return where(_IS_BIOFUEL, cited("AMS-I.H Eq. 5", total(PE_p)), cited("TOOL25", total(PE_t)))


@rule(SPAN, T_CO2E, "AMS-I.H Eq. 6")
def LE() -> Term:
    """Leakage."""
    return where(has("floors_leakage"), cited("ACM0017", greatest(total(LE_p), 0)), total(LE_p))
