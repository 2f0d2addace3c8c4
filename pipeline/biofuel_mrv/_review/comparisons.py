"""Sets each measure against the plant's other years, and the operator's lists."""

from collections.abc import Callable

import polars as pl
from polars._typing import PolarsDataType

from .._defaults import Defaults
from .._tables.inputs import ORIGIN
from .drivers import Drivers
from .items import exactly, items, shown
from .measure import Measure
from .measures import MEASURES
from .series import SUBJECT

FOUND, EXPECTED, STAKE = pl.col("found"), pl.col("expected"), pl.col("tonnes_at_stake")
MAD_TO_SPREAD = 1.4826  # the median deviation, as a normal distribution's standard one
_ABOVE, _BELOW, _PER_UNIT = pl.col("above"), pl.col("below"), pl.col("per_unit")
_FULL = FOUND.filter("is_full")
_SHARE_WITHIN_SWING, _SWING_MARGIN, _LEAST_YEARS_FOR_SWING = 0.98, 1.5, 200
_OF_TWO_YEARS = 1.75  # either may lie off the median, so their ratio may be this power of one's


def of_measure(read: Callable[[Measure], object], dtype: PolarsDataType) -> pl.Expr:
    return pl.lit(pl.Series([read(each) for each in MEASURES], dtype=dtype)).gather("measure")


def is_named(*names: str) -> pl.Expr:
    return of_measure(lambda each: each.name in names, pl.Boolean)


def ratio_for(against: str, defaults: Defaults) -> pl.Expr:
    return defaults.by("review_ratio", of_measure(lambda x: getattr(x, against), pl.Categorical))


def is_beyond(ratio: pl.Expr, expected: pl.Expr = EXPECTED) -> pl.Expr:
    return (FOUND > expected * ratio) | (FOUND * ratio < expected)


def stake(excess: pl.Expr = (FOUND - EXPECTED) * _BELOW) -> pl.Expr:
    """How far the ER would fall without this excess of `above`, which may be below 0."""
    bend = pl.when(_ABOVE > 0).then(1 - pl.col("saturation") * excess / _ABOVE).otherwise(1)
    tonnes = _PER_UNIT * excess / bend
    return (
        pl.when(tonnes > 0).then((tonnes - pl.col("slack")).clip(lower_bound=0)).otherwise(tonnes)
    )


def with_yardsticks(years: pl.DataFrame, drivers: Drivers) -> pl.DataFrame:
    """Adds the years in which a flow has stopped, and what each series shows over all its years."""
    facts = dict(
        owner=drivers.owner, active=drivers.active, made=drivers.made, is_full=drivers.is_full
    )
    known = drivers.frame.select("year").with_row_index("driver").cast({"driver": pl.Int64})
    known = known.with_columns(**{name: pl.Series(each[:-1]) for name, each in facts.items()})
    stopped = (
        years.filter("has_stopped")
        .unique("series", keep="first")
        .join(known.select("driver", "owner"), on="driver")
        .select(
            "series",
            "measure",
            "project_id",
            "plant_id",
            *SUBJECT,
            *ORIGIN,
            "is_minor",
            "slack",
            "owner",
        )
        .join(known.filter(pl.col("made") > 0).drop("active"), on="owner")
        .join(years, on=["series", "year"], how="anti")
        .with_columns(above=0.0, below="made", saturation=0.0)
        .drop("owner", "made")
    )
    years = pl.concat([years, stopped], how="diagonal").join(
        known.select("driver", "active"), on="driver", how="left"
    )
    years = years.with_columns(found=_ABOVE / _BELOW, has_list=pl.col("listed").is_not_null())
    nominal = of_measure(lambda each: each.per_unit, pl.Float64)
    return years.with_columns(
        median=_FULL.median().over("series"),
        per_unit=pl.coalesce(_PER_UNIT, _PER_UNIT.mean().over("series"), nominal),
    )


def against_years(years: pl.DataFrame, defaults: Defaults) -> pl.DataFrame:
    years = years.with_columns(ratio=ratio_for("years", defaults))
    ratio = pl.col("ratio")
    is_asked = ~(pl.col("has_list") & of_measure(lambda x: x.is_list_enough, pl.Boolean))
    suspects = years.filter(is_asked, FOUND.max().over("series") > ratio * FOUND)["series"]
    rows = years.filter(pl.col("series").is_in(suspects.implode())).sort("year")

    # A year of a few months swings like a month.
    is_flow = of_measure(lambda x: x.is_flow, pl.Boolean)
    short = pl.max_horizontal(ratio, defaults["review_ratio.month"])
    # Of two years, the median is halfway, so each is set against the other.
    is_pair = pl.col("is_full") & (pl.col("is_full").sum().over("series") == 2)
    allowed = (
        pl.when(is_pair).then(ratio**_OF_TWO_YEARS).when("is_full").then(ratio).otherwise(short)
    )
    first, last = (each.over("series") for each in (_FULL.first(), _FULL.last()))
    other = pl.when(first == FOUND).then(last).otherwise(first)
    rows = rows.with_columns(
        median=pl.when(is_pair).then(other).otherwise("median"), is_pair=is_pair
    )
    # A step that lasts becomes the median, and shows only against the first year.
    rows = rows.with_columns(first=first, allowed=allowed)
    is_off = is_beyond(pl.col("allowed") ** _OF_TWO_YEARS, pl.col("first")) & (pl.col("first") > 0)
    has_stepped = is_off.cum_min(reverse=True).over("series")
    is_odd = is_beyond(pl.col("allowed"), pl.col("median"))
    rows = rows.with_columns(
        expected=pl.when(~is_odd & has_stepped).then("first").otherwise("median"),
        why=pl.when(is_odd & pl.col("is_pair"))
        .then(pl.lit("other"))
        .when(is_odd)
        .then(pl.lit("median"))
        .when(has_stepped)
        .then(pl.lit("first")),
    ).with_columns(tonnes_at_stake=stake())

    months = pl.col("present").bitwise_count_ones() / pl.col("active").bitwise_count_ones()
    is_lower_when_present = (FOUND > 0) & (FOUND * ratio**2 < EXPECTED * months.fill_null(1))
    odd = rows.with_columns(points=points("year", "series")).filter(
        pl.col("why").is_not_null(),
        is_asked,
        ~pl.col("is_minor") | is_lower_when_present | (STAKE < 0),
        # A good harvest lowers the area per tonne, but not the area.
        ~is_named("area")
        | (_ABOVE < _ABOVE.median().over("series"))
        | (_ABOVE < _ABOVE.first().over("series"))
        | (STAKE < 0),
        pl.col("is_full") | ~is_flow | (FOUND > 0),
    )
    # What one fuel, plot or name loses, another may have gained.
    siblings = ["measure", "plant_id", "year"]
    gained, lost = (STAKE.clip(*bounds).sum().over(siblings) for bounds in ((0, None), (None, 0)))
    odd = odd.with_columns(
        tonnes_at_stake=pl.when(is_flow).then(STAKE * (1 + lost / gained).clip(0)).otherwise(STAKE)
    )
    return described(odd, "years", pl.format("its {} year has", "why"))


def beyond_the_registrys_swings(
    found: pl.DataFrame, swings: pl.DataFrame, defaults: Defaults
) -> pl.DataFrame:
    """Nobody gains by a swing that earns less. Where those are wide, the others may be as wide."""
    swings = swings.sort("swing").with_columns(count=pl.col("len").sum().over("measure"))
    is_within = pl.col("len").cum_sum().over("measure") >= _SHARE_WITHIN_SWING * pl.col("count")
    usual = (
        swings.filter(is_within, pl.col("count") >= _LEAST_YEARS_FOR_SWING)
        .group_by("measure")
        .agg(pl.col("swing").min())
    )
    usual = usual.with_columns(project_id=pl.lit(None, pl.Categorical)).select(
        check_name=of_measure(lambda x: x.name, pl.String),
        widest=pl.min_horizontal(
            _SWING_MARGIN * pl.col("swing"), _OF_TWO_YEARS * ratio_for("years", defaults).log()
        ),
    )
    is_usual = (pl.col("against") == "years") & ((FOUND / EXPECTED).log().abs() < pl.col("widest"))
    return (
        found.join(usual, on="check_name", how="left")
        .filter(~is_usual.fill_null(False))
        .drop("widest")
    )


def against_lists(years: pl.DataFrame, defaults: Defaults) -> pl.DataFrame:
    rows = years.filter(pl.col("listed") != _ABOVE).with_columns(expected=pl.col("listed") / _BELOW)
    is_odd = is_beyond(ratio_for("lists", defaults))
    rows = rows.filter(is_odd.any().over("series")).sort("year")
    odd = rows.with_columns(points=points("year", "series"), tonnes_at_stake=stake()).filter(is_odd)
    why = (
        pl.when(is_named("list_price")).then(pl.lit("the sound quotes, or the general list, give"))
        .when(is_named("fuel_factor", "displaced_fuel_factor")).then(pl.lit("the default gives"))
        .otherwise(pl.lit("the operator's list gives"))
    )  # fmt: skip
    return described(odd, "lists", why)


def month_label() -> pl.Expr:
    return pl.format("{}-{}", "year", (pl.col("month") + 1).cast(pl.String).str.zfill(2))


def some_months(listed: pl.Expr) -> pl.Expr:
    """A long list of months, in short."""
    months = listed.str.split(", ")
    stretch = pl.format(
        "{} months from {} to {}", months.list.len(), months.list.first(), months.list.last()
    )
    return pl.when(months.list.len() > 3).then(stretch).otherwise(listed)


def points(label: str, *series: str) -> pl.Expr:
    """For rows in date order, the whole series on each of them."""
    point = pl.struct(pl.col(label).cast(pl.String).alias("label"), FOUND, EXPECTED)
    return point.over(series, mapping_strategy="join")


def described(
    rows: pl.DataFrame, against: str, why: pl.Expr, when: pl.Expr | None = None
) -> pl.DataFrame:
    """The items, where the ER would be lower at the expected figure."""
    if rows.is_empty():
        return items(rows, why)
    defined = dict(
        check_name=of_measure(lambda x: x.name, pl.String),
        noun=of_measure(lambda x: x.noun, pl.String),
    )
    rows = rows.with_columns(**{name: each for name, each in defined.items() if name not in rows})
    subject = pl.concat_str(pl.col(SUBJECT).cast(pl.String), separator=", ", ignore_nulls=True)
    is_per_product = of_measure(lambda x: x.below is None, pl.Boolean)
    figures = pl.when(is_per_product).then(exactly("above", "below")).otherwise(exactly("found"))
    place = pl.concat_str(
        pl.when(subject != "").then(pl.format("for {}", subject)),
        pl.lit(None) if when is None else pl.format("in {}", some_months(when)),
        separator=" ",
        ignore_nulls=True,
    )
    noun = pl.col("noun").str.head(1).str.to_uppercase() + pl.col("noun").str.slice(1)
    message = pl.format(
        "{} is {}{}, where {} {}.",
        *(
            noun,
            shown(FOUND),
            pl.when(place != "").then(" " + place).otherwise(pl.lit("")),
            why,
            shown(EXPECTED),
        ),
    )
    return items(
        rows.filter(STAKE > 0, ~is_named("distance") | (EXPECTED > pl.col("least_km"))),
        message,
        subject=subject,
        figures=figures if when is None else when + " " + figures,
        against=pl.lit(against),
    )
