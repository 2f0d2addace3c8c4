"""TOOL25 on a frame of products, with no files and no database."""

from collections.abc import Sequence
from typing import Literal

import polars as pl

from .._calculate.allocations import allocations, emission_intensities
from .._calculate.evaluator import RuleEvaluator
from .._calculate.indexes import matching_index, parent_index_column
from .._ingest.spelling import our_words
from .._model.currencies import in_whole_currencies
from .._model.defaults import Defaults
from .._model.errors import MrvError
from .._model.frames import map_distinct
from .._model.methodologies import APPROACHES
from .._model.tables.declaration import Column, Table
from .._model.tables.monitoring import PRODUCTS
from .._model.tables.results import ENERGY_VS_DISPLACEMENT
from .._rules import grains
from .._rules.apportioning import AF, credit_due
from .._rules.standalone import E
from .._validate.prepare import fill_defaults
from .._validate.schemas import check_cells

Approach = Literal["market_price", "substitution", "energy_content", "all_to_main"]

_USUAL_KEY = ("plant_id", "feedstock", "process", "year")
_NOT_NEEDED = ("plant_id", "period", "feedstock", "process", "unit", "record_id")
_PRODUCTS = Table(
    "products",
    "",
    (),
    tuple(column for column in PRODUCTS.columns if column.name not in _NOT_NEEDED),
)
_EMISSIONS = Table(
    "emissions",
    "",
    (),
    (Column("emissions_tco2e", "number", "Emissions that enter the process", required=True),),
)
_PROCESS_INDEX = parent_index_column(grains.PROCESS)


def apportion(
    products: pl.DataFrame, approach: Approach = "market_price", *, by: Sequence[str] | None = None
) -> pl.DataFrame:
    """Returns each process's allocation factor: the main product takes factor × emissions − credit.

    `products` has the columns of the input table of that name: product, role and quantity, fate
    for co- and by-products, and whatever the approach needs. `by` names the columns that tell
    processes apart; by default, those of plant_id, feedstock, process and year that are present.

    The result has `by`, approach, approach_applied, factor, credit_tco2e (not capped) and reason.
    Where the approach lacks something it falls back to all_to_main, and says why. Bad input raises
    `MrvError`.
    """
    if approach not in APPROACHES:
        raise MrvError(f"approach must be one of {', '.join(APPROACHES)}, not {approach!r}.")
    processes, evaluator = _processes_and_evaluator(products, by, approach)
    results = allocations(evaluator, factor=AF, credit_tco2e=credit_due)
    names = "approach", "approach_applied", "factor", "credit_tco2e", "reason"
    return _with_process_keys(processes, results.select(names))


def energy_vs_displacement(
    products: pl.DataFrame, emissions_tco2e: float | str, *, by: Sequence[str] | None = None
) -> pl.DataFrame:
    """Returns the main product's emission intensity by energy allocation and by displacement.

    `products` and `by` are as for `apportion`. `emissions_tco2e` is what enters each process: a
    number, or the name of a column that repeats it on each of the process's rows.

    The result has `by`, product_share, energy_tco2e_per_gj, displacement_tco2e_per_gj and
    delta_tco2e_per_gj: null where no co- or by-product is sold or used, or where an NCV or a
    displaced factor is missing.
    """
    processes, evaluator = _processes_and_evaluator(products, by, "market_price")
    if isinstance(emissions_tco2e, str) and emissions_tco2e not in products:
        raise MrvError(f"There is no column '{emissions_tco2e}'.")
    stated = (
        pl.col(emissions_tco2e) if isinstance(emissions_tco2e, str) else pl.lit(emissions_tco2e)
    )
    rows = evaluator.frames[grains.products].select(_PROCESS_INDEX, "line")
    rows = rows.with_columns(products.with_columns(_stated=stated)["_stated"].cast(pl.Float64))
    rows = rows.rename({"_stated": "emissions_tco2e"})
    _raise_first(check_cells(rows, _EMISSIONS))
    emissions = rows.drop("line").unique().sort(_PROCESS_INDEX)["emissions_tco2e"]
    if len(emissions) != evaluator.frames[grains.PROCESS].height:
        raise MrvError(f"'{emissions_tco2e}' must be the same on each of a process's rows.")

    compared = emission_intensities(evaluator.with_values({E: emissions}))
    names = (column.name for column in ENERGY_VS_DISPLACEMENT.columns if column.kind == "number")
    figures = pl.when("is_comparable").then(pl.col(names).cast(pl.Float64))
    return _with_process_keys(processes, compared.select(figures))


def _processes_and_evaluator(
    products: pl.DataFrame, by: Sequence[str] | None, approach: str
) -> tuple[pl.DataFrame, RuleEvaluator]:
    """Returns the distinct values of `by`, and an evaluator with a process for each of them."""
    if by is None:
        key = [name for name in _USUAL_KEY if name in products]
    else:
        key = [by] if isinstance(by, str) else list(by)
    required = [*key, *(column.name for column in _PRODUCTS.columns if column.required)]
    if absent := [name for name in required if name not in products]:
        raise MrvError(f"products needs the columns {', '.join(absent)}.")

    # With no key at all, this constant makes all the rows one process.
    keys = products.with_columns(_constant=0).select("_constant", *key)
    processes = keys.unique(maintain_order=True)
    rows = keys.select(
        matching_index(keys, processes, keys.columns).alias(_PROCESS_INDEX),
        *(_typed_column(products, column) for column in _PRODUCTS.columns),
    )
    rows = fill_defaults(in_whole_currencies(rows).with_row_index("line"), _PRODUCTS)
    _require_valid(rows)

    product_key = [_PROCESS_INDEX, "product"]
    totals = rows.select(product_key).unique(maintain_order=True)
    product_index = matching_index(rows, totals, product_key)
    frames = {
        grains.products: rows.with_columns(
            product_index.alias(parent_index_column(grains.PRODUCT))
        ),
        grains.PRODUCT: totals,
        grains.PROCESS: processes.select(
            pl.col("_constant").alias(parent_index_column(grains.processes))
        ),
        grains.processes: pl.DataFrame(dict(approach=approach, side="project")).cast(
            pl.Categorical
        ),
    }
    return processes, RuleEvaluator(frames, Defaults())


def _with_process_keys(processes: pl.DataFrame, results: pl.DataFrame) -> pl.DataFrame:
    return processes.with_columns(*results).drop("_constant")


def _typed_column(products: pl.DataFrame, column: Column) -> pl.Expr:
    """Returns the caller's column in the declared type and spelling; null if it is absent."""
    if column.name not in products:
        return pl.lit(None, column.dtype).alias(column.name)
    cells = products[column.name]
    try:
        if column.dtype == pl.Categorical:
            texts = cells.cast(pl.String)
            return pl.lit(map_distinct(texts, lambda words: our_words(words, column, None)))
        return pl.lit(cells.cast(column.dtype))
    except pl.exceptions.PolarsError as error:
        raise MrvError(f"{column.name} must hold {column.kind}s, not {cells.dtype}.") from error


def _require_valid(rows: pl.DataFrame) -> None:
    """Raises `MrvError` for the first bad cell, missing fate or wrong number of main products."""
    _raise_first(check_cells(rows, _PRODUCTS))
    role = pl.col("role")
    without_fate = rows.filter(role.is_in(["co_product", "by_product"]), pl.col("fate").is_null())
    if without_fate.height:
        line = without_fate["line"][0]
        raise MrvError(f"Row {line}: a co- or by-product needs a fate, such as sold.")
    processes = rows.group_by(_PROCESS_INDEX).agg(
        pl.col("line").min(), mains=pl.col("product").filter(role == "main").n_unique()
    )
    wrong = processes.filter(pl.col("mains") != 1).sort("line")
    if wrong.height:
        line, mains = wrong.select("line", "mains").row(0)
        raise MrvError(f"Row {line}: its process has {mains} main products, not one.")


def _raise_first(findings: pl.DataFrame) -> None:
    if findings.height:
        first = findings.sort("line", "column_name").row(0, named=True)
        raise MrvError(
            f"Row {first['line']}, {first['column_name']} = {first['value']}: {first['problem']}"
        )
