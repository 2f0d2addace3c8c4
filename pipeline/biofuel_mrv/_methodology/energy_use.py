"""Emissions from fuel, electricity, methanol and freight."""

import polars as pl

from .._defaults import Defaults
from .._frames import total, where
from .._tables.expressions import unit_dimension, unit_size
from .._tables.inputs import FEEDSTOCK_YEAR, PROCESS_YEAR
from .._tables.vocabulary import BIOGENIC_FUELS
from .inputs import CO2_PER_CARBON, GJ_PER_TJ, Inputs

_GRAMS_PER_TONNE = 1e6


def methanol_emissions(methanol_t: pl.Expr, defaults: Defaults) -> pl.Expr:
    """Fossil carbon that methanol brings into the fuel, t CO2 (AMS-I.H Eq. 2)."""
    return methanol_t * defaults["methanol_carbon_fraction"] * CO2_PER_CARBON


def fuel_emissions(defaults: Defaults) -> pl.Expr:
    """A `fuels` row's t CO2 (TOOL03): by its carbon where that is given, else by its energy."""
    quantity, dimension = pl.col("quantity"), pl.col("dimension")
    amount = quantity * pl.col("unit_size")
    mass_t = (
        pl.when(dimension == "mass")
        .then(amount)
        .when(dimension == "volume")
        .then(amount * pl.col("density_t_per_m3"))
    )
    energy_gj = pl.coalesce(
        quantity * pl.col("ncv_gj_per_unit"),
        pl.when(dimension == "energy").then(amount),
        mass_t * defaults.by("fuel_ncv_upper", "fuel"),
    )
    ef_t_per_gj = pl.coalesce("ef_t_per_gj", defaults.by("fuel_ef_upper", "fuel") / GJ_PER_TJ)
    fossil = pl.coalesce(
        mass_t * pl.col("carbon_fraction") * CO2_PER_CARBON, energy_gj * ef_t_per_gj
    )
    return where(~pl.col("fuel").is_in(BIOGENIC_FUELS) & (quantity > 0), fossil)


def electricity_emissions(defaults: Defaults) -> pl.Expr:
    """An `electricity` row's t CO2 (TOOL05)."""
    ef_t_per_mwh = pl.coalesce("ef_t_per_mwh", "grid_t_per_mwh", defaults["project_grid_ef"])
    loss = pl.col("loss_fraction").fill_null(defaults["project_grid_loss"])
    return pl.col("grid_mwh") * ef_t_per_mwh * (1 + loss)


def freight_emissions(defaults: Defaults) -> pl.Expr:
    """A `transport` row's t CO2 (TOOL12). AMS-I.H para 23 neglects short trips."""
    counts = (pl.col("return_km") > defaults["transport_threshold"]) | pl.col("counts_short_trips")
    tonne_km = pl.col("freight_t") * pl.col("return_km")
    return where(counts, tonne_km * defaults.by("freight_ef", "vehicle") / _GRAMS_PER_TONNE)


def energy_by_process(inputs: Inputs) -> pl.LazyFrame:
    """`tco2e` per process-year, for `table` fuels and electricity."""
    fuels = inputs.rows("fuels").with_columns(dimension=unit_dimension(), unit_size=unit_size())
    emissions = {
        "fuels": fuels.with_columns(tco2e=fuel_emissions(inputs.defaults)),
        "electricity": inputs.with_grid(inputs.rows("electricity")).with_columns(
            tco2e=electricity_emissions(inputs.defaults)
        ),
    }
    return pl.concat(
        rows.group_by("project_id", "is_biofuel_chain", *PROCESS_YEAR)
        .agg(total("tco2e"))
        .with_columns(table=pl.lit(table))
        for table, rows in emissions.items()
    )


def freight_by_feedstock(inputs: Inputs) -> pl.LazyFrame:
    rows = inputs.with_project(inputs.rows("transport"), "counts_short_trips")
    rows = rows.with_columns(tco2e=freight_emissions(inputs.defaults))
    return rows.group_by("project_id", *FEEDSTOCK_YEAR).agg(total("tco2e"))
