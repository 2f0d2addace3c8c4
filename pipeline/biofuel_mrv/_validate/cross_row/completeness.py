"""Finds the tables and figures that a year lacks. Missing months are in `coverage/gaps.py`.

A missing row would read as zero emissions, and so raise the credits.
"""

from collections.abc import Iterator

import polars as pl

from ..._model.frames import left_join
from ..._model.tables.inputs import FEEDSTOCK_YEAR, PLANT_YEAR, PROCESS_YEAR, PROJECT_YEAR
from ..check_inputs import CheckInputs
from ..coverage.gaps import NEEDED_WITH_PRODUCTION
from ..expressions import FIRST_ROW, IS_BIOFUEL_CHAIN, is_blank
from ..queries import FindingQuery


def completeness_checks(inputs: CheckInputs) -> Iterator[FindingQuery]:
    """Yields a query for each thing that a year may lack."""
    yield _missing_tables(inputs)
    yield _missing_ncv(inputs)
    yield _missing_cultivation(inputs)
    yield _missing_diversion(inputs)
    yield _missing_methanol(inputs)
    yield _missing_grid_factors(inputs)
    yield from _main_products(inputs)
    if not inputs.projects["is_biofuel_chain"].all():
        yield from _incomplete_tool25_processes(inputs)
    for table in ("wastewater", "solid_waste"):
        if not inputs.records[table].is_empty():
            yield _waste_stopped(inputs, table)
    yield _missing_years(inputs)


def _missing_tables(inputs: CheckInputs) -> FindingQuery:
    tables = pl.LazyFrame({"table": NEEDED_WITH_PRODUCTION}, schema={"table": pl.Categorical})
    needed = inputs.biofuel_years.lazy().join(tables, how="cross")
    return FindingQuery(
        needed.join(inputs.recorded.lazy(), on=[*PLANT_YEAR, "table"], how="anti"),
        "missing_records",
        pl.format("The plant made biofuel this year, but has no {} rows.", "table"),
        value=pl.col("table"),
    )


def _missing_ncv(inputs: CheckInputs) -> FindingQuery:
    return FindingQuery(
        inputs.feedstock_years.lazy().filter(pl.col("biofuel_t") > 0, pl.col("measured_t") == 0),
        "missing_ncv",
        pl.format("No {} row of this year has an NCV.", "feedstock"),
        "ncv_gj_per_t",
    )


def _missing_cultivation(inputs: CheckInputs) -> FindingQuery:
    grown = inputs.feedstock_years.lazy().filter(source="plantation")
    return FindingQuery(
        grown.join(inputs.recorded_in("cultivation"), on=FEEDSTOCK_YEAR, how="anti"),
        "missing_records",
        pl.format("{} comes from a plantation, but has no cultivation row this year.", "feedstock"),
        value=pl.lit("cultivation"),
    )


def _missing_diversion(inputs: CheckInputs) -> FindingQuery:
    diversion = inputs.recorded_in("diversion")
    of_whole_plant = diversion.filter(is_blank("feedstock"))
    undeclared = (
        inputs.feedstock_years.lazy()
        .filter(pl.col("source").is_in(["waste_oil", "residue"]))
        .join(diversion, on=FEEDSTOCK_YEAR, how="anti")
        .join(of_whole_plant, on=PLANT_YEAR, how="anti")
    )
    problem = pl.format(
        "{} is waste oil or residue, but has no diversion row this year.", "feedstock"
    )
    return FindingQuery(undeclared, "missing_records", problem, value=pl.lit("diversion"))


def _missing_methanol(inputs: CheckInputs) -> FindingQuery:
    rows = inputs.biodiesel_without_methanol.lazy()
    return FindingQuery(
        rows.join(inputs.whole_plant_methanol.lazy(), on=PLANT_YEAR, how="anti"),
        "missing_methanol",
        pl.format(
            "This {} biodiesel has no methanol figure, nor has the whole plant.", "feedstock"
        ),
        "methanol_t",
    )


def _missing_grid_factors(inputs: CheckInputs) -> FindingQuery:
    problem = pl.format(
        "Equipment '{}' has no ef_t_per_mwh, and grids has no row for the project's country in {}.",
        "equipment_id",
        "year",
    )
    without_grid = inputs.equipment_on_grid_factor.lazy().filter(is_blank("has_grid"))
    return FindingQuery(without_grid, "missing_factor", problem, "ef_t_per_mwh")


def _main_products(inputs: CheckInputs) -> Iterator[FindingQuery]:
    """Yields the processes without exactly one main product, and main products with two roles."""
    products = inputs.product_years.lazy().drop_nulls(["project_id", "process", "year"])
    is_main = pl.col("role") == "main"
    mains = products.filter(is_main)
    counts = mains.group_by(PROCESS_YEAR).agg(main_products=pl.col("product").n_unique())
    # A blank role is an error already, and may have been meant for the main product.
    processes = products.group_by("project_id", *PROCESS_YEAR).agg(
        *FIRST_ROW, has_blank_role=is_blank("role").any()
    )
    count = pl.col("main_products").fill_null(0)
    yield FindingQuery(
        left_join(processes, counts, PROCESS_YEAR).filter(count != 1, ~pl.col("has_blank_role")),
        "main_product",
        pl.format("Process '{}' has {} main products this year.", "process", count),
        "role",
    )
    others = products.filter(~is_main)
    yield FindingQuery(
        others.join(mains, on=[*PROCESS_YEAR, "product"], how="semi", nulls_equal=True),
        "main_product",
        pl.format("'{}' is the main product on other rows.", "product"),
        "role",
    )


def _incomplete_tool25_processes(inputs: CheckInputs) -> Iterator[FindingQuery]:
    """Yields the processes that have no emissions, and the baseline ones that have no products."""
    key = ["plant_id", "process", "year"]
    with_emissions = pl.concat(
        inputs.rows(table).filter(~IS_BIOFUEL_CHAIN).select(key)
        for table in ("fuels", "electricity")
    )
    with_products = (
        inputs.product_years.lazy()
        .filter(~IS_BIOFUEL_CHAIN)
        .drop_nulls(key)
        .group_by("project_id", *key)
        .agg(FIRST_ROW)
    )
    yield FindingQuery(
        with_products.join(with_emissions, on=key, how="anti"),
        "missing_records",
        pl.format("Process '{}' has products, but no fuels or electricity rows.", "process"),
        "process",
    )
    plant_years = (
        inputs.recorded.lazy()
        .filter(~IS_BIOFUEL_CHAIN)
        .drop_nulls("year")
        .group_by("project_id", *PLANT_YEAR)
        .agg(FIRST_ROW)
    )
    baselines = inputs.rows("processes").filter(side="baseline").select("plant_id", "process")
    yield FindingQuery(
        plant_years.join(baselines, on="plant_id").join(with_products, on=key, how="anti"),
        "missing_records",
        pl.format("Baseline process '{}' has no products rows this year.", "process"),
        "process",
    )


def _waste_stopped(inputs: CheckInputs, table: str) -> FindingQuery:
    years_with_waste = inputs.recorded_in(table)
    years_after = years_with_waste.with_columns(pl.col("year") + 1)
    stopped = (
        inputs.biofuel_years.lazy()
        .join(years_after, on=PLANT_YEAR, how="semi")
        .join(years_with_waste, on=PLANT_YEAR, how="anti")
    )
    problem = f"The plant had {table} rows last year, and has none this year."
    return FindingQuery(stopped, "waste_stopped", problem, value=pl.lit(table))


def _missing_years(inputs: CheckInputs) -> FindingQuery:
    """Returns the credited years with no records, between a project's first and last with some."""
    recorded, year = inputs.plant_years.lazy(), pl.col("year")
    spans = recorded.group_by("project_id").agg(first_year=year.min(), last_year=year.max())
    missing = (
        inputs.credited_years.lazy()
        .join(spans, on="project_id")
        .filter(year.is_between("first_year", "last_year"))
        .join(recorded, on=PROJECT_YEAR, how="anti")
    )
    problem = "The project has records before and after this year, but none in it."
    return FindingQuery(missing, "missing_year", problem)
