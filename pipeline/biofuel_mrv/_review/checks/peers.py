"""Compares each measure with its peers: the plants of the same kind across the portfolio.

With or without peers, it is also compared with a limit that is published or assumed.
"""

import polars as pl

from ..._model.defaults import Defaults, default_keys
from ..._model.findings import format_number
from ..._model.frames import left_join
from ..._model.tables.inputs import ORIGIN, PLANT_YEAR
from ..doubts import FOUND, NO_DOUBTS
from ..measures.properties import (
    IS_COMPARED_AS_TOTAL,
    IS_ONLY_FOR_RANGE,
    IS_SETTLED_BY_LIST,
    is_measure,
    measure_property,
)
from ..measures.sums import PEER_KEY, SUBJECT
from .check import ReviewInputs
from .comparison import (
    DENOMINATOR,
    EFFECT_PER_UNIT,
    NUMERATOR,
    STANDARD_PER_MEDIAN_DEVIATION,
    USUAL_EFFECT_PER_UNIT,
    allowed_ratio,
    comparison_doubts,
    is_off_by_over,
    is_rare,
    points_of_series,
    series_with_any,
    tonnes_at_stake,
    with_latest_level,
)

_COLUMNS = (
    *("series", "measure", "project_id", "plant_id", *SUBJECT, "year", *ORIGIN, *PEER_KEY),
    *("numerator", "denominator", "found", "effect_per_unit", "slack_tco2e", "share_of_whole"),
    "dimension",
)
_MEDIAN, _PEER_COUNT = pl.col("median"), pl.col("peer_count")
_IS_UNLIKE_PEERS, _IS_PAST_LIMIT = pl.col("is_unlike_peers"), pl.col("is_past_limit")
_HAS_PEERS, _IS_OUTLIER = pl.col("has_peers"), pl.col("is_outlier")


def against_peers(inputs: ReviewInputs) -> pl.DataFrame:
    """Returns a doubt for each full year that is far from its peers, or past the limit."""
    defaults, years = inputs.defaults, _comparable_years(inputs)
    if years.is_empty():
        return NO_DOUBTS
    years = years.with_columns(peer_group=pl.struct("measure", *PEER_KEY).hash())
    years = _with_verdicts(left_join(years, _peer_groups(years), "peer_group"), defaults)
    years = series_with_any(years, _IS_UNLIKE_PEERS | _IS_PAST_LIMIT | pl.col("earns_far_less"))
    if years.is_empty():
        return NO_DOUBTS

    years = _without_common_practice(years, defaults)
    is_by_peers = _HAS_PEERS & (_IS_UNLIKE_PEERS | pl.col("earns_far_less"))
    years = years.with_columns(
        expected=pl.when(_HAS_PEERS & (is_by_peers | ~_IS_PAST_LIMIT))
        .then(_MEDIAN)
        .otherwise("usual"),
        ratio=pl.when(is_by_peers)
        .then(allowed_ratio("peers", defaults))
        .otherwise((pl.col("limit") / pl.col("usual")).log().abs().exp()),
        dimension=pl.when(is_measure("fuel"))
        .then(pl.lit("mass", pl.Categorical))
        .otherwise("dimension"),
    )
    years = years.with_columns(tonnes_at_stake=tonnes_at_stake(), points=points_of_series())
    years = with_latest_level(years, inputs.measured.months)
    by_range = years.filter(~is_by_peers, _IS_PAST_LIMIT | pl.col("earns_far_less"))
    of_peers = pl.format("the median of {} like plants is", _PEER_COUNT)
    # A slip that earns less lies on the side of the usual figure that has no limit.
    limit = pl.format("the limit is {} and ", format_number(pl.col("limit")))
    published = (
        pl.when(_IS_PAST_LIMIT)
        .then(limit + "the usual figure")
        .otherwise(pl.lit("the usual figure is"))
    )
    return pl.concat(
        [
            comparison_doubts(years.filter(is_by_peers), "peers", of_peers, defaults),
            comparison_doubts(by_range, "range", published, defaults),
        ]
    )


def _comparable_years(inputs: ReviewInputs) -> pl.DataFrame:
    """Returns the full years of the measures that have peers, some of them as totals."""
    years = inputs.measured.years.lazy().filter("has_rows")
    has_peers = measure_property("against_peers").is_not_null() | IS_ONLY_FOR_RANGE
    single = years.filter(has_peers, ~IS_COMPARED_AS_TOTAL, ~IS_SETTLED_BY_LIST, "is_full_year")
    single = single.with_columns(effect_per_unit=EFFECT_PER_UNIT)
    of_totals = totals(years.filter(IS_COMPARED_AS_TOTAL), inputs.measured.plants.lazy())
    return (
        pl.concat([single.select(_COLUMNS), of_totals.filter("is_full_year").select(_COLUMNS)])
        .with_columns(pl.col("effect_per_unit").fill_null(USUAL_EFFECT_PER_UNIT))
        .collect()
    )


def totals(years: pl.LazyFrame, plants: pl.LazyFrame) -> pl.LazyFrame:
    """Returns the sums over a plant's fuels, processes and so on, which differ between plants.

    The area is summed for each feedstock. The rest are for the whole plant, whose peers are the
    plants with the same main crop.
    """
    is_area, is_fuel, effect = is_measure("area"), is_measure("fuel"), pl.col("er_effect_tco2e")
    sums = (
        years.with_columns(feedstock=pl.when(is_area).then("feedstock"))
        .sort(ORIGIN)
        .group_by("measure", "project_id", "plant_id", "feedstock", "year")
        .agg(
            NUMERATOR.sum(),
            effect.sum(),
            pl.col(*ORIGIN, *PEER_KEY, "denominator", "is_full_year", "dimension").first(),
        )
    )
    of_plant = plants.select(*PLANT_YEAR, "main_crop", "output_t", plant_is_full="is_full_year")
    no_name = pl.lit(None, pl.Categorical)
    return (
        sums.join(of_plant.drop_nulls("main_crop"), on=PLANT_YEAR)
        .with_columns(
            is_full_year=pl.when(is_area).then("is_full_year").otherwise("plant_is_full"),
            series=pl.struct("measure", "plant_id", "feedstock").hash(),
            process=no_name,
            name=no_name,
            peer_key_1=pl.when(is_area).then("peer_key_1").otherwise("main_crop"),
            # Fuels differ in kind, so they are added up as what they emit.
            numerator=pl.when(is_fuel).then(0 - effect).otherwise(NUMERATOR),
            denominator=pl.when(is_area).then(DENOMINATOR).otherwise("output_t"),
            effect_per_unit=pl.when(is_fuel).then(-1.0).otherwise(EFFECT_PER_UNIT),
            slack_tco2e=0.0,
            share_of_whole=0.0,
        )
        .with_columns(found=NUMERATOR / DENOMINATOR)
    )


def _peer_groups(years: pl.DataFrame) -> pl.DataFrame:
    """Returns each peer group's size, median and spread, and the key of its published limit."""
    deviations = (FOUND / FOUND.median()).log().abs()
    groups = years.group_by("peer_group").agg(
        pl.col("measure", *PEER_KEY).first(),
        peer_count=pl.col("project_id").n_unique(),
        median=FOUND.median(),
        lowest_tenth=FOUND.quantile(0.1, "lower"),
        highest_tenth=FOUND.quantile(0.9, "higher"),
        spread=(STANDARD_PER_MEDIAN_DEVIATION * deviations.median()).fill_nan(None),
    )
    # The most specific limit applies: `cod.palm` before `cod`.
    words = [measure_property("name_among_peers"), *map(pl.col, PEER_KEY[:2])]
    keys = (pl.concat_str(words[:count], separator=".") for count in (3, 2, 1))
    limit_key = pl.coalesce(
        pl.when(key.is_in(default_keys("review_limit"))).then(key) for key in keys
    )
    return groups.with_columns(limit_key=limit_key.cast(pl.Categorical)).drop("measure", *PEER_KEY)


def _with_verdicts(years: pl.DataFrame, defaults: Defaults) -> pl.DataFrame:
    """Adds `has_peers`, `is_past_limit`, `is_outlier` and, from those, the two verdicts."""
    years = years.with_columns(
        limit=defaults.by("review_limit", "limit_key"),
        usual=defaults.by("review_usual", "limit_key"),
    )
    # A limit may be an upper or a lower one: it is on the far side of the usual figure.
    is_beyond_limit = (FOUND.round_sig_figs(9) - pl.col("limit")) * (
        pl.col("limit") - pl.col("usual")
    ) > 0
    states_none = IS_COMPARED_AS_TOTAL & ~is_measure("area") & (FOUND <= 0)  # such as no freight
    # An outlier is twice as far out as the outermost tenth. Many mistakes alike would move that
    # tenth, so the spread around the median is a second bound.
    ratio_of_tenth = (
        pl.when(_MEDIAN < FOUND)
        .then(pl.col("highest_tenth") / _MEDIAN)
        .otherwise(_MEDIAN / pl.col("lowest_tenth"))
    )
    ratio_by_spread = (defaults["review_spreads"] * pl.col("spread")).exp()
    years = years.with_columns(
        has_peers=(_PEER_COUNT >= defaults["review_least_peers"]) & (_MEDIAN > 0),
        is_past_limit=(is_beyond_limit & ~states_none).fill_null(False),
        is_outlier=is_off_by_over(pl.min_horizontal(ratio_of_tenth**2, ratio_by_spread), _MEDIAN),
    )
    earns_more = (FOUND - _MEDIAN) * pl.col("effect_per_unit") > 0
    is_far = earns_more & is_off_by_over(allowed_ratio("peers", defaults), _MEDIAN)
    # Honest plants differ by the allowed ratio, so a slip that earns less lies beyond that too.
    usual = pl.when(_HAS_PEERS).then(_MEDIAN).otherwise("usual")
    slip_ratio = defaults["review_ratio.slip"] * allowed_ratio("peers", defaults)
    earns_less = ((FOUND - usual) * pl.col("effect_per_unit") < 0) & (FOUND > 0)
    earns_less &= _HAS_PEERS | ~is_measure("co_product_value")  # a process may have next to none
    return years.with_columns(
        is_unlike_peers=(_HAS_PEERS & is_far & (_IS_OUTLIER | _IS_PAST_LIMIT)).fill_null(False),
        earns_far_less=(earns_less & is_off_by_over(slip_ratio, usual)).fill_null(False),
    )


def _without_common_practice(years: pl.DataFrame, defaults: Defaults) -> pl.DataFrame:
    """Clears `is_unlike_peers` where many plants differ from their peers in most years.

    That suggests another way of working, not a mistake. An outlier that is also past the published
    limit keeps the flag.
    """
    years = years.with_columns(is_lasting=_IS_UNLIKE_PEERS.mean().over("series") > 0.5)
    lasting_count = pl.col("series").filter("is_lasting").n_unique().over("peer_group")
    is_unusual = is_rare(lasting_count, _PEER_COUNT, defaults)
    return years.with_columns(_IS_UNLIKE_PEERS & (is_unusual | (_IS_PAST_LIMIT & _IS_OUTLIER)))
