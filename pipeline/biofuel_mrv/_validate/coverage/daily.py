"""Counts the days with rows in each month, for the series that a plant reports by the day."""

import polars as pl

from ..._model import stretches
from ..._model.crediting import FIRST_DAY, LAST_DAY, days
from ..._model.frames import left_join
from ..._model.tables.inputs import ORIGIN, PLANT_YEAR
from ..check_inputs import CheckInputs
from .deviations import days_not_lost

# The columns that plants may report by the day, each with what tells its series apart.
_DAILY_COLUMNS = {
    "fuels.quantity": ["feedstock", "process", "fuel"],
    "electricity.grid_mwh": ["feedstock", "process"],
    "wastewater.volume_m3": ["feedstock", "system"],
}
_PLANT_MONTH = [*PLANT_YEAR, "month"]


def daily_months(inputs: CheckInputs, plants: pl.DataFrame) -> pl.DataFrame | None:
    """Returns each daily series' months, with their `days_sent` and `days_needed`, if any has."""
    months = [_months_of(inputs, plants, *each) for each in _DAILY_COLUMNS.items()]
    found = [rows for rows in months if rows is not None]
    return pl.concat(found) if found else None


def _months_of(
    inputs: CheckInputs, plants: pl.DataFrame, metered_column: str, key: list[str]
) -> pl.DataFrame | None:
    table = metered_column.partition(".")[0]
    rows = inputs.records[table].filter(FIRST_DAY == LAST_DAY)
    if rows.is_empty():
        return None

    def counted(rows: pl.DataFrame) -> pl.DataFrame:
        rows = rows.with_columns(
            table_name=pl.lit(table, pl.Categorical), month=FIRST_DAY.dt.month_start()
        )
        return days_not_lost(rows, inputs)

    series = pl.concat_str(pl.lit(metered_column), *key, separator=", ", ignore_nulls=True)
    months = (
        counted(rows)
        .sort(ORIGIN)
        .group_by("project_id", *_PLANT_MONTH, series=series)
        .agg(pl.col(ORIGIN).first(), days_sent=FIRST_DAY.n_unique())
    )
    production_days = (
        counted(inputs.records["production"].filter(FIRST_DAY == LAST_DAY))
        .group_by(_PLANT_MONTH)
        .agg(production_days=FIRST_DAY.n_unique())
    )
    # Where production is not reported by the day, the plant is taken to run every day.
    calendar = (
        months.select("project_id", *_PLANT_MONTH)
        .unique()
        .join(plants.select("plant_id", "records_through"), on="plant_id")
        .with_columns(first_day="month", last_day=pl.col("month").dt.month_end())
    )
    running_days = (
        counted(stretches.clipped(calendar, "month", "records_through"))
        .group_by(_PLANT_MONTH)
        .agg(running_days=days().sum())
    )
    months = left_join(left_join(months, production_days, _PLANT_MONTH), running_days, _PLANT_MONTH)
    return months.with_columns(
        metered_column=pl.lit(metered_column),
        days_needed=pl.coalesce("production_days", "running_days"),
    )
