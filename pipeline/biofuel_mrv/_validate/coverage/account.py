"""The account of coverage: for each plant, year and table, the months needed, sent and owed."""

import datetime as dt

import polars as pl

from ..._model import month_sets
from ..._model.expressions import ALL_MONTHS
from ..._model.frames import left_join
from ..._model.month_sets import NO_MONTHS
from ..._model.tables.coverage import WASTE_TABLES, YEARLY_TABLES
from ..._model.tables.inputs import ORIGIN, PLANT_YEAR
from ..check_inputs import CheckInputs
from ..expressions import FIRST_ROW, IS_BIOFUEL_CHAIN, is_blank
from .deviations import deviated_months
from .plants import ENERGY_TABLES, TABLE

WHOLE_PLANT_METHANOL = "whole-plant methanol"
PRODUCTION, SENT = pl.col("production_months"), pl.col("sent_months")
DEVIATED, MISSING = pl.col("deviated_months"), pl.col("missing_months")
IS_WASTE, IS_YEARLY = TABLE.is_in(WASTE_TABLES), TABLE.is_in(list(YEARLY_TABLES))
# A biofuel plant with no products bears all its emissions, so it never owes them.
IS_OPTIONAL = IS_BIOFUEL_CHAIN & (TABLE == "products")

# Beside yearly production, fewer dated rows than this are deliveries or quarterly invoices.
_MIN_MONTHS_OF_MONTHLY_SERIES = 5
_KEY = [*PLANT_YEAR, "table_name"]
_YEAR = pl.col("year")


def build_account(
    inputs: CheckInputs, plants: pl.DataFrame, tables: pl.DataFrame, today: dt.date
) -> pl.DataFrame:
    """Returns a row for each plant-year and each of its `tables`, with these month sets.

    - `production_months`: the plant has production, or a deviation for it.
    - `sent_months`: the table has a row for the plant itself. Null if it has none in the year.
    - `deviated_months`: a deviation covers the whole month. Null if none touches the year.
    - `missing_months`: there is production, and neither a row nor a deviation.
    - `owed_months`: the past months that are missing, or of which not even the production is
      known. A biofuel plant never owes products.

    `records` names what lacks: the table, or whole-plant methanol. The part and line are those of
    the year's first production.
    """
    last_month_end = today.replace(day=1) - dt.timedelta(days=1)
    years = _plant_years(inputs, plants, last_month_end)
    sent = (
        inputs.recorded.lazy()
        .group_by(*PLANT_YEAR, table_name="table")
        .agg(sent_months=month_sets.union("on_site_months"))
    )
    of_tables = left_join(years.join(tables.lazy(), on="plant_id"), sent, _KEY)
    rows = pl.concat(
        [of_tables.with_columns(records=TABLE), _whole_plant_methanol(inputs, years)],
        how="diagonal",
    )
    rows = left_join(rows, deviated_months(inputs).lazy(), _KEY)
    lacking = inputs.yearly_rows_lacking.lazy().select(*_KEY, lacks_yearly_row=True).unique()
    rows = left_join(rows, lacking, _KEY).with_columns(missing_months=_missing_months())
    return rows.with_columns(owed_months=_owed_months()).collect(engine="in-memory")


def _plant_years(inputs: CheckInputs, plants: pl.DataFrame, until: dt.date) -> pl.LazyFrame:
    """Returns the years in which a plant has records, or is credited and ran by that day."""
    runs_from, due_until = pl.col("runs_from"), pl.min_horizontal("closed_on", pl.lit(until))
    due = (
        plants.lazy()
        .join(inputs.credited_years.lazy(), on="project_id")
        .filter(_YEAR.is_between(runs_from.dt.year(), due_until.dt.year()))
    )
    summaries = inputs.plant_year_summaries.lazy()
    years = pl.concat(rows.select(PLANT_YEAR) for rows in (due, summaries)).unique()
    dates = ["runs_from", "opened_on", "closed_on"]
    of_plant = plants.lazy().select("plant_id", "project_id", "is_biofuel_chain", *dates)
    of_year = summaries.select(*PLANT_YEAR, "production_months", "stated_months", *ORIGIN)
    return (
        left_join(years.join(of_plant, on="plant_id"), of_year, PLANT_YEAR)
        .with_columns(
            pl.col("production_months", "stated_months").fill_null(NO_MONTHS),
            running_months=month_sets.touched_by(pl.col("opened_on"), pl.col("closed_on"), _YEAR),
            due_months=month_sets.touched_by(runs_from, due_until, _YEAR),
        )
        .drop(dates)
    )


def _whole_plant_methanol(inputs: CheckInputs, years: pl.LazyFrame) -> pl.LazyFrame:
    """Returns a row for each plant-year whose biodiesel relies on the whole plant's methanol."""
    sent = (
        inputs.whole_plant_methanol.lazy()
        .group_by(PLANT_YEAR)
        .agg(sent_months=month_sets.union("months"))
    )
    return (
        inputs.biodiesel_without_methanol.lazy()
        .group_by(PLANT_YEAR)
        .agg(*FIRST_ROW, production_months=month_sets.union("months"))
        .join(sent, on=PLANT_YEAR)
        .join(years.drop("production_months", *ORIGIN), on=PLANT_YEAR)
        .with_columns(
            table_name=pl.lit("production", pl.Categorical),
            records=pl.lit(WHOLE_PLANT_METHANOL, pl.Categorical),
        )
    )


def _uncovered(months: pl.Expr) -> pl.Expr:
    """Returns those of the months that have neither a row of the table nor a deviation."""
    covered = month_sets.as_single_months(SENT.fill_null(NO_MONTHS)) | DEVIATED.fill_null(NO_MONTHS)
    return month_sets.difference(month_sets.as_single_months(months), covered)


def _missing_months() -> pl.Expr:
    has_rows = SENT.is_not_null() | DEVIATED.is_not_null()
    is_deliveries = (
        month_sets.has_yearly_row(PRODUCTION)
        & month_sets.count(SENT).is_between(1, _MIN_MONTHS_OF_MONTHLY_SERIES, closed="left")
        & ~IS_WASTE
    )
    # A TOOL25 plant needs only one of the energy tables in a year.
    has_other_energy = ~has_rows & (has_rows & TABLE.is_in(ENERGY_TABLES)).any().over(PLANT_YEAR)
    is_production = pl.col("records") == "production"
    missing = (
        pl.when("lacks_yearly_row")
        .then(ALL_MONTHS)
        .when(IS_YEARLY | is_production | is_deliveries | (~IS_BIOFUEL_CHAIN & has_other_energy))
        .then(NO_MONTHS)
        .otherwise(_uncovered(PRODUCTION))
    )
    return missing.cast(pl.UInt16) & pl.col("running_months")


def _owed_months() -> pl.Expr:
    stated, due = month_sets.as_single_months(pl.col("stated_months")), pl.col("due_months")
    of_yearly_table = pl.when(is_blank("sent_months") & ~month_sets.has_any(stated)).then(due)
    unknown = (
        pl.when(IS_YEARLY)
        .then(of_yearly_table.otherwise(NO_MONTHS))
        .when(records="production")
        .then(month_sets.difference(due, stated))
        .otherwise(_uncovered(month_sets.difference(due, stated)))
    )
    return pl.when(IS_OPTIONAL).then(NO_MONTHS).otherwise((MISSING & due) | unknown)
