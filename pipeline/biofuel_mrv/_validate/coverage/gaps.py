"""The errors and warnings for the months, tables and years that lack rows.

A missing row would read as zero emissions, and so raise the credits.
"""

from collections.abc import Iterator

import polars as pl

from ..._model import month_sets
from ..._model.codes import OR_DEVIATION
from ..._model.tables.inputs import PLANT_YEAR
from ..check_inputs import CheckInputs
from ..expressions import IS_BIOFUEL_CHAIN, is_blank, is_stated
from ..queries import FindingQuery
from .account import DEVIATED, IS_WASTE, MISSING, PRODUCTION, SENT, WHOLE_PLANT_METHANOL
from .plants import ENERGY_TABLES, NEEDED_WITH_PRODUCTION, TABLE

# The records that a month with production must have before it counts.
IS_NEEDED = pl.col("records").is_in([*NEEDED_WITH_PRODUCTION, WHOLE_PLANT_METHANOL])
# A month that is missing from one of these is only a warning.
_USUALLY_MONTHLY = ("consumption", "products", "wastewater")
_HAS_NO_ROWS = SENT.is_null() & DEVIATED.is_null()
_MONTHS = month_sets.listed_months(MISSING)


def gap_checks(account: pl.DataFrame, inputs: CheckInputs) -> Iterator[FindingQuery]:
    """Yields the findings of the account's missing months, and of the yearly rows that lack."""
    gaps = account.filter(month_sets.has_any(MISSING))
    if gaps.is_empty():
        return
    yield _missing_tables(gaps)
    yield _missing_yearly_rows(inputs)
    yield _missing_emissions(gaps)
    yield _missing_from_monthly_tables(gaps)
    yield _waste_stopped(gaps, account)


def missing_years(empty_years: pl.DataFrame) -> FindingQuery:
    """Returns the warnings of years with no records, between two that have some."""
    between = empty_years.filter(pl.col("year").is_between("first_year", "last_year"))
    problem = "The project has records before and after this year, but none in it."
    return FindingQuery(between.select("project_id", "year").unique(), "missing_year", problem)


def _missing_tables(gaps: pl.DataFrame) -> FindingQuery:
    return FindingQuery(
        gaps.filter(IS_BIOFUEL_CHAIN, IS_NEEDED, _HAS_NO_ROWS),
        "missing_records",
        pl.format(f"The plant made biofuel this year, but has no {{}} rows. {OR_DEVIATION}", TABLE),
        value=TABLE,
    )


def _missing_yearly_rows(inputs: CheckInputs) -> FindingQuery:
    origin = (
        pl.when(table_name="cultivation")
        .then(pl.lit("comes from a plantation"))
        .otherwise(pl.lit("is waste oil or residue"))
    )
    problem = pl.format(
        "{} {}, but has no {} row this year. No deviation can cover that, since it can be "
        "established again from land records and surveys.",
        *("feedstock", origin, TABLE),
    )
    return FindingQuery(inputs.yearly_rows_lacking, "missing_records", problem, value=TABLE)


def _missing_emissions(gaps: pl.DataFrame) -> FindingQuery:
    # Fuel that is not shown to be burnt earns nothing, so a month without consumption is no error.
    errors = gaps.filter(IS_NEEDED, TABLE != "consumption", ~_HAS_NO_ROWS)
    problem = pl.concat_str(
        pl.format("The plant has production but no {} rows for {}.", "records", _MONTHS),
        pl.when(IS_BIOFUEL_CHAIN & TABLE.is_in(ENERGY_TABLES)).then(
            pl.lit("Rows for the fields or for chemicals do not fill a gap.")
        ),
        pl.when(is_stated("deviated_months")).then(
            pl.lit("A deviation fills one only if it has all the month's days.")
        ),
        separator=" ",
        ignore_nulls=True,
    )
    return FindingQuery(errors, "gap_in_records", problem, "period", _MONTHS)


def _missing_from_monthly_tables(gaps: pl.DataFrame) -> FindingQuery:
    incomplete = (
        gaps.filter(IS_BIOFUEL_CHAIN, TABLE.is_in(_USUALLY_MONTHLY), is_stated("sent_months"))
        .with_columns(missing_months=MISSING & PRODUCTION)  # none, where production is yearly
        .filter(month_sets.has_any(MISSING))
    )
    problem = pl.format("Production has {}, but {} does not.", _MONTHS, TABLE)
    return FindingQuery(incomplete, "missing_months", problem, "period", _MONTHS)


def _waste_stopped(gaps: pl.DataFrame, account: pl.DataFrame) -> FindingQuery:
    years_after = account.lazy().drop_nulls("sent_months").with_columns(pl.col("year") + 1)
    stopped = (
        gaps.lazy()
        .filter(IS_WASTE, is_blank("sent_months"))
        .join(years_after, on=[*PLANT_YEAR, "table_name"], how="semi")
    )
    problem = pl.format("The plant had {} rows last year, and has none this year.", TABLE)
    return FindingQuery(stopped, "waste_stopped", problem, value=TABLE)
