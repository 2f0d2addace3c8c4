"""Drops the doubts that other doubts explain, because they have the same cause.

A doubt that `is_standing` has its item already. It may explain a new one, and is never dropped.
"""

import polars as pl

from .._model.frames import left_join
from .._model.review_ids import FIGURE_KEY
from .._model.tables.coverage import WASTE_TABLES
from .._model.tables.inputs import PLANT_YEAR, PROJECT_YEAR
from .checks.check import ReviewInputs
from .doubts import EARNS_MORE, EXPECTED, FOUND, STAKE, is_slip
from .measures import MEASURES

CHECK, AGAINST, IS_STANDING = pl.col("check_name"), pl.col("against"), pl.col("is_standing")
# These comparisons change as other plants join or leave. To keep ids stable, they decide an item's
# id only if no comparison with the plant's own figures does. A step is the same kind of fallback.
IS_FALLBACK = AGAINST.is_in(["range", "peers", "step", "replaced id"]).fill_null(False)
# The checks that find an odd pattern in a year's monthly figures.
SHAPE_CHECKS = ["running_totals", "spike", "sent_again"]
# These look at a cell alone, so they are asked only if nothing else about its table is.
LAST_RESORT_CHECKS = [
    *("unusual_cell", "warned_of"),
    *(measure.name for measure in MEASURES if measure.is_only_for_range),
]
MAX_RATIO_BETWEEN_ALIKE = 1.6  # of the factors by which figures with one cause are off
IS_REOPENED = pl.col("is_reopened")
IS_AGAINST_YEARS = AGAINST.is_in(["years", "first year"])
IS_PER_TONNE = CHECK.is_in(
    [
        name
        for measure in MEASURES
        if measure.denominator is None
        for name in (measure.name, measure.name_among_peers)
    ]
)

_TIMES_OFF = pl.col("times_off")
_MIN_SHARE_EXPLAINED = 0.5
# The most helpful first: a month says where to look, and peers say least about this plant.
_COMPARISONS = ["months", "lists", "years", "first year", "range", "peers", "step", "replaced id"]
# Each check on the left also fires when one of those on the right does, which says more.
_MORE_SPECIFIC_CHECKS = {
    "fuel_in_all": ["fuel", "fuel_factor"],
    "power_in_all": ["power"],
    "freight_in_all": ["freight"],
    "wastewater_in_all": ["wastewater"],
    "area_in_all": ["area"],
    "co_product_value": ["co_product", "main_product", "price", "list_price", "exchange_rate"],
    "price": ["exchange_rate"],
    "list_price": ["exchange_rate"],
    "burnt": ["blend", *SHAPE_CHECKS],
    "efficiency": ["ncv", "fossil_ncv"],
    "same_plant": ["same_records"],
    "same_months": ["same_records", "same_plant"],
    "fuel": ["invoices", "missing_days"],
    "power": ["invoices", "missing_days"],
}


def without_explained(doubts: pl.DataFrame) -> pl.DataFrame:
    """Returns the doubts that no better comparison or more specific check explains."""
    if doubts.is_empty():
        return doubts
    return _drop_less_specific(_keep_most_helpful_comparison(doubts))


def _keep_most_helpful_comparison(doubts: pl.DataFrame) -> pl.DataFrame:
    """Of the comparisons that flag one figure, keeps the best that explains most of its tonnes."""
    is_comparison = AGAINST.is_in(_COMPARISONS).fill_null(False)
    key = [*FIGURE_KEY, "year", "direction"]
    is_own = ~IS_FALLBACK & ~IS_STANDING
    most_tonnes = pl.when(is_own).then(STAKE).max().over(key).fill_null(0)
    # Odd months of their own are news, even where the year has an item.
    standing_tonnes = pl.when(IS_STANDING).then(STAKE).max().over(key).fill_null(0)
    has_item = (standing_tonnes >= _MIN_SHARE_EXPLAINED * STAKE) & pl.col("odd_months").is_null()
    best = (
        doubts.filter(is_comparison)
        .filter(STAKE >= _MIN_SHARE_EXPLAINED * most_tonnes, ~IS_STANDING, ~has_item)
        .sort(AGAINST.replace_strict(_COMPARISONS, range(len(_COMPARISONS))))
        .unique(key, keep="first")
    )
    return pl.concat([doubts.filter(~is_comparison | IS_STANDING), best])


def _drop_less_specific(doubts: pl.DataFrame) -> pl.DataFrame:
    """Drops a doubt if more specific ones of its plant-year explain most of its tonnes."""
    pairs = pl.DataFrame(
        {"general": list(_MORE_SPECIFIC_CHECKS), "check_name": list(_MORE_SPECIFIC_CHECKS.values())}
    ).explode("check_name")
    key = [*PLANT_YEAR, "direction"]
    explained = (
        doubts.join(pairs, on="check_name")
        .group_by(*key, check_name="general")
        .agg(explained_tco2e=STAKE.sum())
    )
    is_explained = pl.col("explained_tco2e").fill_null(0) >= _MIN_SHARE_EXPLAINED * STAKE
    return (
        doubts.join(explained, on=[*key, "check_name"], how="left")
        .filter(IS_STANDING | ~is_explained)
        .drop("explained_tco2e")
    )


def with_times_off(doubts: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    """Adds `times_off`, the factor by which the figure is off, and drops the slips that are none.

    In a short year, a whole year's land or delivery may be set against a few months' output. So a
    figure that earns less is taken to be off only by what that cannot explain.
    """
    rows = left_join(doubts, inputs.plants.select(*PLANT_YEAR, "is_full_year"), PLANT_YEAR)
    rows = left_join(rows, inputs.years.select(*PROJECT_YEAR, "covered_through"), PROJECT_YEAR)
    months_run = pl.when("is_full_year").then(pl.col("covered_through").dt.month()).otherwise(1)
    may_be_short = ~EARNS_MORE & IS_PER_TONNE & pl.col("odd_months").is_null() & ~IS_STANDING
    share_of_year = pl.when(may_be_short & ~IS_REOPENED).then(months_run / 12).fill_null(1)
    return (
        rows.with_columns(times_off=(FOUND / EXPECTED).log().abs().exp() * share_of_year)
        .filter((share_of_year == 1) | (inputs.defaults["review_ratio.slip"] <= _TIMES_OFF))
        .drop("is_full_year", "covered_through")
    )


def without_years_beside_slip(doubts: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    """Drops the doubts of years that were compared with one that a slip has left with a deficit.

    No plant works like that, so that year is the odd one. Its item holds up the later years.
    """
    deficits = inputs.years.filter(pl.col("er_tco2e") < 0)
    slips = doubts.filter(~EARNS_MORE).join(deficits, on=PROJECT_YEAR, how="semi")
    if slips.is_empty():
        return doubts
    is_as_far_off = (AGAINST == "first year") | is_slip(inputs.defaults)
    is_new = ~IS_STANDING & ~IS_REOPENED
    beside_slip = (
        doubts.filter(EARNS_MORE, IS_AGAINST_YEARS, is_as_far_off, is_new)
        .join(slips.select(*FIGURE_KEY, odd_year="year"), on=FIGURE_KEY, nulls_equal=True)
        .filter(pl.col("year") != pl.col("odd_year"))
    )
    return doubts.join(beside_slip, on="doubt", how="anti")


def without_mirror_images(
    doubts: pl.DataFrame, others: pl.DataFrame, key: list[str]
) -> pl.DataFrame:
    """Drops the doubts that earn less only beside another, with the same key, that earns more.

    The other must be about as far off, or further.
    """
    if doubts.filter(~EARNS_MORE).is_empty():
        return doubts
    causes = others.filter(EARNS_MORE, _TIMES_OFF.is_finite()).select(*key, times=_TIMES_OFF)
    mirrored = (
        doubts.filter(~EARNS_MORE)
        .join(causes, on=key, nulls_equal=True)
        .filter(pl.col("times") * MAX_RATIO_BETWEEN_ALIKE**2 > _TIMES_OFF)
    )
    return doubts.join(mirrored, on="doubt", how="anti")


def without_same_table(
    doubts: pl.DataFrame, asked: pl.DataFrame, inputs: ReviewInputs
) -> pl.DataFrame:
    """Drops the last resorts about a table, and the months missing from a table of waste, where
    another doubt of that plant and year is `asked` about that table."""
    if doubts.is_empty():
        return doubts
    tables = inputs.validated.parts.select("part", "table_name")
    key = ["project_id", *PLANT_YEAR, "table_name"]
    of_rows = asked.filter(~CHECK.is_in(["risen", "missing_waste"])).join(tables, on="part")
    last_resorts = doubts.filter(CHECK.is_in(LAST_RESORT_CHECKS)).join(tables, on="part")
    # Among themselves, a warning gives way to a check that knows the tonnes.
    with_tonnes = last_resorts.filter(CHECK != "warned_of")
    missing_waste = doubts.filter(check_name="missing_waste").with_columns(table_name="subject")
    of_waste = asked.filter(CHECK.is_in(WASTE_TABLES), EARNS_MORE).with_columns(table_name=CHECK)
    explained = pl.concat(
        rows.join(causes, on=key, how="semi", nulls_equal=True).select("doubt")
        for rows, causes in (
            (last_resorts, of_rows.filter(~CHECK.is_in(LAST_RESORT_CHECKS))),
            (
                last_resorts.filter(check_name="warned_of"),
                pl.concat([with_tonnes, of_rows.filter(CHECK != "warned_of")]),
            ),
            (missing_waste, of_waste),
        )
    )
    return doubts.join(explained, on="doubt", how="anti")
