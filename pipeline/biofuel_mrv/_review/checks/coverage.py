"""Checks for days, years and plants that have no records."""

import polars as pl

from ..._model.crediting import ONE_DAY, crediting_periods, days
from ..._model.tables.inputs import ORIGIN, PROJECT_YEAR
from ..doubts import EXPECTED, FOUND, NO_DOUBTS, doubts
from ..measures.plants import with_metered_effect
from .check import ReviewInputs, check

_MIN_SHARE_OF_DAYS = 0.75  # more than the weekdays; with fewer, the rows are deliveries
_SINCE, _UNTIL = pl.col("since"), pl.col("until")
_USUAL_PE = pl.col("usual_pe_tco2e")


@check
def missing_days(inputs: ReviewInputs) -> pl.DataFrame:
    """Fuel, power or wastewater is reported by the day, and some days of production are absent."""
    months = inputs.validated.coverage.daily_months
    if months.is_empty():
        return NO_DOUBTS
    lacks_days = FOUND < EXPECTED
    years = (
        months.rename({"days_sent": "found", "days_needed": "expected", "series": "subject"})
        .with_columns(label=pl.col("month").dt.strftime("%Y-%m"))
        .sort("month")
        .group_by("project_id", "plant_id", "subject", measures="metered_column", their_year="year")
        .agg(
            pl.col("found", "expected").sum(),
            pl.col(ORIGIN).filter(lacks_days).first(),
            id_figures=pl.format("{} {}", "label", FOUND).filter(lacks_days).str.join(" "),
            points=pl.struct("label", FOUND.cast(pl.Float64), EXPECTED.cast(pl.Float64)),
        )
        .with_columns(days_of_all_series=FOUND.sum().over("plant_id", "their_year", "measures"))
        .filter(lacks_days, FOUND >= _MIN_SHARE_OF_DAYS * EXPECTED)
    )
    tco2e_per_day = -pl.col("er_effect_tco2e") / pl.col("days_of_all_series")
    return doubts(
        with_metered_effect(years, inputs.plants).filter(year=pl.col("their_year")),
        pl.format("{} has rows for {} of {} days.", "subject", FOUND, EXPECTED),
        tonnes_at_stake=tco2e_per_day * (EXPECTED - FOUND),
        level=FOUND / EXPECTED,
        ratio=inputs.defaults["review_ratio.tight"],
    )


@check
def silent_plant(inputs: ReviewInputs) -> pl.DataFrame:
    """A registered plant has no records in a year when its project has."""
    silent = inputs.validated.coverage.silent_plants
    if silent.is_empty():
        return NO_DOUBTS
    with_records = inputs.plants.group_by(PROJECT_YEAR).agg(plants_with_records=pl.len())
    without_records = silent.join(inputs.years.select(*PROJECT_YEAR, "pe_tco2e"), on=PROJECT_YEAR)
    without_records = without_records.join(with_records, on=PROJECT_YEAR)
    pe_per_plant = pl.col("pe_tco2e") / pl.col("plants_with_records")
    return doubts(
        without_records,
        pl.lit("The plant is registered but has no records, so none of its emissions count."),
        found=0,
        expected=pe_per_plant,
        tonnes_at_stake=pe_per_plant,
        against=pl.lit("register"),
    )


@check
def silent_year(inputs: ReviewInputs) -> pl.DataFrame:
    """A credited year before the latest has no records, and so no deficit."""
    without_records = (
        inputs.validated.coverage.empty_years.drop("last_year")
        .join(_usual_emissions(inputs), on="project_id")
        .filter(pl.col("year") < pl.col("last_year"))
        .join(inputs.validated.project_years, on=PROJECT_YEAR, how="anti")
    )
    if without_records.is_empty():
        return NO_DOUBTS
    # Consecutive years are one item. A year less its rank is the same for all of those.
    gap = (pl.col("year") - pl.col("year").rank("dense")).over("project_id")
    gaps = without_records.group_by("project_id", gap=gap).agg(
        _USUAL_PE.first(),
        year=pl.col("year").max(),
        since=pl.col("credited_from").min(),
        until=pl.col("credited_to").max(),
    )
    tonnes = _USUAL_PE * days(_SINCE, _UNTIL) / 365
    return doubts(
        gaps.join(inputs.records["projects"].select("project_id", *ORIGIN), on="project_id"),
        pl.format(
            "There are no records from {} to {}, so no emissions of that time count.",
            _SINCE,
            _UNTIL,
        ),
        id_figures=pl.format("{} {}", _SINCE, _UNTIL),
        found=0,
        expected=tonnes,
        tonnes_at_stake=tonnes,
    )


@check
def gap_before_renewal(inputs: ReviewInputs) -> pl.DataFrame:
    """Days lie between two crediting periods, and their emissions count in neither."""
    renewals, key = inputs.records["renewals"], ["project_id", "crediting_period"]
    if renewals.is_empty():
        return NO_DOUBTS
    gap_days, renewal_year = days(_SINCE, _UNTIL), pl.col("crediting_start").dt.year()
    gaps = (
        crediting_periods(inputs.records)
        .with_columns(
            since=pl.col("crediting_end").shift().over("project_id") + ONE_DAY,
            until=pl.col("crediting_start") - ONE_DAY,
        )
        .join(renewals.select(*key, *ORIGIN), on=key)
        .join(_usual_emissions(inputs), on="project_id")
        .filter(gap_days > 0, renewal_year <= pl.col("last_year"))
    )
    return doubts(
        gaps,
        pl.format("No crediting period has the days from {} to {}.", _SINCE, _UNTIL),
        year=renewal_year,
        id_figures=pl.format("{} {}", _SINCE, _UNTIL),
        found=gap_days,
        expected=0,
        tonnes_at_stake=_USUAL_PE * gap_days / 365,
    )


def _usual_emissions(inputs: ReviewInputs) -> pl.DataFrame:
    """Returns each project's last year with figures, and its median year's project emissions."""
    return inputs.years.group_by("project_id").agg(
        last_year=pl.col("year").max(), usual_pe_tco2e=pl.col("pe_tco2e").median()
    )
