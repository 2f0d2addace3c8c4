"""Checks of meters by their calibrations."""

import polars as pl

from ..._calculate.meters import METER, uncalibrated_stretches
from ..._model.crediting import ONE_DAY, days, days_within
from ..._model.findings import format_for_message
from ..._model.review_ids import format_for_id
from ..._model.tables.inputs import PROJECT_YEAR
from ..._model.tables.issuance import CALIBRATIONS
from ..doubts import EXPECTED, FOUND, NO_DOUBTS, doubts
from ..measures.plants import with_metered_effect
from .check import ReviewInputs, check

_LARGEST_ERROR = CALIBRATIONS.by_name["max_error_fraction"].maximum
_CALIBRATED_ON, _VALID_UNTIL = pl.col("calibrated_on"), pl.col("valid_until")


@check
def meter_error(inputs: ReviewInputs) -> pl.DataFrame:
    """A calibration found more than the permissible error, on days that were not adjusted."""
    if inputs.records["calibrations"].is_empty():
        return NO_DOUBTS
    # The days in doubt are those that the calibration before it covered, or else the year before.
    stretches = (
        inputs.records["calibrations"]
        .sort(_CALIBRATED_ON)
        .with_columns(
            since=_CALIBRATED_ON.shift().over(METER).fill_null(_CALIBRATED_ON.dt.offset_by("-1y")),
            until=pl.min_horizontal(_VALID_UNTIL.shift().over(METER), _CALIBRATED_ON - ONE_DAY),
            possible_error="error_found_fraction",
            found="error_found_fraction",
            expected="max_error_fraction",
        )
    )
    message = pl.format(
        "On {}, meter {} was found to be {}% out, where {}% is permissible.",
        _CALIBRATED_ON,
        "meter_id",
        format_for_message(100 * FOUND),
        format_for_message(100 * EXPECTED),
    )
    id_figures = pl.format("{} {}", _CALIBRATED_ON, format_for_id(FOUND))
    return _doubts_by_year(inputs, stretches.filter(FOUND > EXPECTED), message, id_figures)


@check
def meter_lapsed(inputs: ReviewInputs) -> pl.DataFrame:
    """A meter's last calibration has run out, so nobody knows its error."""
    if inputs.records["calibrations"].is_empty():
        return NO_DOUBTS
    stretches = (
        uncalibrated_stretches(inputs.records["calibrations"])
        .sort("since")
        .unique(METER, keep="last")
        .with_columns(
            found="error", expected=_LARGEST_ERROR, possible_error=_LARGEST_ERROR - pl.col("error")
        )
    )
    message = pl.format(
        "Meter {} has had no calibration since {}. "
        f"Its error is taken as {{}}%, but may be {_LARGEST_ERROR:.0%}.",
        "meter_id",
        pl.col("since") - ONE_DAY,
        format_for_message(100 * FOUND),
    )
    id_figures = pl.format("{} {}", "since", format_for_id(FOUND))
    return _doubts_by_year(inputs, stretches, message, id_figures)


@check
def meter_validity(inputs: ReviewInputs) -> pl.DataFrame:
    """A calibration is said to hold for longer than any does."""
    if inputs.records["calibrations"].is_empty():
        return NO_DOUBTS
    stretches = inputs.records["calibrations"].with_columns(
        since=_CALIBRATED_ON,
        until=_VALID_UNTIL,
        possible_error=_LARGEST_ERROR,
        found=((_VALID_UNTIL - _CALIBRATED_ON).dt.total_days() / 365.25).round(2),
        expected=inputs.defaults["review_validity_years"],
    )
    message = pl.format(
        "Meter {}'s calibration of {} holds for {} years, where {} is the most that is usual.",
        "meter_id",
        _CALIBRATED_ON,
        format_for_message(FOUND),
        format_for_message(EXPECTED),
    )
    id_figures = pl.format("{} {}", _CALIBRATED_ON, _VALID_UNTIL)
    return _doubts_by_year(inputs, stretches.filter(FOUND > EXPECTED), message, id_figures)


def _doubts_by_year(
    inputs: ReviewInputs, stretches: pl.DataFrame, message: pl.Expr, id_figures: pl.Expr
) -> pl.DataFrame:
    """Returns a doubt for each year that a stretch touches.

    A stretch is a meter's days from `since` to `until`, which may be off by `possible_error`.
    """
    if stretches.is_empty():
        return NO_DOUBTS
    years = inputs.years.select(
        *PROJECT_YEAR, first_day=pl.date("year", 1, 1), last_day="covered_through"
    )
    share_of_year = days_within("since", "until") / days()
    rows = with_metered_effect(stretches, inputs.plants).join(years, on=PROJECT_YEAR)
    return doubts(
        rows.filter(days_within("since", "until") > 0),
        message,
        subject="meter_id",
        id_figures=id_figures,
        lasting_figures=id_figures,
        tonnes_at_stake=pl.col("er_effect_tco2e").abs() * pl.col("possible_error") * share_of_year,
    )
