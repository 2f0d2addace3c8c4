"""Read-only SQL, and exports."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb

from .._errors import MrvError
from .._tables.vocabulary import did_you_mean
from .._text import write_rows
from .connection import Connection, reading
from .quoting import identifier, literal

_ROWS_AT_A_TIME = 10_000

Rows = Iterator[tuple[Any, ...]]


@contextmanager
def querying(db: Path, query: str, *parameters: object) -> Iterator[tuple[list[str], Rows]]:
    """A query's column names and rows. It can change nothing, and reach no other file."""
    with reading(db) as connection:
        connection.execute("SET enable_external_access = false; SET lock_configuration = true")
        try:
            if not connection.extract_statements(query):
                raise MrvError("The query is empty.")
            result = connection.execute(query, parameters)
            yield [column[0] for column in result.description or []], _rows(result)
        except duckdb.Error as error:
            raise MrvError(str(error)) from error


def export(db: Path, relation: str, out: Path) -> None:
    """Writes a table or view as CSV or Parquet, by the ending of `out`."""
    if out.resolve() == db.resolve():
        raise MrvError("The export would overwrite the database.")
    partial = out.with_name(f".{out.name}.partial")
    with reading(db) as connection:
        source = _find_relation(connection, relation)
        out.parent.mkdir(parents=True, exist_ok=True)
        try:
            if out.suffix.lower() == ".parquet":
                connection.execute(
                    f"COPY (FROM {source}) TO {literal(partial.resolve())} (FORMAT parquet)"
                )
            else:
                result = connection.execute(f"FROM {source}")
                with partial.open("w", encoding="utf-8", newline="") as file:
                    write_rows(
                        file, [column[0] for column in result.description], _rows(result), "csv"
                    )
            os.replace(partial, out)
        except duckdb.Error as error:
            raise MrvError(str(error)) from error
        finally:
            partial.unlink(missing_ok=True)


def _rows(result: Connection) -> Rows:
    while rows := result.fetchmany(_ROWS_AT_A_TIME):
        yield from rows


def _find_relation(connection: Connection, relation: str) -> str:
    listed = connection.execute(
        "SELECT table_schema, table_name FROM information_schema.tables "
        "WHERE table_catalog = 'warehouse'"
    ).fetchall()
    known = {f"{schema}.{name}".removeprefix("main."): (schema, name) for schema, name in listed}
    if (found := known.get(relation.removeprefix("main."))) is None:
        raise MrvError(f"There is no relation '{relation}'.{did_you_mean(relation, known)}")
    return ".".join(map(identifier, found))
