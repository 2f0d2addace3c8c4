"""Baseline emissions and the eligible quantity of biofuel (AMS-I.H paras 4, 14 and 15)."""

import polars as pl

from .._defaults import Defaults
from .._frames import attach, total, where
from .._tables.inputs import EQUIPMENT_YEAR, PLANT_YEAR
from .._tables.units import GJ_PER_MWH
from .inputs import GJ_PER_TJ, Inputs

_PLANT = ["project_id", *PLANT_YEAR]
_EQUIPMENT = ["plant_id", "equipment_id"]
# TOOL33's classes, each with its upper edge. Sizes exclude the edge, and loads include it.
DIESEL_SIZES_MW = {"under_15_kw": 0.015, "under_135_kw": 0.135, "under_200_kw": 0.2}
DIESEL_LOADS = {"low_load": 0.25, "half_load": 0.5}


def plant_production(production: pl.LazyFrame) -> pl.LazyFrame:
    """Sums the feedstocks. NCV is weighted by biofuel, within each feedstock and then across."""
    made_t = pl.col("biofuel_t")
    energy_gj = where(made_t > 0, made_t * pl.col("measured_gj") / pl.col("measured_t"))
    ineligible_t = pl.when(pl.col("source") == "other").then(made_t).otherwise("ineligible_t")
    return (
        production.group_by(_PLANT)
        .agg(
            *map(total, ("biofuel_t", "methanol_t", "on_site_t", "exported_t")),
            other_alcohol_t=total("ineligible_t"),
            ineligible_t=total(ineligible_t),
            energy_gj=total(energy_gj),
        )
        .with_columns(ncv_gj_per_t=pl.when(made_t > 0).then(pl.col("energy_gj") / made_t))
    )


def equipment_use(inputs: Inputs) -> pl.LazyFrame:
    """Each equipment-year's fuel and creditable output, with its row of the register."""
    equipment = inputs.rows("equipment").drop("project_id", "is_biofuel_chain", "part", "line")
    rows = inputs.rows("consumption")
    rows = attach(rows, equipment.select(*_EQUIPMENT, "retrofit_date"), _EQUIPMENT)
    rows = inputs.with_project(rows, "discounts_blendstock", "mandated_blend_fraction")

    blend_t, fraction = pl.col("blend_t"), pl.col("biofuel_fraction")
    consumed_t = (
        blend_t
        * fraction
        * pl.when("discounts_blendstock").then("blendstock_fossil_fraction").otherwise(1)
    )
    fossil_ncv = pl.col("fossil_ncv_gj_per_t").fill_null(inputs.defaults["blend_fossil_ncv"])
    above_mandate = where(
        fraction > 0, (1 - pl.col("mandated_blend_fraction") / fraction).clip(lower_bound=0)
    )
    earns = (pl.col("last_day") < pl.col("retrofit_date")).fill_null(True)
    years = rows.group_by("project_id", *EQUIPMENT_YEAR).agg(
        total(blend_t),
        # Validation has required each output that the baseline credits.
        *(
            total(where(earns, pl.col(name).fill_null(0))).alias(name)
            for name in ("electricity_mwh", "heat_gj", "mechanical_mwh")
        ),
        burnt_t=total(blend_t * fraction),
        consumed_t=total(consumed_t),
        earning_t=total(where(earns, consumed_t)),
        fossil_gj=total(blend_t * (1 - fraction) * fossil_ncv),
        above_mandate_t=total(blend_t * above_mandate),
        highest_fraction=where(blend_t > 0, fraction).max(),
    )
    return attach(years, equipment, _EQUIPMENT)


def diesel_generator_ef(defaults: Defaults) -> pl.Expr:
    """t CO2/MWh by size and load (TOOL33)."""
    sizes = [
        pl.when(pl.col("capacity_mw_e") < edge).then(pl.lit(name))
        for name, edge in DIESEL_SIZES_MW.items()
    ]
    loads = [
        pl.when(pl.col("load_factor") <= edge).then(pl.lit(name))
        for name, edge in DIESEL_LOADS.items()
    ]
    key = pl.format(
        "{}.{}", pl.coalesce(*sizes, pl.lit("larger")), pl.coalesce(*loads, pl.lit("high_load"))
    )
    return defaults.by("diesel_generator_ef", key)


def output_above_history(work: str = "electricity_mwh") -> tuple[pl.Expr, pl.Expr]:
    """MWh and GJ beyond what the plant gave before a retrofit or added capacity (para 15)."""
    old_mwh = pl.max_horizontal(
        pl.sum_horizontal("historical_mwh", "historical_sd_mwh"), "estimated_old_mwh"
    )
    old_gj = pl.col("historical_heat_gj").fill_null(0)
    return (pl.col(work) - old_mwh).clip(lower_bound=0), (pl.col("heat_gj") - old_gj).clip(
        lower_bound=0
    )


def gross_baseline(defaults: Defaults) -> pl.Expr:
    """What all of the equipment's output displaces, t CO2 (para 14)."""
    mwh, heat_gj = output_above_history()
    stated_ef, efficiency = pl.col("ef_t_per_mwh"), pl.col("baseline_efficiency")
    diesel_ef = pl.coalesce(stated_ef, diesel_generator_ef(defaults))
    fuel_ef = pl.coalesce(
        "baseline_ef_t_per_gj", defaults.by("fuel_ef_central", "baseline_fuel") / GJ_PER_TJ
    )
    grid = where(mwh > 0, mwh * pl.coalesce(stated_ef, "grid_t_per_mwh"))
    by_baseline = {
        "grid": grid,  # AMS-I.D
        "captive": mwh * stated_ef.fill_null(defaults["captive_ef"]),  # AMS-I.F
        "mini_grid": mwh * diesel_ef,  # AMS-I.F
        "off_grid": mwh / (1 - pl.col("loss_fraction")) * diesel_ef,  # AMS-I.A
        "mechanical": output_above_history("mechanical_mwh")[0] * diesel_ef,  # AMS-I.B
        "heat": heat_gj / efficiency * fuel_ef + grid,  # AMS-I.C
        "cogeneration": (heat_gj + GJ_PER_MWH * mwh) / efficiency * fuel_ef,  # AMS-I.C
        "fuel": pl.col("earning_t") * pl.col("ncv_gj_per_t") * fuel_ef,  # AMS-III.AK, ACM0017
    }
    return pl.coalesce(
        pl.when(pl.col("baseline") == name).then(gross) for name, gross in by_baseline.items()
    )


def biofuel_energy_share() -> pl.Expr:
    """Only the project's own biofuel in a blend earns a baseline (para 4)."""
    biofuel_gj = pl.col("burnt_t") * pl.col("ncv_gj_per_t")
    of_blend = where(pl.col("burnt_t") > 0, biofuel_gj / (biofuel_gj + pl.col("fossil_gj")))
    return (
        pl.when(pl.col("baseline") == "fuel")
        .then(1.0)
        .when(biofuel_gj.is_not_null())
        .then(of_blend)
    )


def equipment_baselines(inputs: Inputs, used: pl.LazyFrame, made: pl.LazyFrame) -> pl.LazyFrame:
    rows = attach(inputs.with_grid(used), made.select(*_PLANT, "ncv_gj_per_t"), _PLANT)
    return rows.with_columns(
        gross_tco2e=gross_baseline(inputs.defaults), biofuel_share=biofuel_energy_share()
    )


def eligible_biofuel() -> pl.Expr:
    """BF, t: made for others and burnt by them, less what is ineligible (as in AMS-III.AK)."""
    available_t = pl.col("biofuel_t") - pl.col("on_site_t") - pl.col("exported_t")
    eligible_t = (available_t.clip(upper_bound=pl.col("consumed_t")) - pl.col("ineligible_t")).clip(
        lower_bound=0
    )
    above_mandate = where(pl.col("blend_t") > 0, pl.col("above_mandate_t") / pl.col("blend_t"))
    return eligible_t * pl.when("deducts_mandated_blend").then(above_mandate).otherwise(1)


def plant_baselines(inputs: Inputs, made: pl.LazyFrame, equipment: pl.LazyFrame) -> pl.LazyFrame:
    """BF and BE for each year in which a biofuel plant has records."""
    burnt = equipment.group_by(_PLANT).agg(
        *map(total, ("blend_t", "consumed_t", "above_mandate_t")),
        displaced_tco2e=total(pl.col("gross_tco2e") * pl.col("biofuel_share")),
    )
    plants = inputs.with_project(
        inputs.plant_years.lazy(), "is_biofuel_chain", "deducts_mandated_blend"
    ).filter("is_biofuel_chain")
    # With no production or no consumption, nothing is eligible.
    quantities = pl.selectors.ends_with("_t") - pl.selectors.by_name("ncv_gj_per_t")
    plants = attach(attach(plants, made, _PLANT), burnt, _PLANT).with_columns(
        quantities.fill_null(0)
    )
    bf_t = pl.col("bf_t")
    return plants.with_columns(bf_t=eligible_biofuel()).with_columns(
        be_tco2e=where(bf_t > 0, bf_t / pl.col("consumed_t") * pl.col("displaced_tco2e"))
    )
