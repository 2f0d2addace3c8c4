"""Sets each month of a measure against its year's median month."""

import polars as pl

from .._defaults import Defaults
from .._tables.inputs import ORIGIN
from .comparisons import (
    EXPECTED,
    FOUND,
    MAD_TO_SPREAD,
    described,
    month_label,
    of_measure,
    ratio_for,
    stake,
)
from .items import NO_ITEMS

_ABOVE, _BELOW, _PER_UNIT = pl.col("above"), pl.col("below"), pl.col("per_unit")
_MOST_SPREAD_OF_STEADY = 0.4  # of logarithms; a series that swings more has no usual month
_LEAST_MONTHS = 4
_LEAST_OFF_OF_NEIGHBOUR = 0.25


def against_months(years: pl.DataFrame, months: pl.DataFrame, defaults: Defaults) -> pl.DataFrame:
    years = _uneven_years(years, defaults)
    if years.is_empty():
        return NO_ITEMS
    months = months.join(years.select("series", "year", "index"), on=["series", "year"])
    facts = years.select(
        "index",
        "ratio",
        "is_minor",
        "has_lump",
        is_flow=of_measure(lambda x: x.is_flow, pl.Boolean),
        sign=_PER_UNIT.sign(),
        widest="widest",
    )
    months = months.join(facts, on="index").filter(~pl.col("is_minor") | (_ABOVE > 0))
    months = months.with_columns(found=_ABOVE / _BELOW).sort("month")
    months = months.with_columns(expected=FOUND.median().over("index")).filter(
        EXPECTED > 0, pl.len().over("index") >= _LEAST_MONTHS
    )
    months = months.with_columns(off=(FOUND / EXPECTED).log())
    off, spread = pl.col("off"), pl.col("spread")
    months = months.with_columns(spread=MAD_TO_SPREAD * off.abs().median().over("index"))
    bound = pl.max_horizontal(
        pl.col("ratio").log(), pl.min_horizontal(pl.col("spreads") * spread, "widest")
    )
    months = months.join(
        years.select("index", spreads=defaults["review_spreads"]), on="index", maintain_order="left"
    )
    months = months.filter(spread < _MOST_SPREAD_OF_STEADY).with_columns(
        is_odd=(off.abs() > bound) & (off * pl.col("sign") > 0),
        makes_up=(off.abs() > pl.col("ratio").log()) & (off * pl.col("sign") < 0),
        excess=(FOUND - EXPECTED) * _BELOW,
    )
    months = _without_late_deliveries(months)
    is_odd = pl.col("is_odd")
    months = months.filter(is_odd.any().over("index"))
    months = months.with_columns(label=month_label())
    odd = months.group_by("index").agg(
        *(pl.col(name).filter(is_odd).drop_nulls().first().name.prefix("odd_") for name in ORIGIN),
        EXPECTED.first(),
        odd_above=_ABOVE.filter(is_odd).sum(),
        odd_below=_BELOW.filter(is_odd).sum(),
        excess=pl.col("excess").filter(is_odd).sum(),
        made_up=pl.col("excess").filter("makes_up").sum(),
        when=pl.col("label").filter(is_odd).str.join(", "),
        points=pl.struct("label", FOUND, EXPECTED),
    )
    is_flow = of_measure(lambda x: x.is_flow, pl.Boolean)
    odd = years.join(odd, on="index").with_columns(
        *(pl.coalesce(f"odd_{name}", name).alias(name) for name in ORIGIN),
        tonnes_at_stake=stake(pl.col("excess") + is_flow * pl.col("made_up")),
        above="odd_above",
        below="odd_below",
        found=pl.col("odd_above") / pl.col("odd_below"),
    )
    return described(odd, "months", pl.lit("the year's median month has"), pl.col("when"))


def _without_late_deliveries(months: pl.DataFrame) -> pl.DataFrame:
    """A month is not odd where its neighbour is off the other way, and makes it up."""

    def is_paired(step: int) -> pl.Expr:
        above, below, off = (pl.col(x).shift(step).over("index") for x in ("above", "below", "off"))
        together = ((_ABOVE + above) / (_BELOW + below) / EXPECTED).log()
        is_opposite = off * pl.col("sign") < -_LEAST_OFF_OF_NEIGHBOUR
        is_usual = is_opposite & (together.abs() < pl.col("ratio").log())
        # Past the year's edge, all that is known is whether other years have such a month.
        is_edge = pl.col("month") == (0 if step > 0 else 11)
        return (
            pl.col("is_odd") & pl.col("is_flow") & is_usual.fill_null(is_edge & pl.col("has_lump"))
        )

    months = months.with_columns(before=is_paired(1), after=is_paired(-1))
    is_partner = pl.col("before").shift(-1).over("index") | pl.col("after").shift(1).over("index")
    return months.with_columns(
        pl.col("is_odd") & ~pl.col("before") & ~pl.col("after"),
        pl.col("makes_up") & ~is_partner.fill_null(False),
    )


def _uneven_years(years: pl.DataFrame, defaults: Defaults) -> pl.DataFrame:
    """Those with a month that may be odd, unless lumps as large are the plant's habit."""
    years = years.filter(pl.col("is_uneven").any().over("series"), pl.col("worst").is_not_null())
    years = years.with_columns(
        ratio=ratio_for("months", defaults), month=defaults["review_ratio.month"]
    )
    month, worst = pl.col("month"), pl.col("worst").clip(upper_bound=1e3).log()
    others = (worst.sum().over("series") - worst) / (pl.len().over("series") - 1)
    is_habit = of_measure(lambda x: x.is_flow, pl.Boolean) & (pl.len().over("series") > 1)
    is_habit &= (worst.min().over("series") > month.log()) & (worst < 2 * others)
    lumps = (pl.col("other_way") > month).fill_null(False)
    years = years.with_columns(
        has_lump=lumps.sum().over("series") > lumps,
        widest=pl.when(pl.col("ratio") < month).then(month.log()),
    )
    return years.filter("is_uneven", ~is_habit).drop("month").with_row_index()
