"""Compares tonight's results with those of earlier nights."""

import polars as pl

from ..._model.crediting import credited_years, crediting_periods
from ..._model.findings import format_for_message
from ..._model.tables.inputs import ORIGIN, PROJECT_YEAR
from ..items import EXPECTED, FOUND, NO_ITEMS, items
from .check import ReviewInputs, check


@check
def risen(inputs: ReviewInputs) -> pl.DataFrame:
    """A year was complete on an earlier night, and its ER has risen since."""
    if inputs.earlier_runs.results.is_empty():
        return NO_ITEMS
    rises = (
        inputs.years.select(*PROJECT_YEAR, found="er_tco2e")
        .join(_lowest_when_complete(inputs), on=PROJECT_YEAR)
        .filter(FOUND - EXPECTED > inputs.defaults["review_rise_share"] * EXPECTED.abs())
        .join(inputs.records["projects"].select("project_id", *ORIGIN), on="project_id")
    )
    message = pl.format(
        "The ER is {} t, where in run {} the complete year had {}. "
        "`biofuel-mrv diff --from {}` names the files.",
        *(format_for_message(FOUND), "run_id", format_for_message(EXPECTED), "run_id"),
    )
    return items(rises, message, tonnes_at_stake=FOUND - EXPECTED, compared_run_id="run_id")


def _lowest_when_complete(inputs: ReviewInputs) -> pl.DataFrame:
    """Returns each year's lowest ER since it was complete as `expected`, with its latest run."""
    year_ends = credited_years(crediting_periods(inputs.records))
    reaches_year_end = pl.col("covered_through") >= pl.col("credited_to")
    return (
        inputs.earlier_runs.results.join(year_ends, on=PROJECT_YEAR)
        .filter(reaches_year_end.fill_null(pl.col("had_later_year")))
        .drop_nulls("creditable_tco2e")  # what held an earlier year may have lowered this one
        .sort("er_tco2e", "run_id", descending=[False, True])
        .unique(PROJECT_YEAR, keep="first")
        .select(*PROJECT_YEAR, "run_id", expected="er_tco2e")
    )
