"""Turns the named columns of one layout into its table's declared columns and types."""

from functools import cache, partial

import polars as pl

from .._model.currencies import in_whole_currencies, more_exact
from .._model.findings import Parsed, concat_findings, findings_for
from .._model.frames import distinct, map_distinct, map_words
from .._model.tables.declaration import Column, Table
from .._model.tables.inputs import ORIGIN, frame_schema
from .._model.vocabulary import spellings, squash
from .conversions import (
    restate_per_row_unit,
    running_totals_to_amounts,
    split_compound_units,
    volumes_to_masses,
)
from .dates import month_numbers
from .header_fields import PERIOD_COMPONENTS, PERIOD_ENDS
from .layout import Layout
from .periods import parse_periods, parse_register_dates
from .spelling import match_keys, standardise_columns

_BOOLEANS_AS_DIGITS = {"1": "true", "1.0": "true", "0": "false", "0.0": "false"}


def type_columns(rows: pl.DataFrame, layout: Layout, folder_values: dict[str, pl.Series]) -> Parsed:
    """Returns the rows with the columns of `empty_table`, and the findings made on the way."""
    rows, contradictions = _complete_texts(rows, layout, folder_values)
    findings = [contradictions]
    for step in (
        parse_periods,
        running_totals_to_amounts,
        split_compound_units,
        parse_register_dates,
        _parse_booleans_and_counts,
        volumes_to_masses,
        restate_per_row_unit,
    ):
        rows, step_findings = step(rows, layout)
        findings.append(step_findings)
    rows = in_whole_currencies(rows)
    present = set(rows.columns)
    blanks = _blank_columns(layout.table)
    declared = [name if name in present else blank for name, blank in blanks.items()]
    return rows.select(declared), concat_findings(findings)


@cache
def empty_table(table: Table) -> pl.DataFrame:
    """Returns no rows, with the table's columns and `total_label`."""
    return pl.DataFrame(schema=_schema(table))


@cache
def _blank_columns(table: Table) -> dict[str, pl.Expr]:
    """Returns a null literal for each column, which takes no memory however many rows there are."""
    return {name: pl.lit(None, dtype).alias(name) for name, dtype in _schema(table).items()}


def _schema(table: Table) -> dict[str, pl.DataType]:
    return frame_schema(table) | {"total_label": pl.Categorical()}


def _complete_texts(
    rows: pl.DataFrame, layout: Layout, folder_values: dict[str, pl.Series]
) -> Parsed:
    """Returns the rows with their texts in our spelling, and blanks filled with implied values.

    A cell that differs from its implied value gets a finding.
    """
    columns = _text_columns(layout.table)
    implied = _implied_values(rows, layout, folder_values)
    given_twice = [name for name in columns if name in implied and name in rows]
    added = {
        f"implied_{name}" if name in given_twice else name: values
        for name, values in implied.items()
        if name in columns
    }
    if added:
        rows = rows.with_columns(**added)

    to_standardise = {name: column for name, column in columns.items() if name in rows}
    to_standardise |= {f"implied_{name}": columns[name] for name in given_twice}
    rows = standardise_columns(rows, to_standardise, layout.settings.ton)

    if "currency" in given_twice:
        rows = rows.with_columns(
            currency=more_exact(pl.col("currency"), pl.col("implied_currency"))
        )
    findings = []
    for name in given_twice:
        findings.append(_report_contradictions(rows, columns[name]))
        rows = rows.with_columns(pl.coalesce(name, f"implied_{name}"))
    return rows, concat_findings(findings)


@cache
def _text_columns(table: Table) -> dict[str, Column]:
    """Returns the columns that are still text, with those that a period may be given by."""
    columns = {column.name: column for column in table.columns if column.kind != "number"}
    if "period" in table:
        columns |= {name: Column(name, "id", "") for name in (*PERIOD_COMPONENTS, *PERIOD_ENDS)}
    return columns


def _implied_values(
    rows: pl.DataFrame, layout: Layout, folder_values: dict[str, pl.Series]
) -> dict[str, pl.Expr]:
    """Returns, by column, the values that the folders, the headers and the labels imply."""
    implied = {
        name: pl.lit(folder_values[name]).gather(pl.col("part"))
        for name in layout.clues.folder_columns
    }
    for field in layout.match.fields:
        implied |= {name: pl.lit(value, pl.Categorical) for name, value in field.implied_values}
    for name in ("currency", "unit"):
        if f"shown_{name}" in rows:
            implied.setdefault(name, pl.col(f"shown_{name}"))
    return implied


def _report_contradictions(rows: pl.DataFrame, column: Column) -> pl.DataFrame:
    cells = rows.select(*ORIGIN, cell=column.name, implied=f"implied_{column.name}")
    differing = cells.filter(pl.col("cell") != pl.col("implied"))
    if not differing.is_empty():
        differing = differing.filter(
            _meanings(differing["cell"], column) != _meanings(differing["implied"], column)
        )
    problem = pl.format("Its folder or row says '{}'.", "implied")
    return findings_for(differing, "contradiction", problem, column.name, pl.col("cell"))


def _meanings(cells: pl.Series, column: Column) -> pl.Series:
    """Returns values that are equal where the cells mean the same, as do "March" and "03"."""
    if column.name == "month":
        return map_distinct(cells, month_numbers)
    keys = map_distinct(cells, partial(match_keys, column=column))
    return keys.replace(spellings("crop")) if column.name == "feedstock" else keys


def _parse_booleans_and_counts(rows: pl.DataFrame, layout: Layout) -> Parsed:
    findings = []
    for column in layout.table.columns:
        name = column.name
        if name not in rows or name == "year" or column.kind not in ("boolean", "integer"):
            continue
        texts = distinct(rows[name]).cast(pl.String)
        if column.kind == "boolean":
            values = [_parse_boolean(text) for text in texts]
            code, problem = "unknown_choice", "Write yes or no."
        else:
            values = _parse_counts(texts).to_list()
            code, problem = "unreadable_number", "It is not a whole number."
        value = map_words(name, dict(zip(texts, values, strict=True)), column.dtype)
        if None in values:
            failed = rows.select(*ORIGIN, name).filter(pl.col(name).is_not_null(), value.is_null())
            findings.append(findings_for(failed, code, problem, name))
        rows = rows.with_columns(value)
    return rows, concat_findings(findings)


def _parse_boolean(text: str) -> bool | None:
    if text[:1].isalpha():
        word = spellings("boolean").get(squash(text))
    else:  # digits are matched as written: squashing would lose the sign of -1
        word = _BOOLEANS_AS_DIGITS.get(text)
    return None if word is None else word == "true"


def _parse_counts(texts: pl.Series) -> pl.Series:
    """Returns each whole number, also if written 2.0 or 2,00; and null for any other text."""
    digits = pl.lit(texts).str.normalize("NFKC").str.replace(r",0{1,2}$", "")
    number = digits.cast(pl.Float64, strict=False)
    return pl.select(pl.when(number % 1 == 0).then(number).cast(pl.Int16, strict=False)).to_series()
