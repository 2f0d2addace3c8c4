"""Builds findings, the one form in which every stage reports a problem."""

from collections.abc import Iterable
from typing import NamedTuple

import polars as pl

from .codes import CODES
from .contracts import contract, polars_types
from .frames import Frame
from .vocabulary import did_you_mean

Parsed = tuple[pl.DataFrame, pl.DataFrame]  # rows, and findings about them

FINDINGS_CONTRACT = contract(
    "findings",
    code=(pl.String, "A key of CODES"),
    part=(pl.UInt32, "The number of the file or sheet"),
    line=(pl.UInt32, "The line in it"),
    column_name=(pl.String, "The column at fault"),
    value=(pl.String, "Its cell"),
    problem=(pl.String, "What is wrong; the code supplies the remedy"),
    project_id=(pl.Categorical, "The project, if it is known"),
    plant_id=(pl.Categorical, "The plant, if it is known"),
    year=(pl.Int16, "The year, if it is known"),
    earns_more=(pl.Boolean, "For a warning, whether the figure raises the credits if it is wrong"),
)
FINDING_TYPES = polars_types(FINDINGS_CONTRACT)
_NO_FINDINGS = pl.DataFrame(schema=FINDING_TYPES)
_TAKEN_FROM_ROWS = ("part", "line", "project_id", "plant_id", "year", "earns_more")
_MAX_VALUE_CHARACTERS = 120
_MAX_SUGGESTIONS = 500  # each is a search of the whole register


class Finding(NamedTuple):
    """One finding about a file, made outside a frame."""

    code: str
    part: int
    problem: str
    line: int | None = None
    column_name: str | None = None
    value: str | None = None


def findings_for(
    rows: Frame,
    code: str,
    problem: str | pl.Expr,
    column: str | pl.Expr | None = None,
    value: pl.Expr | None = None,
) -> Frame:
    """Returns one finding for each row, with any part, line, ids, year and earns_more that it has.

    `column` is the column at fault. Unless `value` is given, the finding quotes that column's cell.
    """
    if code not in CODES:
        raise KeyError(code)
    if isinstance(rows, pl.DataFrame) and rows.is_empty():
        return concat_findings([])
    schema = rows.collect_schema()
    if value is None and isinstance(column, str) and column in schema:
        value = format_number(pl.col(column)) if schema[column].is_float() else pl.col(column)
    # A year that is still text could not be read, so it does not say which year is meant.
    located = [
        name
        for name in _TAKEN_FROM_ROWS
        if name in schema and (name != "year" or schema[name].is_integer())
    ]
    fields = {name: pl.col(name) for name in located} | {
        "code": pl.lit(code),
        "column_name": _expression(column),
        "value": _expression(value).cast(pl.String).str.head(_MAX_VALUE_CHARACTERS),
        "problem": _expression(problem),
    }
    return rows.with_columns(
        fields.get(name, pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in FINDING_TYPES.items()
    ).select(FINDING_TYPES.names())


def concat_findings(findings: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Returns the findings in one frame, which has its columns even if there are none."""
    found = [frame for frame in findings if not frame.is_empty()]
    return pl.concat(found) if found else _NO_FINDINGS


def findings_from_list(findings: list[Finding]) -> pl.DataFrame:
    """Returns the findings as a frame."""
    if not findings:
        return _NO_FINDINGS
    schema = {name: FINDING_TYPES[name] for name in Finding._fields}
    rows = pl.DataFrame(findings, schema=schema, orient="row")
    rows = rows.with_columns(pl.col("value").str.head(_MAX_VALUE_CHARACTERS))
    return pl.concat([_NO_FINDINGS, rows], how="diagonal")


def format_number(number: pl.Expr) -> pl.Expr:
    """Returns a number as text, the way people write it: 5, not 5.0."""
    return number.round_sig_figs(12).cast(pl.String).str.strip_suffix(".0")


def format_for_message(number: pl.Expr) -> pl.Expr:
    """Returns a number as text, to four significant figures."""
    return format_number(number.cast(pl.Float64).round_sig_figs(4))


def did_you_mean_hints(values: pl.Series, known: Iterable[str]) -> pl.Expr:
    """Returns " Did you mean …?" for each row of the column that `values` came from, or ""."""
    candidates = sorted(known)
    distinct = values.unique().drop_nulls().cast(pl.String).sort().head(_MAX_SUGGESTIONS)
    hints = {value: did_you_mean(value, candidates) for value in distinct}
    return (
        pl.col(values.name)
        .cast(pl.String)
        .replace_strict(hints, default="", return_dtype=pl.String)
    )


def codes_where(**wanted: str) -> pl.Expr:
    """Returns whether a finding's code has these attributes, such as `severity="error"`."""
    return pl.col("code").is_in(
        [name for name, code in CODES.items() if wanted.items() <= code._asdict().items()]
    )


def _expression(text: str | pl.Expr | None) -> pl.Expr:
    return text if isinstance(text, pl.Expr) else pl.lit(text, dtype=pl.String)
