"""The review's condition on a monitoring period: that no open item can change its tonnes."""

import polars as pl

from .._calculate.conditions import as_condition_rows
from .._model.frames import left_join
from .._model.tables.inputs import PROJECT_YEAR
from .._model.tables.issuance import PERIOD_KEY
from .checks.seals import SEAL_CHECKS
from .doubts import EARNS_MORE, STAKE

_MAX_IDS_LISTED = 5


def with_could_leave_deficit(items: pl.DataFrame, results: pl.DataFrame) -> pl.DataFrame:
    """Adds whether the items of a year, if all are wrong, change what it leaves to later years."""
    deficit_before = pl.col("deficit_tco2e").shift().over("project_id").fill_null(0)
    margins = results.sort("year").select(
        *PROJECT_YEAR, margin_tco2e=pl.col("er_tco2e") - deficit_before
    )
    is_of_seal = pl.col("check_name").is_in([each.name for each in SEAL_CHECKS])
    # A slip that earns less matters to later years only if it has made a deficit.
    fall_tco2e = pl.when(EARNS_MORE & ~is_of_seal).then(STAKE).otherwise(0).sum().over(PROJECT_YEAR)
    return left_join(items, margins, PROJECT_YEAR).with_columns(
        could_leave_deficit=(fall_tco2e >= pl.col("margin_tco2e").fill_null(0)) & ~is_of_seal
    )


def review_conditions(tables: dict[str, pl.DataFrame], queue: pl.DataFrame) -> pl.DataFrame:
    """Returns each period's row of period_conditions for `is_reviewed`.

    An item keeps a period from being ready if it is about one of the period's years, or about an
    earlier year that the items' tonnes could leave with a deficit.
    """
    periods = tables["period_results"].select(*PERIOD_KEY, "period_end")
    if periods.is_empty() or queue.is_empty():
        return as_condition_rows(
            periods.with_columns(is_reviewed=pl.lit(None, pl.String)), "is_reviewed"
        )
    year, items = pl.col("year"), with_could_leave_deficit(queue, tables["emission_reductions"])
    is_earlier = year < pl.col("period_start").dt.year()
    is_later = (year > pl.col("period_end").dt.year()).fill_null(False)
    label = pl.when(is_earlier).then(
        pl.format("{} (it may hide a deficit in {})", "review_id", year)
    )
    listed = pl.col("labels").list.head(_MAX_IDS_LISTED).list.join(", ")
    others = pl.col("labels").list.len().cast(pl.Int64) - _MAX_IDS_LISTED
    more = pl.when(others > 0).then(pl.format(" and {} more", others)).otherwise(pl.lit(""))
    waiting = (
        periods.join(items, on="project_id")
        .filter(~is_later, ~is_earlier.fill_null(False) | pl.col("could_leave_deficit"))
        .sort(-STAKE, pl.col("review_id").cast(pl.String))
        .group_by(PERIOD_KEY)
        .agg(labels=pl.coalesce(label, pl.col("review_id").cast(pl.String)))
        .select(*PERIOD_KEY, is_reviewed=pl.format("these items are open: {}{}", listed, more))
    )
    return as_condition_rows(left_join(periods, waiting, PERIOD_KEY), "is_reviewed")
