"""Polars idioms that several stages share."""

from collections.abc import Callable, Mapping
from typing import Any, cast

import numpy as np
import polars as pl
from polars._typing import PolarsDataType

_FEW_ROWS, _FEW_WORDS = 200, 8


def attach(rows: pl.LazyFrame, other: pl.LazyFrame, on: str | list[str]) -> pl.LazyFrame:
    """A left join that can neither lose nor multiply a row. A blank key matches a blank key."""
    return rows.join(other, on=on, how="left", validate="m:1", nulls_equal=True)


def translate(words: pl.Expr | str, meanings: Mapping[str, Any], dtype: PolarsDataType) -> pl.Expr:
    """Each word's meaning, or null."""
    words = pl.col(words) if isinstance(words, str) else words
    known = pl.Series(list(meanings.values()), dtype=dtype)
    return words.replace_strict(list(meanings), known, default=None, return_dtype=dtype)


def distinct(column: pl.Series) -> pl.Series:
    """The texts of a categorical column, in no set order. Its codes spare any hashing."""
    if len(column) <= _FEW_ROWS:
        texts = [each for each in dict.fromkeys(column.to_list()) if each is not None]
        return pl.Series(column.name, texts, pl.Categorical)
    if not column.count():
        return column.clear()
    codes = column.to_physical()
    least, most = cast(int, codes.min()), cast(int, codes.max())
    is_used = np.zeros(most + 1, bool)
    is_used[[least, most]] = True
    is_used[codes.head(_FEW_ROWS).drop_nulls().to_numpy()] = True
    # Most columns repeat a few words, which their first rows already show.
    seen = np.flatnonzero(is_used).tolist()
    if len(seen) <= most - least and not (len(seen) <= _FEW_WORDS and codes.is_in(seen).all()):
        for chunk in (codes.fill_null(least) if codes.has_nulls() else codes).get_chunks():
            is_used[chunk.to_numpy()] = True
    return pl.Series(column.name, np.flatnonzero(is_used), pl.UInt32).cat.to(pl.Categorical)


def map_distinct(column: pl.Series, convert: Callable[[pl.Series], pl.Series]) -> pl.Series:
    """Converts each distinct text once, however many rows repeat it."""
    column = column.cast(pl.Categorical)
    keys = distinct(column)
    converted = convert(keys.cast(pl.String))
    if converted.dtype == pl.Categorical and converted.equals(keys):
        return column
    return spread(column, keys, converted.to_frame()).to_series().alias(column.name)


def spread(column: pl.Series, keys: pl.Series, values: pl.DataFrame) -> pl.DataFrame:
    """For each row of a categorical column, the values beside its key: a join with no hashing."""
    codes, key_codes = column.to_physical(), keys.to_physical()
    size = 1 + max(cast(int, each.max() or 0) for each in (codes, key_codes))
    counted = pl.Series(np.arange(len(keys), dtype=np.uint32))
    positions = counted.clear(size).scatter(key_codes, counted)
    return pl.DataFrame([each[positions][codes] for each in values])


def count_of(keys: pl.Expr, counts: pl.DataFrame) -> pl.Expr:
    """Each key's count in a result of `value_counts`, and 0 where it has none."""
    return keys.replace_strict(
        counts.to_series(), counts["count"], default=0, return_dtype=pl.Int64
    )
