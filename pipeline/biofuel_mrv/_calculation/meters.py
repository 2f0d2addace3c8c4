"""The days on which no calibration covers a meter, and each row's mean error over its days."""

import datetime as dt

import polars as pl

from .._tables.crediting import A_DAY, days, days_within, years_touched
from .._tables.expressions import period_spans
from .._tables.inputs import ORIGIN, PROJECT_YEAR, Records
from .._tables.issuance import METERED

METER = ["plant_id", "meter_id"]
_EVER, _NEVER = dt.date(1900, 1, 1), dt.date(2200, 1, 1)
_SINCE, _UNTIL = pl.col("since"), pl.col("until")


def lapses(calibrations: pl.DataFrame) -> pl.DataFrame:
    """Each stretch, `since` to `until`, with its `error` and the calibration that gives it."""
    rows = calibrations.sort("calibrated_on").with_columns(
        covered=pl.col("valid_until").cum_max().over(METER)
    )
    before_next = rows.with_columns(
        since=(pl.col("covered").shift().over(METER) + A_DAY).fill_null(_EVER),
        until=pl.col("calibrated_on") - A_DAY,
        error=pl.max_horizontal("max_error_fraction", "error_found_fraction"),
    )
    after_last = rows.unique(METER, keep="last").with_columns(
        since=pl.col("covered") + A_DAY, until=_NEVER, error="max_error_fraction"
    )
    kept = ["project_id", *METER, "measures", "equipment_id", "since", "until", "error"]
    stretches = pl.concat([before_next, after_last]).filter(_SINCE <= _UNTIL)
    return stretches.select(*kept, pl.selectors.by_name(ORIGIN, require_all=False))


def with_errors(
    table: str, records: Records, late: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows with `<column>_error` where any has one, and the project-years of those rows."""
    rows = records[table]
    affected = [rows.select(PROJECT_YEAR).clear()]
    key = ["plant_id", *["equipment_id"] * ("equipment_id" in rows)]
    for column in METERED.get(table, ()):
        own = late.filter(measures=f"{table}.{column}")
        if own.is_empty():
            continue
        if "equipment_id" in key:
            of_all = own.filter(pl.col("equipment_id").is_null()).drop("equipment_id")
            each = of_all.join(records["equipment"].select(key), on="plant_id")
            own = pl.concat([own.drop_nulls("equipment_id"), each], how="diagonal")
        dated = rows.select("project_id", *key, "period").join(own, on=key, how="semi").unique()
        dated = dated.with_columns(*period_spans(dated["period"], "first_day", "last_day"))
        name = f"{column}_error"
        errors = (
            dated.join(_worst(own, key), on=key)
            .with_columns(part=pl.col("error") * days_within("since", "until") / days())
            .filter(pl.col("part") > 0)
            .sort("since")  # so that the sum is the same every night
            .group_by(dated.columns)
            .agg(pl.col("part").cum_sum().last().alias(name))
        )
        if errors.height:
            affected.append(errors.select("project_id", years_touched()).explode("year"))
            rows = rows.join(
                errors.select(*key, "period", name),
                on=[*key, "period"],
                how="left",
                maintain_order="left",
            ).with_columns(pl.col(name).fill_null(0))
    return rows, pl.concat(affected).unique()


def _worst(late: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """Where several meters measure a cell, each day takes the largest error."""
    cuts = pl.concat(late.select(*key, since=each) for each in (_SINCE, _UNTIL + A_DAY))
    pieces = cuts.unique().sort("since").with_columns(until=_SINCE.shift(-1).over(key) - A_DAY)
    return (
        pieces.join(late.select(*key, "error", start="since", end="until"), on=key)
        .filter(_SINCE >= pl.col("start"), _UNTIL <= pl.col("end"))
        .group_by(*key, "since", "until")
        .agg(pl.col("error").max())
    )
