"""Compares a stated price or factor with the operator's lists, or with the default."""

import polars as pl

from ..items import NO_ITEMS
from ..measures.properties import is_measure
from .check import ReviewInputs
from .comparison import (
    DENOMINATOR,
    NUMERATOR,
    allowed_ratio,
    comparison_items,
    is_off_by_over,
    points_of_series,
    series_with_any,
    tonnes_at_stake,
    with_effect_per_unit,
)

_SOURCE_OF_EXPECTED = (
    pl.when(is_measure("list_price"))
    .then(pl.lit("the plausible quotes, or the general list, give"))
    .when(is_measure("fuel_factor", "displaced_fuel_factor"))
    .then(pl.lit("the default gives"))
    .otherwise(pl.lit("the operator's list gives"))
)


def against_lists(inputs: ReviewInputs) -> pl.DataFrame:
    """Returns an item for each year whose figure is far from the listed one."""
    is_odd = is_off_by_over(allowed_ratio("lists", inputs.defaults))
    years = inputs.measured.years.with_columns(expected=pl.col("listed") / DENOMINATOR)
    years = series_with_any(years, is_odd)
    if years.is_empty():
        return NO_ITEMS
    odd = (
        with_effect_per_unit(years)
        .filter(pl.col("listed") != NUMERATOR)
        .with_columns(points=points_of_series(), tonnes_at_stake=tonnes_at_stake())
        .filter(is_odd)
    )
    return comparison_items(odd, "lists", _SOURCE_OF_EXPECTED, inputs.defaults)
