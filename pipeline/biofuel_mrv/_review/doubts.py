"""Doubts: the one form in which every check says what it found. `merging.py` makes them items."""

import math

import polars as pl

from .._model.contracts import conform
from .._model.defaults import Defaults
from .._model.findings import format_for_message
from .._model.memory import AMOUNT, DOUBTS
from .._model.review_ids import format_for_id

NO_DOUBTS = conform(None, DOUBTS)
EARNS_MORE = pl.col("direction") == "earns_more"
FOUND, EXPECTED, STAKE = pl.col("found"), pl.col("expected"), pl.col("tonnes_at_stake")
MONTH_LABEL = pl.format("{}-{}", "year", pl.col("month").cast(pl.String).str.zfill(2))

_MAX_MONTHS_LISTED = 3
# What a figure may be a case of, if it is off by about one of these factors.
_USUAL_SLIPS = {
    1000: "kg under the unit t, or kWh for MWh, or the reverse",
    100: "a percentage for a fraction, or cents, or the reverse",
    10: "a slipped digit",
}
_GUESS_WITHIN = 1.35


def doubts(
    rows: pl.DataFrame, message: pl.Expr, **fields: pl.Expr | str | float | None
) -> pl.DataFrame:
    """Returns a doubt for each row. A field that is not given is the rows' column of that name.

    Tonnes at stake below 0 mean that the figure earns less than expected. Such a doubt is kept only
    where its row `is_slip`, which is for the check to judge.
    """
    if rows.is_empty():
        return NO_DOUBTS
    rows = rows.with_columns(**fields).with_columns(message=message)
    if "id_figures" not in rows:
        rows = rows.with_columns(id_figures=format_for_id(FOUND))
    earns_less = (STAKE < 0) & pl.col("is_slip") if "is_slip" in rows else pl.lit(False)
    rows = rows.with_columns(
        direction=pl.when(earns_less).then(pl.lit("earns_less")).otherwise(pl.lit("earns_more")),
        tonnes_at_stake=pl.when(earns_less).then(-STAKE).otherwise(STAKE),
    )
    # A cell of the register is the same figure in every year.
    of_register = pl.when(against="register").then("id_figures")
    return conform(rows, DOUBTS).with_columns(
        pl.coalesce("level", FOUND),
        pl.coalesce("lasting_figures", of_register),
        pl.col("is_reopened", "is_excused").fill_null(False),
    )


def amount_of(metered_column: str, **fields: pl.Expr | str) -> pl.Expr:
    """Returns a doubt's `amount`, with null for the fields that are not given."""
    given = {name: pl.col(x) if isinstance(x, str) else x for name, x in fields.items()}
    given["measures"] = pl.col(metered_column)
    return pl.struct(
        given.get(field.name, pl.lit(None)).cast(field.dtype).alias(field.name)
        for field in AMOUNT.fields
    )


def is_slip(defaults: Defaults, expected: pl.Expr = EXPECTED) -> pl.Expr:
    """Returns whether the figure is at least about ten times off the expected one."""
    times = (FOUND / expected).log().abs().exp()
    return times.is_finite() & (times >= defaults["review_ratio.slip"])


def how_far_off(
    found: pl.Expr = FOUND, expected: pl.Expr = EXPECTED, than: str = "the usual"
) -> pl.Expr:
    """Returns a sentence such as " That is about 1,000 times the usual: kg under the unit t?"."""
    ratio = found / expected
    times = ratio.log().abs().exp()
    guess = pl.coalesce(
        *(
            pl.when((times / factor).log().abs() < math.log(_GUESS_WITHIN)).then(
                pl.lit(f": {slip}?")
            )
            for factor, slip in _USUAL_SLIPS.items()
        ),
        pl.lit("."),
    )
    rounded = pl.coalesce(
        *(
            pl.when((times / factor).log().abs() < math.log(_GUESS_WITHIN)).then(float(factor))
            for factor in _USUAL_SLIPS
            if factor >= 100
        ),
        times.round_sig_figs(2),
    )
    number = format_for_message(rounded).str.replace(r"^(\d+)(\d{3})$", "${1},${2}")
    percent = format_for_message((100 * (ratio - 1).abs()).round_sig_figs(2))
    words = (
        pl.when(~times.is_finite() | (ratio == 1))
        .then(None)
        .when(ratio >= 2)
        .then(pl.format(f"{{}} times {than}{{}}", number, guess))
        .when(ratio <= 0.5)
        .then(pl.format(f"1/{{}} of {than}{{}}", number, guess))
        .when(ratio > 1)
        .then(pl.format(f"{{}}% above {than}.", percent))
        .otherwise(pl.format(f"{{}}% below {than}.", percent))
    )
    return (" That is about " + words).fill_null("")


def format_months(labels: pl.Expr) -> pl.Expr:
    """Returns a list such as "2024-01, 2024-02" as it is, or in short if it is long."""
    months = labels.str.split(", ")
    in_short = pl.format(
        "{} months from {} to {}", months.list.len(), months.list.first(), months.list.last()
    )
    return pl.when(months.list.len() > _MAX_MONTHS_LISTED).then(in_short).otherwise(labels)
