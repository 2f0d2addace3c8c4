"""Applies the crediting periods to the records, and has each row checked in each of its years."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from .._model import month_sets
from .._model.crediting import (
    FIRST_DAY,
    LAST_DAY,
    credited_days,
    crediting_periods,
    days,
    years_touched,
)
from .._model.expressions import has_ranges
from .._model.findings import concat_findings, findings_for
from .._model.tables.coverage import EARNING_TABLES
from .._model.tables.inputs import MONITORING_NAMES, ORIGIN, Records
from .._model.tables.register import MARKET_LISTS

# A mapping may make several rows of one line, so the origin alone does not tell a row.
_ROW_KEY = [*ORIGIN, "project_id", "period"]
_CREDITED_DAYS = pl.col("credited_days")


class Credited(NamedTuple):
    records: Records  # the rows to check
    left_out: pl.DataFrame  # the monitoring rows that have no credited day
    findings: pl.DataFrame


def apply_crediting_periods(records: Records, reading_errors: pl.DataFrame) -> Credited:
    """Returns the records without the monitoring rows that lie outside every crediting period.

    A row with one of the `reading_errors` stays, since its date may be part of the error.
    """
    periods = crediting_periods(records)
    rows = _outside_first_period(records, periods)
    left_out, findings = rows, concat_findings([])
    if not rows.is_empty():
        rows = rows.with_columns(credited_days=credited_days(rows, periods))
        left_out = rows.filter(_CREDITED_DAYS == 0).join(reading_errors, on=ORIGIN, how="anti")
        findings = concat_findings(_report(rows, left_out))

    credited = dict(records)
    for (name,), of_table in left_out.group_by("table"):
        credited[name] = records[name].join(
            of_table, on=_ROW_KEY, how="anti", maintain_order="left"
        )
    for name in MONITORING_NAMES:
        credited[name] = _repeat_in_each_year(credited[name], periods)
    for name in MARKET_LISTS:
        credited[name] = _repeat_in_each_year(records[name], periods.clear())  # in any year
    return Credited(credited, left_out, findings)


def without_repeats(rows: pl.DataFrame) -> pl.DataFrame:
    """Returns each row once, as it was sent: without the copies made for its later years."""
    if "is_repeat" in rows and rows["is_repeat"].any():
        return rows.filter(~pl.col("is_repeat"))
    return rows


def _outside_first_period(records: Records, periods: pl.DataFrame) -> pl.DataFrame:
    """Returns the monitoring rows, of any `table`, whose credited days need counting.

    The others lie wholly within their project's first crediting period, as most rows do.
    """
    first_periods = periods.unique("project_id", keep="first").lazy()
    rows = pl.concat(
        records[name]
        .lazy()
        .select(*_ROW_KEY, "plant_id", "year", FIRST_DAY, LAST_DAY, "months", table=pl.lit(name))
        for name in MONITORING_NAMES
    )
    is_outside = (pl.col("crediting_start") > FIRST_DAY) | (pl.col("crediting_end") < LAST_DAY)
    rows = rows.join(first_periods, on="project_id", maintain_order="left")
    return rows.filter(is_outside).collect()


def _report(rows: pl.DataFrame, left_out: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Yields warnings of the rows left out, and errors for those that are only partly credited."""
    counts = left_out.group_by("project_id", "plant_id", "year", "part").agg(
        pl.col("line").min(), count=pl.len()
    )
    problem = pl.format(
        "{} of this file's rows for {} lie outside the crediting period.", "count", "year"
    )
    yield findings_for(counts, "outside_crediting_period", problem, "period", pl.col("year"))
    # Such a row would earn for days that are not credited.
    partly_credited = rows.filter(
        pl.col("table").is_in(EARNING_TABLES), _CREDITED_DAYS.is_between(0, days(), closed="none")
    )
    yield findings_for(
        partly_credited,
        "across_crediting_edge",
        "Only part of this period is in the crediting period.",
        "period",
    )


def _repeat_in_each_year(rows: pl.DataFrame, periods: pl.DataFrame) -> pl.DataFrame:
    """Returns the rows, with one that crosses a year end copied into each of its credited years.

    Each copy has that `year` and its `months`. All but the first are marked `is_repeat`.
    """
    if rows.is_empty() or not has_ranges(rows["period"]):
        return rows
    crosses_year_end = (LAST_DAY.dt.year() > FIRST_DAY.dt.year()).fill_null(False)
    crossing = rows.filter(crosses_year_end)
    if crossing.is_empty():
        return rows
    copies = crossing.with_row_index("row").with_columns(years_touched()).explode("year")
    first_day = pl.max_horizontal(FIRST_DAY, pl.date("year", 1, 1))
    last_day = pl.min_horizontal(LAST_DAY, pl.date("year", 12, 31))
    days_in_year = copies.select("project_id", first_day=first_day, last_day=last_day)
    is_credited = pl.col("is_credited")
    copies = (
        copies.with_columns(
            months=month_sets.between(first_day, last_day),
            is_credited=credited_days(days_in_year, periods).ne_missing(0),
        )
        # A row with no credited year is here because it has an error, so it keeps all its years.
        .filter(is_credited | ~is_credited.any().over("row"))
        .with_columns(is_repeat=~pl.col("row").is_first_distinct())
    )
    return pl.concat([rows.filter(~crosses_year_end), copies.select(rows.columns)])
