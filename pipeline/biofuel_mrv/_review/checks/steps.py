"""Finds a measure that steps to a level which earns more, and stays there.

The comparison with a median misses that where the later months are the majority, or where the
equipment or plot has a new id.
"""

import polars as pl

from ..._model import month_sets
from ..._model.tables.inputs import ORIGIN
from ..doubts import EXPECTED, FOUND, MONTH_LABEL, NO_DOUBTS, STAKE
from ..measures.properties import IS_FLOW, is_measure
from .check import ReviewInputs
from .comparison import (
    DENOMINATOR,
    NUMERATOR,
    allowed_ratio,
    comparison_doubts,
    is_off_by_over,
    tonnes_at_stake,
    with_effect_per_unit,
)
from .years import POWER_FOR_TWO_YEARS

_YEAR = ["series", "year"]
_MIN_MONTHS_BEFORE, _MIN_MONTHS_AFTER = 2, 2
_MORE_MONTHS_OF_FLOW = 1  # before its step, since one large delivery is no level
# The measures of one piece of equipment or one plot. An amount that moves is netted elsewhere.
_OF_AN_ID = is_measure("efficiency", "blend", "fossil_ncv", "field_factor")


def against_earlier_months(inputs: ReviewInputs) -> pl.DataFrame:
    """Returns a doubt for each year in which all the later months are off all the earlier ones."""
    defaults, months = inputs.defaults, inputs.measured.months
    if months.is_empty():
        return NO_DOUBTS
    years = inputs.measured.years.join(months, on="series", how="semi").sort("year")
    years = with_effect_per_unit(years).with_columns(
        ratio=allowed_ratio("months", defaults), year_before=FOUND.shift().over("series")
    )
    steps = _largest_steps(months, years.filter(~pl.col("is_minor_fuel")))
    rows = years.join(steps, on=_YEAR, suffix="_later").with_columns(
        found=pl.col("numerator_later") / pl.col("denominator_later")
    )
    # Where the later months are as the year before was, it is the earlier ones that are unusual.
    is_new_level = is_off_by_over(allowed_ratio("years", defaults), pl.col("year_before"))
    is_new_level &= (FOUND - pl.col("year_before")) * pl.col("effect_per_unit") > 0
    rows = rows.filter(is_new_level.fill_null(True), ~(IS_FLOW & (EXPECTED <= 0))).with_columns(
        *(pl.coalesce(f"{name}_later", name).alias(name) for name in ORIGIN),
        tonnes_at_stake=tonnes_at_stake((FOUND - EXPECTED) * pl.col("denominator_later")),
        numerator="numerator_later",
        denominator="denominator_later",
    )
    source = pl.lit("the months before have")
    return comparison_doubts(rows.filter(STAKE > 0), "step", source, defaults, pl.col("labels"))


def _largest_steps(months: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    """Returns the sums of each year's months from its step on, with the level before as `expected`.

    The step is where the gap between all the earlier months and all the later ones is widest.
    """
    of_year = years.select(
        *(*_YEAR, "ratio"),
        direction=pl.col("effect_per_unit").sign(),
        least_before=_MIN_MONTHS_BEFORE + _MORE_MONTHS_OF_FLOW * IS_FLOW,
    )
    months = months.join(of_year, on=_YEAR).sort("series", "year", "month")
    earning = FOUND * pl.col("direction")
    position = pl.int_range(pl.len())
    months = months.with_columns(found=NUMERATOR / DENOMINATOR).with_columns(
        gap=(earning.cum_min(reverse=True) - earning.cum_max().shift()).over(_YEAR),
        may_step=position.is_between("least_before", pl.len() - _MIN_MONTHS_AFTER).over(_YEAR),
    )
    first_later = (
        months.filter("may_step", pl.col("gap") > 0)
        .sort("gap", "month")
        .unique(_YEAR, keep="last")
        .select(*_YEAR, step_month="month")
    )
    is_later = pl.col("month") >= pl.col("step_month")
    months = months.join(first_later, on=_YEAR, maintain_order="left").with_columns(
        label=MONTH_LABEL,
        expected=FOUND.filter(~is_later).median().over(_YEAR),
        # Of two middle months the one that earns less counts, so that a spike is no step.
        found_later=earning.filter(is_later).quantile(0.5, "lower").abs().over(_YEAR),
    )
    times = (pl.col("found_later") / EXPECTED).log().abs().exp()
    return (
        months.filter(times > pl.col("ratio"))
        .group_by(_YEAR)
        .agg(
            pl.col(ORIGIN).filter(is_later).drop_nulls().first(),
            pl.col("numerator", "denominator").filter(is_later).sum(),
            EXPECTED.first(),
            labels=pl.col("label").filter(is_later).str.join(", "),
            odd_months=month_sets.of_month(pl.col("month")).filter(is_later).bitwise_or(),
            points=pl.struct("label", FOUND, EXPECTED),
        )
    )


def against_replaced_ids(inputs: ReviewInputs) -> pl.DataFrame:
    """Returns a doubt for each year in which a new id is far off the id that it follows."""
    family = ["measure", "plant_id", "feedstock"]
    years = inputs.measured.years.filter(_OF_AN_ID, "has_rows")
    years = years.filter(pl.col("name").n_unique().over(family) > 1)
    if years.is_empty():
        return NO_DOUBTS
    months = month_sets.as_single_months(pl.col("months"))
    years = years.with_columns(
        starts=pl.date("year", month_sets.earliest(months), 1).min().over("series"),
        ends=pl.date("year", month_sets.latest(months), 1).max().over("series"),
    )
    last_years = years.filter(pl.col("year") == pl.col("ends").dt.year()).select(
        *family, "peer_key_1", ended="ends", replaced="name", expected=FOUND
    )
    ratio = allowed_ratio("years", inputs.defaults) ** POWER_FOR_TWO_YEARS
    rows = (
        with_effect_per_unit(years)
        # The first peer key keeps a boiler from being taken for an engine's successor.
        .join(last_years, on=[*family, "peer_key_1"], nulls_equal=True)
        .filter(pl.col("ended") <= pl.col("starts"), pl.col("replaced") != pl.col("name"))
        .sort("ended", pl.col("replaced").cast(pl.String))
        .unique(_YEAR, keep="last")
        .filter(is_off_by_over(ratio))
        .with_columns(tonnes_at_stake=tonnes_at_stake(), ratio=ratio)
    )
    source = pl.format("{}, which it follows, had", "replaced")
    return comparison_doubts(rows, "replaced id", source, inputs.defaults)
