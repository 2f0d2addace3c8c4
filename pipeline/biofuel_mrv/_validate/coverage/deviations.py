"""Checks the operator's deviations, and finds the months and the faulty rows that they cover."""

import datetime as dt
from typing import NamedTuple

import polars as pl

from ..._model import month_sets, stretches
from ..._model.codes import MALFORMED_ROW_CODES
from ..._model.crediting import FIRST_DAY, LAST_DAY
from ..._model.findings import codes_where, concat_findings, findings_for
from ..._model.lost_days import PLANT_TABLE, lost_days, only_days_that_count
from ..._model.tables.coverage import YEARLY_TABLES
from ..._model.tables.inputs import ORIGIN, PLANT_YEAR, Records
from ..check_inputs import CheckInputs
from ..crediting import without_repeats
from ..expressions import IS_BIOFUEL_CHAIN, is_stated
from ..schemas import sound_rows

_START, _END, _TABLE = pl.col("period_start"), pl.col("period_end"), pl.col("table_name")
_MONTHS_KEY = [*PLANT_YEAR, "table_name"]


class Deviations(NamedTuple):
    lost_days: pl.DataFrame  # of the deviations that have no error
    findings: pl.DataFrame


def check_deviations(
    records: Records, parts: pl.DataFrame, reading_findings: pl.DataFrame, today: dt.date
) -> Deviations:
    """Returns the days that the deviations cover, and their errors. A faulty one covers nothing.

    They are checked before the other tables, whose checks depend on what is covered.
    """
    rows = records["deviations"]
    if rows.is_empty():
        return Deviations(lost_days(records), concat_findings([]))
    senders_parts = parts.drop_nulls("sender_id")["part"].implode()
    # Each is a code, the column at fault, the rows that it is in, and what is wrong.
    rules = [
        (
            *("not_allowed", "approved_by", pl.col("part").is_in(senders_parts)),
            "Only the operator declares a deviation, so it is not taken from a sender's folder.",
        ),
        (
            *("not_allowed", "table_name", _TABLE.is_in(list(YEARLY_TABLES))),
            "This table takes no deviation, since it can be established again from land records "
            "and surveys.",
        ),
        (
            *("not_allowed", "table_name"),
            ~IS_BIOFUEL_CHAIN & ~_TABLE.is_in(["fuels", "electricity"]),
            "A TOOL25 project takes a deviation only for fuels or electricity.",
        ),
        ("contradiction", "period_end", _END < _START, "It is before period_start."),
        ("future_period", "period_start", today < _START, f"The day of the run is {today}."),
    ]
    findings = concat_findings(
        findings_for(rows.filter(is_broken), code, problem, column)
        for code, column, is_broken, problem in rules
    )
    usable = sound_rows("deviations", rows, concat_findings([reading_findings, findings]))
    overlaps = _overlaps(usable)
    usable = usable.drop_nulls("project_id").join(overlaps, on=ORIGIN, how="anti")
    lost = lost_days(records | {"deviations": usable})
    problem = pl.format("{} from {} to {}: {}.", _TABLE, FIRST_DAY, LAST_DAY, "reason")
    notes = findings_for(lost, "deviation_applied", problem, value=_TABLE)
    return Deviations(lost, concat_findings([findings, overlaps, notes]))


def _overlaps(deviations: pl.DataFrame) -> pl.DataFrame:
    """Returns an error for each deviation that shares days with another of its plant and table."""
    numbered = deviations.with_row_index()
    others = numbered.select(*PLANT_TABLE, other="index", other_start=_START, other_end=_END)
    pairs = numbered.join(others, on=PLANT_TABLE, maintain_order="left_right").filter(
        pl.col("index") != pl.col("other"),
        pl.col("other_end") >= _START,
        pl.col("other_start") <= _END,
    )
    problem = pl.format("Another deviation runs from {} to {}.", "other_start", "other_end")
    return findings_for(pairs, "periods_overlap", problem, "period_start")


def days_not_lost(rows: pl.DataFrame, inputs: CheckInputs) -> pl.DataFrame:
    """Returns the parts of stretches that count, and that no deviation of their table covers."""
    return stretches.without(
        only_days_that_count(rows, inputs.records), inputs.lost_days, PLANT_TABLE
    )


def deviated_months(inputs: CheckInputs) -> pl.DataFrame:
    """Returns each plant-year and table with lost days, and the months that are wholly lost."""
    if inputs.lost_days.is_empty():
        return inputs.lost_days.select(*_MONTHS_KEY, deviated_months=month_sets.NO_MONTHS)
    month = pl.col("month")
    months = (
        stretches.by_month(inputs.lost_days)
        .select("project_id", *_MONTHS_KEY, month, first_day=month, last_day=month.dt.month_end())
        .unique()
    )
    partly_lost = days_not_lost(months, inputs).select(*_MONTHS_KEY, month, is_partly_lost=True)
    as_set = month_sets.between(FIRST_DAY, LAST_DAY)
    return (
        months.join(partly_lost, on=[*_MONTHS_KEY, "month"], how="left")
        .with_columns(months=pl.when("is_partly_lost").then(month_sets.NO_MONTHS).otherwise(as_set))
        .group_by(_MONTHS_KEY)
        .agg(deviated_months=month_sets.union("months"))
    )


def faulty_rows_covered(inputs: CheckInputs, findings: pl.DataFrame) -> Records:
    """Returns, by table, the rows with errors whose days all lie under a deviation.

    A row whose date is itself in doubt is not among them. Nor is one that states an export, since
    eligibility is judged on the rows as sent.
    """
    if inputs.lost_days.is_empty():
        return {}
    code = pl.col("code")
    errors = findings.filter(codes_where(puts_in_doubt="row") | (code == "missing_methanol"))
    doubts_date = code.is_in([*MALFORMED_ROW_CODES, "contradiction"]) | (
        (pl.col("column_name") == "period") & (code != "across_crediting_edge")
    )
    lines = errors.join(errors.filter(doubts_date), on=ORIGIN, how="anti")

    covered = {}
    for table in inputs.lost_days["table_name"].unique():
        rows = without_repeats(inputs.records[table]).join(lines, on=ORIGIN, how="semi")
        days = rows.select("project_id", "plant_id", *ORIGIN, *stretches.DAYS)
        days = days.with_columns(table_name=pl.lit(table, pl.Categorical)).drop_nulls()
        lost = stretches.within(days, inputs.lost_days, PLANT_TABLE)
        # A mapping may make several rows of one line, and they stay or go together.
        stays = [days_not_lost(days, inputs), rows.join(lost, on=ORIGIN, how="anti")]
        if table == "production":
            stays.append(rows.filter(is_stated("exported_t") & (pl.col("exported_t") != 0)))
        staying = pl.concat(each.select(ORIGIN) for each in stays)
        if (rows := rows.join(staying, on=ORIGIN, how="anti")).height:
            covered[table] = rows
    return covered


def notes_for_covered_rows(findings: pl.DataFrame, rows: Records) -> pl.DataFrame:
    """Returns a note for each of these rows, which quotes its first error among the findings."""
    covered = pl.concat(each.select(*ORIGIN, "project_id", *PLANT_YEAR) for each in rows.values())
    errors = findings.filter(codes_where(severity="error")).unique(ORIGIN, keep="first")
    first_errors = covered.unique(ORIGIN, keep="first").join(
        errors.select(*ORIGIN, "column_name", "value", "problem"), on=ORIGIN
    )
    problem = pl.format("{} A deviation covers the row's days, so it is left out.", "problem")
    return findings_for(
        first_errors, "covered_by_deviation", problem, pl.col("column_name"), pl.col("value")
    )
