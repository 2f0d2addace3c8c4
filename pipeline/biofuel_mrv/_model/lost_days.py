"""The days that deviations cover: those whose records are lost for good, or cannot be used."""

import polars as pl

from . import stretches
from .crediting import crediting_periods
from .tables.inputs import Tables

PLANT_TABLE = ["plant_id", "table_name"]


def lost_days(records: Tables) -> pl.DataFrame:
    """Returns each deviation's credited days on which its plant ran, cut at year ends.

    The rows keep the columns of `deviations`, and add first_day, last_day and year.
    """
    deviations = records["deviations"].with_columns(first_day="period_start", last_day="period_end")
    if deviations.is_empty():
        return deviations.with_columns(year=pl.lit(None, pl.Int16))
    return stretches.by_year(only_days_that_count(deviations, records))


def only_days_that_count(rows: pl.DataFrame, records: Tables) -> pl.DataFrame:
    """Returns the parts of plants' stretches that are credited, and within the plant's dates."""
    plants = records["plants"].unique("plant_id", keep="first")
    running = rows.join(plants.select("plant_id", "opened_on", "closed_on"), on="plant_id")
    running = stretches.clipped(running, "opened_on", "closed_on").select(rows.columns)
    return stretches.within(running, credited_stretches_of_projects(records), ["project_id"])


def credited_stretches_of_projects(records: Tables) -> pl.DataFrame:
    """Returns each project's credited days as stretches. Periods that touch are one stretch."""
    periods = crediting_periods(records)
    as_days = periods.select("project_id", first_day="crediting_start", last_day="crediting_end")
    return stretches.merged(as_days, ["project_id"])
