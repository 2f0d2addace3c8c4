"""The measures of what a plant emits, which earn more when they are too low."""

from .._rules import grains as g
from .._rules.cultivation import PE_SOC, field_tco2e
from .._rules.energy_use import (
    EF_grid,
    as_co2,
    electricity_tco2e,
    freight_tco2e,
    fuel_tco2e,
    is_first_crediting_period,
)
from .._rules.leakage import has_upstream
from .._rules.monitored import amount, sent
from .._rules.terms import default, first, size, some, stated, where
from .._rules.waste import solid_waste_tco2e, wastewater_tco2e
from .measure import CROP, ONE, Measure, flow, mean
from .weights import borne, borne_by_process, borne_in_field

_BIOFUEL, _METHANOL_T = g.feedstocks["biofuel"], sent(g.production, "methanol_t")
_METHANOL_EF = as_co2(default("methanol_carbon_fraction")) * borne
_METHANOL_EF += where(has_upstream, default("methanol_upstream_ef"))
_FUEL, _FUEL_SIZE = (fuel_tco2e, 0 - borne_by_process(g.fuels)), size(g.fuels["unit"])
_POWER = electricity_tco2e, 0 - borne_by_process(g.electricity)
_MWH = sent(g.electricity, "grid_mwh")
_POWER_EF, _LOSS = g.electricity["ef_t_per_mwh"], g.electricity["loss_fraction"]
_FREIGHT, _FREIGHT_T = (freight_tco2e, 0 - borne), sent(g.transport, "freight_t")
_KM, _GRAMS = g.transport["return_km"], default("freight_ef", g.transport["vehicle"])
_FIELD, _AREA_HA = (field_tco2e, 0 - borne_in_field), sent(g.cultivation, "area_ha")
_SOIL_TCO2E, _STOCK = sent(g.cultivation, "pe_soc_tco2e"), g.cultivation["soc_ref_tc_per_ha"]
_WATER, _VOLUME_M3 = (wastewater_tco2e, 0 - borne), sent(g.wastewater, "volume_m3")
_COD = g.wastewater["cod_t_per_m3"]
_WASTE, _WET_T = (solid_waste_tco2e, 0 - borne), sent(g.solid_waste, "wet_t")
_DIVERTED_T = sent(g.diversion, "diverted_t")
_DIVERTED_EF = g.diversion["ncv_gj_per_t"] * g.diversion["ef_t_per_gj"]
_DIVERTED = _DIVERTED_T * _DIVERTED_EF, 0 - ONE

# fmt: off
MEASURES = (
    flow("methanol", "methanol", g.production, _METHANOL_T, (_METHANOL_T, 0 - _METHANOL_EF),
         among=stated(g.production["methanol_t"]) & (_BIOFUEL.is_("biodiesel") | ~stated(CROP)),
         years="tight", months="steady_month", peers="factor", kind=(_BIOFUEL,), per_unit=-1.375),

    flow("fuel", "fuel", g.fuels, sent(g.fuels, "quantity") * _FUEL_SIZE, _FUEL,
         in_all="the CO₂ of all fuel", peers="severalfold", per_unit=-3),
    Measure("fuel_factor", "the CO₂ per unit of fuel", g.fuels, fuel_tco2e, _FUEL,
            below=amount(g.fuels, "quantity") * _FUEL_SIZE,
            needs=tuple(g.fuels[x] for x in ("ncv_gj_per_unit", "ef_t_per_gj", "carbon_fraction")),
            years="factor", months="factor", lists="fuel_default", per_unit=-1),

    flow("power", "grid power", g.electricity, _MWH, _POWER,
         in_all="all grid power", peers="severalfold", per_unit=-1),
    mean("power_factor", "the CO₂ per MWh drawn", g.electricity, _POWER_EF, _MWH, gain=_POWER,
         needs=(_POWER_EF,), among=stated(_POWER_EF), listed=EF_grid * _MWH, is_list_enough=True,
         years="loose", months="month", lists="loose", peers="severalfold", per_unit=-1,
         kind=(g.projects["country"],)),
    mean("power_loss", "the power made per MWh drawn", g.electricity,
         1 + first(_LOSS, default("project_grid_loss")), _MWH, gain=_POWER, needs=(_LOSS,),
         years="tight"),

    flow("freight", "freight", g.transport, _FREIGHT_T, _FREIGHT,
         in_all="all freight", peers="severalfold"),
    # Weighed as if short trips counted, since the true one may not be short.
    mean("distance", "the return trip in km", g.transport, _KM, _FREIGHT_T,
         gain=(_FREIGHT_T * _KM * _GRAMS, borne * -1e-6),
         years="loose", months="month", peers="severalfold", kind=(CROP,)),
    mean("vehicle", "the vehicles' CO₂ in g per tonne-km", g.transport, _GRAMS, _FREIGHT_T,
         gain=_FREIGHT, years="loose"),

    flow("area", "the area", g.cultivation, _AREA_HA, _FIELD,
         months=None, in_all="all the area", peers="unlike_plants", per_unit=-1),
    Measure("field_factor", "the fields' CO₂e per ha", g.cultivation, field_tco2e, _FIELD,
            below=_AREA_HA, years="loose", peers="market",
            kind=(g.FEEDSTOCK.fact("feedstock"), g.feedstocks["cultivation"])),
    flow("soil_carbon", "the soil's loss", g.cultivation, _SOIL_TCO2E, (_SOIL_TCO2E, _FIELD[1]),
         months=None, years="market"),
    flow("soil_factors", "the soil's loss by its factors", g.FEEDSTOCK, PE_SOC, (PE_SOC, _FIELD[1]),
         among=some(stated(_STOCK)) & is_first_crediting_period, needs=(_STOCK,),
         months=None, years="market", source=g.feedstocks, is_flow=False),

    flow("wastewater", "wastewater", g.wastewater, _VOLUME_M3, _WATER,
         in_all="all wastewater", peers="severalfold"),
    mean("cod", "the COD", g.wastewater, _COD, _VOLUME_M3, gain=_WATER,
         years="loose", months="month", peers="unlike_plants", kind=(CROP,), per_unit=-5),
    Measure("treatment", "the CO₂e per t of COD, after removal and recovery", g.wastewater,
            wastewater_tco2e, _WATER, below=amount(g.wastewater, "volume_m3") * _COD,
            years="factor", months="month"),
    flow("solid_waste", "solid waste", g.solid_waste, _WET_T, _WASTE),
    Measure("landfill", "the CO₂e per t of waste", g.solid_waste, solid_waste_tco2e, _WASTE,
            below=_WET_T, years="factor"),

    flow("diversion", "diverted waste", g.diversion, _DIVERTED_T, _DIVERTED, months=None),
    mean("diversion_factor", "the CO₂ per t diverted", g.diversion, _DIVERTED_EF, _DIVERTED_T,
         gain=_DIVERTED, years="factor", peers="unlike_plants", per_unit=-1),
)
# fmt: on
