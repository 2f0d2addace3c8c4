"""Draws up the coverage of tonight's records, and sets apart the rows that wait."""

import datetime as dt
from typing import NamedTuple

import polars as pl

from ..._model.contracts import conform
from ..._model.earlier_runs import EarlierRuns
from ..._model.findings import codes_where, concat_findings
from ..._model.tables.inputs import Records
from ..check_inputs import CheckInputs
from ..queries import collect_findings
from . import summary
from .account import build_account
from .daily import daily_months
from .gaps import gap_checks, missing_years
from .gone import gone_years, report_gone_records
from .plants import first_records, running_plants, tables_of_plants
from .waiting import split_waiting_rows


class Covered(NamedTuple):
    inputs: CheckInputs  # without the rows that wait
    waiting_rows: Records
    plants: pl.DataFrame  # those of `coverage`, with all their columns
    coverage: summary.Coverage
    findings: pl.DataFrame


def cover(
    sent: CheckInputs,
    not_credited: pl.DataFrame,
    signs_of_waste: pl.DataFrame,
    reading_findings: pl.DataFrame,
    earlier_runs: EarlierRuns,
    today: dt.date,
) -> Covered:
    """Returns the rows that count tonight, their coverage, and the findings of what they lack.

    `not_credited` has the rows that were left out for lying outside the crediting period.
    `signs_of_waste` has the plants and tables of rows that corrections have replaced.
    """
    known = pl.concat([earlier_runs.memory["first_records"], signs_of_waste])
    firsts = first_records(sent, not_credited, known)
    plants, tables = running_plants(sent, firsts), tables_of_plants(sent, firsts)
    account_as_sent = build_account(sent, plants, tables, today)
    gone = conform(gone_years(sent, earlier_runs, reading_findings), summary.GONE_YEARS)

    # Rows that wait are neither owed nor gone, but they leave no gap either.
    row_errors = reading_findings.filter(codes_where(puts_in_doubt="row"))
    waiting = split_waiting_rows(sent, account_as_sent, plants, not_credited, row_errors)
    inputs, account = sent, account_as_sent
    if waiting.rows:
        inputs = CheckInputs(waiting.records, sent.parts, sent.lost_days)
        account = build_account(inputs, plants, tables, today)
    plants = summary.with_covered_through_by_plant(plants, inputs, waiting.start_days)

    coverage = summary.Coverage(
        plants=conform(plants, summary.PLANTS),
        owed=summary.owed_stretches(account_as_sent, sent, gone.filter("is_accepted_as_lost")),
        waste_months=summary.waste_months(account),
        daily_months=conform(daily_months(inputs, plants), summary.DAILY_MONTHS),
        silent_plants=summary.silent_plants(inputs),
        empty_years=summary.empty_years(inputs, gone),
        gone_years=gone,
        first_records=firsts,
    )
    findings = [
        waiting.findings,
        report_gone_records(gone, sent, earlier_runs),
        collect_findings([*gap_checks(account, inputs), missing_years(coverage.empty_years)]),
    ]
    return Covered(inputs, waiting.rows, plants, coverage, concat_findings(findings))
