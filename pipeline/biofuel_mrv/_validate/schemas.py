"""Checks single cells with pandera, by schemas that come from the declarations."""

from collections.abc import Iterator
from functools import cache

import pandera.polars as pa
import polars as pl
from pandera.errors import SchemaErrors

from .._findings import gather, report, suggestions
from .._tables.declaration import Column, Table
from .._tables.units import QUANTITY_UNITS


@cache
def pandera_schema(table: Table) -> pa.DataFrameSchema:
    return pa.DataFrameSchema(
        {
            column.name: pa.Column(
                column.dtype,
                _checks(column),
                nullable=not column.required,
                required=column.required,
                description=column.comment,
            )
            for column in table.columns
        },
        name=table.name,
    )


def check_cells(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Takes a collected frame, because pandera checks no value of a lazy one."""
    if rows.is_empty():
        return gather([])
    stated = [c.name for c in table.columns if c.required or rows[c.name].count()]
    try:
        pandera_schema(table).validate(rows.select(stated), lazy=True)
    except SchemaErrors as errors:
        failures = errors.failure_cases.select("column", "index").unique()
        if failures["index"].has_nulls():
            raise  # not a bad cell but a wrong frame, which is our own fault
        return gather(
            found
            for (name,), failed in failures.group_by("column")
            for found in _describe(rows[failed["index"]], table.by_name[name])
        )
    return gather([])


def _allowed(column: Column) -> tuple[str, ...]:
    return QUANTITY_UNITS if column.name == "unit" and column.kind == "name" else column.choices


def _checks(column: Column) -> list[pa.Check]:
    if column.kind in ("number", "integer"):
        # Polars sorts NaN above infinity, so the upper bound refuses both.
        return [pa.Check.in_range(column.minimum, column.maximum)]
    return [pa.Check.isin(list(_allowed(column)))] if _allowed(column) else []


def _describe(failed: pl.DataFrame, column: Column) -> Iterator[pl.DataFrame]:
    name, cell = column.name, pl.col(column.name)
    yield report(failed.filter(cell.is_null()), "missing_value", f"{name} is required.", name)
    failed = failed.filter(cell.is_not_null())
    if allowed := _allowed(column):
        hint = suggestions(failed[name], allowed)
        if name == "unit":
            yield report(failed, "unknown_unit", "It is not a known unit of quantity." + hint, name)
        else:
            yield report(
                failed, "unknown_choice", f"It is none of {', '.join(allowed)}." + hint, name
            )
    elif column.kind in ("number", "integer"):
        is_finite = cell.cast(pl.Float64).is_finite()
        bounds = f"It must lie between {column.minimum:g} and {column.maximum:g}."
        yield report(failed.filter(~is_finite), "not_finite", "It is not a finite number.", name)
        yield report(
            failed.filter(is_finite & (cell < 0)), "negative_number", "It is negative.", name
        )
        yield report(failed.filter(is_finite & (cell >= 0)), "out_of_range", bounds, name)
