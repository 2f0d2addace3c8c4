"""From validated records to every relation of the night: calculates, then reviews."""

import math
from collections.abc import Iterator
from dataclasses import fields, replace

import polars as pl

from .._calculate.calculate import Results, calculate, evaluator_for
from .._calculate.conditions import with_status
from .._calculate.drift import with_drift
from .._model.contracts import check_contracts, conform
from .._model.earlier_runs import EarlierRuns
from .._model.findings import concat_findings
from .._model.memory import READY_PERIODS
from .._model.tables.inputs import PROJECT_YEAR, of_projects
from .._model.tables.issuance import PERIOD_KEY
from .._review.measures.measure import Measurements, measures_in_use, take_measurements
from .._review.queue import review
from .._review.readiness import review_conditions
from .._validate.validate import Validated
from .audit import audit_relations

ROWS_PER_BATCH = 6_000_000
# Monitoring periods cut years into pieces, and a row is repeated for each span that it lies in.
_ROW_COPIES_WITH_PERIODS = 4


def compute(validated: Validated, earlier_runs: EarlierRuns) -> dict[str, pl.DataFrame]:
    """Returns, by name, every table that the run writes, besides the records and `history`."""
    results, measured = _calculate_in_batches(validated, earlier_runs)
    check_contracts(results, measured)
    reviewed = review(validated, results, measured, earlier_runs)
    check_contracts(reviewed)

    results = _holding_rejected_years(validated, results, reviewed.findings)
    # Not the queue itself, whose tonnes are capped at the credits and so never reach a deficit.
    is_open = pl.col("review_id").is_in(reviewed.tables["review_queue"]["review_id"].to_list())
    of_review = review_conditions(results.tables, reviewed.memory["standing_items"].filter(is_open))
    conditions = pl.concat([results.tables["period_conditions"], of_review])
    periods = with_status(results.tables["period_results"], conditions)
    seals = replace(earlier_runs, seals=reviewed.seals).standing_seals
    periods, seal_findings = with_drift(periods, conditions, seals, validated.records)
    findings = concat_findings([results.findings, reviewed.findings, seal_findings])
    return {
        **results.tables,
        **reviewed.tables,
        **reviewed.memory,
        "sealed_periods": reviewed.seals,
        **audit_relations(validated, findings, earlier_runs),
        "period_results": periods,
        "period_conditions": conditions,
        "ready_periods": _ready_periods(periods, earlier_runs),
        "replaced_records": validated.replaced_records,
        "owed": validated.coverage.owed,
    }


def _ready_periods(periods: pl.DataFrame, earlier_runs: EarlierRuns) -> pl.DataFrame:
    """Returns the periods that are ready, each with the run since which it has been."""
    ready, earlier = periods.filter(status="ready"), earlier_runs.memory["ready_periods"]
    new = ready.join(earlier, on=PERIOD_KEY, how="anti").with_columns(
        first_run_id=earlier_runs.run_id
    )
    return pl.concat([earlier.join(ready, on=PERIOD_KEY, how="semi"), conform(new, READY_PERIODS)])


def _calculate_in_batches(
    validated: Validated, earlier_runs: EarlierRuns
) -> tuple[Results, Measurements]:
    """Returns the results, and the review's measurements, which need the same evaluated rules.

    Projects are independent here, so a large registry is taken in batches, which bounds memory.
    """
    measures = measures_in_use(validated.records)
    results, measured = [], []
    for batch in _batches_of_projects(validated):
        evaluator = evaluator_for(batch)
        results.append(calculate(batch, evaluator))
        measured.append(
            take_measurements(
                evaluator, batch.records, measures, earlier_runs.memory["standing_doubts"]
            )
        )
        del evaluator  # before the next one is built
    frames = {
        each.name: pl.concat(getattr(batch, each.name) for batch in measured)
        for each in fields(Measurements)
    }
    return _concat_results(results), Measurements(**frames)


def _batches_of_projects(validated: Validated) -> Iterator[Validated]:
    """Yields the input in batches of whole projects, each of about `ROWS_PER_BATCH` rows."""
    row_count = sum(rows.height for rows in validated.records.values())
    if validated.records["monitoring_periods"].height:
        row_count *= _ROW_COPIES_WITH_PERIODS
    if row_count <= ROWS_PER_BATCH:
        yield validated
        return
    naming_projects = (
        validated.records["projects"],
        validated.project_years,
        validated.faulty_periods,
    )
    project_ids = pl.concat(rows["project_id"] for rows in naming_projects).unique().sort()
    batch_size = math.ceil(len(project_ids) / math.ceil(row_count / ROWS_PER_BATCH))
    for start in range(0, len(project_ids), batch_size):
        yield _only_projects(validated, project_ids.slice(start, batch_size))


def _only_projects(validated: Validated, project_ids: pl.Series) -> Validated:
    return replace(
        validated,
        records={name: of_projects(rows, project_ids) for name, rows in validated.records.items()},
        faulty_periods=of_projects(validated.faulty_periods, project_ids),
        project_years=of_projects(validated.project_years, project_ids),
    )


def _concat_results(results: list[Results]) -> Results:
    tables = {
        name: pl.concat(batch.tables[name] for batch in results) for name in results[0].tables
    }
    return Results(tables, concat_findings(batch.findings for batch in results))


def _holding_rejected_years(
    validated: Validated, results: Results, review_findings: pl.DataFrame
) -> Results:
    """Returns the results with each year of a rejected item held.

    A held year affects the later ones, so those projects are calculated again.
    """
    rejected_years = review_findings.filter(code="review_rejected").select(PROJECT_YEAR).unique()
    if rejected_years.is_empty():
        return results
    project_ids = rejected_years["project_id"].unique()
    affected = _only_projects(validated, project_ids)
    years = pl.concat([affected.project_years, rejected_years], how="diagonal")
    affected = replace(
        affected,
        project_years=years.unique(PROJECT_YEAR, keep="first"),
        holds=pl.concat([validated.holds, rejected_years], how="diagonal"),
    )
    is_unaffected = ~pl.col("project_id").is_in(project_ids.implode()).fill_null(False)
    unaffected = Results(
        {name: rows.filter(is_unaffected) for name, rows in results.tables.items()},
        results.findings.filter(is_unaffected),
    )
    return _concat_results([unaffected, calculate(affected, evaluator_for(affected))])
