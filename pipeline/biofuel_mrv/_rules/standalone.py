"""Any process on its own: TOOL25 paras 13 to 24"""

from .apportioning import AF, M, credit_due, displaced, is_baseline_side, is_main, is_main_row
from .energy_use import electricity_tco2e, fuel_tco2e
from .grains import PROCESS, T_CO2E, TOOL25_PLANT, products
from .grains import methodology_has as has
from .project_emissions import AF1, PE_BC, E_s
from .terms import Term, by, first, least, ratio, rule, size, some, total, where

_IS_BIOFUEL = has("is_biofuel_chain")


@rule(PROCESS, T_CO2E, "TOOL25 Eqs. 3 and 7")
def E() -> Term:
    """Emissions that enter the process."""
    in_chain = by(PROCESS.derived("process"), mill=PE_BC, otherwise=E_s)
    return where(_IS_BIOFUEL, in_chain, total(fuel_tco2e) + total(electricity_tco2e))


@rule(PROCESS, T_CO2E, "For warnings and the review")
def E_in_ER() -> Term:
    """What the process's emissions would take off the ER if its main product took them all."""
    in_chain = by(PROCESS.derived("process"), mill=first(AF1, 1), otherwise=1)
    return E * where(_IS_BIOFUEL, in_chain, where(is_baseline_side, -1, 1))


def _capped(credit: Term) -> Term:
    """Returns the credit, capped at the emissions that enter the process.

    There is no cap on TOOL25's project side, where a credit is baseline emissions (Eq. 4).
    """
    return where(_IS_BIOFUEL | is_baseline_side, least(credit, E), credit)


@rule(PROCESS, T_CO2E, "TOOL25 para 10(b)")
def credit() -> Term:
    """The substitution credit, after any cap."""
    return _capped(credit_due)


@rule(PROCESS, T_CO2E, "TOOL25 para 10")
def E_main() -> Term:
    """What the main product bears."""
    return AF * E - credit


@rule(TOOL25_PLANT, T_CO2E, "TOOL25 Eqs. 3 and 7")
def PE_t() -> Term:
    """Plant's project emissions."""
    return total(AF * E, ~is_baseline_side)


@rule(TOOL25_PLANT, T_CO2E, "TOOL25 Eqs. 4 and 8")
def BE_t() -> Term:
    """Plant's baseline emissions: those of its baseline side, else what its products displace."""
    replaced = total(E_main, is_baseline_side) * least(ratio(Q_project, Q_baseline), 1)
    return where(some(is_baseline_side), replaced, total(displaced, is_main) + total(credit))


@rule(TOOL25_PLANT, "t, m³ or GJ", "TOOL25 para 10")
def Q_project() -> Term:
    """Main product of the project side."""
    return total(M * size(products["unit"]), is_main_row & ~is_baseline_side)


@rule(TOOL25_PLANT, "t, m³ or GJ", "TOOL25 para 10")
def Q_baseline() -> Term:
    """Main product of the baseline side."""
    return total(M * size(products["unit"]), is_main_row & is_baseline_side)
