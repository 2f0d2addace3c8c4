"""From checked records to every relation of the night: calculate, review, and account for both."""

import math
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from ._audit import audit_tables
from ._calculation.calculate import Results, calculate, evaluator_for
from ._calculation.drift import with_drift
from ._findings import gather
from ._past import Past
from ._review.measures.measure import Measurements, measures_in_use, take_measurements
from ._review.queue import review
from ._tables.inputs import PROJECT_YEAR, of_projects
from ._validate.validate import Validated

ROWS_PER_BATCH = 6_000_000
# Monitoring periods cut years into vintages, and a row is repeated for each one that it lies in.
_ROW_COPIES_WITH_PERIODS = 4


def compute(checked: Validated, past: Past) -> dict[str, pl.DataFrame]:
    results, measured = _calculate_and_measure(checked)
    reviewed = review(checked, results, measured, past)
    rejected = reviewed.findings.filter(code="review_rejected")
    if rejected.height:
        results = _holding(checked, results, rejected)
    periods = _in_review(results.tables["period_results"], reviewed.tables["review_queue"])
    periods, of_seals = with_drift(periods, past.seals, checked.records)
    tables = results.tables | reviewed.tables | {"period_results": periods}
    findings = gather([results.findings, reviewed.findings, of_seals])
    return tables | audit_tables(checked, Results(tables, findings), past)


def _calculate_and_measure(checked: Validated) -> tuple[Results, Measurements]:
    measures = measures_in_use(checked.records)
    results, measured = [], []
    for batch in _batches(checked):
        evaluator = evaluator_for(batch)
        results.append(calculate(batch, evaluator))
        measured.append(take_measurements(evaluator, measures))
        del evaluator  # before the next one is built
    return _combined(results), Measurements(
        pl.concat(each.years for each in measured),
        pl.concat(each.months for each in measured),
        pl.concat(each.plants for each in measured),
    )


def _batches(checked: Validated) -> Iterator[Validated]:
    """Yields the input a few thousand projects at a time, which bounds the calculation's memory."""
    rows = sum(table.height for table in checked.records.values())
    copies = _ROW_COPIES_WITH_PERIODS if checked.records["monitoring_periods"].height else 1
    count = math.ceil(rows * copies / ROWS_PER_BATCH)
    if count <= 1:
        yield checked
        return
    with_projects = checked.records["projects"], checked.project_years, checked.faulty_periods
    project_ids = pl.concat(rows["project_id"] for rows in with_projects).unique().sort()
    for some_ids in project_ids.to_frame().iter_slices(math.ceil(len(project_ids) / count)):
        yield _of_projects(checked, some_ids.to_series())


def _of_projects(checked: Validated, project_ids: pl.Series) -> Validated:
    return replace(
        checked,
        records={name: of_projects(rows, project_ids) for name, rows in checked.records.items()},
        faulty_periods=of_projects(checked.faulty_periods, project_ids),
        project_years=of_projects(checked.project_years, project_ids),
    )


def _combined(results: list[Results]) -> Results:
    tables = {name: pl.concat(each.tables[name] for each in results) for name in results[0].tables}
    return Results(tables, gather(each.findings for each in results))


def _holding(checked: Validated, results: Results, rejected: pl.DataFrame) -> Results:
    """The same results, but with the projects of rejected items worked out again, and held."""
    project_ids, held = rejected["project_id"].unique(), rejected.select(PROJECT_YEAR)
    own = _of_projects(checked, project_ids)
    years = pl.concat([own.project_years, held], how="diagonal")
    own = replace(
        own,
        project_years=years.unique(PROJECT_YEAR, keep="first"),
        holds=pl.concat([checked.holds, held], how="diagonal"),
    )
    is_other = ~pl.col("project_id").is_in(project_ids.implode()).fill_null(False)
    tables = {name: rows.filter(is_other) for name, rows in results.tables.items()}
    others = Results(tables, results.findings.filter(is_other))
    return _combined([others, calculate(own, evaluator_for(own))])


def _in_review(periods: pl.DataFrame, queue: pl.DataFrame) -> pl.DataFrame:
    ready = periods.with_row_index().filter(status="ready")
    years = pl.col("period_start").dt.year(), pl.col("period_end").dt.year()
    touched = ready.join(queue.select(PROJECT_YEAR), on="project_id").filter(
        pl.col("year").is_between(*years).fill_null(True)
    )
    is_touched = pl.int_range(pl.len()).is_in(touched["index"].cast(pl.Int64).implode())
    return periods.with_columns(
        status=pl.when(is_touched).then(pl.lit("in_review", pl.Categorical)).otherwise("status")
    )
