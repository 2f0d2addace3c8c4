"""TOOL25 on a frame of products, with no files and no database."""

from collections.abc import Sequence
from typing import Literal

import polars as pl

from ._calculation.columns import Columns
from ._calculation.links import groups, to
from ._calculation.relations import allocated, intensities
from ._defaults import Defaults
from ._errors import MrvError
from ._frames import map_distinct
from ._ingest.spelling import our_words
from ._rules import grains
from ._rules.apportioning import AF, credit_due
from ._rules.standalone import E
from ._tables.declaration import Column, Table
from ._tables.methodologies import APPROACHES
from ._tables.monitoring import PRODUCTS
from ._tables.results import ENERGY_VS_DISPLACEMENT
from ._validate.prepare import fill_defaults
from ._validate.schemas import check_cells

Approach = Literal["market_price", "substitution", "energy_content", "all_to_main"]

_USUAL_KEY = ("plant_id", "feedstock", "process", "year")
_NOT_NEEDED = ("plant_id", "period", "feedstock", "process", "unit", "record_id")
_TABLE = Table("products", "", (), tuple(c for c in PRODUCTS.columns if c.name not in _NOT_NEEDED))
_EMISSIONS = Column("emissions_tco2e", "number", "Emissions that enter the process", required=True)
_GROUP = to(grains.PROCESS)


def apportion(
    products: pl.DataFrame, approach: Approach = "market_price", *, by: Sequence[str] | None = None
) -> pl.DataFrame:
    """Each process's allocation factor: the main product bears factor × emissions − credit.

    `products` has the columns of the input table of that name: product, role and quantity, fate
    for co- and by-products, and whatever the approach needs. `by` names the columns that tell
    processes apart; by default, those of plant_id, feedstock, process and year that are present.

    Gives `by`, approach, approach_applied, factor, credit_tco2e (not capped) and reason. Where a
    need is unmet it falls back to all_to_main, and says why. Bad input raises `MrvError`.
    """
    if approach not in APPROACHES:
        raise MrvError(f"approach must be one of {', '.join(APPROACHES)}, not {approach!r}.")
    keys, columns = _weigh(products, by, approach)
    results = allocated(columns, factor=AF, credit_tco2e=credit_due)
    names = "approach", "approach_applied", "factor", "credit_tco2e", "reason"
    return keys.drop(_GROUP, "_all").with_columns(*results.select(names))


def energy_vs_displacement(
    products: pl.DataFrame, emissions_tco2e: float | str, *, by: Sequence[str] | None = None
) -> pl.DataFrame:
    """The main product's emission intensity by energy allocation and by displacement.

    `products` and `by` are as for `apportion`. `emissions_tco2e` is what enters each process: a
    number, or the name of a column that repeats it on each of the process's rows.

    Gives `by`, product_share, energy_tco2e_per_gj, displacement_tco2e_per_gj and
    delta_tco2e_per_gj: null where nothing shares, or an NCV or displaced factor is lacking.
    """
    keys, columns = _weigh(products, by)
    if isinstance(emissions_tco2e, str) and emissions_tco2e not in products:
        raise MrvError(f"There is no column '{emissions_tco2e}'.")
    stated = (
        pl.col(emissions_tco2e) if isinstance(emissions_tco2e, str) else pl.lit(emissions_tco2e)
    )
    rows = _numbered(products, keys).select(_GROUP, "line", emissions_tco2e=stated.cast(pl.Float64))
    _raise_first(check_cells(rows, Table("emissions", "", (), (_EMISSIONS,))))
    emissions = rows.drop("line").unique()
    if emissions.height != keys.height:
        raise MrvError(f"'{emissions_tco2e}' must be the same on each of a process's rows.")
    compared = intensities(columns.given({E: emissions.sort(_GROUP)["emissions_tco2e"]}))
    names = (column.name for column in ENERGY_VS_DISPLACEMENT.columns if column.kind == "number")
    results = compared.select(pl.when("is_comparable").then(pl.col(names).cast(pl.Float64)))
    return keys.drop(_GROUP, "_all").with_columns(*results)


def _weigh(
    products: pl.DataFrame, by: Sequence[str] | None, approach: str = "market_price"
) -> tuple[pl.DataFrame, Columns]:
    key = (
        [name for name in _USUAL_KEY if name in products]
        if by is None
        else [by]
        if isinstance(by, str)
        else list(by)
    )
    required = [*key, *(column.name for column in _TABLE.columns if column.required)]
    if absent := [name for name in required if name not in products]:
        raise MrvError(f"products needs the columns {', '.join(absent)}.")
    keys = (
        products.with_columns(pl.lit(0).alias("_all"))
        .select("_all", *key)
        .unique(maintain_order=True)
        .with_row_index(_GROUP)
    )
    numbered = _numbered(products, keys)
    rows = fill_defaults(
        numbered.select(_GROUP, "line", *(_typed(numbered, c) for c in _TABLE.columns)),
        _TABLE,
    )

    _raise_first(check_cells(rows, _TABLE))
    if (
        fateless := rows.filter(
            pl.col("role").is_in(["co_product", "by_product"]) & pl.col("fate").is_null()
        )
    ).height:
        raise MrvError(
            f"Row {fateless['line'][0]}: a co- or by-product needs a fate, such as sold."
        )
    mains = rows.group_by(_GROUP).agg(
        pl.col("line").min(), count=pl.col("product").filter(pl.col("role") == "main").n_unique()
    )
    if (wrong := mains.filter(pl.col("count") != 1).sort("line")).height:
        raise MrvError(
            f"Row {wrong['line'][0]}: its process has {wrong['count'][0]} main products, not one."
        )
    totals, position = groups(rows, [_GROUP, "product"])
    choice = dict(approach=[approach], side=["project"])
    frames = {
        grains.products: rows.with_columns(position.alias(to(grains.PRODUCT))),
        grains.PRODUCT: totals,
        grains.PROCESS: keys.select(_GROUP).with_columns(
            pl.lit(0).alias(to(grains.processes)), span=pl.lit("year")
        ),
        grains.processes: pl.DataFrame(choice).cast(pl.Categorical),
    }
    return keys, Columns(frames, Defaults())


def _numbered(products: pl.DataFrame, keys: pl.DataFrame) -> pl.DataFrame:
    rows = products.drop("line", "part", strict=False).with_row_index("line").with_columns(_all=0)
    return rows.join(keys, on=keys.drop(_GROUP).columns, nulls_equal=True, maintain_order="left")


def _typed(products: pl.DataFrame, column: Column) -> pl.Expr:
    if column.name not in products:
        return pl.lit(None, column.dtype).alias(column.name)
    cells = products[column.name]
    try:
        if column.dtype == pl.Categorical:
            return pl.lit(
                map_distinct(cells.cast(pl.String), lambda texts: our_words(texts, column, None))
            )
        return pl.lit(cells.cast(column.dtype))
    except pl.exceptions.PolarsError as error:
        raise MrvError(f"{column.name} must hold {column.kind}s, not {cells.dtype}.") from error


def _raise_first(findings: pl.DataFrame) -> None:
    if findings.height:
        first = findings.sort("line", "column_name").row(0, named=True)
        raise MrvError(
            f"Row {first['line']}, {first['column_name']} = {first['value']}: {first['problem']}"
        )
