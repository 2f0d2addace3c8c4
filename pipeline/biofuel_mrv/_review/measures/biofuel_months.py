"""The biofuel that each plant made and burnt, month by month, for the checks of its shape."""

import polars as pl

from ..._model import month_sets
from ..._model.frames import collect_together
from ..._model.tables.inputs import ORIGIN, PLANT_YEAR, Records
from ..doubts import FOUND

SERIES = ["metered_column", "project_id", *PLANT_YEAR, "subject"]
MIN_RANGE_OF_ODD_SHAPE = 2.7  # the highest month over the lowest
_MIN_MONTHS = 4


def biofuel_months(records: Records, plants: pl.DataFrame) -> pl.DataFrame:
    """Returns a row for each `SERIES` and month, in date order, with its tonnes as `found`.

    Only the plant-years that could have an odd shape are given: those with a wide range, or with
    several rows in a month.
    """
    made = _months(records, plants, "production.biofuel_t", "feedstock", "made_slack_tco2e")
    burnt = _months(records, plants, "consumption.blend_t", "equipment_id", "burnt_slack_tco2e")
    months = pl.concat(collect_together([made, burnt], records["production"].height))
    return months.sort("month").filter(pl.len().over(SERIES) >= _MIN_MONTHS)


def _months(
    records: Records, plants: pl.DataFrame, metered_column: str, subject: str, slack: str
) -> pl.LazyFrame:
    table, column = metered_column.split(".")
    month = month_sets.single_month(pl.col("months"))
    rows = (
        records[table]
        .lazy()
        .select("project_id", *PLANT_YEAR, *ORIGIN, subject=subject, found=column, month=month)
        .filter(FOUND > 0, pl.col("month").is_not_null())
    )
    has_wide_range = FOUND.max() > MIN_RANGE_OF_ODD_SHAPE * FOUND.min()
    has_several_rows_in_month = pl.len() > pl.col("month").n_unique()
    suspects = (
        rows.group_by(*PLANT_YEAR, "subject")
        .agg(is_suspect=has_wide_range | has_several_rows_in_month)
        .filter("is_suspect")
    )
    of_plant = plants.select(
        *PLANT_YEAR,
        slack_tco2e=slack,
        shortfall_tco2e=pl.col("made_slack_tco2e") + pl.col("burnt_slack_tco2e") - pl.col(slack),
        er_effect_tco2e=metered_column,
    )
    return (
        rows.join(suspects, on=PLANT_YEAR, how="semi", maintain_order="left")
        .group_by("project_id", *PLANT_YEAR, "subject", "month")
        .agg(
            FOUND.sum(),
            pl.col(ORIGIN).last(),
            row_count=pl.len(),
            smallest_row_t=FOUND.min(),
            largest_row_t=FOUND.max(),
        )
        .with_columns(
            metered_column=pl.lit(metered_column),
            plant_year_t=FOUND.sum().over(PLANT_YEAR),
            plant_month_t=FOUND.sum().over(*PLANT_YEAR, "month"),
        )
        .join(of_plant.lazy(), on=PLANT_YEAR)
    )
