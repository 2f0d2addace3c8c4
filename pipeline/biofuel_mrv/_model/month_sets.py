"""Sets of the months of one calendar year, such as a record's `months`.

A set is stored as the bits of one small integer, with January lowest, which is cheap to carry on
millions of rows. A row for a whole year has the single bit `WHOLE_YEAR` instead of twelve, so a
union still tells a yearly row from twelve monthly ones. `days_of_period` makes the sets.
"""

import polars as pl

from .expressions import ALL_MONTHS as ALL_MONTHS
from .expressions import WHOLE_YEAR

NO_MONTHS = pl.lit(0, pl.UInt16)
_MONTHS_PER_YEAR = 12


def union(column: str) -> pl.Expr:
    """Returns, in `agg`, the months that any row of the group has."""
    return pl.col(column).bitwise_or()


def has_any(months: pl.Expr) -> pl.Expr:
    return months > 0


def has_yearly_row(months: pl.Expr) -> pl.Expr:
    """Returns whether a row for the whole year is in the set."""
    return months >= WHOLE_YEAR


def overlap(months: pl.Expr, other: pl.Expr) -> pl.Expr:
    """Returns whether the two sets share a month."""
    return has_any(months & other)


def difference(months: pl.Expr, other: pl.Expr) -> pl.Expr:
    """Returns the single months that the first set has and the other lacks."""
    return months & (other ^ ALL_MONTHS) & ALL_MONTHS


def as_single_months(months: pl.Expr) -> pl.Expr:
    """Returns the set with any yearly row spelt out as twelve months."""
    return pl.when(has_yearly_row(months)).then(ALL_MONTHS).otherwise(months)


def count(months: pl.Expr) -> pl.Expr:
    return months.bitwise_count_ones()


def earliest(months: pl.Expr) -> pl.Expr:
    """Returns the number of the set's first month, with 1 for January."""
    return months.bitwise_trailing_zeros() + 1


def before(day: pl.Expr, year: pl.Expr) -> pl.Expr:
    """Returns the months of `year` that come before the month of `day`."""
    whole_years = day.dt.year() - year.cast(pl.Int32)
    months_passed = whole_years * _MONTHS_PER_YEAR + day.dt.month() - 1
    return _first_months(months_passed.clip(0, _MONTHS_PER_YEAR))


def between(first_day: pl.Expr, last_day: pl.Expr) -> pl.Expr:
    """Returns the months from one day to another of the same year."""
    is_whole_year = (first_day.dt.ordinal_day() == 1) & (
        last_day == pl.date(last_day.dt.year(), 12, 31)
    )
    months = difference(_first_months(last_day.dt.month()), _first_months(first_day.dt.month() - 1))
    return pl.when(is_whole_year).then(WHOLE_YEAR).otherwise(months).cast(pl.UInt16)


def _first_months(how_many: pl.Expr) -> pl.Expr:
    return (2 ** how_many.cast(pl.Int32) - 1).cast(pl.UInt16)


def listed_months(months: pl.Expr) -> pl.Expr:
    """Returns a month set of the row's year as text, such as `2024-03, 2024-04`."""
    labels = [
        pl.when(months & (1 << month) > 0).then(pl.format(f"{{}}-{month + 1:02}", "year"))
        for month in range(12)
    ]
    return pl.concat_str(labels, separator=", ", ignore_nulls=True)


def single_month(months: pl.Expr) -> pl.Expr:
    """Returns the month, 1 to 12, of a month set that has just one; else null."""
    is_one_month = (count(months) == 1) & ~has_yearly_row(months)
    return pl.when(is_one_month).then(earliest(months)).cast(pl.Int8)


def touched_by(first_day: pl.Expr, last_day: pl.Expr, year: pl.Expr) -> pl.Expr:
    """Returns the single months of `year` that have any of the days. A null sets no limit."""
    up_to_last = before(last_day.dt.month_end() + pl.duration(days=1), year).fill_null(ALL_MONTHS)
    return difference(up_to_last, before(first_day, year).fill_null(NO_MONTHS))


def as_stretches(rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """Returns a row for each unbroken run of months in a set, with its first_day and last_day."""
    months, month = pl.col(column), pl.col("month")
    every_month = pl.DataFrame({"month": range(1, _MONTHS_PER_YEAR + 1)})
    # A month less its rank in the set is the same throughout a run.
    runs = (
        rows.select(months.unique())
        .join(every_month, how="cross", maintain_order="left_right")
        .filter(overlap(months, of_month(month)))
        .group_by(column, run=month - month.rank("ordinal").over(column))
        .agg(first_month=month.min(), last_month=month.max())
    )
    return rows.join(runs, on=column).select(
        *rows.columns,
        first_day=pl.date("year", "first_month", 1),
        last_day=pl.date("year", "last_month", 1).dt.month_end(),
    )


def latest(months: pl.Expr) -> pl.Expr:
    """Returns the number of the set's last month."""
    return 16 - months.bitwise_leading_zeros()  # a set has 16 bits


def of_month(month: pl.Expr) -> pl.Expr:
    """Returns the set with just this month, 1 to 12."""
    return (2 ** (month.cast(pl.Int32) - 1)).cast(pl.UInt16)


def is_unbroken(months: pl.Expr) -> pl.Expr:
    """Returns whether the set has every month from its first to its last."""
    return count(months) == latest(months) - earliest(months) + 1
