"""Finds what a year lacks. A missing row would read as zero emissions, so it is an error."""

from collections.abc import Iterator

import polars as pl

from ..._findings import report
from ..._frames import attach
from ..._tables.expressions import ALL_MONTHS, WHOLE_YEAR, listed_months
from ..._tables.inputs import FEEDSTOCK_YEAR, PLANT_YEAR, PROCESS_YEAR
from ..check_inputs import FIRST_ROW, NEEDED_WITH_PRODUCTION, Context
from ..row_rules.register import IS_CHAIN, blank

_MONTHLY = ("consumption", "products", "wastewater")
# Beside yearly production, fewer dated rows than this are deliveries or quarters' invoices.
_LEAST_MONTHS_OF_SERIES = 5


def check_completeness(context: Context) -> Iterator[pl.DataFrame]:
    producing = context.production.group_by("project_id", *PLANT_YEAR).agg(
        pl.col("months").bitwise_or(), *FIRST_ROW
    )
    for table in NEEDED_WITH_PRODUCTION:
        lacking = producing.join(context.presence.filter(table=table), on=PLANT_YEAR, how="anti")
        yield report(
            lacking,
            "missing_records",
            f"The plant made biofuel this year, but has no {table} rows.",
            value=pl.lit(table),
        )
    yield from _feedstock_needs(context)
    yield _methanol(context)
    yield _gaps(context)
    yield _grid_factors(context)
    yield from _main_products(context)
    yield from _standalone_processes(context)
    for table in _MONTHLY:
        yield _missing_months(producing, context.presence.filter(table=table), table)
    yield from _waste_stopped(context, producing)
    yield _missing_years(context)


def _feedstock_needs(context: Context) -> Iterator[pl.DataFrame]:
    made, source = context.production, pl.col("source")
    unmeasured = made.filter((pl.col("biofuel_t") > 0) & (pl.col("measured_t") == 0))
    yield report(
        unmeasured,
        "missing_ncv",
        pl.format("No {} row of this year has an NCV.", "feedstock"),
        "ncv_gj_per_t",
    )

    cultivated = context.presence.filter(table="cultivation")
    uncultivated = made.filter(source == "plantation").join(
        cultivated, on=FEEDSTOCK_YEAR, how="anti"
    )
    problem = pl.format(
        "{} comes from a plantation, but has no cultivation row this year.", "feedstock"
    )
    yield report(uncultivated, "missing_records", problem, value=pl.lit("cultivation"))

    diverted = context.presence.filter(table="diversion")
    undeclared = (
        made.filter(source.is_in(["waste_oil", "residue"]))
        .join(diverted, on=FEEDSTOCK_YEAR, how="anti")
        .join(diverted.filter(blank("feedstock")), on=PLANT_YEAR, how="anti")
    )
    problem = pl.format(
        "{} is waste oil or residue, but has no diversion row this year.", "feedstock"
    )
    yield report(undeclared, "missing_records", problem, value=pl.lit("diversion"))


def _methanol(context: Context) -> pl.DataFrame:
    lacking = context.lacking_methanol.join(context.plant_methanol, on=PLANT_YEAR, how="anti")
    problem = pl.format(
        "This {} biodiesel has no methanol figure, nor has the whole plant.", "feedstock"
    )
    return report(lacking, "missing_methanol", problem, "methanol_t")


def _gaps(context: Context) -> pl.DataFrame:
    """Months of emissions that are missing. A whole table that is has its own finding."""
    filled, table = pl.col("filled"), pl.col("table")
    gaps = context.shortfalls.filter(
        table != "consumption",  # fuel that is not shown to be burnt earns nothing
        filled.is_not_null(),
        (pl.col("wanted") < WHOLE_YEAR)
        | (filled == 0)
        | (filled.bitwise_count_ones() >= _LEAST_MONTHS_OF_SERIES),
    )
    months = listed_months(pl.col("absent"))
    aside = pl.when(table.is_in(["fuels", "electricity"]) & IS_CHAIN).then(
        pl.lit("Rows for the fields or for chemicals do not fill a gap.")
    )
    problem = pl.format("The plant has production but no {} rows for {}.", table, months)
    problem = pl.concat_str(problem, aside, separator=" ", ignore_nulls=True)
    return report(gaps, "gap_in_records", problem, "period", months)


def _grid_factors(context: Context) -> pl.DataFrame:
    lacking = context.equipment_years.filter(
        pl.col("baseline").is_in(["grid", "heat"]) & (pl.col("electricity_mwh") > 0),
        blank("ef_t_per_mwh") & blank("has_grid"),
    )
    problem = pl.format(
        "Equipment '{}' has no ef_t_per_mwh, and grids has no row for the project's country in {}.",
        "equipment_id",
        "year",
    )
    return report(lacking, "missing_factor", problem, "ef_t_per_mwh")


def _main_products(context: Context) -> Iterator[pl.DataFrame]:
    products, is_main = (
        context.products.drop_nulls(["project_id", "process", "year"]),
        pl.col("role") == "main",
    )
    mains = products.filter(is_main).group_by(PROCESS_YEAR).agg(count=pl.col("product").n_unique())
    processes = products.group_by("project_id", *PROCESS_YEAR).agg(
        *FIRST_ROW, is_unread=blank("role").any()
    )
    wrong = attach(processes.lazy(), mains.lazy(), PROCESS_YEAR).filter(
        pl.col("count").ne_missing(1) & ~pl.col("is_unread")
    )
    problem = pl.format(
        "Process '{}' has {} main products this year.", "process", pl.col("count").fill_null(0)
    )
    yield report(wrong.collect(), "main_product", problem, "role")
    two_roles = products.filter(~is_main).join(
        products.filter(is_main), on=[*PROCESS_YEAR, "product"], how="semi", nulls_equal=True
    )
    yield report(
        two_roles,
        "main_product",
        pl.format("'{}' is the main product on other rows.", "product"),
        "role",
    )


def _standalone_processes(context: Context) -> Iterator[pl.DataFrame]:
    """Under TOOL25 each process needs its emissions, and a baseline-side one its products too."""
    key = ["plant_id", "process", "year"]
    years = (
        context.presence.filter(~IS_CHAIN)
        .drop_nulls("year")
        .group_by("project_id", *PLANT_YEAR)
        .agg(FIRST_ROW)
    )
    if years.is_empty():
        return
    emitting = pl.concat(
        context.records[name].filter(~IS_CHAIN).select(key) for name in ("fuels", "electricity")
    )
    making = (
        context.products.filter(~IS_CHAIN)
        .drop_nulls(key)
        .group_by("project_id", *key)
        .agg(FIRST_ROW)
    )
    problem = pl.format("Process '{}' has products, but no fuels or electricity rows.", "process")
    yield report(making.join(emitting, on=key, how="anti"), "missing_records", problem, "process")
    baselines = context.records["processes"].filter(side="baseline").select("plant_id", "process")
    idle = years.join(baselines, on="plant_id").join(making, on=key, how="anti")
    yield report(
        idle,
        "missing_records",
        pl.format("Baseline process '{}' has no products rows this year.", "process"),
        "process",
    )


def _missing_months(wanted: pl.DataFrame, stated: pl.DataFrame, what: str) -> pl.DataFrame:
    covered = stated.group_by(PLANT_YEAR).agg(covered=pl.col("months").bitwise_or())
    absent = pl.col("months") & (pl.col("covered") ^ ALL_MONTHS) & ALL_MONTHS
    gaps = wanted.join(covered, on=PLANT_YEAR).filter(
        (pl.col("covered") < WHOLE_YEAR) & (absent > 0)
    )
    listed = listed_months(absent)
    return report(
        gaps,
        "missing_months",
        pl.format(f"Production has {{}}, but {what} does not.", listed),
        "period",
        listed,
    )


def _waste_stopped(context: Context, producing: pl.DataFrame) -> Iterator[pl.DataFrame]:
    for table in ("wastewater", "solid_waste"):
        reported = context.presence.filter(table=table)
        last_year = reported.with_columns(pl.col("year") + 1)
        stopped = producing.join(last_year, on=PLANT_YEAR, how="semi").join(
            reported, on=PLANT_YEAR, how="anti"
        )
        yield report(
            stopped,
            "waste_stopped",
            f"The plant had {table} rows last year, and has none this year.",
            value=pl.lit(table),
        )


def _missing_years(context: Context) -> pl.DataFrame:
    year = pl.col("year")
    spans = context.plant_years.group_by("project_id").agg(first=year.min(), last=year.max())
    years = (
        spans.select("project_id", year=pl.int_ranges("first", "last", dtype=pl.Int16))
        .explode("year")
        .drop_nulls()
    )
    years = years.join(context.credited_years, on=["project_id", "year"], how="semi")
    gaps = years.join(context.plant_years, on=["project_id", "year"], how="anti")
    return report(
        gaps, "missing_year", "The project has records before and after this year, but none in it."
    )
