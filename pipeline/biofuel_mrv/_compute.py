"""From checked records to every relation of the night: calculate, review, and account for both."""

from dataclasses import replace

import polars as pl

from ._audit import audit_tables
from ._calculation.calculate import Results, calculate
from ._calculation.drift import with_drift
from ._findings import gather
from ._past import Past
from ._review.observe import Observed, observe
from ._review.queue import review
from ._shelf import Batched
from ._tables.inputs import PROJECT_YEAR
from ._validate.validate import Validated


def compute(checked: Validated, past: Past) -> Batched:
    observed: list[Observed | None] = []
    shelf = checked.records.shelf
    results = calculate(checked, lambda x: observed.append(observe(x, len(observed), shelf)))
    reviewed = review(checked, results.tables, list(filter(None, observed)), past)
    rejected = reviewed.findings.filter(code="review_rejected")
    if rejected.height:
        results = _holding(checked, results, rejected)
    periods = _in_review(results.tables["period_results"], reviewed.tables["review_queue"])
    periods, of_seals = with_drift(periods, past.seals, checked.records)
    tables = results.tables.having(reviewed.tables | {"period_results": periods})
    findings = gather([results.findings, reviewed.findings, of_seals])
    return tables.having(audit_tables(checked, Results(tables, findings), past))


def _holding(checked: Validated, results: Results, rejected: pl.DataFrame) -> Results:
    """The same results, but with the projects of rejected items worked out again, and held."""
    projects = rejected["project_id"].unique()
    is_own = pl.col("project_id").is_in(projects.implode()).fill_null(False)
    held = rejected.select(PROJECT_YEAR)
    years = pl.concat([checked.project_years.filter(is_own), held], how="diagonal")
    again = calculate(
        replace(
            checked,
            records=checked.records.having(checked.records.of_projects(projects)),
            faulty_periods=checked.faulty_periods.filter(is_own),
            project_years=years.unique(PROJECT_YEAR, keep="first"),
            holds=pl.concat([checked.holds, held], how="diagonal"),
        )
    )
    tables = results.tables
    for name, rows in again.tables.items():
        tables = tables.changed(name, lambda each: each.filter(~is_own)).extended(name, rows)
    return Results(tables, gather([results.findings.filter(~is_own), again.findings]))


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
