"""What the comparisons of a measure share: with years, months, earlier levels, lists and peers.

Each takes rows of `MEASURED_YEARS`, gives the odd ones an `expected` figure, and words the doubts.
"""

import polars as pl

from ..._model.defaults import Defaults
from ..._model.findings import format_for_message
from ..._model.frames import left_join, map_words
from ..._model.review_ids import format_for_id
from ..doubts import EXPECTED, FOUND, NO_DOUBTS, STAKE, doubts, format_months, how_far_off, is_slip
from ..measures.properties import IS_PER_TONNE_MADE, is_measure, measure_property
from ..measures.sums import SUBJECT_TEXT

NUMERATOR, DENOMINATOR = pl.col("numerator"), pl.col("denominator")
# Times this, a median absolute deviation estimates a standard deviation.
STANDARD_PER_MEDIAN_DEVIATION = 1.4826
# The tonnes of ER that one unit of the numerator is worth; unknown in a year that has none.
EFFECT_PER_UNIT = pl.when(NUMERATOR > 0).then(pl.col("er_effect_tco2e") / NUMERATOR)
USUAL_EFFECT_PER_UNIT = measure_property("usual_effect_per_unit", pl.Float64)
NO_PROJECT = pl.lit(None, pl.Categorical)  # as a project_id, it gets the general thresholds
_BASE_UNITS = {"mass": "t", "volume": "m³", "energy": "GJ"}


def allowed_ratio(against: str, defaults: Defaults) -> pl.Expr:
    """Returns the factor by which each row's measure may differ; null if it is not compared so."""
    return defaults.by("review_ratio", measure_property(f"against_{against}"))


def is_off_by_over(ratio: pl.Expr, expected: pl.Expr = EXPECTED) -> pl.Expr:
    """Returns whether the found figure is over `ratio` times higher or lower than expected."""
    return (FOUND > expected * ratio) | (FOUND * ratio < expected)


def is_rare(count: pl.Expr, peer_count: pl.Expr | int, defaults: Defaults) -> pl.Expr:
    """Returns whether so few of the peers do something that it is no common practice."""
    return (count <= 1) | (count <= defaults["review_rare_share"] * peer_count)


def series_with_any(years: pl.DataFrame, condition: pl.Expr) -> pl.DataFrame:
    """Returns all the years, in order, of each series that meets the condition in some year."""
    suspects = years.select(pl.col("series").filter(condition)).to_series()
    return years.filter(pl.col("series").is_in(suspects.implode())).sort("year")


def with_effect_per_unit(years: pl.DataFrame) -> pl.DataFrame:
    """Adds `effect_per_unit`. A year that is 0 takes the mean of its series' other years."""
    of_series = EFFECT_PER_UNIT.mean().over("series")
    return years.with_columns(
        effect_per_unit=pl.coalesce(EFFECT_PER_UNIT, of_series, USUAL_EFFECT_PER_UNIT)
    )


def with_latest_level(years: pl.DataFrame, months: pl.DataFrame) -> pl.DataFrame:
    """Adds `latest_level`. A year in which a figure stepped goes on at that, not at its mean."""
    key, level = ["series", "year"], pl.col("latest_level")
    latest = months.join(years, on=key, how="semi").sort("month").unique(key, keep="last")
    years = left_join(years, latest.select(*key, latest_level=NUMERATOR / DENOMINATOR), key)
    return years.with_columns(pl.when((level - FOUND) * (FOUND - EXPECTED) > 0).then(level))


def tonnes_at_stake(excess: pl.Expr = (FOUND - EXPECTED) * DENOMINATOR) -> pl.Expr:
    """Returns how far the ER would fall without this excess in the numerator; it may be < 0."""
    # An allocation share is x ÷ (x + rest), so the step back is steeper than the slope here.
    flattening = 1 - pl.col("share_of_whole") * excess / NUMERATOR
    tonnes = (
        pl.col("effect_per_unit") * excess / pl.when(NUMERATOR > 0).then(flattening).otherwise(1)
    )
    beyond_slack = (tonnes - pl.col("slack_tco2e")).clip(lower_bound=0)
    return pl.when(tonnes > 0).then(beyond_slack).otherwise(tonnes)


def points_of_series() -> pl.Expr:
    """Returns, on each of a series' years in order, the whole series for the item's chart."""
    point = pl.struct(pl.col("year").cast(pl.String).alias("label"), FOUND, EXPECTED)
    return point.over("series", mapping_strategy="join")


def comparison_doubts(
    rows: pl.DataFrame,
    against: str | pl.Expr,
    source_of_expected: pl.Expr,
    defaults: Defaults,
    months: pl.Expr | None = None,
) -> pl.DataFrame:
    """Returns a doubt for each row that earns more than at the expected figure, or far less.

    The rows have the `ratio` that they are past. `source_of_expected` goes before the expected
    figure in the message. `months` lists the odd ones as text.
    """
    is_exempt_anyway = is_measure("distance") & (EXPECTED <= defaults["transport_threshold"])
    rows = rows.with_columns(is_slip=is_slip(defaults))
    rows = rows.filter(((STAKE > 0) & ~is_exempt_anyway) | ((STAKE < 0) & pl.col("is_slip")))
    if rows.is_empty():
        return NO_DOUBTS
    among_peers = (
        "_among_peers" if isinstance(against, str) and against in ("peers", "range") else ""
    )
    noun = measure_property(f"noun{among_peers}", pl.String)
    base_unit = map_words("dimension", _BASE_UNITS, pl.String).fill_null("unit")
    unit = measure_property("unit", pl.String).str.replace("{}", base_unit, literal=True)
    message = pl.format(
        "{}{} is {} {}{}{}, where {} {} {}.{}",
        noun.str.head(1).str.to_uppercase(),
        noun.str.slice(1),
        *(format_for_message(FOUND), unit),
        pl.when(SUBJECT_TEXT != "").then(" for " + SUBJECT_TEXT).otherwise(pl.lit("")),
        pl.lit("") if months is None else " in " + format_months(months),
        *(source_of_expected, format_for_message(EXPECTED), unit, how_far_off()),
    )
    figures = (
        pl.when(IS_PER_TONNE_MADE)
        .then(format_for_id(NUMERATOR, DENOMINATOR))
        .otherwise(format_for_id(NUMERATOR / DENOMINATOR))
    )
    return doubts(
        rows,
        message,
        check_name=measure_property(f"name{among_peers}", pl.String),
        subject=SUBJECT_TEXT,
        id_figures=figures if months is None else months + " " + figures,
        against=pl.lit(against) if isinstance(against, str) else against,
        watch=pl.lit("measure"),
    )
