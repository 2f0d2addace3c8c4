"""Stretches of days: rows with a `first_day` and a `last_day`, both inclusive."""

import datetime as dt

import polars as pl

from .crediting import FIRST_DAY, LAST_DAY, ONE_DAY, days, years_touched

DISTANT_PAST, DISTANT_FUTURE = dt.date(1900, 1, 1), dt.date(2200, 1, 1)
DAYS = ["first_day", "last_day"]


def merged(stretches: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """Returns each key's stretches in date order, with those that touch or overlap made one."""
    end_so_far = LAST_DAY.cum_max().shift().over(key)
    starts_anew = FIRST_DAY.gt(end_so_far + ONE_DAY).fill_null(True)
    return (
        stretches.sort(pl.col(key).to_physical(), FIRST_DAY)
        .group_by(*key, stretch=starts_anew.cum_sum(), maintain_order=True)
        .agg(FIRST_DAY.min(), LAST_DAY.max())
        .drop("stretch")
    )


def clipped(stretches: pl.DataFrame, first: str | pl.Expr, last: str | pl.Expr) -> pl.DataFrame:
    """Returns the stretches cut down to the days from `first` to `last`. A null sets no limit."""
    return stretches.with_columns(
        first_day=pl.max_horizontal(FIRST_DAY, first), last_day=pl.min_horizontal(LAST_DAY, last)
    ).filter(days() > 0)


def within(stretches: pl.DataFrame, others: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """Returns the parts of the stretches that lie in `others` of the same key, which are apart."""
    limits = others.select(*key, first_limit=FIRST_DAY, last_limit=LAST_DAY)
    pairs = stretches.join(limits, on=key, nulls_equal=True, maintain_order="left_right")
    return clipped(pairs, "first_limit", "last_limit").select(stretches.columns)


def without(stretches: pl.DataFrame, others: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """Returns the parts of the stretches that lie in none of `others` of the same key."""
    if stretches.is_empty() or others.is_empty():
        return stretches
    others = merged(others, key)
    day_after_previous = LAST_DAY.shift().over(key) + ONE_DAY
    before_each = others.with_columns(
        first_day=day_after_previous.fill_null(DISTANT_PAST), last_day=FIRST_DAY - ONE_DAY
    )
    after_last = others.unique(key, keep="last").with_columns(
        first_day=LAST_DAY + ONE_DAY, last_day=DISTANT_FUTURE
    )
    untouched = stretches.join(others, on=key, how="anti", nulls_equal=True)
    return pl.concat([untouched, within(stretches, pl.concat([before_each, after_last]), key)])


def by_year(stretches: pl.DataFrame) -> pl.DataFrame:
    """Returns the stretches cut at each year end, with their `year`."""
    years = stretches.with_columns(years_touched()).explode("year")
    return clipped(years, pl.date("year", 1, 1), pl.date("year", 12, 31))


def by_month(stretches: pl.DataFrame) -> pl.DataFrame:
    """Returns the stretches cut at each month's end. `month` is the month's first day."""
    months = pl.date_ranges(FIRST_DAY.dt.month_start(), LAST_DAY, "1mo")
    by_months = stretches.with_columns(month=months).explode("month")
    return clipped(by_months, "month", pl.col("month").dt.month_end())


def with_days_as_months(stretches: pl.DataFrame) -> pl.DataFrame:
    """Returns the stretches, with each one of a single day widened to its month."""
    is_one_day = FIRST_DAY == LAST_DAY
    return stretches.with_columns(
        first_day=pl.when(is_one_day).then(FIRST_DAY.dt.month_start()).otherwise(FIRST_DAY),
        last_day=pl.when(is_one_day).then(LAST_DAY.dt.month_end()).otherwise(LAST_DAY),
    )
