"""The validation, from the records as read to accepted records, findings and holds."""

import datetime as dt
from dataclasses import dataclass
from typing import Annotated

import polars as pl

from .._ingest.read import Reading
from .._model.defaults import Defaults
from .._model.earlier_runs import EarlierRuns
from .._model.findings import codes_where, concat_findings
from .._model.tables.inputs import INPUTS, ORIGIN, PROJECT_YEAR, Records
from . import contracts
from .attribution import tie_unknown_files, with_project_of_finding, with_project_of_part
from .check_inputs import CheckInputs
from .corrections.audit import REPLACED, audit_corrections
from .corrections.replacing import apply_corrections
from .coverage.cover import Covered, cover
from .coverage.deviations import check_deviations, faulty_rows_covered, notes_for_covered_rows
from .coverage.summary import Coverage, with_covered_through_by_year
from .crediting import apply_crediting_periods, without_repeats
from .cross_row.completeness import completeness_checks
from .cross_row.consistency import consistency_checks
from .cross_row.defaults_used import default_checks
from .cross_row.duplicates import find_duplicates
from .cross_row.plausibility import plausibility_checks
from .cross_row.unknown_ids import find_unknown_ids
from .expressions import rows_per_part, without_lines
from .findings import drop_follow_on_findings, numbered, with_ids_of_their_rows
from .future import split_future_rows
from .holds.held_years import find_holds
from .prepare import fill_defaults, prepare, without_issuances_of_zero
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
    replaced_records: Annotated[pl.DataFrame, REPLACED]
    coverage: Coverage
    today: dt.date  # the day of the run


def validate(reading: Reading, earlier_runs: EarlierRuns, today: dt.date) -> Validated:
    """Returns the rows that the calculation may use, the findings, and what the errors hold."""
    # Choose the rows that count tonight.
    corrections, corrected = reading.records["corrections"], apply_corrections(reading)
    reading = corrected.reading
    senders = split_foreign_rows(reading.records, reading.parts)
    parts = senders.parts
    prepared, zero_issuances = without_issuances_of_zero(prepare(senders.records))
    audited = audit_corrections(corrected, prepared, parts)
    future = split_future_rows(prepared, today)
    reading_errors = reading.findings.filter(codes_where(puts_in_doubt="row"))
    credited = apply_crediting_periods(future.records, reading_errors)
    deviations = check_deviations(credited.records, parts, reading.findings, today)

    def check(records: Records) -> tuple[Covered, ProjectMatcher, pl.DataFrame]:
        sent = CheckInputs(records, parts, deviations.lost_days)
        covered = cover(
            sent, credited.left_out, audited.signs_of_waste, reading.findings, earlier_runs, today
        )
        matcher = ProjectMatcher(covered.inputs)
        # Of two errors about one cell, the earlier in this list is the one reported.
        findings = [
            *(senders.findings, audited.findings),
            tie_unknown_files(reading.findings, parts, matcher),
            *(zero_issuances, future.findings, credited.findings, deviations.findings),
            *_run_checks(covered.inputs),
            covered.findings,
        ]
        return covered, matcher, drop_follow_on_findings(concat_findings(findings))

    # Check them. If a deviation covers faulty rows, check the rest again as if those were not sent.
    covered, matcher, findings = check(credited.records)
    if excused := faulty_rows_covered(covered.inputs, findings):
        notes = notes_for_covered_rows(findings, excused)
        rest = {name: without_lines(credited.records[name], notes) for name in excused}
        covered, matcher, findings = check(credited.records | rest)
        findings = concat_findings([without_lines(findings, notes), notes])
    inputs = covered.inputs
    findings = numbered(with_ids_of_their_rows(findings, inputs.records, parts))

    # Reject the rows with errors, and hold what depends on them.
    errors = findings.filter(codes_where(severity="error"))
    records = inputs.records | {
        name: pl.concat([inputs.records[name], rows]) for name, rows in future.rows.items()
    }
    accepted, rejected = separate_rejected_rows(records, errors, parts)
    foreign = separate_rejected_rows(senders.foreign, errors, parts).rejected
    holds = find_holds(errors, rejected, foreign, inputs, matcher, earlier_runs)

    # Account for every row that was read.
    accepted = {name: without_repeats(rows) for name, rows in accepted.items()}
    applied = [(link.part, link.line) for link in corrected.links if not link.fault]
    applied_lines = pl.DataFrame(applied, dict.fromkeys(ORIGIN, pl.UInt32), orient="row")
    faulty_corrections = without_lines(corrections, applied_lines)
    accepted["corrections"] = fill_defaults(
        without_lines(corrections, faulty_corrections), INPUTS["corrections"]
    )
    waiting = covered.waiting_rows.values()
    parts = with_project_of_part(parts, matcher).with_columns(
        rows_accepted=rows_per_part(accepted.values()),
        rows_in_error=rows_per_part(
            [*map(without_repeats, rejected.values()), *foreign.values(), faulty_corrections]
        ),
        rows_waiting=rows_per_part(waiting),
        rows_left_out=pl.col("rows_left_out")
        + rows_per_part([credited.left_out, *waiting, *excused.values()]),
    )
    return Validated(
        records=accepted,
        faulty_periods=_rejected_periods(rejected, inputs),
        defaults=Defaults(accepted["defaults"]),
        project_years=_project_years(covered, holds),
        findings=with_project_of_finding(findings, inputs.projects, matcher),
        holds=holds,
        parts=parts.select(list(contracts.PARTS.columns)),
        replaced_records=audited.replaced_records,
        coverage=covered.coverage,
        today=today,
    )


def _run_checks(inputs: CheckInputs) -> list[pl.DataFrame]:
    """Returns the findings of every check, with those of a cause before those of its effects."""
    by_schemas = check_tables(inputs)
    queries = [
        *consistency_checks(inputs),
        *completeness_checks(inputs),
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


def _project_years(covered: Covered, holds: pl.DataFrame) -> pl.DataFrame:
    """Returns the years that have records, are held, or are accepted as lost."""
    lost = covered.coverage.gone_years.filter("is_accepted_as_lost")
    lost = lost.select(*PROJECT_YEAR, last_claim_tco2e="claim_tco2e")
    years = [lost, covered.inputs.project_years, holds.select(PROJECT_YEAR)]
    every_year = pl.concat(years, how="diagonal").unique(PROJECT_YEAR, keep="first")
    return with_covered_through_by_year(every_year, covered.inputs, covered.plants)


def _rejected_periods(rejected: Records, inputs: CheckInputs) -> pl.DataFrame:
    periods = inputs.records["monitoring_periods"]
    if "monitoring_periods" not in rejected:
        return periods.clear()
    faulty = rejected["monitoring_periods"].select(periods.columns)
    return faulty.join(inputs.projects, on="project_id", how="semi")
