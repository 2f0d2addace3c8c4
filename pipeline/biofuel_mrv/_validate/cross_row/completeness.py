"""Finds the figures and processes that a year lacks. Missing rows are in `coverage/gaps.py`."""

from collections.abc import Iterator

import polars as pl

from ..._model.frames import left_join
from ..._model.tables.inputs import PLANT_YEAR, PROCESS_YEAR
from ..check_inputs import CheckInputs
from ..expressions import FIRST_ROW, IS_BIOFUEL_CHAIN, is_blank
from ..queries import FindingQuery


def completeness_checks(inputs: CheckInputs) -> Iterator[FindingQuery]:
    """Yields a query for each thing that a year may lack."""
    yield _missing_ncv(inputs)
    yield _missing_methanol(inputs)
    yield _missing_grid_factors(inputs)
    yield from _main_products(inputs)
    if not inputs.projects["is_biofuel_chain"].all():
        yield from _incomplete_tool25_processes(inputs)


def _missing_ncv(inputs: CheckInputs) -> FindingQuery:
    return FindingQuery(
        inputs.feedstock_years.lazy().filter(pl.col("biofuel_t") > 0, pl.col("measured_t") == 0),
        "missing_ncv",
        pl.format("No {} row of this year has an NCV.", "feedstock"),
        "ncv_gj_per_t",
    )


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
    of_feedstock = pl.format(" of the feedstock {}", "feedstock").fill_null("")
    count = pl.col("main_products").fill_null(0)
    yield FindingQuery(
        left_join(processes, counts, PROCESS_YEAR).filter(count != 1, ~pl.col("has_blank_role")),
        "main_product",
        pl.format("Process '{}'{} has {} main products this year.", "process", of_feedstock, count),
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
