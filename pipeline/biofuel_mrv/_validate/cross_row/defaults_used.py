"""Says where a default stands in for a blank, once per plant or equipment, and year."""

from collections.abc import Iterator

import polars as pl

from ..._defaults import Defaults
from ..._findings import figure, report
from ..._frames import attach
from ..._tables.expressions import unit_dimension
from ..._tables.inputs import FEEDSTOCK_YEAR, PLANT_YEAR, PROJECT_YEAR
from ..._tables.monitoring import DIESEL_BASELINES, FUEL_BASELINES
from ..._tables.vocabulary import BIOGENIC_FUELS
from ..check_inputs import FIRST_ROW, Context
from ..row_rules.register import IS_CHAIN, blank


def report_defaults(context: Context, defaults: Defaults) -> Iterator[pl.DataFrame]:
    def named(name: str) -> pl.Expr:
        return pl.format(f"{name} ({{}})", figure(defaults[name]))

    burnt = context.rows("fuels").filter(
        (pl.col("quantity") > 0) & blank("carbon_fraction") & ~pl.col("fuel").is_in(BIOGENIC_FUELS)
    )
    drawn = attach(context.rows("electricity"), context.grid_years, PROJECT_YEAR).filter(
        pl.col("grid_mwh") > 0
    )
    blended = context.rows("consumption").filter(pl.col("biofuel_fraction") < 1)
    used = context.equipment_years.lazy().with_columns(part="equipment_part", line="equipment_line")
    baseline = pl.col("baseline")
    uses: list[tuple[pl.LazyFrame, str, str | pl.Expr]] = [
        (burnt.filter(unit_dimension() != "energy"), "ncv_gj_per_unit", "the IPCC's upper bound"),
        (burnt, "ef_t_per_gj", "the IPCC's upper bound"),
        (drawn.filter(blank("has_grid")), "ef_t_per_mwh", named("project_grid_ef")),
        (drawn, "loss_fraction", named("project_grid_loss")),
        (blended, "fossil_ncv_gj_per_t", named("blend_fossil_ncv")),
        (used.filter(baseline == "captive"), "ef_t_per_mwh", named("captive_ef")),
        (used.filter(baseline.is_in(DIESEL_BASELINES)), "ef_t_per_mwh", "the diesel table"),
        (
            used.filter(baseline.is_in(FUEL_BASELINES)),
            "baseline_ef_t_per_gj",
            "the IPCC's central value",
        ),
        (used.filter(~blank("historical_mwh")), "historical_sd_mwh", "0"),
        (
            context.rows("products").filter(~IS_CHAIN, role="main"),
            "displaced_ef_t_per_unit",
            "0, so that it displaces nothing",
        ),
    ]
    yield from pl.collect_all(
        report(
            rows.filter(blank(column))
            .group_by("project_id", *PLANT_YEAR, pl.selectors.matches("^equipment_(part|line)$"))
            .agg(FIRST_ROW),
            "default_used",
            pl.format(
                f"Where {column} is blank this year, it is taken as {{}}.",
                pl.lit(default) if isinstance(default, str) else default,
            ),
            column,
        )
        for rows, column, default in uses
    )
    yield _covered_by_table_2(context)
    yield report(
        context.records["defaults"],
        "default_overridden",
        pl.format("{} takes the stated value.", "name"),
        "value",
    )


def _covered_by_table_2(context: Context) -> pl.DataFrame:
    inputs = pl.sum_horizontal("nitrogen_t", "limestone_t", "dolomite_t", "urea_t", "cleared_ha")
    columns = ["project_id", *FEEDSTOCK_YEAR, "part", "line"]
    stated = pl.concat(
        [
            context.rows("cultivation").filter(inputs > 0).select(columns),
            *(
                context.rows(name).filter(process="cultivation").select(columns)
                for name in ("fuels", "electricity")
            ),
        ]
    )
    by_table = (
        context.presence.lazy()
        .filter(table="cultivation")
        .join(
            context.feedstocks.filter(cultivation="default"),
            on=["plant_id", "feedstock"],
            how="semi",
        )
    )
    covered = pl.concat(
        [
            stated.join(by_table, on=FEEDSTOCK_YEAR, how="semi"),
            stated.filter(blank("feedstock")).join(by_table, on=PLANT_YEAR, how="semi"),
        ]
    )
    first = covered.group_by("project_id", *FEEDSTOCK_YEAR).agg(FIRST_ROW).collect()
    problem = "Table 2 already covers field inputs and energy, so these add nothing for its crops."
    return report(first, "covered_by_table_2", problem, "feedstock")
