"""Expressions and small frame operations that the validation's steps share."""

from collections.abc import Iterable

import polars as pl

from .._model.frames import count_of
from .._model.tables.inputs import ORIGIN

# False under TOOL25, which apportions any process by itself. Null where the project is unknown.
IS_BIOFUEL_CHAIN = pl.col("is_biofuel_chain")

# Part and line as one number that sorts as the pair does, so that a plain `min` finds the first.
_LINES_PER_PART = 2**32
_POSITION = pl.col("part").cast(pl.UInt64) * _LINES_PER_PART + pl.col("line")
# In `agg`, the part and line of the group's first row, at which a finding about the group points.
FIRST_ROW = [
    (_POSITION.min() // _LINES_PER_PART).cast(pl.UInt32).alias("part"),
    (_POSITION.min() % _LINES_PER_PART).cast(pl.UInt32).alias("line"),
]


def is_blank(column: str) -> pl.Expr:
    return pl.col(column).is_null()


def is_stated(column: str) -> pl.Expr:
    return pl.col(column).is_not_null()


def first_row_per_key(rows: pl.DataFrame, *key: str) -> pl.DataFrame:
    """Returns a register table as a lookup. A repeated or blank key has its own finding."""
    return rows.drop_nulls(key).unique(key, keep="first", maintain_order=True).drop(ORIGIN)


def with_lookup(rows: pl.DataFrame, lookup: pl.DataFrame, on: str | list[str]) -> pl.DataFrame:
    """Returns the rows, in their order, with the lookup's other columns beside them.

    Only the key goes through the join, so that a large table is not copied.
    """
    matches = rows.select(on).join(lookup, on=on, how="left", validate="m:1", maintain_order="left")
    return rows.hstack(matches.drop(on))


def without_lines(rows: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    """Returns the rows, in their order, but for those with the part and line of one of `others`."""
    return rows.join(others, on=ORIGIN, how="anti", maintain_order="left")


def rows_per_part(tables: Iterable[pl.DataFrame]) -> pl.Expr:
    """Returns, for a frame of parts, how many of these tables' rows come from each part."""
    counts = [rows["part"].value_counts() for rows in tables if not rows.is_empty()]
    if not counts:
        return pl.lit(0, pl.Int64)
    return count_of(pl.col("part"), pl.concat(counts).group_by("part").sum())
