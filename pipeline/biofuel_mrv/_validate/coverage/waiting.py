"""The year under way: which last months wait for their invoices, and how far the figures reach."""

from typing import NamedTuple

import polars as pl

from ..._findings import gather, report
from ..._frames import attach
from ..._tables.crediting import FIRST, LAST
from ..._tables.expressions import ALL_MONTHS, WHOLE_YEAR, listed_months
from ..._tables.inputs import INPUTS, MONITORING_NAMES, ORIGIN, PROJECT_YEAR, Records
from ..check_inputs import Context
from ..schemas import check_cells

_MONTHS_THAT_MAY_WAIT = 2
_EARNING = ("production", "consumption")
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

    # Biofuel that is reported for a longer range waits from that range's first day.
    since = pl.col("since")
    reaches = (since <= LAST) & _IS_DATED
    starts = [
        records[name]
        .join(first_days, on="project_id")
        .filter(reaches)
        .select("project_id", since=FIRST)
        for name in _EARNING
    ]
    first_days = pl.concat([first_days, *starts]).group_by("project_id").min()
    years = _years_that_wait(context, first_days)
    parts = []
    for name in MONITORING_NAMES:
        # Emissions that began before that day count in full.
        waits = reaches if name in _EARNING else (since <= FIRST) & _IS_DATED
        waits |= pl.col("is_left_empty") & (FIRST.dt.year() == _YEAR)
        rows = records[name].join(years, on=PROJECT_YEAR).filter(waits)
        # A faulty row stays, so that its sender hears of the fault now.
        for found in (faulty, check_cells(rows, INPUTS[name])):
            rows = rows.join(found, on=ORIGIN, how="anti")
        key = [*ORIGIN, "period"]  # a mapping may make several rows of one line
        parts.append(context.as_sent(name).join(rows, on=key, how="semi")["part"])
        records[name] = records[name].join(rows, on=key, how="anti", maintain_order="left")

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
    years = attach(years, context.credited_years.lazy(), PROJECT_YEAR)
    for facts in (ends, first_days):
        years = attach(years, facts.lazy(), "project_id")
    end = pl.coalesce(pl.col("since") - pl.duration(days=1), "last_day")
    # A later year with only yearly rows, of its fields or its fuel, is covered by those.
    end = pl.when(end.dt.year() >= _YEAR).then(end)
    covered = pl.min_horizontal(end, pl.date("year", 12, 31), "credited_to")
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
