"""The year under way: which last months wait for their invoices, and how far the figures reach."""

from typing import NamedTuple

import polars as pl

from .._findings import gather, report
from .._frames import attach
from .._tables.expressions import ALL_MONTHS, WHOLE_YEAR, listed_months
from .._tables.inputs import INPUTS, MONITORING_NAMES, ORIGIN, PROJECT_YEAR, Records
from .context import Context
from .schemas import check_cells

_MONTHS_THAT_MAY_WAIT = 2
_YEAR = pl.col("year").cast(pl.Int32)
_IS_DATED = pl.col("months") < WHOLE_YEAR


class Waiting(NamedTuple):
    records: Records  # the rows that count
    counts: pl.DataFrame  # of the others, per part
    first_days: pl.DataFrame  # project_id, and the day that it waits `since`
    findings: pl.DataFrame


def set_aside(context: Context, later: pl.DataFrame, faulty: pl.DataFrame) -> Waiting:
    """`later` has the last day of each project's rows beyond its crediting period."""
    ends = pl.concat([_ends(context).select("project_id", "last_day"), later])
    last = pl.col("last_day").max()
    ends = ends.group_by("project_id").agg(end=last.dt.year() * 12 + last.dt.month())
    # The months of the row's year that are too early to wait, as a mask.
    settled = 2 ** (pl.col("end") - _MONTHS_THAT_MAY_WAIT - _YEAR * 12).clip(0, 12) - 1
    late = (
        context.shortfalls.join(ends, on="project_id")
        .with_columns(absent=pl.col("absent") & (settled ^ ALL_MONTHS).cast(pl.UInt16))
        .filter(pl.col("absent") > 0, pl.col("wanted") < WHOLE_YEAR)
    )
    first = pl.date("year", pl.col("absent").bitwise_trailing_zeros() + 1, 1)
    first_days = late.group_by("project_id").agg(since=first.min())
    records = dict(context.records)
    if late.is_empty():
        return Waiting(
            records, records["plants"]["part"].clear().value_counts(), first_days, gather([])
        )

    years = _years_that_wait(context, first_days)
    since = pl.col("since")
    waits = (pl.col("last_day") >= since) & (_IS_DATED | pl.col("is_left_empty"))
    parts = []
    for name in MONITORING_NAMES:
        rows = records[name].with_row_index().join(years, on=PROJECT_YEAR).filter(waits)
        # A faulty row stays, so that its sender hears of the fault now.
        for found in (faulty, check_cells(rows, INPUTS[name])):
            rows = rows.join(found, on=ORIGIN, how="anti")
        counts = pl.repeat(True, records[name].height, eager=True).scatter(rows["index"], False)
        records[name] = records[name].filter(counts)
        parts.append(rows["part"])

    problem = pl.format(
        "{} has production but no {}, so the project's rows from {} on wait.",
        listed_months(pl.col("absent")),
        "table",
        since.dt.strftime("%Y-%m"),
    )
    notes = report(
        late.join(first_days, on="project_id"), "months_waiting", problem, value=pl.col("table")
    )
    return Waiting(records, pl.concat(parts).value_counts(), first_days, notes)


def coverage(context: Context, first_days: pl.DataFrame) -> pl.DataFrame:
    """Each project-year's `covered_through`."""
    years = context.plant_years.select(PROJECT_YEAR).unique().lazy()
    ends = _ends(context).group_by("project_id").agg(pl.col("last_day").max())
    for facts in (ends, first_days, context.projects.select("project_id", "crediting_end")):
        years = attach(years, facts.lazy(), "project_id")
    end = pl.coalesce(pl.col("since") - pl.duration(days=1), "last_day")
    # A later year with only yearly rows, of its fields or its fuel, is covered by those.
    end = pl.when(end.dt.year() >= _YEAR).then(end)
    covered = pl.min_horizontal(end, pl.date("year", 12, 31), "crediting_end")
    return years.select(*PROJECT_YEAR, covered_through=covered).collect()


def _ends(context: Context) -> pl.DataFrame:
    """How far each project-year's records reach. Of the yearly rows, only production's tell."""
    is_yearly = pl.col("made") >= WHOLE_YEAR
    last_day = pl.when(is_yearly).then(pl.date("year", 12, 31)).otherwise("last_dated_day")
    return context.presence.select(*PROJECT_YEAR, last_day=last_day).drop_nulls()


def _years_that_wait(context: Context, first_days: pl.DataFrame) -> pl.DataFrame:
    """Each year that loses rows, and whether it keeps no month at all."""
    since = pl.col("since")
    before = (2 ** (since.dt.month() - 1).cast(pl.Int32) - 1).cast(pl.UInt16)
    keeps = ((pl.col("months") & before) > 0) & (since.dt.year() == _YEAR)
    return (
        context.presence.join(first_days, on="project_id")
        .filter(since.dt.year() <= _YEAR)
        .group_by(*PROJECT_YEAR, "since")
        .agg(is_left_empty=~(keeps | (pl.col("made") >= WHOLE_YEAR)).any())
    )
