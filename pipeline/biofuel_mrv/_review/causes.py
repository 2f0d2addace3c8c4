"""One cause gives one item: merges what several checks found, and drops what is too small."""

import hashlib

import polars as pl

from .._defaults import Defaults
from .._tables.inputs import PLANT_YEAR, PROJECT_YEAR
from .comparisons import EXPECTED, FOUND, STAKE
from .items import SCHEMA
from .measure import ONE
from .measures import MEASURES

_CHECK, _AGAINST = pl.col("check_name"), pl.col("against")
_PLACE = ["project_id", "plant_id", "check_name", "subject"]
# The most telling first: a month says where to look, and peers say least about this plant.
_ORDER = ["months", "lists", "years", "range", "peers"]
_PER_PRODUCT = [each.name for each in MEASURES if each.below is None]
_PER_PRODUCT += [f"{each.name}_in_all" for each in MEASURES if each.in_all]
_SHAPES = ["running_totals", "spike", "sent_again"]
# Each of these only sums up the checks beside it.
_SUMS_UP = {
    "fuel_in_all": ["fuel", "fuel_factor"],
    "power_in_all": ["power"],
    "freight_in_all": ["freight"],
    "wastewater_in_all": ["wastewater"],
    "area_in_all": ["area"],
    "co_product_value": ["co_product", "main_product", "price", "list_price"],
    "burnt": ["blend", *_SHAPES],
    "efficiency": ["ncv", "fossil_ncv"],
    "same_plant": ["same_records"],
    "fuel": ["invoices", "missing_days"],
    "power": ["invoices", "missing_days"],
}
_OF_REGISTER = [
    each.name for each in MEASURES if each.below is ONE and not each.years and each.source
]
_LEAST_ALIKE, _MOST_RATIO_OF_ALIKE = 3, 1.6
_LEAST_SHARE_EXPLAINED = 0.5


def one_item_per_cause(
    found: pl.DataFrame, years: pl.DataFrame, defaults: Defaults
) -> pl.DataFrame:
    """`years` has each computed project-year's ER. The items get their `review_id`."""
    found = found.filter(STAKE > 0, STAKE.is_finite())
    if found.height:
        for step in (_best_comparison, _without_sums, _of_production):
            found = step(found)
        found = _of_all_years(_large_enough(found, years, defaults), years)
    named = pl.concat_str(
        pl.col(*_PLACE, "year", "figures").cast(pl.String).fill_null(""), separator="\n"
    )
    ids = [
        f"r{hashlib.sha256(each.encode()).hexdigest()[:11]}"  # no spreadsheet takes it for a number
        for each in found.select(named).to_series()
    ]
    found = found.with_columns(review_id=pl.Series(ids, dtype=pl.String))
    return found.sort(STAKE, "part", "line").unique("review_id", keep="last")


def _best_comparison(found: pl.DataFrame) -> pl.DataFrame:
    """Of one figure's items, the most telling that explains most of its tonnes."""
    is_measured, key = _AGAINST.is_in(_ORDER).fill_null(False), [*_PLACE, "year"]
    rank = _AGAINST.replace_strict({name: at for at, name in enumerate(_ORDER)})
    measured = found.filter(is_measured)
    # Peers come and go, and must not decide between a plant's own items.
    own = pl.when(~_AGAINST.is_in(["range", "peers"])).then(STAKE).max().over(key).fill_null(0)
    best = (
        measured.filter(STAKE >= _LEAST_SHARE_EXPLAINED * own).sort(rank).unique(key, keep="first")
    )
    return pl.concat([found.filter(~is_measured), best])


def _without_sums(found: pl.DataFrame) -> pl.DataFrame:
    pairs = [(whole, part) for whole, parts in _SUMS_UP.items() for part in parts]
    parts = pl.DataFrame(pairs, schema=["whole", "check_name"], orient="row")
    explained = (
        found.join(parts, on="check_name")
        .group_by(*PLANT_YEAR, check_name="whole")
        .agg(explained=STAKE.sum())
    )
    found = found.join(explained, on=[*PLANT_YEAR, "check_name"], how="left")
    return found.filter(pl.col("explained").fill_null(0) < _LEAST_SHARE_EXPLAINED * STAKE).drop(
        "explained"
    )


def _of_production(found: pl.DataFrame) -> pl.DataFrame:
    """Too much biofuel makes all that is taken per tonne of it fall alike."""
    ratio, is_shape = (FOUND / EXPECTED).log(), _CHECK.is_in(_SHAPES)
    falls = _CHECK.is_in(_PER_PRODUCT) & (FOUND > 0) & (FOUND < EXPECTED)
    middle = ratio.filter(falls).median().over(PLANT_YEAR)
    found = found.with_columns(
        is_alike=falls & ((ratio - middle).abs().exp() < _MOST_RATIO_OF_ALIKE)
    )
    has_shape = (is_shape & pl.col("feedstock").is_not_null()).any().over(PLANT_YEAR)
    is_one = (
        pl.when(has_shape)
        .then(falls | is_shape)
        .otherwise(
            pl.col("is_alike")
            & (_CHECK.filter("is_alike").n_unique().over(PLANT_YEAR) >= _LEAST_ALIKE)
        )
    )
    found = found.with_columns(is_one=is_one.fill_null(False)).drop("is_alike")
    group = found.filter("is_one").sort(
        ~is_shape, -STAKE.round_sig_figs(6), "check_name", "subject"
    )
    is_own = ~_AGAINST.is_in(["range", "peers"]).fill_null(False)
    merged = group.group_by(PLANT_YEAR).agg(
        pl.exclude("tonnes_at_stake", "figures", "is_one").first(),
        tonnes_at_stake=pl.when(is_shape.any()).then(STAKE.max()).otherwise(STAKE.sum()),
        figures=pl.col("figures").filter(is_own | ~is_own.any()).sort().str.join("; "),
        others=_CHECK.filter(_CHECK != _CHECK.first()).unique().sort().str.join(", "),
    )
    more = (
        pl.when(is_shape)
        .then(pl.format(" It also explains: {}.", "others"))
        .otherwise(pl.format(" These are as low, so the biofuel may be overstated: {}.", "others"))
    )
    merged = merged.with_columns(
        message=pl.col("message") + pl.when(pl.col("others") != "").then(more).otherwise(pl.lit(""))
    )
    return pl.concat(
        [found.filter(~pl.col("is_one")).select(SCHEMA.names()), merged.select(SCHEMA.names())]
    )


def _large_enough(found: pl.DataFrame, years: pl.DataFrame, defaults: Defaults) -> pl.DataFrame:
    """An item that is under its share of the year's ER stays if the year's small ones pass it."""
    found = found.join(years.select(*PROJECT_YEAR, "er_tco2e"), on=PROJECT_YEAR, how="left")
    usual = years.group_by("project_id").agg(usual=pl.col("er_tco2e").abs().median())
    least = defaults["review_least_share"] * pl.coalesce(pl.col("er_tco2e").abs(), "usual")
    found = found.join(usual, on="project_id").with_columns(least=least)
    is_small = STAKE < pl.col("least")
    together = STAKE.filter(is_small).sum().over(PROJECT_YEAR) >= pl.col("least")
    # A rise has its own threshold, and nothing may be issued twice.
    return found.filter(~is_small | together | _CHECK.is_in(["risen", "issued_before"])).select(
        SCHEMA.names()
    )


def _of_all_years(found: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    """What is off in every year, or stands in the register, is one item with no year."""
    counts = years.group_by("project_id").agg(years=pl.len())
    is_every = (pl.len().over(_PLACE) == pl.col("years")) & (pl.col("years") > 1)
    is_lasting = (
        _AGAINST.is_in(["lists", "range", "peers", "register"]).fill_null(False).all().over(_PLACE)
    )
    is_registered = _CHECK.is_in(
        [
            *_OF_REGISTER,
            "senders_default",
            "meter_validity",
            "upstream_of_no_fuel",
            "no_fossil_displaced",
        ]
    )
    found = found.join(counts, on="project_id").with_columns(
        is_one=(is_every & is_lasting) | is_registered
    )
    merged = (
        found.filter("is_one")
        .sort("year")
        .group_by(_PLACE)
        .agg(
            pl.exclude("tonnes_at_stake", "figures", "year").last(),
            STAKE.sum(),
            figures=pl.col("figures").unique().sort().str.join("; "),
        )
    )
    merged = merged.with_columns(year=pl.lit(None, pl.Int16))
    return pl.concat(
        [found.filter(~pl.col("is_one")).select(SCHEMA.names()), merged.select(SCHEMA.names())]
    )
