"""The validation, from the records as read to accepted records, findings and holds."""

from dataclasses import dataclass
from typing import Annotated

import polars as pl

from .._ingest.read import Reading
from .._model.defaults import Defaults
from .._model.findings import codes_where, concat_findings
from .._model.tables.inputs import PROJECT_YEAR, Records
from . import contracts
from .attribution import tie_unknown_files, with_project_of_finding, with_project_of_part
from .check_inputs import CheckInputs
from .coverage.gaps import find_gaps, gap_checks
from .coverage.waiting import split_waiting_rows, with_covered_through
from .crediting import apply_crediting_periods, without_repeats
from .cross_row.completeness import completeness_checks
from .cross_row.consistency import consistency_checks
from .cross_row.defaults_used import default_checks
from .cross_row.duplicates import find_duplicates
from .cross_row.plausibility import plausibility_checks
from .cross_row.unknown_ids import find_unknown_ids
from .expressions import rows_per_part
from .findings import drop_follow_on_findings, numbered, with_ids_of_their_rows
from .holds.held_years import find_holds
from .prepare import prepare
from .project_matching import ProjectMatcher
from .queries import collect_findings
from .rejection import separate_rejected_rows
from .schemas import check_tables
from .senders import split_foreign_rows


@dataclass(frozen=True)
class Validated:
    """What the validation hands on."""

    records: Annotated[Records, contracts.RECORDS]  # the accepted rows
    # The rejected monitoring periods of registered projects, which are published as held.
    faulty_periods: Annotated[pl.DataFrame, contracts.RECORDS["monitoring_periods"]]
    defaults: Defaults
    project_years: Annotated[pl.DataFrame, contracts.PROJECT_YEARS]  # with records, or held
    findings: Annotated[pl.DataFrame, contracts.NUMBERED_FINDINGS]
    holds: Annotated[pl.DataFrame, contracts.HOLDS]
    parts: Annotated[pl.DataFrame, contracts.PARTS]


def validate(reading: Reading) -> Validated:
    """Returns the rows that the calculation may use, the findings, and what the errors hold."""
    # Choose the rows that count tonight.
    reading_errors = reading.findings.filter(codes_where(puts_in_doubt="row"))
    senders = split_foreign_rows(reading.records, reading.parts)
    parts = senders.parts
    credited = apply_crediting_periods(prepare(senders.records), reading_errors)
    inputs = CheckInputs(credited.records, parts)
    gaps = find_gaps(inputs)
    waiting = split_waiting_rows(inputs, gaps, credited.left_out, reading_errors)
    if waiting.rows:
        inputs = CheckInputs(waiting.records, parts)
        gaps = find_gaps(inputs)

    # Check them. Of two errors about one cell, the earlier in this list is the one reported.
    matcher = ProjectMatcher(inputs)
    findings = concat_findings(
        [
            senders.findings,
            tie_unknown_files(reading.findings, parts, matcher),
            credited.findings,
            waiting.findings,
            *_run_checks(inputs, gaps),
        ]
    )
    findings = drop_follow_on_findings(findings)
    findings = numbered(with_ids_of_their_rows(findings, inputs.records, parts))

    # Reject the rows with errors, and hold what depends on them.
    errors = findings.filter(codes_where(severity="error"))
    accepted, rejected = separate_rejected_rows(inputs.records, errors, parts)
    foreign = separate_rejected_rows(senders.foreign, errors, parts).rejected
    holds = find_holds(errors, rejected, foreign, inputs, matcher)
    years = pl.concat([inputs.project_years, holds.select(PROJECT_YEAR)]).unique()

    # Account for every row that was read.
    accepted = {name: without_repeats(rows) for name, rows in accepted.items()}
    parts = with_project_of_part(parts, matcher).with_columns(
        rows_accepted=rows_per_part(accepted.values()),
        rows_in_error=rows_per_part([*map(without_repeats, rejected.values()), *foreign.values()]),
        rows_waiting=rows_per_part(waiting.rows.values()),
        rows_left_out=pl.col("rows_left_out")
        + rows_per_part([credited.left_out, *waiting.rows.values()]),
    )
    return Validated(
        records=accepted,
        faulty_periods=_rejected_periods(rejected, inputs),
        defaults=Defaults(accepted["defaults"]),
        project_years=with_covered_through(years, inputs, waiting.start_days),
        findings=with_project_of_finding(findings, inputs.projects, matcher),
        holds=holds,
        parts=parts.select(list(contracts.PARTS.columns)),
    )


def _run_checks(inputs: CheckInputs, gaps: pl.DataFrame) -> list[pl.DataFrame]:
    """Returns the findings of every check, with those of a cause before those of its effects."""
    by_schemas = check_tables(inputs)
    queries = [
        *consistency_checks(inputs),
        *completeness_checks(inputs),
        *gap_checks(gaps, inputs),
        *default_checks(inputs),
        *plausibility_checks(inputs),
    ]
    return [
        by_schemas.of_cells,
        find_unknown_ids(inputs),
        find_duplicates(inputs),
        by_schemas.of_rows,
        collect_findings(queries),
    ]


def _rejected_periods(rejected: Records, inputs: CheckInputs) -> pl.DataFrame:
    periods = inputs.records["monitoring_periods"]
    if "monitoring_periods" not in rejected:
        return periods.clear()
    faulty = rejected["monitoring_periods"].select(periods.columns)
    return faulty.join(inputs.projects, on="project_id", how="semi")
