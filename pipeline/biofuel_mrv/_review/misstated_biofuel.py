"""Where many figures per tonne of biofuel are off alike, the tonnes are the odd one out."""

import polars as pl

from .._model import month_sets
from .._model.frames import left_join
from .._model.tables.inputs import ORIGIN, PLANT_YEAR
from .checks.check import ReviewInputs
from .doubts import EARNS_MORE, EXPECTED, FOUND, STAKE, how_far_off
from .explaining import (
    CHECK,
    IS_AGAINST_YEARS,
    IS_FALLBACK,
    IS_PER_TONNE,
    IS_STANDING,
    MAX_RATIO_BETWEEN_ALIKE,
    SHAPE_CHECKS,
)

_IS_SHAPE, _IS_FROM_BIOFUEL = CHECK.is_in(SHAPE_CHECKS), pl.col("is_from_biofuel")
_HAS_FALLEN = IS_PER_TONNE & EARNS_MORE & (FOUND > 0) & (FOUND < EXPECTED)
_LOG_RATIO = (FOUND / EXPECTED).log()
_MIN_CHECKS_THAT_ARE_ALIKE = 3


def merge_overstated_biofuel(items: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    """Merges a plant-year's items where too much biofuel has lowered the measures per tonne.

    That is so if a shape check has flagged production, or if several fell by about the same factor.
    """
    if items.is_empty():
        return items
    rows = _with_alike(items, _HAS_FALLEN, _HAS_FALLEN)
    has_odd_production = (_IS_SHAPE & pl.col("feedstock").is_not_null()).any().over(PLANT_YEAR)
    is_from_biofuel = (
        pl.when(has_odd_production).then(_HAS_FALLEN | _IS_SHAPE).otherwise("is_alike")
    )
    return _merged(rows.with_columns(is_from_biofuel=is_from_biofuel), inputs).select(items.columns)


def side_effects_of_biofuel(items: pl.DataFrame, standing: pl.DataFrame) -> pl.Series:
    """Returns the numbers of the other doubts that a year with too much biofuel accounts for.

    They are its measures that have fallen by less, as a yearly row does when one month is wrong,
    and the other years that seem to have risen beside it.
    """
    if items.is_empty():
        return items["doubt"]
    rows = _with_alike(pl.concat([items, standing]), _HAS_FALLEN, _HAS_FALLEN)
    alike = rows.filter("is_alike").group_by("plant_id", odd_year="year")
    causes = alike.agg(most=_LOG_RATIO.median().abs().exp() * MAX_RATIO_BETWEEN_ALIKE)
    year, odd_year = pl.col("year"), pl.col("odd_year")
    in_same_year = (year == odd_year) & _HAS_FALLEN & pl.col("odd_months").is_null()
    in_other_year = (year != odd_year) & IS_AGAINST_YEARS & (FOUND > EXPECTED)
    side_effects = (
        rows.filter(~IS_STANDING, ~pl.col("is_alike"))
        .join(causes, on="plant_id")
        .filter(in_same_year | in_other_year, pl.col("times_off") < pl.col("most"))
    )
    return side_effects["doubt"]


def merge_understated_biofuel(items: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    """The same for too little biofuel, which raises them all, and costs credits."""
    if items.filter(~EARNS_MORE).is_empty():
        return items
    has_risen = (IS_PER_TONNE | (CHECK == "burnt")) & (FOUND > EXPECTED) & (EXPECTED > 0)
    rows = _with_alike(items, has_risen & ~EARNS_MORE, has_risen)
    # The slip costs what was burnt and seems not to have been made. The items share that out.
    rows = left_join(rows, inputs.plants.select(*PLANT_YEAR, "burnt_slack_tco2e"), PLANT_YEAR)
    costs = pl.col("is_alike") & ~EARNS_MORE
    share = costs * STAKE / (costs * STAKE).sum().over(PLANT_YEAR)
    rows = rows.with_columns(
        is_from_biofuel="is_alike",
        tonnes_at_stake=pl.when("is_alike")
        .then(pl.coalesce(share * pl.col("burnt_slack_tco2e"), costs * STAKE))
        .otherwise(STAKE),
    )
    return _merged(rows, inputs).select(items.columns)


def _with_alike(items: pl.DataFrame, is_evidence: pl.Expr, may_join: pl.Expr) -> pl.DataFrame:
    """Adds `is_alike`, where enough checks of the plant-year are off by about the same factor."""
    median = _LOG_RATIO.filter("is_evidence").median().over(PLANT_YEAR)
    is_near = (_LOG_RATIO - median).abs().exp() < MAX_RATIO_BETWEEN_ALIKE
    rows = items.with_columns(is_evidence=is_evidence.fill_null(False), may_join=may_join)
    rows = rows.with_columns(is_alike=(pl.col("may_join") & is_near).fill_null(False))
    count = CHECK.filter("is_alike", "is_evidence").n_unique().over(PLANT_YEAR)
    return rows.with_columns(pl.col("is_alike") & (count >= _MIN_CHECKS_THAT_ARE_ALIKE))


def _merged(rows: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    rows = rows.with_columns(_IS_FROM_BIOFUEL.fill_null(False))
    if not rows["is_from_biofuel"].any():
        return rows
    id_figures = pl.col("id_figures").filter(~IS_FALLBACK | IS_FALLBACK.all())
    is_step = pl.col("against").eq_missing("step")
    merged = (
        rows.filter(_IS_FROM_BIOFUEL)
        .sort(~_IS_SHAPE, is_step, -STAKE.round_sig_figs(6), "check_name", "subject")
        .group_by(PLANT_YEAR)
        .agg(
            pl.exclude("tonnes_at_stake", "id_figures", "members").first(),
            pl.col("members").explode(),
            tonnes_at_stake=pl.when(_IS_SHAPE.any()).then(STAKE.max()).otherwise(STAKE.sum()),
            id_figures=id_figures.sort().str.join("; "),
            others=CHECK.filter(CHECK != CHECK.first()).unique().sort().str.join(", "),
        )
    )
    merged = left_join(merged, _first_production_rows(merged, inputs), PLANT_YEAR)
    of_shape = pl.col("message") + pl.when(others="").then(pl.lit("")).otherwise(
        pl.format(" It also explains: {}.", "others")
    )
    of_production = pl.format(
        "The biofuel made, production.biofuel_t, seems to be {}.{} All these figures per t made "
        "are off alike: {}, {}. For one: {}",
        pl.when(FOUND < EXPECTED).then(pl.lit("overstated")).otherwise(pl.lit("understated")),
        how_far_off(EXPECTED, FOUND),
        *(CHECK, "others", pl.col("message").str.split(" That is about").list.first()),
    )
    merged = merged.with_columns(
        *(
            pl.when(_IS_SHAPE).then(name).otherwise(pl.coalesce(f"made_{name}", name)).alias(name)
            for name in ORIGIN
        ),
        message=pl.when(_IS_SHAPE).then(of_shape).otherwise(of_production),
    )
    return pl.concat([rows.filter(~_IS_FROM_BIOFUEL), merged], how="diagonal")


def _first_production_rows(items: pl.DataFrame, inputs: ReviewInputs) -> pl.DataFrame:
    """Returns the origin of each item's first row of production, in its odd months if any."""
    wanted = items.select(*PLANT_YEAR, "odd_months", odd_feedstock="feedstock")
    is_odd = month_sets.overlap(pl.col("months"), pl.col("odd_months")).fill_null(True)
    is_of_feedstock = (pl.col("feedstock") == pl.col("odd_feedstock")).fill_null(True)
    return (
        inputs.records["production"]
        .join(wanted, on=PLANT_YEAR)
        .filter(pl.col("biofuel_t") > 0, is_odd, is_of_feedstock)
        .sort(ORIGIN)
        .unique(PLANT_YEAR, keep="first")
        .select(*PLANT_YEAR, pl.col(ORIGIN).name.prefix("made_"))
    )
