"""The conditions that a monitoring period must meet, and the status that follows from them.

A condition is an expression for what is missing, which is null where the condition is met.
"""

import polars as pl

from .._model.contracts import conform, relation_contract
from .._model.frames import left_join, map_words
from .._model.tables.issuance import PERIOD_CONDITIONS, PERIOD_KEY, STATUS_IF_UNMET
from .._validate.validate import Validated

_START, _END = pl.col("period_start"), pl.col("period_end")
_CONTRACT = relation_contract(PERIOD_CONDITIONS)
_WHAT_TO_DO = {
    "has_figures": "The sender or the operator corrects the errors that `holds` lists, or sends "
    "the records that `owed` lists.",
    "has_ended": "Nobody has to act.",
    "is_covered": "The sender sends the records that `owed` lists. If a plant has closed, "
    "closed_on in plants says so.",
    "is_reviewed": "A reviewer decides; `biofuel-mrv review` lists the items.",
}


def with_unmet_conditions(
    periods: pl.DataFrame, validated: Validated, held_years: pl.DataFrame
) -> pl.DataFrame:
    """Returns the periods with a column for each condition but the review's, and their `reason`.

    A period whose own row `is_in_error` may have no period_end.
    """
    year, empty = pl.col("year"), validated.coverage.empty_years
    first_held = held_years.group_by("project_id").agg(first_held_year=year.min())
    gaps = empty.group_by("project_id").agg(
        pl.col("first_year").first(),
        first_missing_year=year.filter(year > pl.col("first_year")).min(),
        years_before_records=year.filter(year < pl.col("first_year")),
    )
    plants = validated.coverage.plants.drop_nulls("runs_from")
    furthest_behind = (
        plants.sort("covered_through", pl.col("plant_id").cast(pl.String), nulls_last=True)
        .unique("project_id", keep="first")
        .select("project_id", "records_through", "covered_through", plant_behind="plant_id")
    )
    for more in (first_held, gaps, furthest_behind):
        periods = left_join(periods, more, "project_id")

    periods = periods.with_columns(
        has_figures=_why_held(),
        has_ended=pl.when(_END.lt(validated.today).not_().fill_null(True)).then(
            pl.lit("it has not ended")
        ),
        is_covered=_why_not_covered(),
    )
    is_issued = pl.col("issued_tco2e").is_not_null()
    why_open = pl.when(~is_issued).then(pl.coalesce("is_covered", "has_ended"))
    return periods.with_columns(
        status=pl.when(is_issued).then(pl.lit("issued")),
        reason=pl.coalesce("has_figures", why_open),
    )


def _why_held() -> pl.Expr:
    last_early_year = pl.col("years_before_records").list.max()
    first_early_year = pl.col("years_before_records").list.min()
    return (
        pl.when("is_in_error")
        .then(pl.lit("its row is in error"))
        .when(pl.col("first_held_year") <= _END.dt.year())
        .then(pl.format("{} is held", "first_held_year"))
        .when(pl.col("first_missing_year") <= _END.dt.year())
        .then(pl.format("{} has no records", "first_missing_year"))
        .when(_START.dt.year() <= last_early_year, _END.dt.year() >= first_early_year)
        .then(pl.format("the records begin only in {}", "first_year"))
    )


def _why_not_covered() -> pl.Expr:
    """Needs the columns of the project's plant that is furthest behind."""
    is_behind = (pl.col("covered_through") < _END) | _END.is_null()
    return (
        pl.when(pl.col("plant_behind").is_null())
        .then(pl.lit("there are no records yet"))
        .when(is_behind, pl.col("records_through").is_null())
        .then(pl.format("plant {} has no records", "plant_behind"))
        .when(is_behind)
        .then(pl.format("the records of plant {} end on {}", "plant_behind", "records_through"))
    )


def as_condition_rows(periods: pl.DataFrame, *conditions: str) -> pl.DataFrame:
    """Returns rows of period_conditions, from the periods' columns of those names."""

    def rows_of(condition: str) -> pl.DataFrame:
        missing = pl.col(condition)
        sentence = missing.str.head(1).str.to_uppercase() + missing.str.slice(1)
        return periods.select(
            *PERIOD_KEY,
            condition=pl.lit(condition),
            is_met=missing.is_null(),
            detail=sentence + ". " + _WHAT_TO_DO[condition],
        )

    return conform(pl.concat(map(rows_of, conditions)), _CONTRACT)


def with_status(periods: pl.DataFrame, conditions: pl.DataFrame) -> pl.DataFrame:
    """Returns the periods with the status of their first unmet condition, or else `ready`.

    A period whose status is `issued` keeps it, unless it is held.
    """
    order = map_words("condition", {name: n for n, name in enumerate(STATUS_IF_UNMET)}, pl.Int8)
    first_unmet = (
        conditions.filter(~pl.col("is_met"))
        .sort(order)
        .unique(PERIOD_KEY, keep="first")
        .select(*PERIOD_KEY, by_conditions=map_words("condition", STATUS_IF_UNMET, pl.String))
    )
    by_conditions = pl.col("by_conditions").fill_null("ready")
    stays_issued = (pl.col("status") == "issued") & (by_conditions != "held")
    status = pl.when(stays_issued).then(pl.lit("issued")).otherwise(by_conditions)
    return (
        left_join(periods, first_unmet, PERIOD_KEY)
        .with_columns(status=status.cast(pl.Categorical))
        .drop("by_conditions")
    )
