"""Cultivation: AMS-I.H paras 24 and 25"""

from functools import reduce
from operator import add, and_

from .._model.defaults import default_keys
from .._model.tables.monitoring import SOIL_FACTORS
from .energy_use import as_co2, is_first_crediting_period
from .grains import FEEDSTOCK, T_CO2E, YES_NO, feedstocks, projects
from .grains import cultivation as plots
from .monitored import amount
from .terms import (
    Term,
    by,
    cited,
    days,
    default,
    first,
    greatest,
    rounded,
    rule,
    some,
    stated,
    total,
    where,
)

_AREA_HA = amount(plots, "area_ha")


@rule(plots, T_CO2E, "AMS-I.H paras 24 and 25")
def field_tco2e() -> Term:
    """A plot's field emissions: by Table 2, or from its inputs and clearing."""
    crop = first(feedstocks["crop"], feedstocks.derived("crop_of_name"))
    inputs = (
        amount(plots, f"{name}_t") * default("field_input_ef", name)
        for name in default_keys("field_input_ef")
    )
    cleared_t = amount(plots, "cleared_ha") * plots["cleared_biomass_t_per_ha"]
    burnt_and_roots = default("burning_factor") + plots["root_shoot_ratio"]
    clearing = as_co2(cleared_t * default("biomass_carbon_fraction") * burnt_and_roots)
    return by(
        feedstocks["cultivation"],
        default=cited("Eq. 3, Table 2", _AREA_HA * default("cultivation_ef", crop)),
        detailed=cited("TOOL16", reduce(add, inputs) + where(plots["cleared_ha"] > 0, clearing)),
    )


@rule(FEEDSTOCK, YES_NO, "Our reading of AMS-I.H para 25")
def is_by_table_2() -> Term:
    """Whether Table 2 already covers the fields' fuel and electricity."""
    return some(stated(plots["area_ha"]) & feedstocks["cultivation"].is_("default"))


@rule(plots, "t C", "TOOL16")
def soil_lost_tc() -> Term:
    """Carbon that a plot's soil loses, where all its factors are given."""
    before, after = (
        plots[f"f_lu_{side}"] * plots[f"f_mg_{side}"] * plots[f"f_in_{side}"]
        for side in ("baseline", "project")
    )
    stock = plots["soc_ref_tc_per_ha"]
    is_given = reduce(and_, (stated(plots[factor.name]) for factor in SOIL_FACTORS), stated(stock))
    return where(is_given, default("soil_uncertainty_factor") * _AREA_HA * stock * (before - after))


@rule(projects, "years", "TOOL16")
def T() -> Term:
    """Length of the crediting period."""
    length = days(projects["crediting_start"], projects["crediting_end"])
    return greatest(rounded(length / 365.25), 1)


@rule(FEEDSTOCK, T_CO2E, "TOOL16")
def PE_SOC() -> Term:
    """Loss of soil carbon, spread over the first crediting period. A gain earns nothing."""
    from_factors = greatest(as_co2(total(soil_lost_tc)) * default("soil_n2o_factor") / T, 0)
    return total(amount(plots, "pe_soc_tco2e")) + where(is_first_crediting_period, from_factors)
