"""Emissions from wastewater and solid waste, PE_W (AMS-I.H para 21)."""

import polars as pl

from .._defaults import Defaults
from .._frames import total
from .._tables.inputs import FEEDSTOCK_YEAR
from .inputs import Inputs

_CH4_PER_CARBON = 16 / 12


def wastewater_emissions(defaults: Defaults) -> pl.Expr:
    """A row's methane that escapes, t CO2e (AMS-III.H)."""
    cod_removed_t = pl.col("volume_m3") * pl.col("cod_t_per_m3") * pl.col("removal_fraction")
    return (
        cod_removed_t
        * defaults.by("wastewater_mcf", "system")
        * defaults["wastewater_methane_capacity"]
        * defaults["wastewater_uncertainty_factor"]
        * defaults.by("gwp_ch4", "gwp")
        * defaults.by("methane_escape", "recovery")
    )


def compost_emissions(defaults: Defaults) -> pl.Expr:
    """A row's methane and nitrous oxide, t CO2e (AMS-III.F, TOOL13)."""
    return pl.col("wet_t") * (
        defaults["compost_ch4"] * defaults.by("gwp_ch4", "gwp")
        + defaults["compost_n2o"] * defaults.by("gwp_n2o", "gwp")
    )


def landfill_emissions(age_years: pl.Expr, defaults: Defaults) -> pl.Expr:
    """What a deposit emits in one year of its first-order decay, t CO2e (AMS-III.G, TOOL04)."""
    rate = defaults.by("landfill_decay_rate", pl.concat_str("waste_type", "climate", separator="."))
    decaying_carbon_t = (
        pl.col("wet_t")
        * defaults.by("landfill_doc", "waste_type")
        * (-rate * age_years).exp()
        * (1 - (-rate).exp())
    )
    return (
        defaults["landfill_model_correction"]
        * defaults.by("gwp_ch4", "gwp")
        * (1 - defaults["landfill_oxidation"])
        * _CH4_PER_CARBON
        * defaults["landfill_methane_fraction"]
        * pl.col("doc_f")
        * defaults.by("landfill_mcf", "site")
        * decaying_carbon_t
    )


def waste_by_feedstock(inputs: Inputs) -> pl.LazyFrame:
    defaults, key = inputs.defaults, ["project_id", *FEEDSTOCK_YEAR]
    liquid = inputs.with_project(inputs.rows("wastewater"), "gwp")
    solid = inputs.with_project(inputs.rows("solid_waste"), "gwp")
    # A deposit goes on emitting in each later year for which its plant has records.
    age_years = pl.col("year") - pl.col("deposit_year")
    decaying = (
        solid.filter(route="landfill")
        .rename({"year": "deposit_year"})
        .join(inputs.plant_years.lazy(), on=["project_id", "plant_id"])
        .filter(age_years >= 0)
    )
    rows = [
        liquid.select(*key, tco2e=wastewater_emissions(defaults)),
        solid.filter(route="compost").select(*key, tco2e=compost_emissions(defaults)),
        decaying.select(*key, tco2e=landfill_emissions(age_years, defaults)),
    ]
    return pl.concat(rows).group_by(key).agg(total("tco2e"))
