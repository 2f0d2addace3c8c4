"""Validates each input table with one pandera schema, and turns its failures into findings.

A schema's columns hold the table's cell rules, which come from its declaration in `_model/`. Its
dataframe checks are the table's row rules, from `row_rules/`.
"""

from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

import pandera.polars as pa
import polars as pl
from pandera.config import ValidationDepth, config_context
from pandera.errors import SchemaError, SchemaErrorReason, SchemaErrors

from .._model.findings import codes_where, concat_findings, did_you_mean_hints, findings_for
from .._model.tables.declaration import Column, Table
from .._model.tables.inputs import INPUTS, was_blank
from .._model.units import QUANTITY_UNITS
from .check_inputs import CheckInputs
from .expressions import without_lines
from .rejection import REJECTS_FILE
from .row_rules import ROW_RULES
from .row_rules.lookups import with_looked_up_columns
from .row_rules.rule import RowRule

_NUMERIC_KINDS = ("number", "integer")
# Any other reason, such as a check that crashed or a column of the wrong type, is a bug of ours.
_BAD_DATA = (SchemaErrorReason.DATAFRAME_CHECK, SchemaErrorReason.SERIES_CONTAINS_NULLS)


class SchemaFindings(NamedTuple):
    of_cells: pl.DataFrame
    of_rows: pl.DataFrame


def check_tables(inputs: CheckInputs) -> SchemaFindings:
    """Returns the findings of every table's cell rules and row rules."""
    of_cells: list[pl.DataFrame] = []
    of_rows: list[pl.DataFrame] = []
    # pandera collects several small plans per check, for which this engine is the quicker.
    with pl.Config(engine_affinity="in-memory"):
        for name, table in INPUTS.items():
            if inputs.records[name].is_empty():
                continue
            rows = with_looked_up_columns(name, inputs)
            failures = _failures(rows, table_schema(table, _unused_columns(rows, table)))
            of_cells += _cell_findings(rows, table, failures)
            of_rows += _row_findings(rows, table, failures)
    return SchemaFindings(concat_findings(of_cells), concat_findings(of_rows))


def check_cells(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Returns the findings of the cell rules alone, which need no other table."""
    if rows.is_empty():
        return concat_findings([])
    schema = pa.DataFrameSchema(_columns(table, _unused_columns(rows, table)), name=table.name)
    return concat_findings(_cell_findings(rows, table, _failures(rows, schema)))


def sound_rows(table: str, rows: pl.DataFrame, findings: pl.DataFrame) -> pl.DataFrame:
    """Returns the rows that have no bad cell, and no error of their own or of their file."""
    errors = concat_findings([findings, check_cells(rows, INPUTS[table])])
    rows = without_lines(rows, errors.filter(codes_where(puts_in_doubt="row")))
    return rows.join(errors.filter(REJECTS_FILE), on="part", how="anti", maintain_order="left")


@cache
def table_schema(table: Table, skipped_columns: frozenset[str] = frozenset()) -> pa.DataFrameSchema:
    """Returns an input table's schema, with its cell rules and its row rules."""
    # The findings come from a check's whole output. Its failure cases, which pandera turns into
    # JSON row by row, are not used.
    checks = [
        pa.Check(partial(_obeys, rule), name=f"{rule.code}({rule.column})", n_failure_cases=1)
        for rule in ROW_RULES.get(table.name, ())
    ]
    return pa.DataFrameSchema(_columns(table, skipped_columns), checks=checks, name=table.name)


def _obeys(rule: RowRule, data: pa.PolarsData) -> pl.LazyFrame:
    return data.lazyframe.select(~rule.is_broken)


def _columns(table: Table, skipped_columns: frozenset[str]) -> dict[str, pa.Column]:
    return {
        column.name: pa.Column(
            column.dtype,
            _cell_checks(column),
            nullable=not column.required,
            description=column.comment,
        )
        for column in table.columns
        if column.name not in skipped_columns
    }


def _cell_checks(column: Column) -> list[pa.Check]:
    if column.kind in _NUMERIC_KINDS:
        # Polars sorts NaN above infinity, so the upper bound refuses both.
        return [pa.Check.in_range(column.minimum, column.maximum)]
    allowed = _allowed_words(column)
    return [pa.Check.isin(list(allowed))] if allowed else []


def _allowed_words(column: Column) -> tuple[str, ...]:
    return QUANTITY_UNITS if _is_unit_of_quantity(column) else column.choices


def _is_unit_of_quantity(column: Column) -> bool:
    return column.name == "unit" and column.kind == "name"


def _unused_columns(rows: pl.DataFrame, table: Table) -> frozenset[str]:
    """Returns the optional columns that no row states. Each would cost pandera milliseconds."""

    def is_unused(name: str) -> bool:
        if was_blank(name) in rows:
            return rows[was_blank(name)].all()
        return rows[name].null_count() == rows.height

    return frozenset(
        column.name for column in table.columns if not column.required and is_unused(column.name)
    )


def _failures(rows: pl.DataFrame, schema: pa.DataFrameSchema) -> list[SchemaError]:
    """Returns each check that the rows fail. Raises `SchemaErrors` if one could not be run."""
    # pandera's environment variables could otherwise switch the checks off, and nothing would show.
    with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
        try:
            schema.validate(rows, lazy=True)  # here `lazy` means: do not stop at the first failure
        except SchemaErrors as errors:
            if any(failure.reason_code not in _BAD_DATA for failure in errors.schema_errors):
                raise
            return errors.schema_errors
    return []


def _failed_rows(rows: pl.DataFrame, failures: list[SchemaError]) -> pl.DataFrame:
    """Returns the rows that fail any of these checks, in their order."""
    passes = [failure.check_output.to_series() for failure in failures]
    return rows.filter(~pl.all_horizontal(passes))


def _row_findings(
    rows: pl.DataFrame, table: Table, failures: list[SchemaError]
) -> Iterator[pl.DataFrame]:
    for failure in failures:
        if isinstance(failure.schema, pa.Column):
            continue
        rule = ROW_RULES[table.name][failure.check_index]
        failed = _failed_rows(rows, [failure]).with_columns(earns_more=rule.earns_more)
        problem = rule.problem
        if rule.suggest_from:
            problem += did_you_mean_hints(failed[rule.column], rule.suggest_from).fill_null("")
        yield findings_for(failed, rule.code, problem, rule.column)


def _cell_findings(
    rows: pl.DataFrame, table: Table, failures: list[SchemaError]
) -> Iterator[pl.DataFrame]:
    of_cells = [failure for failure in failures if isinstance(failure.schema, pa.Column)]
    for column in table.columns:
        of_column = [failure for failure in of_cells if failure.schema.name == column.name]
        if of_column:
            yield from _describe_cells(_failed_rows(rows, of_column), column)


def _describe_cells(failed: pl.DataFrame, column: Column) -> Iterator[pl.DataFrame]:
    """Yields one finding for each of these cells, with the code for the way in which it is bad."""
    name, cell = column.name, pl.col(column.name)
    yield findings_for(failed.filter(cell.is_null()), "missing_value", f"{name} is required.", name)
    stated = failed.filter(cell.is_not_null())
    if column.kind in _NUMERIC_KINDS:
        is_finite = cell.cast(pl.Float64).is_finite()
        yield findings_for(
            stated.filter(~is_finite), "not_finite", "It is not a finite number.", name
        )
        finite = stated.filter(is_finite)
        yield findings_for(finite.filter(cell < 0), "negative_number", "It is negative.", name)
        bounds = f"It must lie between {column.minimum:g} and {column.maximum:g}."
        yield findings_for(finite.filter(cell >= 0), "out_of_range", bounds, name)
    elif _is_unit_of_quantity(column):
        hint = did_you_mean_hints(stated[name], QUANTITY_UNITS)
        yield findings_for(
            stated, "unknown_unit", "It is not a known unit of quantity." + hint, name
        )
    elif column.choices:
        problem = f"It is none of {', '.join(column.choices)}."
        hint = did_you_mean_hints(stated[name], column.choices)
        yield findings_for(stated, "unknown_choice", problem + hint, name)
