"""The fixed parameters: the rows of the register and the lists, and how they have changed."""

import polars as pl

from .contracts import conform
from .findings import format_number
from .memory import PARAMETERS
from .tables.declaration import Table
from .tables.inputs import Tables, was_blank
from .tables.issuance import RENEWALS
from .tables.register import LISTED_BY, REGISTER

PARAMETER_TABLES = (*REGISTER, RENEWALS)
ROW_KEY = ["project_id", "table_name", "subject"]
_LAST_RUN = pl.col("last_run_id")


def subject_of(table: Table) -> pl.Expr:
    """Returns a row's key as text, without its project."""
    names = [name for name in table.key if name != "project_id"]
    if not names:
        return pl.lit("")
    return pl.concat_str(pl.col(names).cast(pl.String), separator=", ", ignore_nulls=True)


def with_tonights_parameters(earlier: pl.DataFrame, records: Tables, run_id: int) -> pl.DataFrame:
    """Returns the `PARAMETERS` of all runs so far. Only a row that has changed adds one."""
    plans = [
        _as_parameters(records[table.name], table)
        for table in PARAMETER_TABLES
        if records[table.name].height
    ]
    if not plans:
        return earlier
    plan = pl.concat(plans, how="diagonal_relaxed").with_columns(first_run_id=run_id)
    tonight = conform(plan.collect(engine="in-memory"), PARAMETERS)
    if earlier.is_empty():
        return tonight
    key, current = [*ROW_KEY, "cells"], earlier.filter(_LAST_RUN.is_null())
    ended = current.join(tonight, on=key, how="anti", nulls_equal=True)
    return pl.concat(
        [
            earlier.drop_nulls("last_run_id"),
            current.join(tonight, on=key, how="semi", nulls_equal=True),
            ended.with_columns(last_run_id=pl.lit(run_id - 1, pl.Int64)),
            tonight.join(current, on=key, how="anti", nulls_equal=True),
        ]
    )


def _as_parameters(rows: pl.DataFrame, table: Table) -> pl.LazyFrame:
    cells = [pl.lit(None, pl.String)]
    for column in table.columns:
        if column.name not in (*table.key, "project_id") and rows[column.name].count():
            cell = pl.col(column.name)
            text = format_number(cell) if column.kind == "number" else cell.cast(pl.String)
            if column.name in table.defaulted:
                text = pl.when(~pl.col(was_blank(column.name)).fill_null(False)).then(text)
            cells.append(f"{column.name}=" + text.str.replace_all("\n", " ", literal=True))
    applies_to = LISTED_BY.get(table.name)
    return rows.lazy().select(
        pl.selectors.by_name("project_id", "year", require_all=False),
        table_name=pl.lit(table.name),
        subject=subject_of(table),
        applies_to=pl.col(applies_to).cast(pl.String) if applies_to else pl.lit(None, pl.String),
        cells=pl.concat_str(cells, separator="\n", ignore_nulls=True),
    )


def by_cell(parameters: pl.DataFrame) -> pl.DataFrame:
    """Returns a row for each stated cell, with its `column_name` and `value`."""
    cell = pl.col("cells").str.splitn("=", 2).struct.rename_fields(["column_name", "value"])
    cells = parameters.with_columns(pl.col("cells").str.split("\n")).explode("cells")
    return cells.with_columns(cell).unnest("cells")
