"""Applies the decisions in the operator's `reviews` table to tonight's items."""

import polars as pl

from .._model.findings import concat_findings, findings_for
from .._model.tables.inputs import PROJECT_YEAR


def decision_findings(
    decided_items: pl.DataFrame, decisions: pl.DataFrame, years: pl.DataFrame
) -> pl.DataFrame:
    """Returns an error for each year of a rejected item, and notes of decisions on no item."""
    if decisions.is_empty():
        return concat_findings([])
    rejected = decided_items.filter(decision="rejected")
    of_all_years = rejected.filter(pl.col("year").is_null()).drop("year")
    by_year = pl.concat(
        [
            rejected.drop_nulls("year"),
            of_all_years.join(years.select(PROJECT_YEAR), on="project_id"),
        ],
        how="diagonal",
    )
    problem = pl.format(
        "{} rejected item {} on {}: {}. {}",
        *("reviewer", "review_id", "reviewed_on", "reason", "message"),
    )
    unmatched = decisions.join(decided_items, on="review_id", how="anti")
    return concat_findings(
        [
            findings_for(by_year, "review_rejected", problem, value=pl.col("review_id")),
            findings_for(unmatched, "review_unmatched", "No item has this id.", "review_id"),
        ]
    )
