"""Wastewater and solid waste: AMS-I.H para 21"""

from .grains import DEPOSIT, T_CO2E, projects, solid_waste, wastewater
from .monitored import adjusted, amount, yearly
from .terms import Term, by, cited, default, exp, rule, where

_GWP_CH4, _GWP_N2O = default("gwp_ch4", projects["gwp"]), default("gwp_n2o", projects["gwp"])
_DECAY_RATE = default("landfill_decay_rate", solid_waste["waste_type"], solid_waste["climate"])
_WET_T = amount(solid_waste, "wet_t")
_FIRST_YEAR_IN_LANDFILL = (
    default("landfill_model_correction") * _GWP_CH4 * (1 - default("landfill_oxidation")) * 16 / 12
    * default("landfill_methane_fraction") * solid_waste["doc_f"]
    * default("landfill_mcf", solid_waste["site"])
    * _WET_T * default("landfill_doc", solid_waste["waste_type"]) * (1 - exp(-1 * _DECAY_RATE))
)  # fmt: skip


@rule(wastewater, T_CO2E, "AMS-III.H")
def wastewater_tco2e() -> Term:
    """A row's methane that escapes."""
    cod_t_per_m3 = adjusted(wastewater["cod_t_per_m3"], wastewater, "cod_t_per_m3")
    cod_t = amount(wastewater, "volume_m3") * cod_t_per_m3
    return (
        cod_t * wastewater["removal_fraction"] * default("wastewater_mcf", wastewater["system"])
        * default("wastewater_methane_capacity") * default("wastewater_uncertainty_factor")
        * _GWP_CH4 * default("methane_escape", wastewater["recovery"])
    )  # fmt: skip


@rule(solid_waste, T_CO2E, "AMS-I.H para 21")
def solid_waste_tco2e() -> Term:
    """What a row's waste emits in its own year."""
    compost = _WET_T * (default("compost_ch4") * _GWP_CH4 + default("compost_n2o") * _GWP_N2O)
    return by(
        solid_waste["route"],
        compost=cited("AMS-III.F; TOOL13", compost),
        landfill=cited("AMS-III.G; TOOL04", _FIRST_YEAR_IN_LANDFILL),
    )


@rule(DEPOSIT, T_CO2E, "AMS-III.G; TOOL04")
def landfill_tail_tco2e() -> Term:
    """What an earlier year's landfilled waste still emits."""
    decayed = _FIRST_YEAR_IN_LANDFILL * exp(-1 * _DECAY_RATE * DEPOSIT.derived("age_years"))
    return where(solid_waste["route"].is_("landfill"), yearly(decayed))
