"""Finds the months in which a plant has production, but no rows in a table that it needs."""

from collections.abc import Iterator

import polars as pl

from ..._model import month_sets
from ..._model.tables.inputs import PLANT_YEAR, PROJECT_YEAR
from ..check_inputs import CheckInputs
from ..expressions import FIRST_ROW, IS_BIOFUEL_CHAIN
from ..queries import FindingQuery

NEEDED_WITH_PRODUCTION = ("consumption", "fuels", "electricity", "transport")

_ENERGY_TABLES = ("fuels", "electricity")
# A month that is missing from one of these is only a warning.
_USUALLY_MONTHLY = ("consumption", "products", "wastewater")
# Beside yearly production, fewer dated rows than this are deliveries or quarterly invoices.
_MIN_MONTHS_OF_MONTHLY_SERIES = 5

_PLANT_YEAR_OF_PROJECT = ["project_id", "is_biofuel_chain", *PLANT_YEAR]
_TABLE, _NEEDED = pl.col("table"), pl.col("needed_months")
_COVERED, _MISSING = pl.col("covered_months"), pl.col("missing_months")


def find_gaps(inputs: CheckInputs) -> pl.DataFrame:
    """Returns a row for each plant-year and `table` that lacks months.

    It has three month sets: the `needed_months`, in which the plant has production; the
    `covered_months`, which are null if the table has no rows; and the `missing_months`. Its part
    and line are those of the year's first production.
    """
    covered = _COVERED.fill_null(month_sets.NO_MONTHS)
    missing = month_sets.difference(month_sets.as_single_months(_NEEDED), covered)
    return (
        pl.concat([_table_needs(inputs), _methanol_needs(inputs)], how="diagonal")
        .with_columns(missing_months=missing)
        .filter(~month_sets.has_yearly_row(covered), month_sets.has_any(_MISSING))
        .drop_nulls(PROJECT_YEAR)
        .collect()
    )


def _table_needs(inputs: CheckInputs) -> pl.LazyFrame:
    """Returns the needed and covered months of each table that a plant-year must have."""
    recorded = inputs.recorded.lazy()
    producing = (
        recorded.filter(month_sets.has_any(pl.col("production_months")))
        .group_by(_PLANT_YEAR_OF_PROJECT)
        .agg(*FIRST_ROW, needed_months=month_sets.union("production_months"))
    )
    covered = (
        recorded.filter(_TABLE.is_in(NEEDED_WITH_PRODUCTION))
        .group_by(*PLANT_YEAR, "table")
        .agg(covered_months=month_sets.union("on_site_months"))
        .cast({"table": pl.String})
    )
    # A TOOL25 plant needs only the tables that it has. With no energy table, it needs fuels.
    has_rows = _COVERED.is_not_null()
    has_energy_rows = (has_rows & _TABLE.is_in(_ENERGY_TABLES)).any().over(PLANT_YEAR)
    is_needed = IS_BIOFUEL_CHAIN | has_rows | (_TABLE.eq("fuels") & ~has_energy_rows)
    return (
        producing.join(pl.LazyFrame({"table": NEEDED_WITH_PRODUCTION}), how="cross")
        .join(covered, on=[*PLANT_YEAR, "table"], how="left")
        .filter(is_needed)
    )


def _methanol_needs(inputs: CheckInputs) -> pl.LazyFrame:
    """Returns the same for the plant-years whose biodiesel relies on the whole plant's methanol."""
    covered = (
        inputs.whole_plant_methanol.lazy()
        .group_by(PLANT_YEAR)
        .agg(covered_months=month_sets.union("months"))
    )
    return (
        inputs.biodiesel_without_methanol.lazy()
        .group_by(_PLANT_YEAR_OF_PROJECT)
        .agg(*FIRST_ROW, needed_months=month_sets.union("months"))
        .join(covered, on=PLANT_YEAR)
        .with_columns(table=pl.lit("whole-plant methanol"))
    )


def gap_checks(gaps: pl.DataFrame, inputs: CheckInputs) -> Iterator[FindingQuery]:
    """Yields errors for missing months of emissions, and warnings for other missing months."""
    if not gaps.is_empty():
        yield _missing_emissions(gaps)
    yield _missing_from_monthly_tables(inputs)


def _missing_emissions(gaps: pl.DataFrame) -> FindingQuery:
    is_monthly_series = month_sets.count(_COVERED) >= _MIN_MONTHS_OF_MONTHLY_SERIES
    errors = gaps.filter(
        _TABLE.ne("consumption"),  # fuel that is not shown to be burnt earns nothing
        _COVERED.is_not_null(),  # a table with no rows at all has its own finding
        ~month_sets.has_yearly_row(_NEEDED) | ~month_sets.has_any(_COVERED) | is_monthly_series,
    )
    months = month_sets.listed_months(_MISSING)
    problem = pl.concat_str(
        pl.format("The plant has production but no {} rows for {}.", _TABLE, months),
        pl.when(IS_BIOFUEL_CHAIN & _TABLE.is_in(_ENERGY_TABLES)).then(
            pl.lit("Rows for the fields or for chemicals do not fill a gap.")
        ),
        separator=" ",
        ignore_nulls=True,
    )
    return FindingQuery(errors, "gap_in_records", problem, "period", months)


def _missing_from_monthly_tables(inputs: CheckInputs) -> FindingQuery:
    covered = (
        inputs.recorded.lazy()
        .filter(_TABLE.is_in(_USUALLY_MONTHLY))
        .group_by(*PLANT_YEAR, "table")
        .agg(covered_months=month_sets.union("months"))
    )
    incomplete = (
        inputs.biofuel_years.lazy()
        .join(covered, on=PLANT_YEAR)
        .with_columns(missing_months=month_sets.difference(pl.col("months"), _COVERED))
        .filter(~month_sets.has_yearly_row(_COVERED), month_sets.has_any(_MISSING))
    )
    months = month_sets.listed_months(_MISSING)
    problem = pl.format("Production has {}, but {} does not.", months, _TABLE)
    return FindingQuery(incomplete, "missing_months", problem, "period", months)
