"""Checks on the shape of a year's monthly figures for biofuel made and for biofuel burnt."""

import polars as pl

from ..._model import month_sets
from ..._model.findings import format_for_message
from ..._model.review_ids import format_for_id
from ..._model.tables.inputs import ORIGIN, PLANT_YEAR
from ..doubts import (
    EXPECTED,
    FOUND,
    MONTH_LABEL,
    NO_DOUBTS,
    amount_of,
    doubts,
    format_months,
    how_far_off,
)
from ..measures.biofuel_months import MIN_RANGE_OF_ODD_SHAPE, SERIES
from .check import ReviewInputs, check

_IS_ODD = pl.col("is_odd")
_MAX_RATIO_OF_NEAR_COPIES = 1.1
_MIN_RATIO_STILL_ODD = 1.4  # of a changed figure, over the one that was expected


def _doubts_for_odd_months(
    months: pl.DataFrame, is_odd: pl.Expr, expected: pl.Expr, description: str
) -> pl.DataFrame:
    """Returns a doubt for each series with odd months. The expressions see one series each."""
    if months.is_empty():
        return NO_DOUBTS
    months = (
        months.with_columns(is_odd=is_odd.over(SERIES).fill_null(False))
        .filter(_IS_ODD.any().over(SERIES))
        .with_columns(
            expected=pl.when(_IS_ODD).then(expected.over(SERIES)).otherwise(FOUND),
            label=MONTH_LABEL,
        )
    )
    odd = months.group_by(SERIES).agg(
        pl.col("found", "expected").filter(_IS_ODD).sum(),
        pl.col(ORIGIN).filter(_IS_ODD).first(),
        pl.col("slack_tco2e", "shortfall_tco2e", "er_effect_tco2e", "plant_year_t").first(),
        labels=pl.col("label").filter(_IS_ODD).str.join(", "),
        odd_months=month_sets.of_month(pl.col("month")).filter(_IS_ODD).bitwise_or(),
        points=pl.struct("label", FOUND, EXPECTED),
    )
    message = pl.format(
        f"{{}} of {{}} {description}: {{}} t in {{}}, where {{}} t would be expected.{{}}",
        "metered_column",
        "subject",
        format_for_message(FOUND),
        format_months(pl.col("labels")),
        format_for_message(EXPECTED),
        how_far_off(),
    )
    tonnes = pl.col("er_effect_tco2e") * (FOUND - EXPECTED) / pl.col("plant_year_t")
    # If both what was made and what was burnt are too high, neither has any slack.
    is_only_one = pl.col("metered_column").n_unique().over(PLANT_YEAR) == 1
    gain = (tonnes - pl.col("slack_tco2e") * is_only_one).clip(lower_bound=0)
    # Too little costs only as far as the other of the two is higher. If both dip, it is a shutdown.
    cost = pl.min_horizontal(-tonnes, "shortfall_tco2e").clip(lower_bound=0) * is_only_one
    is_made = pl.col("metered_column") == "production.biofuel_t"
    return doubts(
        odd,
        message,
        tonnes_at_stake=pl.when(FOUND > EXPECTED).then(gain).otherwise(-cost),
        is_slip=True,
        id_figures=pl.concat_str("metered_column", "labels", format_for_id(FOUND), separator=" "),
        feedstock=pl.when(is_made).then("subject"),
        watch=pl.lit("amount"),
        amount=amount_of(
            "metered_column",
            feedstock=pl.when(is_made).then("subject"),
            equipment_id=pl.when(~is_made).then("subject"),
            dimension=pl.lit("mass"),
            unit_size=pl.lit(1.0),
        ),
        ratio=_MIN_RATIO_STILL_ODD,
        level=FOUND / month_sets.count(pl.col("odd_months")),
    )


@check
def running_totals(inputs: ReviewInputs) -> pl.DataFrame:
    """Biofuel made or burnt rises every month, as readings for the year to date would."""
    rise = FOUND.diff()
    # A true running total ends at about its first month times the count of months. A short series
    # can rise by chance, so it must come nearer to that.
    month_count = pl.col("month").last() - pl.col("month").first() + 1
    least_growth = pl.when(pl.len() < 6).then(0.7).otherwise(0.35) * month_count
    never_falls, mostly_rises = (rise >= 0).all(), (rise > 0).mean() > 0.7
    is_running = never_falls & mostly_rises & (FOUND.last() >= least_growth * FOUND.first())
    return _doubts_for_odd_months(
        inputs.biofuel_months, is_running & rise.is_not_null(), rise, "looks like a running total"
    )


@check
def spike(inputs: ReviewInputs) -> pl.DataFrame:
    """A month's biofuel made or burnt is many times that of the others."""
    months = inputs.biofuel_months.with_columns(ratio=inputs.defaults["review_ratio.spike"])
    busy_month = FOUND.quantile(0.7, "lower")  # the median may lie in a quiet season
    # A plant may turn to another feedstock for a month, and make no more in all.
    plant_month_t = pl.col("plant_month_t")
    moves_plant_total = plant_month_t > MIN_RANGE_OF_ODD_SHAPE * plant_month_t.median()
    is_spike = (FOUND > pl.col("ratio") * busy_month) & moves_plant_total
    return _doubts_for_odd_months(months, is_spike, FOUND.median(), "is many times the usual")


@check
def dip(inputs: ReviewInputs) -> pl.DataFrame:
    """A month's biofuel made or burnt is a tenth of the usual or less, and the other is not."""
    months = inputs.biofuel_months.with_columns(ratio=inputs.defaults["review_ratio.slip"])
    is_dip = FOUND * pl.col("ratio") < FOUND.median()
    return _doubts_for_odd_months(months, is_dip, FOUND.median(), "is far below the usual")


@check
def sent_again(inputs: ReviewInputs) -> pl.DataFrame:
    """A month has two rows that are nearly the same, where the other months have one."""
    row_count, smallest_t = pl.col("row_count"), pl.col("smallest_row_t")
    are_alike = pl.col("largest_row_t") <= _MAX_RATIO_OF_NEAR_COPIES * smallest_t
    is_twice = (row_count == 2) & (row_count.median() == 1) & are_alike
    # Two halves of a month add up to a usual one, and a copy does not.
    is_high = FOUND > 1.4 * pl.mean_horizontal(FOUND.shift(1), FOUND.shift(-1))
    return _doubts_for_odd_months(
        inputs.biofuel_months, is_twice & is_high, smallest_t, "seems to be sent twice"
    )
