"""Leaves one item for each cause, drops those that are too small, and gives each its id.

One mistake often trips several checks. A reviewer should be asked about it once.
"""

import polars as pl

from .._model.contracts import conform
from .._model.defaults import Defaults
from .._model.frames import left_join
from .._model.review_ids import FIGURE_KEY, review_ids
from .._model.tables.inputs import PLANT_YEAR, PROJECT_YEAR
from .items import EXPECTED, FOUND, ITEMS, STAKE
from .measures import MEASURES

_CHECK, _AGAINST = pl.col("check_name"), pl.col("against")
# These comparisons change as other plants join or leave. To keep ids stable, they decide an item's
# id only if no comparison with the plant's own figures does.
_IS_AGAINST_OTHER_PLANTS = _AGAINST.is_in(["range", "peers"]).fill_null(False)
_MIN_SHARE_EXPLAINED = 0.5

# The most helpful first: a month says where to look, and peers say least about this plant.
_COMPARISON_RANKS = {"months": 1, "lists": 2, "years": 3, "range": 4, "peers": 5}

# The checks that find an odd pattern in a year's monthly figures.
_SHAPE_CHECKS = ["running_totals", "spike", "sent_again"]
# Each check on the left also fires when one of those on the right does, which says more.
_MORE_SPECIFIC_CHECKS = {
    "fuel_in_all": ["fuel", "fuel_factor"],
    "power_in_all": ["power"],
    "freight_in_all": ["freight"],
    "wastewater_in_all": ["wastewater"],
    "area_in_all": ["area"],
    "co_product_value": ["co_product", "main_product", "price", "list_price"],
    "burnt": ["blend", *_SHAPE_CHECKS],
    "efficiency": ["ncv", "fossil_ncv"],
    "same_plant": ["same_records"],
    "fuel": ["invoices", "missing_days"],
    "power": ["invoices", "missing_days"],
}

_PER_TONNE_CHECKS = [
    name
    for measure in MEASURES
    if measure.denominator is None
    for name in (measure.name, measure.name_among_peers)
]
_MIN_CHECKS_THAT_FALL_ALIKE, _MAX_RATIO_BETWEEN_ALIKE = 3, 1.6

# These have a threshold of their own, or must be asked however small.
_CHECKS_OF_ANY_SIZE = ["risen", "issued_before"]
# These are about one cell or choice that holds for all of a project's years.
_CHECKS_OF_ALL_YEARS = [
    *(measure.name for measure in MEASURES if measure.is_one_for_all_years),
    *("senders_default", "meter_validity", "upstream_of_no_fuel", "no_fossil_displaced"),
]


def one_item_per_cause(
    items: pl.DataFrame, years: pl.DataFrame, defaults: Defaults
) -> pl.DataFrame:
    """Returns the items that remain, with `review_id`. `years` has each project-year's ER."""
    items = items.filter(STAKE > 0, STAKE.is_finite())
    if items.height:
        items = _keep_most_helpful_comparison(items)
        items = _drop_less_specific(items)
        items = _merge_overstated_biofuel(items)
        items = _drop_small(items, years, defaults)
        items = _merge_years(items, years)
    return with_ids(items)


def with_ids(items: pl.DataFrame) -> pl.DataFrame:
    """Returns the items with `review_id`. Of two with the same id, the larger stays."""
    items = items.with_columns(review_id=review_ids(items))
    return items.sort(STAKE, "part", "line").unique("review_id", keep="last")


def _keep_most_helpful_comparison(items: pl.DataFrame) -> pl.DataFrame:
    """Of the comparisons that flag one figure, keeps the best that explains most of its tonnes."""
    is_comparison = _AGAINST.is_in(list(_COMPARISON_RANKS)).fill_null(False)
    key = [*FIGURE_KEY, "year"]
    most_tonnes = pl.when(~_IS_AGAINST_OTHER_PLANTS).then(STAKE).max().over(key).fill_null(0)
    best = (
        items.filter(is_comparison)
        .filter(STAKE >= _MIN_SHARE_EXPLAINED * most_tonnes)
        .sort(_AGAINST.replace_strict(_COMPARISON_RANKS))
        .unique(key, keep="first")
    )
    return pl.concat([items.filter(~is_comparison), best])


def _drop_less_specific(items: pl.DataFrame) -> pl.DataFrame:
    """Drops an item if more specific ones of its plant-year explain most of its tonnes."""
    pairs = pl.DataFrame(
        {"general": list(_MORE_SPECIFIC_CHECKS), "check_name": list(_MORE_SPECIFIC_CHECKS.values())}
    ).explode("check_name")
    explained = (
        items.join(pairs, on="check_name")
        .group_by(*PLANT_YEAR, check_name="general")
        .agg(explained_tco2e=STAKE.sum())
    )
    return (
        items.join(explained, on=[*PLANT_YEAR, "check_name"], how="left")
        .filter(pl.col("explained_tco2e").fill_null(0) < _MIN_SHARE_EXPLAINED * STAKE)
        .drop("explained_tco2e")
    )


def _merge_overstated_biofuel(items: pl.DataFrame) -> pl.DataFrame:
    """Merges a plant-year's items where too much biofuel has lowered the measures per tonne."""
    items = _with_overstated_biofuel(items)
    is_shape, is_of_own_figures = _CHECK.is_in(_SHAPE_CHECKS), ~_IS_AGAINST_OTHER_PLANTS
    id_figures = pl.col("id_figures").filter(is_of_own_figures | ~is_of_own_figures.any())
    merged = (
        items.filter("is_from_biofuel")
        .sort(~is_shape, -STAKE.round_sig_figs(6), "check_name", "subject")
        .group_by(PLANT_YEAR)
        .agg(
            pl.exclude("tonnes_at_stake", "id_figures").first(),  # message and origin
            tonnes_at_stake=pl.when(is_shape.any()).then(STAKE.max()).otherwise(STAKE.sum()),
            id_figures=id_figures.sort().str.join("; "),
            others=_CHECK.filter(_CHECK != _CHECK.first()).unique().sort().str.join(", "),
        )
    )
    remark = (
        pl.when(others="")
        .then(pl.lit(""))
        .when(is_shape)
        .then(pl.format(" It also explains: {}.", "others"))
        .otherwise(pl.format(" These are as low, so the biofuel may be overstated: {}.", "others"))
    )
    merged = merged.with_columns(pl.col("message") + remark)
    return pl.concat(
        conform(rows, ITEMS) for rows in (items.filter(~pl.col("is_from_biofuel")), merged)
    )


def _with_overstated_biofuel(items: pl.DataFrame) -> pl.DataFrame:
    """Adds `is_from_biofuel`, for the items that one overstated biofuel figure would explain.

    That is so if a shape check has flagged production, or if several measures per tonne fell by
    about the same factor.
    """
    has_fallen = _CHECK.is_in(_PER_TONNE_CHECKS) & (FOUND > 0) & (FOUND < EXPECTED)
    fall = (FOUND / EXPECTED).log()
    median_fall = fall.filter(has_fallen).median().over(PLANT_YEAR)
    items = items.with_columns(
        fell_alike=has_fallen & ((fall - median_fall).abs().exp() < _MAX_RATIO_BETWEEN_ALIKE)
    )
    alike_count = _CHECK.filter("fell_alike").n_unique().over(PLANT_YEAR)
    is_shape = _CHECK.is_in(_SHAPE_CHECKS)
    has_odd_production = (is_shape & pl.col("feedstock").is_not_null()).any().over(PLANT_YEAR)
    is_from_biofuel = (
        pl.when(has_odd_production)
        .then(has_fallen | is_shape)
        .otherwise(pl.col("fell_alike") & (alike_count >= _MIN_CHECKS_THAT_FALL_ALIKE))
    )
    return items.with_columns(is_from_biofuel=is_from_biofuel.fill_null(False))


def _drop_small(items: pl.DataFrame, years: pl.DataFrame, defaults: Defaults) -> pl.DataFrame:
    """Drops the items under the least share of the year's ER, unless together they reach it."""
    er_size = pl.col("er_tco2e").abs()
    usual = years.group_by("project_id").agg(usual_er_tco2e=er_size.median())
    items = left_join(items, years.select(*PROJECT_YEAR, "er_tco2e"), PROJECT_YEAR)
    items = items.join(usual, on="project_id").with_columns(
        least_tco2e=defaults["review_least_share"] * pl.coalesce(er_size, "usual_er_tco2e")
    )
    is_small = STAKE < pl.col("least_tco2e")
    reach_it_together = STAKE.filter(is_small).sum().over(PROJECT_YEAR) >= pl.col("least_tco2e")
    return conform(
        items.filter(~is_small | reach_it_together | _CHECK.is_in(_CHECKS_OF_ANY_SIZE)), ITEMS
    )


def _merge_years(items: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    """Merges what is odd in every year, or comes from the register, into one item with no year."""
    year_counts = years.group_by("project_id").agg(year_count=pl.len())
    year_count = pl.col("year_count")
    is_in_every_year = (pl.len().over(FIGURE_KEY) == year_count) & (year_count > 1)
    is_against_outside = _AGAINST.is_in(["lists", "range", "peers", "register"]).fill_null(False)
    items = items.join(year_counts, on="project_id").with_columns(
        is_of_all_years=(is_in_every_year & is_against_outside.all().over(FIGURE_KEY))
        | _CHECK.is_in(_CHECKS_OF_ALL_YEARS)
    )
    merged = (
        items.filter("is_of_all_years")
        .sort("year")
        .group_by(FIGURE_KEY)
        .agg(
            pl.exclude("tonnes_at_stake", "id_figures", "year").last(),
            STAKE.sum(),
            pl.col("id_figures").unique().sort().str.join("; "),
        )
    )
    return pl.concat(
        conform(rows, ITEMS) for rows in (items.filter(~pl.col("is_of_all_years")), merged)
    )
