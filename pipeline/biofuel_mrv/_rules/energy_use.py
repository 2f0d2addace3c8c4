"""Fuel, electricity and freight: AMS-I.H paras 19, 20 and 23"""

from .._model.units import GJ_PER_TJ
from .._model.vocabulary import BIOGENIC_FUELS
from .grains import SPAN, T_CO2E, electricity, fuels, grids, projects, renewals, transport
from .grains import methodology_has as has
from .monitored import amount
from .terms import Term, by, default, dimension, first, rule, size, stated, where

_GRAMS_PER_TONNE = 1_000_000
is_first_crediting_period = first(renewals["crediting_period"], projects["crediting_period"]).is_(1)


def as_co2(carbon_t: Term) -> Term:
    """Returns the tonnes of CO₂ that this much carbon makes."""
    return carbon_t * 44 / 12


@rule(fuels, T_CO2E, "TOOL03")
def fuel_tco2e() -> Term:
    """A row's fuel, by its carbon where that is given, else by its energy."""
    fuel, unit, quantity = fuels["fuel"], fuels["unit"], amount(fuels, "quantity")
    carbon, ncv = fuels["carbon_fraction"], fuels["ncv_gj_per_unit"]
    in_base_unit = quantity * size(unit)
    mass_t = by(dimension(unit), mass=in_base_unit, volume=in_base_unit * fuels["density_t_per_m3"])
    by_default = by(
        dimension(unit), energy=in_base_unit, otherwise=mass_t * default("fuel_ncv_upper", fuel)
    )
    energy_gj = where(stated(ncv), quantity * ncv, by_default)
    ef = first(fuels["ef_t_per_gj"], default("fuel_ef_upper", fuel) / GJ_PER_TJ)
    fossil = where(stated(carbon), as_co2(mass_t * carbon), energy_gj * ef)
    return where(~fuel.is_(*BIOGENIC_FUELS) & (fuels["quantity"] > 0), fossil)


@rule(SPAN, "t/MWh", "TOOL07")
def EF_grid() -> Term:
    """The country's grid factor for the year: as stated, or the combined margin."""
    operating, build = grids["operating_margin_t_per_mwh"], grids["build_margin_t_per_mwh"]
    weight = default("operating_margin_weight", where(is_first_crediting_period, "first", "later"))
    combined = where(stated(operating), weight * operating + (1 - weight) * build, None)
    return where(stated(grids["ef_t_per_mwh"]), grids["ef_t_per_mwh"], combined)


@rule(electricity, T_CO2E, "TOOL05")
def electricity_tco2e() -> Term:
    """A row's electricity, with its losses on the way."""
    ef = first(electricity["ef_t_per_mwh"], EF_grid, default("project_grid_ef"))
    loss = first(electricity["loss_fraction"], default("project_grid_loss"))
    return amount(electricity, "grid_mwh") * ef * (1 + loss)


@rule(transport, T_CO2E, "AMS-I.H para 23; TOOL12")
def freight_tco2e() -> Term:
    """A row's freight. Short trips may be neglected."""
    km, grams = transport["return_km"], default("freight_ef", transport["vehicle"])
    counts = (km > default("transport_threshold")) | has("counts_short_trips")
    return where(counts, amount(transport, "freight_t") * km * grams / _GRAMS_PER_TONNE)
