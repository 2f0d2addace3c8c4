"""The year under way: leaves out a project's last months while their records are incomplete.

Production figures often come before the invoices. So a gap in the last two months of a project's
records is no error. From the month of that gap on, all the project's dated rows *wait*: they are
left out of tonight's figures, and count once the gap is filled. Yearly rows count in full.
"""

from typing import NamedTuple

import polars as pl

from ..._model import month_sets
from ..._model.crediting import FIRST_DAY, LAST_DAY
from ..._model.findings import concat_findings, findings_for
from ..._model.tables.coverage import EARNING_TABLES
from ..._model.tables.inputs import INPUTS, MONITORING_NAMES, ORIGIN, PROJECT_YEAR, Records
from ..check_inputs import CheckInputs
from ..crediting import without_repeats
from ..schemas import check_cells
from .account import MISSING, PRODUCTION
from .gaps import IS_NEEDED

_MONTHS_THAT_MAY_WAIT = 2

_YEAR, _WAITING_FROM = pl.col("year"), pl.col("waiting_from")
_IS_DATED = ~month_sets.has_yearly_row(pl.col("months"))
_HAS_YEARLY_PRODUCTION = month_sets.has_yearly_row(pl.col("production_months"))
_NO_START_DAYS = pl.DataFrame(schema={"project_id": pl.Categorical, "waiting_from": pl.Date})


class Waiting(NamedTuple):
    records: Records  # the rows that count tonight
    rows: Records  # those that wait, for the tables that have any
    start_days: pl.DataFrame  # project_id and waiting_from, for the projects with months that wait
    findings: pl.DataFrame


def split_waiting_rows(
    inputs: CheckInputs,
    account: pl.DataFrame,
    plants: pl.DataFrame,
    not_credited: pl.DataFrame,
    errors: pl.DataFrame,
) -> Waiting:
    """Returns the records without the rows that wait, those rows, and a note for each late gap.

    `not_credited` has the rows that were left out for lying outside the crediting period. A row
    with one of the `errors`, or with a bad cell, never waits, so that its sender hears of it now.
    """
    gaps = account.filter(IS_NEEDED, month_sets.has_any(MISSING))
    late_gaps = gaps if gaps.is_empty() else _gaps_in_last_months(gaps, plants, not_credited)
    if late_gaps.is_empty():
        return Waiting(inputs.records, {}, _NO_START_DAYS, concat_findings([]))

    start_days = _start_days(late_gaps, inputs)
    years = _affected_years(start_days, inputs)
    records, waiting_rows = dict(inputs.records), {}
    key = [*ORIGIN, "period"]  # a mapping may make several rows of one line
    for name in MONITORING_NAMES:
        rows = inputs.records[name]
        if rows.is_empty():
            continue
        waiting = rows.join(years, on=PROJECT_YEAR).filter(_waits(name))
        bad_cells = check_cells(waiting, INPUTS[name])
        waiting = waiting.join(concat_findings([errors, bad_cells]), on=ORIGIN, how="anti")
        if not waiting.is_empty():
            waiting_rows[name] = without_repeats(rows).join(waiting, on=key, how="semi")
            records[name] = rows.join(waiting, on=key, how="anti", maintain_order="left")

    problem = pl.format(
        "{} has production but no {}, so the project's rows from {} on wait.",
        month_sets.listed_months(MISSING),
        "records",
        _WAITING_FROM.dt.strftime("%Y-%m"),
    )
    late_gaps = late_gaps.join(start_days, on="project_id")
    notes = findings_for(late_gaps, "months_waiting", problem, value=pl.col("records"))
    return Waiting(records, waiting_rows, start_days, notes)


def _gaps_in_last_months(
    gaps: pl.DataFrame, plants: pl.DataFrame, not_credited: pl.DataFrame
) -> pl.DataFrame:
    """Returns the gaps in monthly production, cut down to the months that may wait."""
    # Rows after the crediting period show that a project's records go on, so they count here.
    later_days = not_credited.lazy().filter(_IS_DATED).select("project_id", "last_day")
    of_plants = plants.lazy().select("project_id", last_day="records_through")
    last_days = pl.concat([of_plants, later_days]).group_by("project_id").max()
    first_that_may_wait = LAST_DAY.dt.offset_by(f"-{_MONTHS_THAT_MAY_WAIT - 1}mo")
    too_early = month_sets.before(first_that_may_wait, _YEAR)
    return (
        gaps.lazy()
        .filter(~month_sets.has_yearly_row(PRODUCTION))
        .join(last_days, on="project_id")
        .with_columns(missing_months=month_sets.difference(MISSING, too_early))
        .filter(month_sets.has_any(MISSING))
        .collect()
    )


def _start_days(late_gaps: pl.DataFrame, inputs: CheckInputs) -> pl.DataFrame:
    """Returns each project's `waiting_from`: the first day of its first late gap.

    A production or consumption row that runs into the gap waits whole, and so moves that day back.
    """
    first_missing_day = pl.date("year", month_sets.earliest(MISSING), 1)
    gap_starts = late_gaps.lazy().group_by("project_id").agg(waiting_from=first_missing_day.min())
    row_starts = (
        inputs.rows(name)
        .join(gap_starts, on="project_id")
        .filter(_waits_by_its_days(name))
        .select("project_id", waiting_from=FIRST_DAY)
        for name in EARNING_TABLES
    )
    return pl.concat([gap_starts, *row_starts]).group_by("project_id").min().collect()


def _affected_years(start_days: pl.DataFrame, inputs: CheckInputs) -> pl.DataFrame:
    """Returns the project-years that may lose rows, with `waiting_from` and `is_left_empty`."""
    months_that_count = month_sets.before(_WAITING_FROM, _YEAR)
    still_counts = month_sets.overlap(pl.col("months"), months_that_count) | _HAS_YEARLY_PRODUCTION
    return (
        inputs.recorded.join(start_days, on="project_id")
        .filter(_WAITING_FROM.dt.year() <= _YEAR)
        .group_by(*PROJECT_YEAR, "waiting_from")
        .agg(is_left_empty=~still_counts.any())
    )


def _waits(table: str) -> pl.Expr:
    """Returns whether a row waits. In a year that is left with no month, yearly rows wait too."""
    starts_in_empty_year = pl.col("is_left_empty") & (FIRST_DAY.dt.year() == _YEAR)
    return _waits_by_its_days(table) | starts_in_empty_year


def _waits_by_its_days(table: str) -> pl.Expr:
    """Returns whether a dated row waits.

    Of a row that spans the first day of waiting, earnings wait and emissions count in full.
    """
    day = LAST_DAY if table in EARNING_TABLES else FIRST_DAY
    return _IS_DATED & (day >= _WAITING_FROM)
