"""Applies the operator's decisions to tonight's items, and keeps the history of every item."""

import polars as pl

from .._model.contracts import conform
from .._model.earlier_runs import HISTORY
from .._model.findings import concat_findings, findings_for
from .._model.review_ids import standing_decisions
from .._model.tables.inputs import ORIGIN, PROJECT_YEAR
from .._model.tables.review import REVIEWS

_ITEM_KEY = ["review_id", "project_id"]
_AS_TEXT = pl.col("review_id", "decision", "reviewer", "reason").cast(pl.String)


def _as_decisions(reviews: pl.DataFrame) -> pl.DataFrame:
    rows = reviews.select(*REVIEWS.names, *ORIGIN).with_columns(_AS_TEXT)
    return rows.with_columns(pl.col("review_id").str.to_lowercase())


def _decisions_in(history: pl.DataFrame) -> pl.DataFrame:
    decided = history.filter(pl.col("event").is_in(["accepted", "rejected", "asked"]))
    return decided.with_columns(decision="event").with_columns(_AS_TEXT)


def decisions_in_force(reviews: pl.DataFrame, history: pl.DataFrame) -> pl.DataFrame:
    """Returns the decision that stands for each review_id.

    A rejection that an earlier run saw stands even if its row is gone, until a later decision.
    """
    tonight, earlier = _as_decisions(reviews), _decisions_in(history)
    if earlier.height:
        in_order = earlier.with_columns(part=0, line="event_id")
        rejections = standing_decisions(in_order).filter(decision="rejected").drop(ORIGIN)
        gone = rejections.join(tonight, on=REVIEWS.names, how="anti")
        tonight = pl.concat([tonight, gone], how="diagonal")
    return standing_decisions(tonight) if tonight.height else tonight


def latest_questions(reviews: pl.DataFrame) -> pl.DataFrame:
    """Returns `question` and `asked_on` for each review_id that a sender has been asked about."""
    asked = _as_decisions(reviews).filter(decision="asked").sort("reviewed_on", *ORIGIN)
    latest = asked.unique("review_id", keep="last")
    return latest.select("review_id", question="reason", asked_on="reviewed_on")


def decision_findings(
    decided: pl.DataFrame, doubts: pl.DataFrame, decisions: pl.DataFrame, history: pl.DataFrame
) -> pl.DataFrame:
    """Returns an error for each year of a rejected item, and findings of decisions on no item."""
    if decisions.is_empty():
        return concat_findings([])
    years = doubts.select("review_id", *PROJECT_YEAR).unique()
    rejected = decided.filter(decision="rejected").drop("year").join(years, on=_ITEM_KEY)
    problem = pl.format(
        "{} rejected item {} on {}: {}. {}",
        *("reviewer", "review_id", "reviewed_on", "reason", "message"),
    )
    unmatched = decisions.drop_nulls("part").join(doubts, on="review_id", how="anti")
    known_ids = history["review_id"].cast(pl.String).implode()
    unknown = unmatched.filter(~pl.col("review_id").is_in(known_ids), decision="rejected")
    not_known = pl.format("{} rejected it on {}: {}.", "reviewer", "reviewed_on", "reason")
    return concat_findings(
        [
            findings_for(rejected, "review_rejected", problem, value=pl.col("review_id")),
            findings_for(unmatched, "review_unmatched", "No item has this id.", "review_id"),
            findings_for(unknown, "rejection_unmatched", not_known, "review_id"),
        ]
    )


def history_after_tonight(
    history: pl.DataFrame,
    before: pl.DataFrame,
    after: pl.DataFrame,
    reviews: pl.DataFrame,
    run_id: int | None,
) -> pl.DataFrame:
    """Returns review_history with tonight's events, from the items `before` and `after` it."""
    if before.is_empty() and after.is_empty():
        return history
    raised = after.join(before, on=_ITEM_KEY, how="anti").with_columns(event=pl.lit("raised"))
    closed = before.join(after, on=_ITEM_KEY, how="anti").with_columns(event=pl.lit("closed"))
    decided = (
        pl.concat([after, closed], how="diagonal")
        .drop(ORIGIN[0])
        .join(_as_decisions(reviews), on="review_id", suffix="_of_decision")
        .join(_decisions_in(history), on=["project_id", *REVIEWS.names], how="anti")
        .sort("reviewed_on", "part", "line_of_decision")
        .unique(["project_id", *REVIEWS.names], keep="last", maintain_order=True)
        .with_columns(event="decision")
    )
    events = pl.concat([raised, decided, closed], how="diagonal_relaxed")
    events = events.sort(pl.col("project_id").cast(pl.String), "review_id", maintain_order=True)
    events = events.with_row_index("event_id", offset=history.height + 1)
    return pl.concat([history, conform(events.with_columns(run_id=run_id), HISTORY)])
