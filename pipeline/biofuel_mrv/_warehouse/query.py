"""Read-only SQL, and exports."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb

from .._errors import MrvError
from .._tables.vocabulary import did_you_mean
from .._text import write_rows
from .connection import Connection, is_plain, reading
from .quoting import identifier, literal

_ROWS_AT_A_TIME = 10_000
_QUERY = r"(\( )*(select|from|with|values|pivot|unpivot|describe|summarize)\b"
_TEMPORARY = (
    r"create (or replace )?temp(orary)? (table|view|macro|function|type)\b"  # the session's
)
_READING = {
    "MULTI": f"{_QUERY}|{_TEMPORARY}",  # a PIVOT, which first looks for its columns
    "CREATE": _TEMPORARY,
    "SET": r"set variable\b",
    "EXPLAIN": rf"explain (analy[sz]e |\( [^()]* \) )?{_QUERY}",
    "CALL": r"call (pragma|duckdb)_",
    "PRAGMA": r"pragma (\w+_info|show\w*|database_(list|size)|version|functions|collations)\b",
}

Rows = Iterator[tuple[Any, ...]]


@contextmanager
def querying(db: Path, query: str, *parameters: object) -> Iterator[tuple[list[str], Rows]]:
    """A query's column names and rows. It can change nothing, and reach no other file."""
    with reading(db) as connection:
        connection.execute("SET enable_external_access = false; SET lock_configuration = true")
        try:
            if not (statements := connection.extract_statements(query)):
                raise MrvError("The query is empty.")
            for each in statements:
                if not _only_reads(each):
                    raise MrvError(
                        f"Only statements that read are allowed, and not: {each.query.strip()[:80]}"
                    )
            result = connection.execute(query, parameters)
            yield [column[0] for column in result.description or []], _rows(result)
        except duckdb.Error as error:
            raise MrvError(str(error)) from error


def _only_reads(statement: duckdb.Statement) -> bool:
    """By its parsed type and, where that covers writing too, by its first words."""
    text, kind = statement.query.encode(), statement.type.name
    starts = [at for at, token in duckdb.tokenize(statement.query) if token.name != "comment"]
    words = [re.match(rb"\w+|.?", text[at : at + 40].lower()) for at in starts]
    opening = b" ".join(each[0] for each in words if each).decode(errors="replace")
    return kind == "SELECT" or bool(re.match(_READING.get(kind, "(?!)"), opening))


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
                with TemporaryDirectory() as scratch:
                    file = partial.resolve() if is_plain(partial) else Path(scratch, "rows")
                    connection.execute(f"COPY (FROM {source}) TO {literal(file)} (FORMAT parquet)")
                    shutil.move(file, partial)
            else:
                result = connection.execute(f"FROM {source}")
                with partial.open("w", encoding="utf-8", newline="") as text:
                    write_rows(
                        text, [column[0] for column in result.description], _rows(result), "csv"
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
