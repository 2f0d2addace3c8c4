"""Emissions from growing the feedstock, PE_BC (AMS-I.H paras 24 and 25, TOOL16)."""

import polars as pl

from .._defaults import Defaults, family
from .._frames import total
from .._tables.inputs import FEEDSTOCK_YEAR
from .inputs import CO2_PER_CARBON, Inputs

_DAYS_PER_YEAR = 365.25


def default_field_emissions(defaults: Defaults) -> pl.Expr:
    """Area times Table 2, t CO2e (AMS-I.H Eq. 3)."""
    return pl.col("area_ha") * defaults.by("cultivation_ef", "crop")


def detailed_field_emissions(defaults: Defaults) -> pl.Expr:
    """Fertiliser, soil amendments and clearing, t CO2e (TOOL16)."""
    cleared_t = pl.col("cleared_ha") * pl.col("cleared_biomass_t_per_ha")
    carbon_t = (
        cleared_t
        * defaults["biomass_carbon_fraction"]
        * (defaults["burning_factor"] + pl.col("root_shoot_ratio"))
    )
    clearing = pl.when(pl.col("cleared_ha") > 0).then(CO2_PER_CARBON * carbon_t).otherwise(0)
    return sum(
        (
            pl.col(f"{name}_t") * defaults[f"field_input_ef.{name}"]
            for name in family("field_input_ef")
        ),
        start=clearing,
    )


def soil_carbon_change(defaults: Defaults) -> pl.Expr:
    """Carbon that a plot's soil loses, t C (TOOL16); null where its factors are not given."""

    def stock_factor(side: str) -> pl.Expr:
        return pl.col(f"f_lu_{side}") * pl.col(f"f_mg_{side}") * pl.col(f"f_in_{side}")

    stock_tc = pl.col("area_ha") * pl.col("soc_ref_tc_per_ha")
    return (
        defaults["soil_uncertainty_factor"]
        * stock_tc
        * (stock_factor("baseline") - stock_factor("project"))
    )


def soil_carbon_emissions(lost_tc: pl.Expr, defaults: Defaults) -> pl.Expr:
    """The loss spread over the first crediting period, t CO2e a year. A gain earns nothing."""
    days = (pl.col("crediting_end") - pl.col("crediting_start")).dt.total_days() + 1
    years = (days / _DAYS_PER_YEAR).round().clip(lower_bound=1)
    yearly = (CO2_PER_CARBON * defaults["soil_n2o_factor"] / years * lost_tc).clip(lower_bound=0)
    return pl.when(pl.col("crediting_period") == 1).then(yearly).otherwise(0)


def cultivation_by_feedstock(inputs: Inputs) -> pl.LazyFrame:
    """`tco2e` without field energy, and whether Table 2 already covers that."""
    defaults, by_table = inputs.defaults, pl.col("cultivation") == "default"
    field = (
        pl.when(by_table)
        .then(default_field_emissions(defaults))
        .otherwise(detailed_field_emissions(defaults))
    )
    # Validation has seen to it that each row has a stated loss or a full set of factors.
    plots = inputs.with_feedstock(inputs.rows("cultivation"), "crop", "cultivation").with_columns(
        field_tco2e=field + pl.col("pe_soc_tco2e").fill_null(0),
        lost_tc=soil_carbon_change(defaults).fill_null(0),
    )
    years = plots.group_by("project_id", *FEEDSTOCK_YEAR, is_by_table_2=by_table).agg(
        total("field_tco2e"), total("lost_tc")
    )
    years = inputs.with_project(years, "crediting_start", "crediting_end", "crediting_period")
    return years.with_columns(
        tco2e=pl.col("field_tco2e") + soil_carbon_emissions(pl.col("lost_tc"), defaults)
    )
