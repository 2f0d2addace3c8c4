"""Checks for days, years and plants that have no records."""

import polars as pl

from ..._model.crediting import (
    FIRST_DAY,
    LAST_DAY,
    ONE_DAY,
    credited_stretches,
    crediting_periods,
    days,
)
from ..._model.frames import left_join
from ..._model.tables.inputs import ORIGIN, PLANT_YEAR, PROJECT_YEAR
from ..items import EXPECTED, FOUND, NO_ITEMS, items
from .check import ReviewInputs, check

# The columns that plants may report by the day, each with what tells its series apart.
_DAILY_COLUMNS = {
    "fuels.quantity": ["feedstock", "process", "fuel"],
    "electricity.grid_mwh": ["feedstock", "process"],
    "wastewater.volume_m3": ["feedstock", "system"],
}
_MIN_SHARE_OF_DAYS = 0.75  # more than the weekdays; with fewer, the rows are deliveries
_SINCE, _UNTIL = pl.col("since"), pl.col("until")
_USUAL_PE = pl.col("usual_pe_tco2e")


@check
def missing_days(inputs: ReviewInputs) -> pl.DataFrame:
    """Fuel, power or wastewater is reported by the day, and some days of production are absent."""
    return pl.concat(_missing_days_of(inputs, *each) for each in _DAILY_COLUMNS.items())


def _missing_days_of(inputs: ReviewInputs, metered_column: str, key: list[str]) -> pl.DataFrame:
    daily_rows = inputs.records[metered_column.partition(".")[0]].filter(FIRST_DAY == LAST_DAY)
    if daily_rows.is_empty():
        return NO_ITEMS
    production_days = _days_by_month(inputs.records["production"].filter(FIRST_DAY == LAST_DAY), [])
    months = left_join(
        _days_by_month(daily_rows, key),
        production_days.select(*PLANT_YEAR, "month_end", expected=FOUND),
        [*PLANT_YEAR, "month_end"],
    ).join(inputs.years.select(*PROJECT_YEAR, "covered_through"), on=PROJECT_YEAR)
    # Where production is not reported by the day, the plant is taken to run every day.
    days_so_far = pl.min_horizontal("month_end", "covered_through").dt.day()
    months = months.with_columns(
        EXPECTED.fill_null(days_so_far), label=pl.col("month_end").dt.strftime("%Y-%m")
    )
    lacks_days = FOUND < EXPECTED
    years = (
        months.sort("month_end")
        .group_by("project_id", *PLANT_YEAR, *key)
        .agg(
            pl.col("found", "expected").sum(),
            pl.col(ORIGIN).filter(lacks_days).first(),
            id_figures=pl.format("{} {}", "label", FOUND).filter(lacks_days).str.join(" "),
            points=pl.struct("label", FOUND.cast(pl.Float64), EXPECTED.cast(pl.Float64)),
        )
        .with_columns(days_of_all_series=FOUND.sum().over(PLANT_YEAR))
        .filter(lacks_days, FOUND >= _MIN_SHARE_OF_DAYS * EXPECTED)
    )
    tco2e_per_day = -pl.col(metered_column) / pl.col("days_of_all_series")
    return items(
        years.join(inputs.plants.select(*PLANT_YEAR, metered_column), on=PLANT_YEAR),
        pl.format("{} has rows for {} of {} days.", "subject", FOUND, EXPECTED),
        subject=pl.concat_str(pl.lit(metered_column), *key, separator=", ", ignore_nulls=True),
        tonnes_at_stake=tco2e_per_day * (EXPECTED - FOUND),
    )


def _days_by_month(daily_rows: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """Returns each series' months, with the count of days that have a row as `found`."""
    return daily_rows.group_by(
        "project_id", *PLANT_YEAR, *key, month_end=FIRST_DAY.dt.month_end()
    ).agg(pl.col(ORIGIN).first(), found=FIRST_DAY.n_unique())


@check
def silent_plant(inputs: ReviewInputs) -> pl.DataFrame:
    """A registered plant has no records in a year when its project has."""
    registered = inputs.records["plants"].select("project_id", "plant_id", *ORIGIN)
    without_records = (
        inputs.years.select(*PROJECT_YEAR, "pe_tco2e")
        .join(registered, on="project_id")
        .with_columns(plant_count=pl.len().over(PROJECT_YEAR))
        .join(inputs.plants, on=PLANT_YEAR, how="anti")
    )
    plants_with_records = pl.col("plant_count") - pl.len().over(PROJECT_YEAR)
    pe_per_plant = pl.col("pe_tco2e") / plants_with_records.clip(lower_bound=1)
    return items(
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
        credited_stretches(crediting_periods(inputs.records))
        .join(_usual_emissions(inputs), on="project_id")
        .filter(pl.col("year") < pl.col("last_year"))
        .join(inputs.validated.project_years, on=PROJECT_YEAR, how="anti")
    )
    if without_records.is_empty():
        return NO_ITEMS
    # Consecutive years are one item. A year less its rank is the same for all of those.
    gap = (pl.col("year") - pl.col("year").rank("dense")).over("project_id")
    gaps = without_records.group_by("project_id", gap=gap).agg(
        _USUAL_PE.first(),
        year=pl.col("year").max(),
        since=pl.col("credited_from").min(),
        until=pl.col("credited_to").max(),
    )
    tonnes = _USUAL_PE * days(_SINCE, _UNTIL) / 365
    return items(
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
        return NO_ITEMS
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
    return items(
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
