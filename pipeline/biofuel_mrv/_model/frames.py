"""Polars idioms that several stages share."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import polars as pl
from polars._typing import PolarsDataType

Frame = TypeVar("Frame", pl.DataFrame, pl.LazyFrame)

# Polars' streaming engine is several times as fast on long frames, but takes longer to start.
_MIN_ROWS_FOR_STREAMING = 200_000


def collect_together(plans: Iterable[pl.LazyFrame], row_count: int) -> list[pl.DataFrame]:
    """Returns the results of plans that read about `row_count` rows, run side by side."""
    is_long = row_count >= _MIN_ROWS_FOR_STREAMING
    return pl.collect_all(plans, engine="streaming" if is_long else "in-memory")


def left_join(rows: Frame, other: Frame, on: str | list[str]) -> Frame:
    """Returns a left join that can neither lose, multiply nor reorder a row.

    A blank key matches a blank key.
    """
    return rows.join(
        other, on=on, how="left", validate="m:1", nulls_equal=True, maintain_order="left"
    )


def map_words(words: pl.Expr | str, meanings: Mapping[str, Any], dtype: PolarsDataType) -> pl.Expr:
    """Returns each word's entry in `meanings`, or null where it has none."""
    words = pl.col(words) if isinstance(words, str) else words
    known = pl.Series(list(meanings.values()), dtype=dtype)
    return words.replace_strict(list(meanings), known, default=None, return_dtype=dtype)


def distinct(column: pl.Series) -> pl.Series:
    """Returns a column's distinct values without null, in no set order."""
    return column.unique().drop_nulls()


def map_distinct(column: pl.Series, convert: Callable[[pl.Series], pl.Series]) -> pl.Series:
    """Returns the converted column. `convert` sees each text once, however many rows repeat it."""
    column = column.cast(pl.Categorical)
    texts = distinct(column)
    converted = convert(texts.cast(pl.String))
    if converted.dtype == pl.Categorical and converted.equals(texts):
        return column
    return look_up(column, texts, converted.to_frame()).to_series().alias(column.name)


def look_up(column: pl.Series, keys: pl.Series, values: pl.DataFrame) -> pl.DataFrame:
    """Returns, for each row of `column`, the row of `values` beside its key; null if none is."""
    lookup = values.with_columns(_key=keys)
    rows = column.to_frame("_key").join(lookup, on="_key", how="left", maintain_order="left")
    return rows.drop("_key")


def count_of(keys: pl.Expr, counts: pl.DataFrame) -> pl.Expr:
    """Returns each key's count in a result of `value_counts`, and 0 where it has none."""
    return keys.replace_strict(
        counts.to_series(), counts["count"], default=0, return_dtype=pl.Int64
    )
