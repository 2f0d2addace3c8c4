"""Leakage: AMS-I.H paras 30 to 37"""

from .._model.units import GJ_PER_TJ
from .baseline import BF
from .grains import PLANT, T_CO2E, YES_NO, diversion, projects, upstream
from .grains import methodology_has as has
from .monitored import NCV, MC_MeOH, amount
from .project_emissions import electricity_of
from .terms import Term, default, is_yes, rule, some, stated, total, where


@rule(PLANT, T_CO2E, "AMS-I.H para 30, Eq. 6")
def LE_p() -> Term:
    """Plant's leakage."""
    return LE_BR + LE_MeOH - LE_FF


@rule(PLANT, T_CO2E, "AMS-I.H para 31; TOOL16")
def LE_BR() -> Term:
    """Fossil fuel that replaces diverted waste oil or residue."""
    energy_gj = amount(diversion, "diverted_t") * diversion["ncv_gj_per_t"]
    return total(energy_gj * diversion["ef_t_per_gj"], diversion["diverted_t"] > 0)


@rule(projects, YES_NO, "AMS-I.H para 32")
def has_upstream() -> Term:
    """Whether the project claims the fossil fuel's upstream emissions."""
    return some(stated(upstream["ef_t_per_tj"]))


@rule(PLANT, T_CO2E, "AMS-I.H paras 32 and 33, Eq. 7")
def LE_MeOH() -> Term:
    """Making methanol and chemicals. Methanol may be disregarded only together with LE_FF."""
    counts = has_upstream | has("always_counts_methanol_leakage")
    methanol = where(counts, total(MC_MeOH) * default("methanol_upstream_ef"))
    return methanol + electricity_of("chemicals")


@rule(PLANT, T_CO2E, "AMS-I.H para 34, Eq. 8")
def LE_FF() -> Term:
    """Upstream emissions of the fossil fuel avoided."""
    return where(has_upstream, BF * NCV / GJ_PER_TJ * EF_upstream)


@rule(projects, "t/TJ", "AMS-I.H para 35, footnote 5")
def EF_upstream() -> Term:
    """Upstream factor, without international bunkers."""
    is_bunker = is_yes(upstream["is_international_bunker"])
    return total(upstream["share"] * upstream["ef_t_per_tj"], ~is_bunker)
