"""Adds up a metered column over any days, as an invoice does."""

import polars as pl

from ..._model.crediting import FIRST_DAY, LAST_DAY, days, days_within
from ..._model.expressions import unit_dimension, unit_size
from ..._model.frames import left_join
from ..._model.tables.inputs import INPUTS, PLANT_YEAR, Records
from ..._model.tables.review import CROSS_CHECK_FILTERS
from ..._model.units import UNITS, find_unit
from ..doubts import FOUND


def with_metered_amounts(wanted: pl.DataFrame, records: Records) -> pl.DataFrame:
    """Returns each row with the records' amount as `found`, in t, m³ or GJ.

    A row names a plant, the column that it `measures`, any of `CROSS_CHECK_FILTERS`, its first_day
    and last_day, and its `dimension`. It also gets its plant's `usual_yearly_amount`.
    """
    by_column = wanted.with_row_index("invoice").partition_by("measures")
    return pl.concat(_of_one_column(rows, records) for rows in by_column)


def _of_one_column(totals: pl.DataFrame, records: Records) -> pl.DataFrame:
    rows = _metered_rows(totals, records)
    matches_key = (
        pl.col(name).is_null() | (pl.col(name) == pl.col(f"row_{name}"))
        for name in CROSS_CHECK_FILTERS
        if f"row_{name}" in rows
    )
    row_dimension, dimension = pl.col("row_dimension"), pl.col("dimension")
    to_invoice_dimension = (
        pl.when(row_dimension == dimension).then(1)
        .when(row_dimension="volume", dimension="mass").then("density_t_per_m3")
        .when(row_dimension="mass", dimension="volume").then(1 / pl.col("density_t_per_m3"))
    )  # fmt: skip
    shared_days = days_within("row_start", "row_end")
    row_days = days(pl.col("row_start"), pl.col("row_end"))
    metered = (
        totals.lazy()
        .join(rows.lazy(), on="plant_id")
        .filter(shared_days > 0, *matches_key)
        .group_by("invoice")
        .agg(found=(pl.col("amount") * to_invoice_dimension * shared_days / row_days).sum())
        .collect()
    )
    usual_years = (
        rows.group_by(PLANT_YEAR)
        .agg(pl.col("amount").sum())
        .group_by("plant_id")
        .agg(usual_yearly_amount=pl.col("amount").median())
    )
    totals = left_join(totals, metered, "invoice").with_columns(FOUND.fill_null(0))
    return left_join(totals, usual_years, "plant_id")


def _metered_rows(totals: pl.DataFrame, records: Records) -> pl.DataFrame:
    """Returns the invoiced plants' rows of the metered column, with its `amount` in t, m³ or GJ."""
    table, column = totals["measures"][0].split(".")
    rows = records[table].join(totals, on="plant_id", how="semi")
    if "unit" in rows:
        size, dimension = unit_size(), unit_dimension()
    else:
        unit = find_unit(INPUTS[table].by_name[column].unit) or UNITS["t"]
        size, dimension = pl.lit(unit.size), pl.lit(unit.dimension, pl.Categorical)
    has_density = "density_t_per_m3" in rows
    return rows.select(
        *PLANT_YEAR,
        *(pl.col(name).name.prefix("row_") for name in CROSS_CHECK_FILTERS if name in rows),
        amount=pl.col(column).fill_null(0) * size,
        row_dimension=dimension,
        density_t_per_m3=pl.col("density_t_per_m3") if has_density else pl.lit(None, pl.Float64),
        row_start=FIRST_DAY,
        row_end=LAST_DAY,
    )
