"""Drops the items about a whole result, where other items say why it is so high."""

from typing import NamedTuple

import polars as pl

from .._model.parameters import PARAMETER_TABLES
from .._model.tables.inputs import PROJECT_YEAR
from .changes import changed_cells
from .checks.check import ReviewInputs
from .checks.rises import RISE_KEY, compared_with_lowest
from .doubts import EARNS_MORE, STAKE
from .explaining import CHECK
from .readiness import with_could_leave_deficit

# Whoever accepts the items accepts the rise with them, so they must account for most of it. Not
# for all, since tonnes at stake are an estimate.
_MIN_SHARE_OF_RISE = 0.8
_MIN_SHARE_OF_EXCESS = 0.4  # a sound year may be somewhat above its estimate too
_YEAR, _THEIR_YEAR = pl.col("year"), pl.col("their_year")
_IS_RISE = CHECK == "risen"


class Explained(NamedTuple):
    items: pl.DataFrame  # the new items that remain
    accepted_rises: pl.DataFrame  # the `RISE_KEY` of each rise that a reviewer has accepted


def without_explained_results(
    new: pl.DataFrame, standing: pl.DataFrame, inputs: ReviewInputs
) -> Explained:
    """Returns the new items, without the rises and excesses over an estimate that others explain.

    A rise is accepted with its own item, or with all the items that explain it.
    """
    accepted_ids = inputs.decisions.filter(decision="accepted")["review_id"].implode()
    every_item = pl.concat([new, standing], how="diagonal").with_columns(
        is_accepted=pl.col("review_id").is_in(accepted_ids), period="subject"
    )
    accepted = every_item.filter(_IS_RISE, "is_accepted")
    results = new.filter(CHECK.is_in(["risen", "above_estimate"]))
    results = results.join(inputs.decisions, on="review_id", how="anti")
    if results.is_empty():
        return Explained(new, _accepted_and_still_risen(accepted, inputs))

    causes = with_could_leave_deficit(every_item, inputs.results["emission_reductions"])
    tables = inputs.validated.parts.select("part", "table_name")
    causes = (
        causes.join(tables, on="part", how="left")
        .filter(EARNS_MORE)
        .select(
            *("project_id", "is_accepted", "could_leave_deficit"),
            pl.col("review_id", "year", "check_name", "period", "first_run_id").name.prefix(
                "their_"
            ),
            their_tonnes=STAKE,
            is_of_register=pl.col("table_name").is_in([each.name for each in PARAMETER_TABLES]),
        )
    )
    min_share = pl.when(_IS_RISE).then(_MIN_SHARE_OF_RISE).otherwise(_MIN_SHARE_OF_EXCESS)
    explained = (
        _with_runs_compared(results, inputs)
        .join(causes, on="project_id")
        .filter(_may_explain())
        .group_by("review_id", *RISE_KEY, "check_name")
        .agg(
            pl.col("is_accepted").all(),
            share=pl.col("their_tonnes").sum() / STAKE.first(),
            # A slip in the records says nothing of why the register has changed too.
            leaves_register=pl.col("has_register_change").first()
            & ~(pl.col("is_of_register") | (pl.col("their_check_name") == "risen")).any(),
        )
        .filter(pl.col("share") >= min_share, ~pl.col("leaves_register"))
    )
    through_others = explained.filter(_IS_RISE, "is_accepted").select(RISE_KEY)
    return Explained(
        new.join(explained, on="review_id", how="anti"),
        pl.concat([_accepted_and_still_risen(accepted, inputs), through_others]),
    )


def _accepted_and_still_risen(accepted: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    """Returns the accepted rises whose tonnes are still above the lowest that is stored."""
    if accepted.is_empty():
        return accepted.select(RISE_KEY)
    risen = compared_with_lowest(inputs).filter("has_risen").select(RISE_KEY)
    return risen.join(accepted, on=RISE_KEY, how="semi", nulls_equal=True)


def _with_runs_compared(results: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    """Adds each rise's `last_year` and `run_id_before_rise`, and `has_register_change`."""
    results = results.select("review_id", *PROJECT_YEAR, "check_name", STAKE, period="subject")
    rises = results.filter(_IS_RISE)
    if rises.height:
        compared = compared_with_lowest(inputs).select(
            *RISE_KEY, "last_year", "run_id", "run_id_before_rise"
        )
        rises = rises.join(compared, on=RISE_KEY, nulls_equal=True)
        since = [*PROJECT_YEAR, "last_year", "run_id"]
        cells = changed_cells(rises.select(since).unique(), inputs)
        changed = cells.filter(~pl.col("change").str.starts_with("prices.")).select(since).unique()
        rises = rises.join(changed.with_columns(has_register_change=True), on=since, how="left")
    excesses = results.filter(~_IS_RISE).with_columns(
        last_year=_YEAR, run_id_before_rise=pl.lit(None, pl.Int64), has_register_change=False
    )
    return pl.concat([excesses, rises], how="diagonal").with_columns(
        pl.col("has_register_change").fill_null(False)
    )


def _may_explain() -> pl.Expr:
    """Returns whether the item with the prefix `their_` may be a cause of the row's result."""
    is_in_years = _THEIR_YEAR.is_between(_YEAR, "last_year").fill_null(True)
    is_by_deficit = (_THEIR_YEAR < _YEAR) & pl.col("could_leave_deficit")
    is_since_rise_began = pl.col("their_first_run_id").gt(pl.col("run_id_before_rise"))
    is_since_rise_began = is_since_rise_began.fill_null(True)
    their_check = pl.col("their_check_name")
    # A year's rise explains its periods' and, through its deficit, those of later years.
    by_rise = pl.col("their_period").is_null() & (
        is_by_deficit | (is_in_years & pl.col("period").is_not_null())
    )
    return (
        pl.when(~_IS_RISE)
        .then(is_in_years & ~their_check.is_in(["risen", "above_estimate"]))
        .when(their_check == "risen")
        .then(by_rise & is_since_rise_began)
        .otherwise(
            (is_in_years | is_by_deficit) & is_since_rise_began & (their_check != "above_estimate")
        )
    )
