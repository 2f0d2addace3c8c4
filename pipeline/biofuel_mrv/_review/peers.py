"""Sets each measure against plants of the same kind, or published ranges where they are few."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from .._bins import Bins, as_series
from .._defaults import Defaults, family
from .comparisons import (
    FOUND,
    MAD_TO_SPREAD,
    described,
    is_beyond,
    is_named,
    of_measure,
    points,
    ratio_for,
    stake,
)
from .measures import MEASURES
from .series import KINDS, Measured

_IS_IN_ALL = of_measure(lambda each: bool(each.in_all), pl.Boolean)


def for_peers(measured: Measured, main_crops: pl.Series) -> pl.DataFrame:
    """The little that is kept of a batch. Fuels, plots and the like count only as their sum."""
    measure, drivers = measured.measure, measured.of.drivers
    if not measure.in_all:
        is_settled = measure.is_list_enough & ~np.isnan(measured.listed)
        kept = np.flatnonzero(measured.is_full & ~is_settled)
        return measured.frame(kept).with_columns(measured.kinds(kept)).drop("is_full")

    is_of_plant = measure.name != "area"
    sums = Bins(
        drivers.plant[measured.driver] if is_of_plant else measured.driver, drivers.none + 1
    )
    first = sums.first()
    own = np.flatnonzero(
        (first < len(measured.group)) & drivers.is_full & main_crops.is_not_null().to_numpy()
    )
    gain = sums.sum(measured.gain)[own]
    # Fuels differ in kind, so they are added as what they emit.
    above = -gain if measure.name == "fuel" else sums.sum(measured.above)[own]
    nothing = pl.lit(None, pl.Categorical)
    rows = measured.frame(first[own]).with_columns(
        *measured.kinds(first[own]),
        above=pl.Series(above),
        below=pl.Series(drivers.made[own]),
        per_unit=-1.0 if measure.name == "fuel" else as_series(gain / above),
        series=pl.Series(drivers.owner[own] * len(MEASURES) + measured.number),
        **dict.fromkeys(["process", "thing", *["feedstock"] * is_of_plant], nothing),
    )
    return rows.with_columns(kind0=main_crops.gather(own)).drop("is_full")


def with_kinds(rows: pl.DataFrame, batch: int) -> pl.DataFrame:
    """A batch's rows `for_peers`, with series that no other batch shares."""
    return rows.with_columns(
        pl.col("series") + (batch << 40),
        found=pl.col("above") / pl.col("below"),
        kind=rows.select(pl.col("measure", *KINDS).to_physical()).hash_rows(),
    )


def against_peers(batches: Sequence[pl.DataFrame], defaults: Defaults) -> list[pl.DataFrame]:
    kinds = _kinds(batches)
    rows = (
        pl.concat(_suspects(each, kinds, defaults) for each in batches)
        .join(kinds.drop("measure"), on="kind")
        .with_columns(
            ratio=ratio_for("peers", defaults),
            per_unit=pl.col("per_unit").fill_null(
                of_measure(lambda each: each.per_unit, pl.Float64)
            ),
        )
    )
    # Twice as far out as the outermost tenth, unless slips have crowded that.
    median, raises = pl.col("median"), (FOUND - pl.col("median")) * pl.col("per_unit") > 0
    tenth = (
        pl.when(median < FOUND).then(pl.col("top") / median).otherwise(median / pl.col("bottom"))
    )
    spread = pl.min_horizontal(tenth**2, (defaults["review_spreads"] * pl.col("spread")).exp())
    rows = rows.with_columns(
        has_peers=(pl.col("plants") >= defaults["review_least_peers"]) & (median > 0),
        limit=defaults.by("review_limit", "range"),
        usual=defaults.by("review_usual", "range"),
    )
    limit, usual = pl.col("limit"), pl.col("usual")
    # A plant may state that it has no fuel or freight at all.
    may_be_none = _IS_IN_ALL & ~is_named("area")
    is_past_limit = ((FOUND - limit) * (limit - usual) > 0) & ((FOUND > 0) | ~may_be_none)
    rows = rows.with_columns(
        is_past_limit=is_past_limit.fill_null(False),
        is_apart=pl.col("has_peers") & raises & is_beyond(pl.col("ratio"), median),
        is_outside=is_beyond(spread, median),
    ).with_columns(
        is_far=pl.col("is_apart") & (pl.col("is_outside") | pl.col("is_past_limit")),
        is_out=pl.col("is_past_limit") & ~pl.col("has_peers"),
    )
    suspects = rows.filter(pl.col("is_far") | pl.col("is_out"))["series"]
    rows = rows.filter(pl.col("series").is_in(suspects.implode())).sort("year")

    # What a good many plants do in most of their years is a second way of working.
    is_lasting = pl.col("is_far").mean().over("series") > 0.5
    rows = rows.with_columns(is_lasting=is_lasting)
    alike = pl.col("series").filter("is_lasting").n_unique().over("kind")
    is_rare = (alike <= 1) | (alike <= defaults["review_rare_share"] * pl.col("plants"))
    name = of_measure(lambda each: each.name + "_in_all" * bool(each.in_all), pl.String)
    noun = of_measure(lambda x: f"{x.in_all} per t made" if x.in_all else x.noun, pl.String)
    rows = rows.with_columns(
        is_far=pl.col("is_far") & (is_rare | (pl.col("is_past_limit") & pl.col("is_outside"))),
        expected=pl.when("has_peers").then("median").otherwise(usual),
        least_km=defaults["transport_threshold"],
        check_name=name,
        noun=noun,
    ).with_columns(tonnes_at_stake=stake(), points=points("year", "series"))
    published = pl.format("the limit is {} and the usual figure", limit.cast(pl.String))
    return [
        described(
            rows.filter("is_far"),
            "peers",
            pl.format("the median of {} like plants is", "plants"),
        ),
        described(rows.filter("is_out"), "range", published),
    ]


def _suspects(rows: pl.DataFrame, kinds: pl.DataFrame, defaults: Defaults) -> pl.DataFrame:
    """Every year of each series that some year takes past the narrowest of its kind's bounds."""
    ratio = of_measure(lambda x: x.peers and defaults.least(f"review_ratio.{x.peers}"), pl.Float64)
    has_peers = pl.col("plants") >= defaults.table.filter(name="review_least_peers")["value"].max()
    bounds = kinds.select(
        "kind",
        low=pl.col("median") / ratio,
        high=pl.col("median") * ratio,
        is_known=has_peers & (pl.col("median") > 0),
    )
    is_within = pl.col("is_known") & FOUND.is_between("low", "high")
    series = (
        rows.lazy().join(bounds.lazy(), on="kind").filter(~is_within).select("series").collect()
    )
    return rows.filter(pl.col("series").is_in(series.to_series().implode()))


def _kinds(batches: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """Each kind's count of plants, median and spread, and the key of its published range."""
    needed = "kind", "measure", "kind0", "kind1", "found", "project_id"
    rows = pl.concat(each.select(needed) for each in batches)
    kinds = rows.group_by("kind").agg(
        pl.col("measure", "kind0", "kind1").first(),
        median=FOUND.median(),
        bottom=FOUND.quantile(0.1, "lower"),
        top=FOUND.quantile(0.9, "higher"),
        spread=MAD_TO_SPREAD * (FOUND / FOUND.median()).log().abs().median(),
        plants=pl.col("project_id").n_unique(),
    )
    name = of_measure(lambda each: each.name + "_in_all" * bool(each.in_all), pl.String)
    words = [name, *(pl.col(each).cast(pl.String) for each in KINDS[:2])]
    keys = (pl.concat_str(words[:count], separator=".") for count in (3, 2, 1))
    known = (pl.when(each.is_in(family("review_limit"))).then(each) for each in keys)
    return kinds.select(
        "kind",
        pl.col("measure", "median", "bottom", "top"),
        pl.col("spread").fill_nan(None),
        "plants",
        range=pl.coalesce(known).cast(pl.Categorical),
    )
