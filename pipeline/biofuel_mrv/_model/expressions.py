"""Looks up what a cell means: a period's days, a unit's size, a project's methodology."""

import calendar
import datetime as dt
from dataclasses import asdict

import polars as pl

from .frames import distinct, look_up, map_words
from .methodologies import METHODOLOGIES
from .units import UNITS

# Two month sets, in which January is bit 0. `month_sets` explains them.
WHOLE_YEAR = 1 << 12
ALL_MONTHS = WHOLE_YEAR - 1
RANGE_MARK = "/"  # between the first and the last day of a period


def period_days(periods: pl.Series, *columns: str) -> pl.DataFrame:
    """Returns, for each period, the named `columns` of `first_day`, `last_day` and `months`."""
    keys = distinct(periods)
    schema = {"first_day": pl.Date(), "last_day": pl.Date(), "months": pl.UInt16()}
    spans = pl.DataFrame(
        [days_of_period(text) for text in keys.to_list()], schema=schema, orient="row"
    )
    return look_up(periods, keys, spans.select(columns))


def days_of_period(period: str) -> tuple[dt.date, dt.date, int]:
    """Returns a period's first day, its last day, and the month set of its first year.

    A period is written `2024`, `2024-03`, `2024-03-15` or `2023-07-01/2024-06-30`.
    """
    if RANGE_MARK in period:
        first, last = map(dt.date.fromisoformat, period.split(RANGE_MARK))
    else:
        first = last = dt.date.fromisoformat(f"{period}-01-01"[:10])
        if len(period) == len("2024"):
            last = first.replace(month=12, day=31)
        elif len(period) == len("2024-03"):
            last = first.replace(day=calendar.monthrange(first.year, first.month)[1])
    is_whole_year = first.timetuple().tm_yday == 1 and last >= first.replace(month=12, day=31)
    last_month = 12 if last.year > first.year else last.month
    months = (1 << last_month) - (1 << (first.month - 1))  # the bits from first to last month
    return first, last, WHOLE_YEAR if is_whole_year else months


def period_of(first: dt.date, last: dt.date) -> str:
    """Returns the shortest period text that means exactly these days."""
    for example in ("2024", "2024-03", "2024-03-15"):
        period = first.isoformat()[: len(example)]
        if days_of_period(period)[:2] == (first, last):
            return period
    return f"{first}/{last}"


def has_ranges(periods: pl.Series) -> bool:
    """Returns whether any period is written as a first and a last day."""
    return bool(distinct(periods).cast(pl.String).str.contains(RANGE_MARK).any())


def unit_size(column: str | pl.Expr = "unit") -> pl.Expr:
    """Returns how many t, m³ or GJ each row's unit is."""
    return map_words(column, {symbol: unit.size for symbol, unit in UNITS.items()}, pl.Float64)


def unit_dimension(column: str | pl.Expr = "unit") -> pl.Expr:
    """Returns what each row's unit measures, such as mass or volume."""
    dimensions = {symbol: unit.dimension for symbol, unit in UNITS.items()}
    return map_words(column, dimensions, pl.Categorical)


def grid_rows(projects: pl.DataFrame, grids: pl.DataFrame) -> pl.DataFrame:
    """Returns each project's `grids` row for each year: its own, else its country's general one."""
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
    """Returns the projects, with their methodology's switches as columns."""
    rules = pl.DataFrame([asdict(switches) for switches in METHODOLOGIES.values()])
    return projects.join(rules.cast({"methodology": pl.Categorical}), on="methodology", how="left")
