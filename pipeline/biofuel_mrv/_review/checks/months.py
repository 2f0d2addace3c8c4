"""Compares each month of a measure with its year's median month.

A month's `deviation` is the log of its figure over that median, signed so that above 0 earns more.
A month is *odd* if its deviation is too large. It *offsets* the odd ones if it is far off the other
way. An odd month is excused if a neighbouring month makes up for it, as a late delivery does.
"""

import polars as pl

from ..._model import month_sets
from ..._model.defaults import Defaults
from ..._model.tables.inputs import ORIGIN
from ..doubts import EXPECTED, FOUND, MONTH_LABEL, NO_DOUBTS, STAKE, is_slip
from ..measures.properties import IS_FLOW
from .check import ReviewInputs
from .comparison import (
    DENOMINATOR,
    NO_PROJECT,
    NUMERATOR,
    STANDARD_PER_MEDIAN_DEVIATION,
    allowed_ratio,
    comparison_doubts,
    series_with_any,
    tonnes_at_stake,
    with_effect_per_unit,
)

_YEAR = ["series", "year"]
_DEVIATION, _IS_ODD, _RATIO = pl.col("deviation"), pl.col("is_odd"), pl.col("ratio")
_MEDIAN_MONTH = pl.lit("the year's median month has")
_MIN_MONTHS = 4
_MAX_SPREAD = 0.4  # of the deviations; a year that varies more has no usual month
_MIN_DEVIATION_OF_LATE_DELIVERY = 0.25
_MAX_WORST_MONTH = 1000  # an empty month is infinitely far off, which could not be averaged


def against_months(inputs: ReviewInputs) -> pl.DataFrame:
    """Returns a doubt for each year that has odd months, which it lists."""
    if inputs.measured.months.is_empty():
        return NO_DOUBTS
    years = _uneven_years(inputs.measured.years, inputs.defaults)
    months = _with_odd_months(_with_deviations(inputs.measured.months, years))
    odd = _summed_by_year(_without_late_deliveries(months))
    # What one month of a flow lacks may have been booked in another.
    excess = pl.col("odd_excess") + IS_FLOW * pl.col("offsetting_excess")
    years = _with_odd_figures(years, odd, excess)
    return comparison_doubts(
        years.filter(STAKE > 0), "months", _MEDIAN_MONTH, inputs.defaults, pl.col("labels")
    )


def against_months_for_slips(inputs: ReviewInputs) -> pl.DataFrame:
    """Returns a doubt for each year with months that are ten times off, and earn less by it."""
    months = inputs.measured.months.with_columns(found=NUMERATOR / DENOMINATOR)
    months = months.with_columns(expected=FOUND.median().over(_YEAR), project_id=NO_PROJECT)
    months = months.filter(is_slip(inputs.defaults), pl.len().over(_YEAR) >= _MIN_MONTHS)
    if months.is_empty():
        return NO_DOUBTS
    years = with_effect_per_unit(inputs.measured.years.join(months, on=_YEAR, how="semi"))
    earns_less = (FOUND - EXPECTED) * pl.col("effect_per_unit") < 0
    months = months.join(years.select(*_YEAR, "effect_per_unit"), on=_YEAR).filter(earns_less)
    odd = _summed_by_year(months.sort("month").with_columns(is_odd=True, offsets=False))
    years = _with_odd_figures(years, odd, pl.col("odd_excess"))
    years = years.with_columns(ratio=inputs.defaults["review_ratio.slip"])
    return comparison_doubts(years, "months", _MEDIAN_MONTH, inputs.defaults, pl.col("labels"))


def _with_odd_figures(years: pl.DataFrame, odd: pl.DataFrame, excess: pl.Expr) -> pl.DataFrame:
    """Returns the years that have odd months, with those months' figures in place of the year's."""
    return years.join(odd, on=_YEAR).with_columns(
        *(pl.coalesce(f"odd_{name}", name).alias(name) for name in ORIGIN),
        tonnes_at_stake=tonnes_at_stake(excess),
        numerator="odd_numerator",
        denominator="odd_denominator",
        found=pl.col("odd_numerator") / pl.col("odd_denominator"),
    )


def _uneven_years(years: pl.DataFrame, defaults: Defaults) -> pl.DataFrame:
    """Returns the uneven years with their limits, unless the plant's flow is always that uneven."""
    years = with_effect_per_unit(series_with_any(years, pl.col("is_uneven")))
    years = years.drop_nulls("worst_month").with_columns(
        ratio=allowed_ratio("months", defaults),
        ordinary_ratio=defaults["review_ratio.month"],
        spreads_allowed=defaults["review_spreads"],
        worst=pl.col("worst_month").clip(upper_bound=_MAX_WORST_MONTH).log(),
    )
    ordinary_ratio, worst = pl.col("ordinary_ratio"), pl.col("worst")
    # A habit: every year has a far-off month, and this year's is not much worse than the others'.
    year_count = pl.len().over("series")
    mean_of_others = (worst.sum().over("series") - worst) / (year_count - 1)
    is_every_year_uneven = (year_count > 1) & (worst.min().over("series") > ordinary_ratio.log())
    is_habit = IS_FLOW & is_every_year_uneven & (worst < 2 * mean_of_others)
    has_large_lot = (pl.col("opposite_month") > ordinary_ratio).fill_null(False)
    # The series' count of such years exceeds this year's own 0 or 1 only if another year has one.
    return years.with_columns(
        other_year_has_large_lot=has_large_lot.sum().over("series") > has_large_lot
    ).filter("is_uneven", ~is_habit)


def _with_deviations(months: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    """Returns, in date order, the months of those years that are steady enough to judge."""
    of_year = years.select(
        *(*_YEAR, "ratio", "ordinary_ratio", "spreads_allowed", "other_year_has_large_lot"),
        "is_minor_fuel",
        is_flow=IS_FLOW,
        direction=pl.col("effect_per_unit").sign(),
    )
    log_ratio = (FOUND / EXPECTED).log()
    return (
        months.join(of_year, on=_YEAR)
        .filter(~pl.col("is_minor_fuel") | (NUMERATOR > 0))
        .sort("month")
        .with_columns(found=NUMERATOR / DENOMINATOR)
        .with_columns(expected=FOUND.median().over(_YEAR))
        .filter(EXPECTED > 0, pl.len().over(_YEAR) >= _MIN_MONTHS)
        .with_columns(
            deviation=(log_ratio * pl.col("direction")).fill_nan(None),
            spread=STANDARD_PER_MEDIAN_DEVIATION * log_ratio.abs().median().over(_YEAR),
        )
        .filter(pl.col("spread") < _MAX_SPREAD)
    )


def _with_odd_months(months: pl.DataFrame) -> pl.DataFrame:
    """Adds `is_odd` for a month that earns too much, and `offsets` for the opposite."""
    by_spread = pl.col("spreads_allowed") * pl.col("spread")
    # A noisy year widens the bound. For a measure with a tighter ratio than the ordinary one, it
    # widens no further than the ordinary ratio; for the others `most` is null, so there is no cap.
    most = pl.when(_RATIO < pl.col("ordinary_ratio")).then(pl.col("ordinary_ratio").log())
    allowed = pl.max_horizontal(_RATIO.log(), pl.min_horizontal(by_spread, most))
    return months.with_columns(is_odd=_DEVIATION > allowed, offsets=-_DEVIATION > _RATIO.log())


def _without_late_deliveries(months: pl.DataFrame) -> pl.DataFrame:
    """Clears both flags from a pair of neighbouring months that are usual when taken together."""

    def is_made_up_by_neighbour(shift: int, edge_month: int) -> pl.Expr:
        numerator, denominator, deviation = (
            column.shift(shift).over(_YEAR) for column in (NUMERATOR, DENOMINATOR, _DEVIATION)
        )
        together = (NUMERATOR + numerator) / (DENOMINATOR + denominator)
        is_usual = (deviation < -_MIN_DEVIATION_OF_LATE_DELIVERY) & (
            (together / EXPECTED).log().abs() < _RATIO.log()
        )
        # January's and December's neighbours are in other years, whose months are not in this
        # frame. A large lot in any other year is accepted in their place.
        at_year_end = (pl.col("month") == edge_month) & pl.col("other_year_has_large_lot")
        return _IS_ODD & pl.col("is_flow") & is_usual.fill_null(at_year_end)

    months = months.with_columns(
        by_month_before=is_made_up_by_neighbour(1, edge_month=1),
        by_month_after=is_made_up_by_neighbour(-1, edge_month=12),
    )
    by_month_before, by_month_after = pl.col("by_month_before"), pl.col("by_month_after")
    makes_up_neighbour = by_month_before.shift(-1).over(_YEAR) | by_month_after.shift(1).over(_YEAR)
    return months.with_columns(
        is_odd=_IS_ODD & ~by_month_before & ~by_month_after,
        offsets=pl.col("offsets") & ~makes_up_neighbour.fill_null(False),
    )


def _summed_by_year(months: pl.DataFrame) -> pl.DataFrame:
    """Returns a row for each year with odd months: their sums, and the first one's origin."""
    excess = (FOUND - EXPECTED) * DENOMINATOR
    return (
        months.filter(_IS_ODD.any().over(_YEAR))
        .with_columns(label=MONTH_LABEL)
        .group_by(_YEAR)
        .agg(
            pl.col(ORIGIN).filter(_IS_ODD).drop_nulls().first().name.prefix("odd_"),
            pl.col("numerator", "denominator").filter(_IS_ODD).sum().name.prefix("odd_"),
            EXPECTED.first(),
            odd_excess=excess.filter(_IS_ODD).sum(),
            offsetting_excess=excess.filter("offsets").sum(),
            labels=pl.col("label").filter(_IS_ODD).str.join(", "),
            odd_months=month_sets.of_month(pl.col("month")).filter(_IS_ODD).bitwise_or(),
            points=pl.struct("label", FOUND, EXPECTED),
        )
    )
