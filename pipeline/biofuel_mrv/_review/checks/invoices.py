"""Compares the metered figures with the invoices and receipts in `cross_checks`."""

import polars as pl

from ..._model.crediting import FIRST_DAY, LAST_DAY, days, days_within, years_touched
from ..._model.expressions import period_days, unit_dimension, unit_size
from ..._model.findings import format_for_message
from ..._model.frames import left_join
from ..._model.review_ids import format_for_id
from ..._model.tables.inputs import INPUTS, ORIGIN, PLANT_YEAR, Records
from ..._model.tables.review import CROSS_CHECK_FILTERS
from ..._model.units import UNITS, find_unit
from ..items import EXPECTED, FOUND, NO_ITEMS, items
from ..measures.plants import with_metered_effect
from .check import ReviewInputs, check


@check
def invoices(inputs: ReviewInputs) -> pl.DataFrame:
    """A metered figure differs from `cross_checks`, in the direction that earns more."""
    if inputs.records["cross_checks"].is_empty():
        return NO_ITEMS
    by_column = _invoice_totals(inputs.records["cross_checks"]).partition_by("measures")
    compared = pl.concat(_with_metered_amounts(each, inputs.records) for each in by_column)

    # An invoice for months that are still to come, or that wait, has nothing to be compared with.
    record_ends = inputs.years.group_by("project_id").agg(pl.col("covered_through").max())
    excess = FOUND - EXPECTED
    differing = compared.join(record_ends, on="project_id").filter(
        LAST_DAY <= pl.col("covered_through"),
        excess.abs() > inputs.defaults["review_invoice_share"] * EXPECTED,
    )
    differing = differing.with_columns(years_touched().alias("years"))
    by_year = with_metered_effect(differing, inputs.plants).filter(pl.col("year").is_in("years"))

    usual_year = pl.col("usual_yearly_amount")
    share_of_year = pl.when(usual_year > 0).then(excess / usual_year).otherwise(excess.sign())
    by_year = by_year.with_columns(
        pl.col("found", "expected") / unit_size(),  # back to the invoice's own unit
        tonnes_at_stake=pl.col("er_effect_tco2e") * share_of_year / pl.col("years").list.len(),
    )
    names = pl.col("measures", *CROSS_CHECK_FILTERS).cast(pl.String)
    return items(
        by_year,
        pl.format(
            "{} is {} {} for {}, where {} gives {}.",
            *("subject", format_for_message(FOUND), "unit", "period"),
            *("source", format_for_message(EXPECTED)),
        ),
        subject=pl.concat_str(names, separator=", ", ignore_nulls=True),
        id_figures=pl.format("{} {} {}", "period", "source", format_for_id(FOUND, EXPECTED)),
    )


def _invoice_totals(cross_checks: pl.DataFrame) -> pl.DataFrame:
    """Returns each source's total for a period as `expected`, in t, m³ or GJ."""
    key = ["project_id", "plant_id", "measures", "period", "source", *CROSS_CHECK_FILTERS]
    totals = cross_checks.group_by(*key, dimension=unit_dimension()).agg(
        pl.col(*ORIGIN, "unit").first(), expected=(pl.col("quantity") * unit_size()).sum()
    )
    totals = totals.hstack(period_days(totals["period"], "first_day", "last_day"))
    return totals.with_row_index("invoice")


def _with_metered_amounts(totals: pl.DataFrame, records: Records) -> pl.DataFrame:
    """Adds to one metered column's totals the records' amount for the same days, as `found`."""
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
