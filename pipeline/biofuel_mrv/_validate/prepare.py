"""Gives the rows what the checks need: their columns' defaults, their project and their days."""

from functools import cache

import polars as pl

from .._ingest.spelling import our_words
from .._model.contracts import polars_types
from .._model.expressions import period_days, with_methodology
from .._model.findings import findings_for
from .._model.frames import map_distinct
from .._model.tables.declaration import Table
from .._model.tables.inputs import INPUTS, Records, belongs_to_plant, was_blank
from .contracts import DATED_TABLES, RECORDS
from .expressions import first_row_per_key, is_blank, with_lookup


def prepare(records: Records) -> Records:
    """Returns every table with the columns of its schema in `contracts.RECORDS`."""
    projects = fill_defaults(records["projects"], INPUTS["projects"])
    project_of_plant = _project_of_plant(records["plants"], projects)
    return {
        name: _no_rows(name) if rows.is_empty() else _prepared(rows, INPUTS[name], project_of_plant)
        for name, rows in records.items()
    }


def without_issuances_of_zero(records: Records) -> tuple[Records, pl.DataFrame]:
    """Returns the records with a blank for each issuance of 0 t on no day, and a warning for it.

    A spreadsheet easily fills such a column with zeros, which would seal the periods for good.
    """
    periods, issued = records["monitoring_periods"], pl.col("issued_tco2e")
    is_zero = ((issued == 0) & is_blank("issued_on")).fill_null(False)
    zeros = periods.filter(is_zero)
    if zeros.height:
        records = records | {
            "monitoring_periods": periods.with_columns(pl.when(~is_zero).then(issued))
        }
    problem = "With no issued_on, it is taken for a blank."
    return records, findings_for(zeros, "issuance_of_zero", problem, "issued_tco2e")


def fill_defaults(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Returns the rows with each blank that has a default filled, and marked `*_was_blank`."""
    filled = []
    for column in table.columns:
        if column.default is None:
            continue
        default = pl.lit(column.default).cast(column.dtype)
        blanks = rows[column.name].null_count()
        if blanks == rows.height:
            # A literal takes no memory, which matters for a column that no file has.
            filled.append(default.alias(column.name))
        elif blanks:
            filled.append(pl.col(column.name).fill_null(default))
        filled.append(is_blank(column.name).alias(was_blank(column.name)))
    return rows.with_columns(filled) if filled else rows


def _prepared(rows: pl.DataFrame, table: Table, project_of_plant: pl.DataFrame) -> pl.DataFrame:
    rows = fill_defaults(rows, table)
    if table.name == "feedstocks":
        rows = _fill_crops(rows)
    if belongs_to_plant(table):
        rows = with_lookup(rows, project_of_plant, "plant_id")
    if table.name in DATED_TABLES:
        days = period_days(rows["period"], "first_day", "last_day", "months")
        rows = rows.hstack(days).with_columns(is_repeat=False)
    return rows


@cache
def _no_rows(table: str) -> pl.DataFrame:
    return pl.DataFrame(schema=polars_types(RECORDS[table]))


def _project_of_plant(plants: pl.DataFrame, projects: pl.DataFrame) -> pl.DataFrame:
    """Returns plant_id, project_id and is_biofuel_chain for each plant of a registered project."""
    projects = with_methodology(first_row_per_key(projects, "project_id"))
    return (
        first_row_per_key(plants, "plant_id")
        .join(projects, on="project_id")
        .select("plant_id", "project_id", "is_biofuel_chain")
    )


def _fill_crops(feedstocks: pl.DataFrame) -> pl.DataFrame:
    """Returns the feedstocks with each blank crop taken from the feedstock's name."""
    crop = INPUTS["feedstocks"].by_name["crop"]
    from_name = map_distinct(feedstocks["feedstock"], lambda names: our_words(names, crop, None))
    return feedstocks.with_columns(
        pl.col("crop").fill_null(from_name), is_blank("crop").alias(was_blank("crop"))
    )
