"""Measures again the figure of each standing doubt, whether or not its check still fires."""

import polars as pl

from .._model import month_sets
from .._model.frames import left_join
from .._model.tables.inputs import ORIGIN, PLANT_YEAR, PROJECT_YEAR
from .checks.check import ReviewInputs
from .checks.comparison import DENOMINATOR, NUMERATOR
from .checks.peers import totals
from .doubts import EXPECTED, FOUND
from .measures import MEASURES
from .measures.metered import with_metered_amounts
from .measures.properties import IS_COMPARED_AS_TOTAL, measure_property
from .measures.sums import SUBJECT_TEXT

_FLOW_CHECKS = [name for m in MEASURES if m.is_flow for name in (m.name, m.name_among_peers)]
SAME_WITHIN = 1e-8  # relative; sums differ in their last digits from night to night
_MAX_SHARE_STILL_LACKING = 0.4
_NOW = {
    "doubt": pl.UInt32(),
    "found_now": pl.Float64(),
    "numerator_now": pl.Float64(),
    "is_of_same_months": pl.Boolean(),
    "is_caught_up": pl.Boolean(),
    "part_now": pl.UInt32(),
    "line_now": pl.UInt32(),
}


def with_figures_now(doubts: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    """Returns the doubts with `found_now`, which is null where the figure no longer exists.

    It `is_of_same_months` as the doubt, or else is of its whole year so far. A flow that was
    too low `is_caught_up` if the month after brought most of what it lacked: a late delivery.
    """
    watchers = {
        "measure": _measures_now,
        "amount": _amounts_now,
        "claim": _claims_now,
        "er": _unchanged_with_er,
    }
    found = [
        watchers[watch](rows, inputs)
        for (watch,), rows in doubts.drop_nulls("watch").group_by("watch")
    ]
    now = pl.concat([pl.DataFrame(schema=_NOW), *found], how="diagonal_relaxed").select(*_NOW)
    return left_join(doubts, now, "doubt")


def is_within(share: float, name: str) -> pl.Expr:
    """Returns whether the column and its `_now` differ by at most this share."""
    difference = (pl.col(f"{name}_now") - pl.col(name)).abs()
    return (difference <= share * pl.col(name).abs()).fill_null(False)


def _measures_now(doubts: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    years = inputs.measured.years.join(doubts, on=PROJECT_YEAR, how="semi")
    to_add_up = years.lazy().filter(IS_COMPARED_AS_TOTAL, "has_rows")
    of_totals = totals(to_add_up, inputs.measured.plants.lazy()).collect()
    figures = pl.concat(
        [
            years.with_columns(check_name=measure_property("name", pl.String)),
            of_totals.with_columns(check_name=measure_property("name_among_peers", pl.String)),
        ],
        how="diagonal",
    ).select(
        *("project_id", *PLANT_YEAR, "check_name", "series"),
        pl.col("found", "numerator", *ORIGIN).name.suffix("_now"),
        subject=SUBJECT_TEXT,
        is_by_month=~month_sets.has_yearly_row(pl.col("months")),
    )
    key = ["project_id", *PLANT_YEAR, "check_name", "subject"]
    rows = doubts.join(figures, on=key, how="left", nulls_equal=True).unique("doubt")
    months = (
        rows.filter("is_by_month")
        .select("doubt", "series", "year", "watched_months", "check_name", EXPECTED)
        .join(inputs.measured.watched, on=["series", "year"])
    )
    watched, month = pl.col("watched_months"), pl.col("month")
    is_watched = month_sets.overlap(watched, month_sets.of_month(month))
    is_next = month == month_sets.latest(watched) + 1
    lacking = EXPECTED * DENOMINATOR.fill_null(0) - NUMERATOR.fill_null(0)
    lacked = lacking.filter(is_watched).sum()
    still_lacks = lacking.filter(is_watched | is_next).sum()
    of_months = (
        months.group_by("doubt")
        .agg(
            pl.col("numerator", "denominator").filter(is_watched).sum(),
            is_caught_up=pl.col("check_name").first().is_in(_FLOW_CHECKS)
            & (lacked > 0)
            & (still_lacks < _MAX_SHARE_STILL_LACKING * lacked),
        )
        .filter(DENOMINATOR > 0)
        .select("doubt", "is_caught_up", of_months=NUMERATOR / DENOMINATOR)
    )
    # A flow with no rows is 0, as long as its plant still has records.
    plants = inputs.plants.select(*PLANT_YEAR, has_records=True)
    no_rows = pl.when(pl.col("check_name").is_in(_FLOW_CHECKS) & pl.col("has_records")).then(0.0)
    rows = left_join(left_join(rows, of_months, "doubt"), plants, PLANT_YEAR)
    return rows.with_columns(
        pl.when(pl.col("odd_months").is_null()).then(pl.col("part_now", "line_now")),
        found_now=pl.coalesce("of_months", "found_now", no_rows),
        numerator_now=pl.coalesce("numerator_now", no_rows),
        is_of_same_months=pl.col("of_months").is_not_null(),
    ).select(*_NOW)


def _amounts_now(doubts: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    amounts = doubts.select("doubt", *PLANT_YEAR, "odd_months", "amount").unnest("amount")
    by_months = amounts.drop_nulls("odd_months").drop("first_day", "last_day")
    wanted = pl.concat(
        [amounts.drop_nulls("first_day"), month_sets.as_stretches(by_months, "odd_months")],
        how="diagonal",
    )
    return (
        with_metered_amounts(wanted.cast({pl.String: pl.Categorical}), inputs.records)
        .group_by("doubt")
        .agg(found_now=FOUND.sum() / pl.col("unit_size").first(), is_of_same_months=True)
    )


def _claims_now(doubts: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    return doubts.join(inputs.years, on=PROJECT_YEAR).select("doubt", found_now="claim_tco2e")


def _unchanged_with_er(doubts: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    """Returns the doubts whose year has the same ER as before, with `found` as their `found_now`.

    This is for figures that cannot be measured again. New months move the ER too, but change
    nothing that was doubted.
    """
    unchanged = doubts.filter(is_within(SAME_WITHIN, "year_er_tco2e") | pl.col("has_new_months"))
    return unchanged.select("doubt", found_now=FOUND, is_of_same_months=True)
