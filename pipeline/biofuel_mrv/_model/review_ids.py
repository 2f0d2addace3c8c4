"""A review item's id, and the decision that stands for it."""

import hashlib

import polars as pl

from . import clock
from .findings import format_number
from .tables.inputs import ORIGIN
from .tables.review import REVIEWS

# The columns that say which figure an item is about, in whatever year.
FIGURE_KEY = ["project_id", "plant_id", "check_name", "subject"]


def review_ids(items: pl.DataFrame) -> pl.Series:
    """Returns each item's id. Decisions are filed under these, so this must never change."""
    if "general_subject" in items:  # a figure of a general list has one id, whoever uses it
        is_own = pl.col("general_subject").is_null()
        items = items.with_columns(
            pl.when(is_own).then(pl.col("project_id", "plant_id")),
            subject=pl.coalesce("general_subject", "subject"),
        )
    fields = pl.col(*FIGURE_KEY, "year", "id_figures").cast(pl.String).fill_null("")
    texts = items.select(pl.concat_str(fields, separator="\n")).to_series()
    # The r keeps a spreadsheet from taking an id for a number.
    ids = [f"r{hashlib.sha256(text.encode()).hexdigest()[:11]}" for text in texts]
    return pl.Series(ids, dtype=pl.String)


def format_for_id(*numbers: pl.Expr) -> pl.Expr:
    """Returns sums as text, without the last digits, which depend on the order of adding.

    Decisions are filed under ids that come from this text, so it must never change.
    """
    # The nudge takes a figure such as 0.5 off the edge between two roundings.
    rounded = ((number.cast(pl.Float64) * (1 + 1e-12)).round_sig_figs(9) for number in numbers)
    return pl.concat_str(map(format_number, rounded), separator=" ", ignore_nulls=True)


def standing_decisions(reviews: pl.DataFrame) -> pl.DataFrame:
    """Returns the decision that stands for each review_id.

    That is the last one on the latest day. If reviewers differ on that day, a rejection stands.
    An acceptance that is dated in the future, as by a typo, gives way to any later row.
    """
    reviewed_on = pl.col("reviewed_on")
    is_last_row = pl.col("review_id").is_last_distinct()
    return (
        reviews.with_columns(pl.col("review_id").cast(pl.String).str.to_lowercase())
        .filter(pl.col("decision") != "asked")
        .sort(ORIGIN)
        .filter((reviewed_on <= clock.today()) | is_last_row | (pl.col("decision") == "rejected"))
        .filter(reviewed_on == reviewed_on.max().over("review_id"))
        .unique(["review_id", "reviewer"], keep="last")
        .sort(pl.col("decision") == "rejected", *ORIGIN)
        .unique("review_id", keep="last")
        .select(*REVIEWS.names, *ORIGIN)
    )
