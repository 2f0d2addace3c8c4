"""Asks once about each currency in each list of exchange rates."""

import polars as pl

from ..._model.expressions import period_days
from ..._model.findings import format_number
from ..._model.review_ids import format_for_id
from ..._model.tables.inputs import ORIGIN, PROJECT_YEAR
from ..doubts import NO_DOUBTS, doubts
from .check import ReviewInputs, check

_LIST = ["owner", "currency", "is_fixed"]


@check
def first_exchange_rate(inputs: ReviewInputs) -> pl.DataFrame:
    """A list's rates for a currency are used. Upside down throughout, they would agree."""
    used = inputs.measured.rates.join(inputs.years, on=PROJECT_YEAR, how="semi")
    if used.is_empty():
        return NO_DOUBTS
    rates, per_usd = inputs.records["exchange_rates"], pl.col("per_usd")
    in_words = pl.concat_str(
        pl.format("1 USD = {} {}", format_number(per_usd), "currency"),
        "period",
        separator=" in ",
        ignore_nulls=True,
    )
    # The item is that of the list's earliest rate, so it stays as months and projects are added.
    lists = (
        rates.with_columns(
            *period_days(rates["period"], "first_day"),
            owner="project_id",
            is_fixed=pl.col("period").is_null(),
            in_words=in_words,
        )
        .sort("first_day", *ORIGIN)
        .group_by(_LIST)
        .agg(
            pl.col(*ORIGIN, "per_usd", "in_words").first(),
            latest=pl.when(pl.len() > 1).then(", and " + pl.col("in_words").last()),
        )
    )
    is_general = pl.col("owner").is_null()
    subject = pl.concat_str(
        "currency", pl.when("is_fixed").then(pl.lit("fixed")), separator=", ", ignore_nulls=True
    )
    message = pl.format(
        "Prices in {} are converted by {} list of exchange rates. Check that it is the right way "
        "up: {}{}.",
        "currency",
        pl.when(is_general).then(pl.lit("the general")).otherwise(pl.lit("the project's own")),
        "in_words",
        pl.col("latest").fill_null(""),
    )
    return doubts(
        used.join(lists, on=_LIST, nulls_equal=True),
        message,
        subject=subject,
        general_subject=pl.when(is_general).then(subject),
        found=per_usd,
        id_figures=format_for_id(per_usd),
        tonnes_at_stake="er_effect_tco2e",
        against=pl.lit("register"),
    )
