"""What declared values mean, as expressions: a period's days, a unit's size, a project's rules."""

from dataclasses import asdict

import polars as pl

from .._frames import map_distinct, translate
from .methodologies import METHODOLOGIES
from .units import UNITS

WHOLE_YEAR = 1 << 12  # in a mask of months, January is bit 0


def period_start(periods: pl.Series) -> pl.Series:
    return map_distinct(periods, _first_days)


def period_end(periods: pl.Series) -> pl.Series:
    def last_days(texts: pl.Series) -> pl.Series:
        length = texts.str.len_bytes().replace_strict(
            {4: "1y", 7: "1mo", 10: "1d"}, return_dtype=pl.String
        )
        return _first_days(texts).dt.offset_by(pl.lit(length)).dt.offset_by("-1d")

    return map_distinct(periods, last_days)


def month_mask(periods: pl.Series) -> pl.Series:
    def masks(texts: pl.Series) -> pl.Series:
        bits = [1 << int(text[5:7]) - 1 if text[5:] else WHOLE_YEAR for text in texts]
        return pl.Series(bits, dtype=pl.UInt16)

    return map_distinct(periods, masks)


def _first_days(texts: pl.Series) -> pl.Series:
    return (texts + "-01-01").str.head(10).str.to_date("%Y-%m-%d")


def unit_size(column: str = "unit") -> pl.Expr:
    """In t, m³ or GJ."""
    return translate(column, {symbol: unit.size for symbol, unit in UNITS.items()}, pl.Float64)


def unit_dimension(column: str = "unit") -> pl.Expr:
    dimensions = {symbol: unit.dimension for symbol, unit in UNITS.items()}
    return translate(column, dimensions, pl.Categorical)


def with_rules(projects: pl.DataFrame) -> pl.DataFrame:
    """Projects, with their methodology's switches as columns."""
    rules = pl.DataFrame([asdict(each) for each in METHODOLOGIES.values()])
    return projects.join(rules.cast({"methodology": pl.Categorical}), on="methodology", how="left")
