"""Checks tonight's results against those of earlier nights."""

import polars as pl

from .._tables.crediting import credited_stretches, crediting_periods
from .._tables.inputs import ORIGIN, PROJECT_YEAR
from .comparisons import EXPECTED, FOUND
from .items import NO_ITEMS, Scene, check, items, shown


@check
def risen(scene: Scene) -> pl.DataFrame:
    """A year was complete on an earlier night, and its ER has risen since."""
    if scene.past.results.is_empty():
        return NO_ITEMS
    ends = (
        credited_stretches(crediting_periods(scene.records))
        .group_by(PROJECT_YEAR)
        .agg(pl.col("credited_to").max())
    )
    earlier = scene.past.results.cast({"project_id": pl.Categorical, "year": pl.Int16})
    is_complete = (pl.col("covered_through") >= pl.col("credited_to")).fill_null(
        pl.col("had_later_year")
    )
    lowest = (
        earlier.join(ends, on=PROJECT_YEAR)
        .filter(is_complete)
        .sort("er_tco2e", "run_id", descending=[False, True])
    )
    lowest = lowest.unique(PROJECT_YEAR, keep="first").select(
        *PROJECT_YEAR, "run_id", expected="er_tco2e"
    )
    rows = scene.years.select(*PROJECT_YEAR, found="er_tco2e").join(lowest, on=PROJECT_YEAR)
    rows = rows.filter(FOUND - EXPECTED > scene.defaults["review_rise_share"] * EXPECTED.abs())
    return items(
        rows.join(scene.records["projects"].select("project_id", *ORIGIN), on="project_id"),
        pl.format(
            "The ER is {} t, where in run {} the complete year had {}. "
            "`biofuel-mrv diff --from {}` names the files.",
            *(shown(FOUND), "run_id", shown(EXPECTED), "run_id"),
        ),
        tonnes_at_stake=FOUND - EXPECTED,
        against=pl.col("run_id").cast(pl.String),
    )
