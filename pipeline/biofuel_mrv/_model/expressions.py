"""What declared values mean, as expressions: a period's days, a unit's size, a project's rules."""

import calendar
import datetime as dt
from dataclasses import asdict

import polars as pl

from .frames import distinct, look_up, map_words
from .methodologies import METHODOLOGIES
from .units import UNITS

WHOLE_YEAR = 1 << 12  # in a mask of months, January is bit 0
RANGE_MARK = "/"
ALL_MONTHS = WHOLE_YEAR - 1


def listed_months(mask: pl.Expr) -> pl.Expr:
    """A mask of the row's year, as `2024-03, 2024-04`."""
    months = [
        pl.when(mask & (1 << month) > 0).then(pl.format(f"{{}}-{month + 1:02}", "year"))
        for month in range(12)
    ]
    return pl.concat_str(months, separator=", ", ignore_nulls=True)


def single_month(mask: pl.Expr) -> pl.Expr:
    """Returns the month, 1 to 12, of a mask that has just one; else null."""
    is_one_month = (mask.bitwise_count_ones() == 1) & (mask < WHOLE_YEAR)
    return pl.when(is_one_month).then(mask.bitwise_trailing_zeros() + 1).cast(pl.Int8)


def period_days(periods: pl.Series, *columns: str) -> pl.DataFrame:
    """For each period, these of `first_day`, `last_day` and its mask of `months`."""
    keys = distinct(periods)
    schema = {"first_day": pl.Date(), "last_day": pl.Date(), "months": pl.UInt16()}
    spans = pl.DataFrame(
        [days_of_period(text) for text in keys.to_list()], schema=schema, orient="row"
    )
    return look_up(periods, keys, spans.select(columns))


def days_of_period(period: str) -> tuple[dt.date, dt.date, int]:
    """A range of days is written `2023-07-01/2024-06-30`. Its mask is of its first year."""
    if RANGE_MARK in period:
        first, last = map(dt.date.fromisoformat, period.split(RANGE_MARK))
    else:
        first = last = dt.date.fromisoformat(f"{period}-01-01"[:10])
        if len(period) == len("2024"):
            last = first.replace(month=12, day=31)
        elif len(period) == len("2024-03"):
            last = first.replace(day=calendar.monthrange(first.year, first.month)[1])
    is_whole = first.timetuple().tm_yday == 1 and last >= first.replace(month=12, day=31)
    last_month = 12 if last.year > first.year else last.month
    return first, last, WHOLE_YEAR if is_whole else (1 << last_month) - (1 << (first.month - 1))


def period_of(first: dt.date, last: dt.date) -> str:
    """The shortest way to write these days."""
    short = (first.isoformat()[:length] for length in (4, 7, 10))
    return next(
        (each for each in short if days_of_period(each)[:2] == (first, last)), f"{first}/{last}"
    )


def has_ranges(periods: pl.Series) -> bool:
    return bool(distinct(periods).cast(pl.String).str.contains(RANGE_MARK).any())


def unit_size(column: str | pl.Expr = "unit") -> pl.Expr:
    """In t, m³ or GJ."""
    return map_words(column, {symbol: unit.size for symbol, unit in UNITS.items()}, pl.Float64)


def unit_dimension(column: str | pl.Expr = "unit") -> pl.Expr:
    dimensions = {symbol: unit.dimension for symbol, unit in UNITS.items()}
    return map_words(column, dimensions, pl.Categorical)


def grid_rows(projects: pl.DataFrame, grids: pl.DataFrame) -> pl.DataFrame:
    """For each project and year, its own row of `grids`, else the general one for its country."""
    owner = pl.col("owner")
    return (
        projects.select("project_id", "country")
        .join(grids.rename({"project_id": "owner"}), on="country")
        .filter(owner.is_null() | (owner == pl.col("project_id")))
        .sort(owner.is_null())
        .unique(["project_id", "year"], keep="first")
        .drop("owner")
    )


def with_methodology(projects: pl.DataFrame) -> pl.DataFrame:
    """Projects, with their methodology's switches as columns."""
    rules = pl.DataFrame([asdict(each) for each in METHODOLOGIES.values()])
    return projects.join(rules.cast({"methodology": pl.Categorical}), on="methodology", how="left")
