"""The measures of what a plant emits. Each earns more when it is too low."""

from ..._rules import grains as g
from ..._rules.cultivation import PE_SOC, field_tco2e
from ..._rules.energy_use import (
    EF_grid,
    as_co2,
    electricity_tco2e,
    freight_tco2e,
    fuel_tco2e,
    is_first_crediting_period,
)
from ..._rules.leakage import has_upstream
from ..._rules.monitored import amount, sent
from ..._rules.terms import default, dimension, first, size, some, stated, where, with_blanks
from ..._rules.waste import solid_waste_tco2e, wastewater_tco2e
from .definition import CROP, Measure, flow, mean, row_in
from .er_effects import biofuel_allocation_share, energy_allocation_share, field_allocation_share

_BIOFUEL = g.feedstocks["biofuel"]
_METHANOL_T = sent(g.production, "methanol_t")
_METHANOL_CARBON = as_co2(default("methanol_carbon_fraction")) * biofuel_allocation_share
_METHANOL_UPSTREAM = where(has_upstream, default("methanol_upstream_ef"))
_OF_METHANOL = (
    flow(
        "methanol",
        "methanol",
        "t",
        g.production,
        _METHANOL_T,
        er_effect=-_METHANOL_T * (_METHANOL_CARBON + _METHANOL_UPSTREAM),
        among=stated(g.production["methanol_t"]) & (_BIOFUEL.is_("biodiesel") | ~stated(CROP)),
        against_years="tight",
        against_months="steady_month",
        against_peers="factor",
        peer_key=(_BIOFUEL,),
        usual_effect_per_unit=-1.375,
    ),
)

_FUEL_EFFECT = -fuel_tco2e * energy_allocation_share(g.fuels)
_FUEL_FACTORS = g.fuels["ncv_gj_per_unit"], g.fuels["ef_t_per_gj"], g.fuels["carbon_fraction"]
_OF_FUEL = (
    flow(
        "fuel",
        "fuel",
        "{}",
        g.fuels,
        sent(g.fuels, "quantity") * size(g.fuels["unit"]),
        er_effect=_FUEL_EFFECT,
        against_peers="severalfold",
        total_noun="the CO₂ of all fuel",
        usual_effect_per_unit=-3,
    ),
    Measure(
        "fuel_factor",
        "the CO₂ per unit of fuel",
        "t/{}",
        g.fuels,
        numerator=fuel_tco2e,
        denominator=amount(g.fuels, "quantity") * size(g.fuels["unit"]),
        er_effect=_FUEL_EFFECT,
        optional_cells=_FUEL_FACTORS,
        against_years="factor",
        against_months="factor",
        against_lists="fuel_default",
        listed=first(with_blanks(fuel_tco2e.formula, _FUEL_FACTORS), fuel_tco2e),
        usual_effect_per_unit=-1,
    ),
    mean(
        "fuel_energy",
        "the fuel's NCV",
        "GJ/t",
        g.fuels,
        g.fuels["ncv_gj_per_unit"] / size(g.fuels["unit"]),
        weight=sent(g.fuels, "quantity"),
        er_effect=_FUEL_EFFECT,
        among=stated(g.fuels["ncv_gj_per_unit"]) & dimension(g.fuels["unit"]).is_("mass"),
        optional_cells=(g.fuels["ncv_gj_per_unit"],),
        is_only_for_range=True,
    ),
)

_POWER_EFFECT = -electricity_tco2e * energy_allocation_share(g.electricity)
_GRID_MWH = sent(g.electricity, "grid_mwh")
_POWER_EF, _POWER_LOSS = g.electricity["ef_t_per_mwh"], g.electricity["loss_fraction"]
_OF_POWER = (
    flow(
        "power",
        "grid power",
        "MWh",
        g.electricity,
        _GRID_MWH,
        er_effect=_POWER_EFFECT,
        against_peers="severalfold",
        total_noun="all grid power",
        usual_effect_per_unit=-1,
    ),
    mean(
        "power_factor",
        "the CO₂ per MWh drawn",
        "t/MWh",
        g.electricity,
        _POWER_EF,
        weight=_GRID_MWH,
        er_effect=_POWER_EFFECT,
        among=stated(_POWER_EF),
        optional_cells=(_POWER_EF,),
        against_years="loose",
        against_months="month",
        against_lists="loose",
        against_peers="severalfold",
        listed=EF_grid * _GRID_MWH,
        list_settles_it=True,
        peer_key=(g.projects["country"],),
        usual_effect_per_unit=-1,
    ),
    mean(
        "power_loss",
        "the power made per MWh drawn",
        "MWh",
        g.electricity,
        1 + first(_POWER_LOSS, default("project_grid_loss")),
        weight=_GRID_MWH,
        er_effect=_POWER_EFFECT,
        optional_cells=(_POWER_LOSS,),
        against_years="tight",
    ),
)

_FREIGHT_EFFECT = -freight_tco2e * biofuel_allocation_share
_FREIGHT_T, _RETURN_KM = sent(g.transport, "freight_t"), g.transport["return_km"]
_GRAMS_PER_TONNE_KM = default("freight_ef", g.transport["vehicle"])
_OF_TRANSPORT = (
    flow(
        "freight",
        "freight",
        "t",
        g.transport,
        _FREIGHT_T,
        er_effect=_FREIGHT_EFFECT,
        against_peers="severalfold",
        total_noun="all freight",
    ),
    mean(
        "distance",
        "the return trip",
        "km",
        g.transport,
        _RETURN_KM,
        weight=_FREIGHT_T,
        # As if short trips counted, since the true trip may not be short.
        er_effect=-1e-6 * _FREIGHT_T * _RETURN_KM * _GRAMS_PER_TONNE_KM * biofuel_allocation_share,
        against_years="loose",
        against_months="month",
        against_peers="severalfold",
        peer_key=(CROP,),
    ),
    mean(
        "vehicle",
        "the vehicles' CO₂ per tonne-km",
        "g",
        g.transport,
        _GRAMS_PER_TONNE_KM,
        weight=_FREIGHT_T,
        er_effect=_FREIGHT_EFFECT,
        against_years="loose",
    ),
)

_FIELD_EFFECT = -field_tco2e * field_allocation_share
_AREA_HA = sent(g.cultivation, "area_ha")
_SOIL_LOSS_TCO2E = sent(g.cultivation, "pe_soc_tco2e")
_SOIL_STOCK = g.cultivation["soc_ref_tc_per_ha"]
_OF_CULTIVATION = (
    flow(
        "area",
        "the area",
        "ha",
        g.cultivation,
        _AREA_HA,
        er_effect=_FIELD_EFFECT,
        against_months=None,
        against_peers="unlike_plants",
        total_noun="all the area",
        usual_effect_per_unit=-1,
    ),
    Measure(
        "field_factor",
        "the fields' CO₂e per ha",
        "t/ha",
        g.cultivation,
        numerator=field_tco2e,
        denominator=_AREA_HA,
        er_effect=_FIELD_EFFECT,
        against_years="loose",
        against_peers="market",
        peer_key=(g.FEEDSTOCK.derived("feedstock"), g.feedstocks["cultivation"]),
    ),
    flow(
        "soil_carbon",
        "the soil's loss",
        "t CO₂e",
        g.cultivation,
        _SOIL_LOSS_TCO2E,
        er_effect=-_SOIL_LOSS_TCO2E * field_allocation_share,
        against_years="market",
        against_months=None,
    ),
    flow(
        "soil_factors",
        "the soil's loss by its factors",
        "t CO₂e",
        g.FEEDSTOCK,
        PE_SOC,
        er_effect=-PE_SOC * field_allocation_share,
        among=some(stated(_SOIL_STOCK)) & is_first_crediting_period,
        optional_cells=(_SOIL_STOCK,),
        location=row_in(g.feedstocks),
        is_flow=False,
        against_years="market",
        against_months=None,
    ),
)

_WASTEWATER_EFFECT = -wastewater_tco2e * biofuel_allocation_share
_VOLUME_M3, _COD_T_PER_M3 = sent(g.wastewater, "volume_m3"), g.wastewater["cod_t_per_m3"]
_SOLID_WASTE_EFFECT = -solid_waste_tco2e * biofuel_allocation_share
_WET_T = sent(g.solid_waste, "wet_t")
_OF_WASTE = (
    flow(
        "wastewater",
        "wastewater",
        "m³",
        g.wastewater,
        _VOLUME_M3,
        er_effect=_WASTEWATER_EFFECT,
        against_peers="severalfold",
        total_noun="all wastewater",
    ),
    mean(
        "cod",
        "the COD",
        "t/m³",
        g.wastewater,
        _COD_T_PER_M3,
        weight=_VOLUME_M3,
        er_effect=_WASTEWATER_EFFECT,
        against_years="loose",
        against_months="month",
        against_peers="unlike_plants",
        peer_key=(CROP,),
        usual_effect_per_unit=-5,
    ),
    Measure(
        "treatment",
        "the CO₂e per t of COD, after removal and recovery",
        "t",
        g.wastewater,
        numerator=wastewater_tco2e,
        denominator=amount(g.wastewater, "volume_m3") * _COD_T_PER_M3,
        er_effect=_WASTEWATER_EFFECT,
        against_years="factor",
        against_months="month",
    ),
    flow("solid_waste", "solid waste", "t", g.solid_waste, _WET_T, er_effect=_SOLID_WASTE_EFFECT),
    Measure(
        "landfill",
        "the CO₂e per t of waste",
        "t",
        g.solid_waste,
        numerator=solid_waste_tco2e,
        denominator=_WET_T,
        er_effect=_SOLID_WASTE_EFFECT,
        against_years="factor",
    ),
)

_DIVERTED_T = sent(g.diversion, "diverted_t")
_TCO2_PER_DIVERTED_T = g.diversion["ncv_gj_per_t"] * g.diversion["ef_t_per_gj"]
_DIVERSION_EFFECT = -_DIVERTED_T * _TCO2_PER_DIVERTED_T
_OF_DIVERSION = (
    flow(
        "diversion",
        "diverted waste",
        "t",
        g.diversion,
        _DIVERTED_T,
        er_effect=_DIVERSION_EFFECT,
        against_months=None,
    ),
    mean(
        "diversion_factor",
        "the CO₂ per t diverted",
        "t",
        g.diversion,
        _TCO2_PER_DIVERTED_T,
        weight=_DIVERTED_T,
        er_effect=_DIVERSION_EFFECT,
        against_years="factor",
        against_peers="unlike_plants",
        usual_effect_per_unit=-1,
    ),
)

MEASURES = (
    *_OF_METHANOL,
    *_OF_FUEL,
    *_OF_POWER,
    *_OF_TRANSPORT,
    *_OF_CULTIVATION,
    *_OF_WASTE,
    *_OF_DIVERSION,
)
