"""Compares each year of a measure with the same plant's other years."""

import polars as pl

from ..._model import month_sets
from ..._model.defaults import Defaults
from ..._model.frames import left_join
from ..._model.tables.inputs import PROJECT_YEAR
from ..doubts import EXPECTED, FOUND, NO_DOUBTS, STAKE
from ..measures.properties import IS_FLOW, IS_PER_TONNE_MADE, IS_SETTLED_BY_LIST, is_measure
from .check import ReviewInputs
from .comparison import (
    NO_PROJECT,
    NUMERATOR,
    allowed_ratio,
    comparison_doubts,
    is_off_by_over,
    points_of_series,
    series_with_any,
    tonnes_at_stake,
    with_effect_per_unit,
    with_latest_level,
)

# Two years may each lie off the true middle, so they may differ by the allowed ratio to this power.
POWER_FOR_TWO_YEARS = 1.75
_RATIO, _IS_FULL_YEAR = pl.col("ratio"), pl.col("is_full_year")

# For `drop_normal_variation`: a change is normal up to this margin times this quantile of the
# portfolio's changes, if the portfolio has at least this many years of the measure.
_NORMAL_QUANTILE, _MARGIN_OVER_NORMAL, _MIN_YEARS_TO_TELL = 0.98, 1.5, 200


def against_years(inputs: ReviewInputs) -> pl.DataFrame:
    """Returns a doubt for each year that is far from the median year, or from the first.

    The first year counts only if every later year is far from it too.
    """
    defaults = inputs.defaults
    years = inputs.measured.years.with_columns(ratio=allowed_ratio("years", defaults))
    varies = ~IS_SETTLED_BY_LIST & (FOUND.max().over("series") > _RATIO * FOUND)
    years = series_with_any(years, varies)
    if years.is_empty():
        return NO_DOUBTS
    years = _with_expected(with_effect_per_unit(_without_early_full_years(years, inputs)), defaults)
    years = years.with_columns(tonnes_at_stake=tonnes_at_stake(), points=points_of_series())
    odd = years.filter(
        pl.col("compared_with").is_not_null(), ~IS_SETTLED_BY_LIST, ~_has_ordinary_cause(defaults)
    )
    odd = drop_normal_variation(_net_of_substitutes(odd), inputs)
    is_against_first = pl.col("compared_with") == "first"
    allowed = pl.col("allowed")
    odd = odd.filter((STAKE > 0) | ~is_against_first).with_columns(
        ratio=pl.when(is_against_first).then(allowed**POWER_FOR_TWO_YEARS).otherwise(allowed)
    )
    odd = with_latest_level(odd, inputs.measured.months)
    against = pl.when(is_against_first).then(pl.lit("first year")).otherwise(pl.lit("years"))
    return comparison_doubts(odd, against, pl.format("its {} year has", "compared_with"), defaults)


def _without_early_full_years(years: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    """Clears `is_full_year` where a yearly row, such as the area, is over a year under way."""
    under_way = inputs.years.drop_nulls("under_way_through").select(
        *PROJECT_YEAR, is_under_way=True
    )
    is_early = (
        pl.col("is_under_way") & IS_PER_TONNE_MADE & month_sets.has_yearly_row(pl.col("months"))
    )
    years = left_join(years, under_way, PROJECT_YEAR)
    return years.with_columns(_IS_FULL_YEAR & ~is_early.fill_null(False))


def _with_expected(years: pl.DataFrame, defaults: Defaults) -> pl.DataFrame:
    """Adds `expected`, and the year that an odd one is `compared_with`: median, other, first."""
    of_full_years = FOUND.filter(_IS_FULL_YEAR)
    years = years.with_columns(
        median=of_full_years.median().over("series"),
        first=of_full_years.first().over("series"),
        last=of_full_years.last().over("series"),
        is_one_of_two=_IS_FULL_YEAR & (_IS_FULL_YEAR.sum().over("series") == 2),
    )
    # Of two years, the median lies halfway, so each is compared with the other one instead.
    other_year = pl.when(pl.col("first") == FOUND).then("last").otherwise("first")
    of_short_year = pl.max_horizontal(_RATIO, defaults["review_ratio.month"])
    years = years.with_columns(
        usual=pl.when("is_one_of_two").then(other_year).otherwise("median"),
        allowed=pl.when("is_one_of_two")
        .then(_RATIO**POWER_FOR_TWO_YEARS)
        .when(_IS_FULL_YEAR)
        .then(_RATIO)
        .otherwise(of_short_year),
    )
    allowed, first = pl.col("allowed"), pl.col("first")
    is_odd = is_off_by_over(allowed, pl.col("usual"))
    # A step that lasts becomes the median, and then shows only against the first year.
    is_off_first = is_off_by_over(allowed**POWER_FOR_TWO_YEARS, first) & (first > 0)
    # True if this year and every later one are off the first.
    stays_off_first = is_off_first.cum_min(reverse=True).over("series")
    return years.with_columns(
        expected=pl.when(~is_odd & stays_off_first).then(first).otherwise("usual"),
        compared_with=pl.when(is_odd & pl.col("is_one_of_two"))
        .then(pl.lit("other"))
        .when(is_odd)
        .then(pl.lit("median"))
        .when(stays_off_first)
        .then(pl.lit("first")),
    )


def _has_ordinary_cause(defaults: Defaults) -> pl.Expr:
    """Returns whether something ordinary explains why a year earns more than the others."""
    earns_more = STAKE >= 0
    # A minor fuel is low whenever it was used in fewer months. Then only those months count.
    in_months_used = EXPECTED * pl.col("share_of_months_reported").fill_null(1)
    is_low_when_used = (FOUND > 0) & (FOUND * _RATIO**2 < in_months_used)
    minor_fuel_paused = pl.col("is_minor_fuel") & ~is_low_when_used & earns_more
    # A good harvest lowers the area per tonne, but not the area.
    area_shrank = (NUMERATOR < NUMERATOR.median().over("series")) | (
        NUMERATOR < NUMERATOR.first().over("series")
    )
    good_harvest = is_measure("area") & ~area_shrank & earns_more
    no_delivery_yet = ~_IS_FULL_YEAR & IS_FLOW & (FOUND <= 0)
    # Where deliveries are uneven anyway, a short year's first may have been booked in December.
    has_large_lot = pl.col("opposite_month") > defaults["review_ratio.month"]
    is_somewhat_low = FOUND.is_between(EXPECTED / (2 * pl.col("allowed")), EXPECTED)
    lacks_one_delivery = (
        ~_IS_FULL_YEAR & IS_FLOW & earns_more & is_somewhat_low & has_large_lot.any().over("series")
    )
    return minor_fuel_paused | good_harvest | no_delivery_yet | lacks_one_delivery


def _net_of_substitutes(odd: pl.DataFrame) -> pl.DataFrame:
    """Lowers the tonnes at stake where one fuel, plot or name has fallen and another has risen."""
    substitutes = ["measure", "plant_id", "year"]
    gained = STAKE.clip(lower_bound=0).sum().over(substitutes)
    lost = -STAKE.clip(upper_bound=0).sum().over(substitutes)
    share_left = pl.when(STAKE > 0).then(1 - lost / gained).otherwise(1 - gained / lost)
    share_left = share_left.clip(lower_bound=0)
    return odd.with_columns(pl.when(IS_FLOW).then(STAKE * share_left).otherwise(STAKE))


def drop_normal_variation(odd: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    """Drops the years that lie within the portfolio's usual change from year to year.

    That is measured on the changes that earn less, since nobody would invent those. It can widen
    the allowed ratio at most to what two years may differ by.
    """
    changes = _changes_that_earn_less(inputs.measured.years, odd["measure"].unique())
    general_ratio = allowed_ratio("years", inputs.defaults)  # as no project_id is given
    normal = (
        changes.group_by("measure")
        .agg(pl.col("change").quantile(_NORMAL_QUANTILE, "equiprobable"), years=pl.len())
        .filter(pl.col("years") >= _MIN_YEARS_TO_TELL)
        .with_columns(project_id=NO_PROJECT)
        .select(
            "measure",
            normal_change=pl.min_horizontal(
                _MARGIN_OVER_NORMAL * pl.col("change"), POWER_FOR_TWO_YEARS * general_ratio.log()
            ),
        )
    )
    is_normal = (FOUND / EXPECTED).log().abs() < pl.col("normal_change")
    return left_join(odd, normal, "measure").filter(~is_normal.fill_null(False))


def _changes_that_earn_less(years: pl.DataFrame, measures: pl.Series) -> pl.DataFrame:
    """Returns each full year's log `change` from its series' middle, or 0 if it earns more.

    The middle is the mean, without the highest and the lowest year if there are more than two.
    """
    effect = pl.col("er_effect_tco2e")
    full_years = years.select("series", "measure", FOUND, effect, "is_minor_fuel", _IS_FULL_YEAR)
    full_years = full_years.filter(
        pl.col("measure").is_in(measures.implode()),
        _IS_FULL_YEAR & ~pl.col("is_minor_fuel"),
        (FOUND > 0) & effect.ne_missing(0),
    )
    without_extremes = (FOUND.sum() - FOUND.min() - FOUND.max()) / (pl.len() - 2)
    middles = full_years.group_by("series").agg(
        middle=pl.when(pl.len() > 2).then(without_extremes).otherwise(FOUND.mean()), years=pl.len()
    )
    change = (FOUND / pl.col("middle")).log() * -effect.sign()
    # Each change is capped at 1, and rounded to hundredths.
    return full_years.join(middles.filter(pl.col("years") > 1), on="series").select(
        "measure", change=(100 * change.fill_nan(None).fill_null(0).clip(0, 1)).round() / 100
    )
