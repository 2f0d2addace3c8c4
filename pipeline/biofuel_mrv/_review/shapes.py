"""Checks on the shape of the series of biofuel made and burnt."""

import polars as pl

from .._tables.expressions import ALL_MONTHS
from .._tables.inputs import ORIGIN, PLANT_YEAR
from .comparisons import EXPECTED, FOUND, month_label, some_months
from .items import Scene, check, exactly, items, shown

# The amounts that earn, each with what it is of and the slack that it has.
_EARNING = {
    "production.biofuel_t": ("feedstock", "made_slack"),
    "consumption.blend_t": ("equipment_id", "burnt_slack"),
}
_SERIES = ["measures", "project_id", *PLANT_YEAR, "subject"]
_LEAST_MONTHS = 4
_LEAST_SWING = 2.7  # of the highest month over the lowest, in any series with an odd shape
_SMALL_CHANGE = 1.1


def _months(scene: Scene) -> pl.DataFrame:
    """The months of those series of biofuel made or burnt whose shape may be odd."""
    if "months" in scene.kept:
        return scene.kept["months"]
    found, mask = [], pl.col("months")
    for measures, (subject, slack) in _EARNING.items():
        table, column = measures.split(".")
        key = ["project_id", *PLANT_YEAR, "subject"]
        rows = scene.records[table].select(*key[:-1], "months", *ORIGIN, subject, column)
        rows = rows.rename({subject: "subject", column: "found"})
        rows = rows.filter(FOUND > 0, mask.bitwise_count_ones() == 1, mask <= ALL_MONTHS)
        is_uneven = FOUND.max() > _LEAST_SWING * FOUND.min()
        has_batches = pl.len() > mask.bitwise_or().bitwise_count_ones()
        series = rows.lazy().group_by(key[1:]).agg(is_suspect=is_uneven | has_batches)
        rows = rows.lazy().join(series.filter("is_suspect"), on=PLANT_YEAR, how="semi").collect()
        rows = rows.with_columns(month=mask.bitwise_trailing_zeros())
        plants = scene.plants.select(*PLANT_YEAR, "per_biofuel_t", slack=slack, owed=measures)
        of_month = rows.group_by(*PLANT_YEAR, "month").agg(of_month=FOUND.sum())
        found.append(
            rows.group_by(*key, "month")
            .agg(
                FOUND.sum(),
                pl.col(ORIGIN).last(),
                rows=pl.len(),
                least=FOUND.min(),
                most=FOUND.max(),
            )
            .join(rows.group_by(PLANT_YEAR).agg(of_plant=FOUND.sum()), on=PLANT_YEAR)
            .join(plants, on=PLANT_YEAR)
            .join(of_month, on=[*PLANT_YEAR, "month"])
            .with_columns(measures=pl.lit(measures))
        )
    months = pl.concat(found).sort("month").filter(pl.len().over(_SERIES) >= _LEAST_MONTHS)
    return scene.kept.setdefault("months", months)


def _odd_months(
    months: pl.DataFrame, is_odd: pl.Expr, expected: pl.Expr, what: str
) -> pl.DataFrame:
    months = months.with_columns(is_odd=is_odd.over(_SERIES).fill_null(False))
    is_odd = pl.col("is_odd")
    months = months.filter(is_odd.any().over(_SERIES)).with_columns(
        expected=pl.when(is_odd).then(expected.over(_SERIES)).otherwise(FOUND), label=month_label()
    )
    odd = months.group_by(_SERIES).agg(
        pl.col("found", "expected").filter(is_odd).sum(),
        pl.col(*ORIGIN, "slack", "owed", "of_plant").filter(is_odd).first(),
        when=pl.col("label").filter(is_odd).str.join(", "),
        points=pl.struct("label", FOUND, EXPECTED),
    )
    message = pl.format(
        f"{{}} of {{}} {what}: {{}} t in {{}}, where {{}} t would be expected.",
        *("measures", "subject", shown(FOUND), some_months(pl.col("when")), shown(EXPECTED)),
    )
    tonnes = pl.col("owed") * (FOUND - EXPECTED) / pl.col("of_plant")
    # If both what was made and what was burnt are too high, neither has any slack.
    is_alone = pl.col("measures").n_unique().over(PLANT_YEAR) == 1
    return items(
        odd.with_columns(tonnes_at_stake=tonnes - pl.col("slack") * is_alone),
        message,
        figures=pl.concat_str("measures", "when", exactly("found"), separator=" "),
        feedstock=pl.when(measures="production.biofuel_t").then("subject"),
    )


@check
def running_totals(scene: Scene) -> pl.DataFrame:
    """Biofuel made or burnt rises every month, as readings for the year to date would."""
    months = pl.col("month").last() - pl.col("month").first() + 1
    least_rise = pl.when(pl.len() < 6).then(0.7).otherwise(0.35) * months
    is_running = (FOUND.diff() >= 0).all() & (FOUND.last() >= least_rise * FOUND.first())
    is_running &= (FOUND.diff() > 0).mean() > 0.7
    return _odd_months(
        _months(scene),
        is_running & FOUND.diff().is_not_null(),
        FOUND.diff(),
        "looks like a running total",
    )


@check
def spike(scene: Scene) -> pl.DataFrame:
    """A month's biofuel made or burnt is many times that of the others."""
    months = _months(scene).with_columns(ratio=scene.defaults["review_ratio.spike"])
    # A plant may turn to another feedstock for a month, and make no more in all.
    moves_plant = pl.col("of_month") > _LEAST_SWING * pl.col("of_month").median()
    usual = FOUND.quantile(0.7, "lower")  # of the busy months, where there is a quiet season
    return _odd_months(
        months,
        (FOUND > pl.col("ratio") * usual) & moves_plant,
        FOUND.median(),
        "is many times the usual",
    )


@check
def sent_again(scene: Scene) -> pl.DataFrame:
    """A month has two rows that are nearly the same, where the other months have one."""
    rows = pl.col("rows")
    is_twice = (
        (rows == 2) & (rows.median() == 1) & (pl.col("most") <= _SMALL_CHANGE * pl.col("least"))
    )
    # Two halves of a month add up to a usual one.
    neighbours = pl.mean_horizontal(FOUND.shift(1), FOUND.shift(-1))
    return _odd_months(
        _months(scene),
        is_twice & (FOUND > 1.4 * neighbours),
        pl.col("least"),
        "seems to be sent twice",
    )
