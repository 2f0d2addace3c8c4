"""Polars idioms that several stages share."""

from collections.abc import Callable, Mapping
from typing import Any

import polars as pl
from polars._typing import PolarsDataType

_FRACTION_SCALE = 2.0**96  # leaves room in an Int128 for two billion rows


def total(term: pl.Expr | str) -> pl.Expr:
    """A group's sum: null if any term is, and the same to the last bit in any row order.

    Float addition depends on its order, which threads change from run to run. So the whole and
    the fractional parts are each added as integers.
    """
    term = pl.col(term) if isinstance(term, str) else term
    whole = term.floor().cast(pl.Int128, strict=False)
    fraction = ((term - term.floor()) * _FRACTION_SCALE).cast(pl.Int128, strict=False)
    exact = whole.sum().cast(pl.Float64) + fraction.sum().cast(pl.Float64) / _FRACTION_SCALE
    return pl.when(whole.null_count() == 0).then(exact).alias(term.meta.output_name())


def where(condition: pl.Expr, term: pl.Expr | str) -> pl.Expr:
    """The term on the rows to which it applies, and 0 on the others."""
    return pl.when(condition).then(term).otherwise(0.0)


def attach(rows: pl.LazyFrame, other: pl.LazyFrame, on: str | list[str]) -> pl.LazyFrame:
    """A left join that can neither lose nor multiply a row. A blank key matches a blank key."""
    return rows.join(other, on=on, how="left", validate="m:1", nulls_equal=True)


def translate(words: pl.Expr | str, meanings: Mapping[str, Any], dtype: PolarsDataType) -> pl.Expr:
    """Each word's meaning, or null."""
    words = pl.col(words) if isinstance(words, str) else words

    def look_up(texts: pl.Series) -> pl.Series:
        return pl.Series([meanings.get(text) for text in texts], dtype=dtype)

    return words.map_batches(
        lambda column: map_distinct(column, look_up), return_dtype=dtype, is_elementwise=True
    )


def map_distinct(column: pl.Series, convert: Callable[[pl.Series], pl.Series]) -> pl.Series:
    """Converts each distinct text once, however many rows repeat it."""
    column = column.cast(pl.Categorical)
    distinct = column.unique().drop_nulls()
    converted = convert(distinct.cast(pl.String))
    if converted.dtype == pl.Categorical and converted.equals(distinct):
        return column
    return spread(column, distinct, converted)


def spread(column: pl.Series, keys: pl.Series, values: pl.Series) -> pl.Series:
    """For each row of a categorical column, the value beside its key: a join with no hashing."""
    codes, key_codes = column.to_physical(), keys.to_physical()
    size = 1 + max(pl.Series([codes.max(), key_codes.max(), 0]).drop_nulls())
    positions = pl.repeat(None, size, dtype=pl.UInt32, eager=True)
    positions.scatter(key_codes, pl.int_range(len(keys), dtype=pl.UInt32, eager=True))
    return values.gather(positions).gather(codes).alias(column.name)
