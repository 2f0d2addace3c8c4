"""Checks of meters, by their calibrations and by invoices."""

from collections.abc import Iterator

import polars as pl

from .._calculation.meters import METER, uncalibrated_stretches
from .._tables.crediting import A_DAY, FIRST, LAST, days, days_within, years_touched
from .._tables.expressions import period_spans, unit_dimension, unit_size
from .._tables.inputs import INPUTS, ORIGIN, PLANT_YEAR, PROJECT_YEAR
from .._tables.issuance import CALIBRATIONS
from .._tables.units import UNITS, find_unit
from .comparisons import EXPECTED, FOUND
from .items import NO_ITEMS, Scene, check, exactly, items, shown

_METERED = CALIBRATIONS.by_name["measures"].choices
_WORST_ERROR = CALIBRATIONS.by_name["max_error_fraction"].maximum
_NARROWING = ("feedstock", "fuel", "equipment_id")


def _owed(scene: Scene, rows: pl.DataFrame) -> pl.DataFrame:
    """Each row in each of its plant's years, with what the ER owes to the column it `measures`."""
    plants = scene.plants.join(rows, on="plant_id", how="semi").unpivot(
        _METERED, index=PLANT_YEAR, variable_name="measures", value_name="owed"
    )
    return rows.join(plants.cast({"measures": pl.Categorical}), on=["plant_id", "measures"])


def _of_meters(
    scene: Scene, rows: pl.DataFrame, message: pl.Expr, **fields: pl.Expr
) -> pl.DataFrame:
    """`rows` have the days from `since` to `until`, which may be off by `error`."""
    if rows.is_empty():
        return NO_ITEMS
    years = scene.years.select(
        *PROJECT_YEAR, first_day=pl.date("year", 1, 1), last_day="covered_through"
    )
    rows = _owed(scene, rows).join(years, on=PROJECT_YEAR).filter(days_within("since", "until") > 0)
    tonnes = pl.col("owed").abs() * pl.col("error") * days_within("since", "until") / days()
    return items(rows, message, subject="meter_id", tonnes_at_stake=tonnes, **fields)


@check
def meter_error(scene: Scene) -> pl.DataFrame:
    """A calibration found more than the permissible error, on days that were not adjusted."""
    rows = (
        scene.records["calibrations"]
        .sort("calibrated_on")
        .with_columns(
            since=pl.col("calibrated_on").shift().over(METER),
            until=pl.min_horizontal(
                pl.col("valid_until").shift().over(METER), pl.col("calibrated_on") - A_DAY
            ),
            error="error_found_fraction",
        )
    )
    rows = rows.with_columns(pl.col("since").fill_null(pl.col("calibrated_on").dt.offset_by("-1y")))
    message = pl.format(
        "On {}, meter {} was found to be {}% out, where {}% is permissible.",
        *("calibrated_on", "meter_id", shown(100 * FOUND), shown(100 * EXPECTED)),
    )
    return _of_meters(
        scene,
        rows.filter(pl.col("error") > pl.col("max_error_fraction")),
        message,
        found=pl.col("error"),
        expected=pl.col("max_error_fraction"),
        figures=pl.format("{} {}", "calibrated_on", exactly("error")),
    )


@check
def meter_lapsed(scene: Scene) -> pl.DataFrame:
    """A meter's last calibration has run out, so nobody knows its error."""
    if scene.records["calibrations"].is_empty():
        return NO_ITEMS
    last = (
        uncalibrated_stretches(scene.records["calibrations"])
        .sort("since")
        .unique(METER, keep="last")
    )
    message = pl.format(
        "Meter {} has had no calibration since {}. "
        f"Its error is taken as {{}}%, but may be {_WORST_ERROR:.0%}.",
        *("meter_id", pl.col("since") - A_DAY, shown(100 * FOUND)),
    )
    return _of_meters(
        scene,
        last.with_columns(found="error", error=_WORST_ERROR - pl.col("error")),
        message,
        expected=pl.lit(_WORST_ERROR),
        figures=pl.format("{} {}", "since", exactly("found")),
    )


@check
def meter_validity(scene: Scene) -> pl.DataFrame:
    """A calibration is said to hold for longer than any does."""
    rows = scene.records["calibrations"].with_columns(
        since="calibrated_on",
        until="valid_until",
        error=_WORST_ERROR,
        found=((pl.col("valid_until") - pl.col("calibrated_on")).dt.total_days() / 365.25).round(2),
        expected=scene.defaults["review_validity_years"],
    )
    message = pl.format(
        "Meter {}'s calibration of {} holds for {} years, where {} is the most that is usual.",
        *("meter_id", "since", shown(FOUND), shown(EXPECTED)),
    )
    figures = pl.format("{} {}", "since", "until")
    return _of_meters(scene, rows.filter(FOUND > EXPECTED), message, figures=figures)


@check
def invoices(scene: Scene) -> pl.DataFrame:
    """A metered figure differs from `cross_checks`, in the direction that earns more."""
    stated = scene.records["cross_checks"]
    if stated.is_empty():
        return NO_ITEMS
    key = ["project_id", "plant_id", "measures", "period", "source", *_NARROWING, "dimension"]
    stated = (
        stated.with_columns(dimension=unit_dimension())
        .group_by(key)
        .agg(pl.col(*ORIGIN, "unit").first(), expected=(pl.col("quantity") * unit_size()).sum())
    )
    stated = stated.hstack(period_spans(stated["period"], "first_day", "last_day")).with_row_index()
    rows = pl.concat(_metered(scene, stated))
    # An invoice for months that are still to come, or that wait, has nothing to be set against.
    ends = scene.years.group_by("project_id").agg(pl.col("covered_through").max())
    rows = rows.join(ends, on="project_id").filter(LAST <= pl.col("covered_through"))
    rows = _owed(scene, rows.with_columns(years_touched().alias("years"))).filter(
        pl.col("year").is_in("years")
    )
    excess, owed = FOUND - EXPECTED, pl.col("owed")
    share = pl.when(pl.col("yearly") > 0).then(excess / pl.col("yearly")).otherwise(excess.sign())
    subject = pl.concat_str(
        pl.col("measures", *_NARROWING).cast(pl.String), separator=", ", ignore_nulls=True
    )
    rows = rows.filter(excess.abs() > scene.defaults["review_invoice_share"] * EXPECTED)
    rows = rows.with_columns(tonnes_at_stake=owed * share / pl.col("years").list.len())
    return items(
        rows.with_columns(pl.col("found", "expected") / unit_size()),
        pl.format(
            "{} is {} {} for {}, where {} gives {}.",
            *("subject", shown(FOUND), "unit", "period", "source", shown(EXPECTED)),
        ),
        subject=subject,
        figures=pl.format("{} {} {}", "period", "source", exactly("found", "expected")),
    )


def _metered(scene: Scene, stated: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Each cross-check, with the records' figure for its days in t, m³ or GJ, and a year's."""
    for (measures,), own in stated.group_by("measures"):
        table, column = measures.split(".")
        rows = scene.records[table].join(own, on="plant_id", how="semi")
        amount = pl.col(column).fill_null(0)
        if "unit" in rows:
            rows = rows.with_columns(amount=amount * unit_size(), has=unit_dimension())
        else:
            unit = find_unit(INPUTS[table].by_name[column].unit) or UNITS["t"]
            rows = rows.with_columns(
                amount=amount * unit.size, has=pl.lit(unit.dimension, pl.Categorical)
            )
        yearly = (
            rows.group_by(PLANT_YEAR)
            .agg(pl.col("amount").sum())
            .group_by("plant_id")
            .agg(yearly=pl.col("amount").median())
        )
        keys = [name for name in _NARROWING if name in rows]
        density = (
            pl.col("density_t_per_m3") if "density_t_per_m3" in rows else pl.lit(None, pl.Float64)
        )
        rows = rows.select(
            "plant_id", "amount", "has", *(pl.col(x).name.suffix("_of_row") for x in keys),
            density=density, since=FIRST, until=LAST,
        )  # fmt: skip
        fits = [pl.col(x).is_null() | (pl.col(x) == pl.col(f"{x}_of_row")) for x in keys]
        pairs = (
            own.lazy()
            .join(rows.lazy(), on="plant_id")
            .filter(days_within("since", "until") > 0, *fits)
        )
        kinds = pl.concat_str("has", "dimension", separator=" ")
        factor = (
            pl.when(pl.col("has") == pl.col("dimension")).then(1)
            .when(kinds == "volume mass").then("density")
            .when(kinds == "mass volume").then(1 / pl.col("density"))
        )  # fmt: skip
        part = (
            pl.col("amount")
            * factor
            * days_within("since", "until")
            / days(pl.col("since"), pl.col("until"))
        )
        found = pairs.group_by("index").agg(found=part.sum()).collect()
        yield (
            own.join(found, on="index", how="left")
            .join(yearly, on="plant_id", how="left")
            .with_columns(FOUND.fill_null(0))
        )
