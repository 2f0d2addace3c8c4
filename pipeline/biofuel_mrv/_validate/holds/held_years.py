"""Turns the errors' impacts into the project-years that are held."""

import polars as pl

from ..._model.contracts import polars_types
from ..._model.earlier_runs import EarlierRuns
from ..._model.tables.inputs import PROJECT_YEAR, Records
from ..check_inputs import CheckInputs
from ..contracts import HOLDS
from ..expressions import is_blank
from ..project_matching import ProjectMatcher
from .impacts import find_impacts
from .truncation import years_complete_before_truncation

_YEAR = pl.col("year")
_HOLD = ["finding_id", "code", *PROJECT_YEAR]


def find_holds(
    errors: pl.DataFrame,
    rejected: Records,
    foreign: Records,
    inputs: CheckInputs,
    matcher: ProjectMatcher,
    earlier_runs: EarlierRuns,
) -> pl.DataFrame:
    """Returns the `HOLDS`: for each held project-year, the first error of each code to hold it."""
    if errors.is_empty():
        return pl.DataFrame(schema=polars_types(HOLDS))
    impacts = _with_a_project_each(find_impacts(errors, rejected, foreign, inputs), inputs, matcher)
    # A project whose register could not be read is held in the years that it had, not dropped.
    unregistered = earlier_runs.results.join(inputs.projects, on="project_id", how="anti")
    years = pl.concat([inputs.project_years, unregistered.select(PROJECT_YEAR).unique()])
    held = pl.concat([_years_with_records(impacts, years), _years_named(impacts, inputs)])
    for finding_id, complete in years_complete_before_truncation(errors, inputs):
        complete = complete.with_columns(finding_id=pl.lit(finding_id, pl.UInt32))
        held = held.join(complete, on=["finding_id", *PROJECT_YEAR], how="anti")
    return held.group_by(*PROJECT_YEAR, "code").agg(pl.col("finding_id").min()).drop("code")


def _with_a_project_each(
    impacts: pl.DataFrame, inputs: CheckInputs, matcher: ProjectMatcher
) -> pl.DataFrame:
    """Returns the impacts, with one of an unknown project repeated for each candidate project.

    `is_project_certain` is false where there are several candidates.
    """
    columns = [*_HOLD, "holds_later_years", "is_project_certain"]
    known = _first_errors(impacts.drop_nulls("project_id"), "project_id")
    known = known.with_columns(is_project_certain=True).select(columns)
    unknown = impacts.filter(is_blank("project_id"))
    if unknown.is_empty():
        return known

    unknown = matcher.with_candidates(unknown)
    unknown = unknown.with_columns(year=pl.coalesce("year", "candidate_year"))
    candidates = pl.col("candidate_projects")
    all_projects = inputs.projects["project_id"].cast(pl.String).implode()
    per_candidate = (
        _first_errors(unknown, "candidate_projects")
        .with_columns(
            project_id=candidates.fill_null(all_projects),
            is_project_certain=candidates.list.len().eq_missing(1),
        )
        .select(columns)
        .explode("project_id")
        .drop_nulls("project_id")
        .cast({"project_id": pl.Categorical})
    )
    return pl.concat([known, per_candidate])


def _first_errors(impacts: pl.DataFrame, project_column: str) -> pl.DataFrame:
    """Returns the first of the impacts that have the same code and would hold the same years.

    Otherwise thousands of errors could each be repeated for thousands of projects.
    """
    # Each truncated file leaves other years complete, so none can stand for another.
    truncation_id = pl.when(pl.col("code") == "truncated_file").then("finding_id")
    key = ["code", project_column, "year", "holds_later_years", "truncation_id"]
    impacts = impacts.with_columns(truncation_id=truncation_id)
    return impacts.sort("finding_id").unique(key, keep="first")


def _years_with_records(impacts: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    """Returns the holds on the years for which each impact's project has records."""
    recorded_year = pl.col("recorded_year")
    is_held = (
        _YEAR.is_null()
        | (recorded_year == _YEAR)
        | (pl.col("holds_later_years") & (recorded_year > _YEAR))
    )
    return (
        impacts.join(years.rename({"year": "recorded_year"}), on="project_id")
        .filter(is_held)
        .with_columns(year=recorded_year)
        .select(_HOLD)
    )


def _years_named(impacts: pl.DataFrame, inputs: CheckInputs) -> pl.DataFrame:
    """Returns the holds on the years that the impacts name, even if no record of them was read.

    Where the project is only one of several candidates, a named year is held only if it is before
    the project's last year, since a deficit in it could reduce later credits, or if the project has
    no records at all.
    """
    last_years = inputs.project_years.group_by("project_id").agg(last_year=_YEAR.max())
    is_before_last_year = _YEAR.lt(pl.col("last_year")).fill_null(True)
    named = (
        impacts.drop_nulls("year")
        .join(last_years, on="project_id", how="left")
        .filter(pl.col("is_project_certain") | is_before_last_year)
    )
    return inputs.only_credited_years(named.select(_HOLD))
