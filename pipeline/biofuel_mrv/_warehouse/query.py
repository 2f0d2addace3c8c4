"""Runs users' read-only SQL, and exports relations to files."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb

from .._model.errors import MrvError
from .._model.text import write_rows
from .._model.vocabulary import did_you_mean
from .connection import duckdb_can_open, reading
from .quoting import identifier, literal
from .transfer import Connection

_ROWS_PER_FETCH = 10_000
_MAX_QUOTED_LENGTH = 80  # of a statement in a message
_MAX_KEYWORD_BYTES = 40

_QUERY = r"(\( )*(select|from|with|values|pivot|unpivot|describe|summarize)\b"
_CREATE_TEMPORARY = r"create (or replace )?temp(orary)? (table|view|macro|function|type)\b"
# Statements of these parsed types can read or write. Each is allowed only if it starts like this.
_READ_ONLY_STARTS = {
    "MULTI": f"{_QUERY}|{_CREATE_TEMPORARY}",  # a PIVOT, which first looks for its columns
    "CREATE": _CREATE_TEMPORARY,
    "SET": r"set variable\b",
    "EXPLAIN": rf"explain (analy[sz]e |\( [^()]* \) )?{_QUERY}",
    "CALL": r"call (pragma|duckdb)_",
    "PRAGMA": r"pragma (\w+_info|show\w*|database_(list|size)|version|functions|collations)\b",
}

Rows = Iterator[tuple[Any, ...]]


@contextmanager
def querying(db: Path, query: str, *parameters: object) -> Iterator[tuple[list[str], Rows]]:
    """Yields a query's column names and rows. It can change nothing, and read no other file."""
    with reading(db) as connection:
        connection.execute("SET enable_external_access = false; SET lock_configuration = true")
        try:
            _require_read_only(connection.extract_statements(query))
            result = connection.execute(query, parameters)
            yield [column[0] for column in result.description or []], _rows(result)
        except duckdb.Error as error:
            raise MrvError(str(error)) from error


def export(db: Path, relation: str, out: Path) -> None:
    """Writes a table or view as CSV or Parquet, by the ending of `out`."""
    if out.resolve() == db.resolve():
        raise MrvError("The export would overwrite the database.")
    write = _write_parquet if out.suffix.lower() == ".parquet" else _write_csv
    partial = out.with_name(f".{out.name}.partial")
    with reading(db) as connection:
        source = _find_relation(connection, relation)
        out.parent.mkdir(parents=True, exist_ok=True)
        try:
            write(connection, source, partial)
            os.replace(partial, out)
        except duckdb.Error as error:
            raise MrvError(str(error)) from error
        finally:
            partial.unlink(missing_ok=True)


def _write_parquet(connection: Connection, relation: str, path: Path) -> None:
    with TemporaryDirectory() as scratch:
        file = path.resolve() if duckdb_can_open(path) else Path(scratch, "rows")
        connection.execute(f"COPY (FROM {relation}) TO {literal(file)} (FORMAT parquet)")
        shutil.move(file, path)


def _write_csv(connection: Connection, relation: str, path: Path) -> None:
    """Not with DuckDB's COPY, which would let a spreadsheet run users' text as a formula."""
    result = connection.execute(f"FROM {relation}")
    with path.open("w", encoding="utf-8", newline="") as file:
        write_rows(file, [column[0] for column in result.description], _rows(result), "csv")


def _require_read_only(statements: list[duckdb.Statement]) -> None:
    """A read-only connection is not enough, since it can still attach a file for writing."""
    if not statements:
        raise MrvError("The query is empty.")
    for statement in statements:
        if not _is_read_only(statement):
            start = statement.query.strip()[:_MAX_QUOTED_LENGTH]
            raise MrvError(f"Only statements that read are allowed, and not: {start}")


def _is_read_only(statement: duckdb.Statement) -> bool:
    kind = statement.type.name
    if kind in _READ_ONLY_STARTS:
        return bool(re.match(_READ_ONLY_STARTS[kind], _tokens(statement.query)))
    return kind == "SELECT"


def _tokens(sql: str) -> str:
    """Returns each token's first word or character, in lower case, with spaces and no comments."""
    encoded, tokens = sql.encode(), []  # DuckDB gives offsets in bytes
    for offset, token_type in duckdb.tokenize(sql):
        start = re.match(rb"\w+|.?", encoded[offset : offset + _MAX_KEYWORD_BYTES].lower())
        if start and token_type.name != "comment":
            tokens.append(start[0])
    return b" ".join(tokens).decode(errors="replace")


def _rows(result: Connection) -> Rows:
    while rows := result.fetchmany(_ROWS_PER_FETCH):
        yield from rows


def _find_relation(connection: Connection, relation: str) -> str:
    """Returns the quoted name of the relation that a user typed, or raises `MrvError`."""
    listed = connection.execute(
        "SELECT table_schema, table_name FROM information_schema.tables "
        "WHERE table_catalog = 'warehouse'"
    ).fetchall()
    known = {f"{schema}.{name}".removeprefix("main."): (schema, name) for schema, name in listed}
    found = known.get(relation.removeprefix("main."))
    if found is None:
        raise MrvError(f"There is no relation '{relation}'.{did_you_mean(relation, known)}")
    return ".".join(map(identifier, found))
