"""Compares a stated price or factor with the operator's lists, or with the default."""

import polars as pl

from ..doubts import NO_DOUBTS
from ..measures.properties import is_measure
from .check import ReviewInputs
from .comparison import (
    DENOMINATOR,
    NUMERATOR,
    allowed_ratio,
    comparison_doubts,
    is_off_by_over,
    points_of_series,
    series_with_any,
    tonnes_at_stake,
    with_effect_per_unit,
)

_SOURCE_OF_EXPECTED = (
    pl.when(is_measure("list_price", "exchange_rate"))
    .then(pl.lit("the plausible quotes, or the general list, give"))
    .when(is_measure("fuel_factor", "displaced_fuel_factor"))
    .then(pl.lit("the default gives"))
    .otherwise(pl.lit("the operator's list gives"))
)


def against_lists(inputs: ReviewInputs) -> pl.DataFrame:
    """Returns a doubt for each year whose figure is far from the listed one."""
    ratio = allowed_ratio("lists", inputs.defaults)
    is_odd = is_off_by_over(ratio)
    years = inputs.measured.years.with_columns(expected=pl.col("listed") / DENOMINATOR)
    years = series_with_any(years, is_odd)
    if years.is_empty():
        return NO_DOUBTS
    odd = (
        with_effect_per_unit(years)
        .filter(pl.col("listed") != NUMERATOR)
        .with_columns(points=points_of_series(), tonnes_at_stake=tonnes_at_stake(), ratio=ratio)
        .filter(is_odd)
    )
    return comparison_doubts(odd, "lists", _SOURCE_OF_EXPECTED, inputs.defaults)
