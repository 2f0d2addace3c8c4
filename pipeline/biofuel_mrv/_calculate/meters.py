"""Finds the days on which no calibration covers a meter, and each row's mean error over its days.

The rules then move each reading by that error, in the direction that earns less.
"""

import polars as pl

from .._model.crediting import ONE_DAY, days, days_within, years_touched
from .._model.expressions import period_days
from .._model.frames import left_join
from .._model.stretches import DISTANT_FUTURE, DISTANT_PAST
from .._model.tables.inputs import ORIGIN, Records
from .._model.tables.issuance import METERED
from .indexes import Frames

METER = ["plant_id", "meter_id"]
_SINCE, _UNTIL = pl.col("since"), pl.col("until")


def uncalibrated_stretches(calibrations: pl.DataFrame) -> pl.DataFrame:
    """Returns each meter's stretches of days, `since` to `until`, that no calibration covers.

    A stretch takes its `error`, file and line from the calibration after it, or else the last.
    """
    rows = calibrations.sort("calibrated_on").with_columns(
        covered_until=pl.col("valid_until").cum_max().over(METER)
    )
    before_each = rows.with_columns(
        since=(pl.col("covered_until").shift().over(METER) + ONE_DAY).fill_null(DISTANT_PAST),
        until=pl.col("calibrated_on") - ONE_DAY,
        error=pl.max_horizontal("max_error_fraction", "error_found_fraction"),
    )
    after_last = rows.unique(METER, keep="last").with_columns(
        since=pl.col("covered_until") + ONE_DAY, until=DISTANT_FUTURE, error="max_error_fraction"
    )
    return (
        pl.concat([before_each, after_last])
        .filter(_SINCE <= _UNTIL)
        .select(
            *("project_id", *METER, "measures", "equipment_id", "since", "until", "error"),
            pl.selectors.by_name(ORIGIN, require_all=False),  # a report's rows have no `part`
        )
    )


def with_meter_errors(records: Records) -> Records:
    """Returns the records, in which each column with a late meter has a `<column>_error` beside it.

    That is 0 for a row of calibrated days.
    """
    if records["calibrations"].is_empty():
        return records
    uncalibrated = uncalibrated_stretches(records["calibrations"])
    adjusted = dict(records)
    for table, columns in METERED.items():
        rows = records[table]
        key = ["plant_id", "equipment_id"] if "equipment_id" in rows else ["plant_id"]
        for column in columns:
            stretches = uncalibrated.filter(measures=f"{table}.{column}")
            if stretches.is_empty():
                continue
            if "equipment_id" in key:
                stretches = _for_each_equipment(stretches, records["equipment"])
            errors = _mean_errors(rows, stretches, key)
            if errors.height:
                name = f"{column}_error"
                errors = errors.select(*key, "period", pl.col("error").alias(name))
                rows = left_join(rows, errors, [*key, "period"])
                adjusted[table] = rows = rows.with_columns(pl.col(name).fill_null(0))
    return adjusted


def years_with_late_meters(frames: Frames) -> pl.DataFrame:
    """Returns the project-years in which any row has an error from `with_meter_errors`."""
    errors = pl.selectors.ends_with("_error")
    late_rows = [
        rows.filter(pl.any_horizontal(errors > 0)).select("project_id", "period")
        for rows in frames.values()
        if any(name.endswith("_error") for name in rows.columns)
    ]
    if not late_rows:
        return pl.DataFrame()
    periods = pl.concat(late_rows).unique()
    periods = periods.hstack(period_days(periods["period"], "first_day", "last_day"))
    return periods.select("project_id", years_touched()).explode("year")


def _for_each_equipment(stretches: pl.DataFrame, equipment: pl.DataFrame) -> pl.DataFrame:
    """Returns the stretches, with one that names no equipment repeated for all of its plant's."""
    of_whole_plant = stretches.filter(pl.col("equipment_id").is_null()).drop("equipment_id")
    repeated = of_whole_plant.join(equipment.select("plant_id", "equipment_id"), on="plant_id")
    return pl.concat([stretches.drop_nulls("equipment_id"), repeated], how="diagonal")


def _mean_errors(rows: pl.DataFrame, stretches: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """Returns each key and period that has uncalibrated days, with its mean `error` per day."""
    periods = rows.select("project_id", *key, "period").join(stretches, on=key, how="semi").unique()
    periods = periods.hstack(period_days(periods["period"], "first_day", "last_day"))
    return (
        periods.join(_largest_error_by_day(stretches, key), on=key)
        .with_columns(error=pl.col("error") * days_within("since", "until") / days())
        .filter(pl.col("error") > 0)
        .sort("since")
        .group_by(periods.columns)
        .agg(pl.col("error").cum_sum().last())  # added in date order, so the same every night
    )


def _largest_error_by_day(stretches: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """Returns stretches that do not overlap. Where several meters' do, the largest error counts."""
    starts = pl.concat(stretches.select(*key, since=day) for day in (_SINCE, _UNTIL + ONE_DAY))
    cut = starts.unique().sort("since").with_columns(until=_SINCE.shift(-1).over(key) - ONE_DAY)
    return (
        cut.join(stretches.select(*key, "error", start="since", end="until"), on=key)
        .filter(_SINCE >= pl.col("start"), _UNTIL <= pl.col("end"))
        .group_by(*key, "since", "until")
        .agg(pl.col("error").max())
    )
