"""Opens DuckDB files, and moves frames in and out of them."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from .._errors import MrvError
from . import formats
from .quoting import literal
from .schema import extend_schema

Connection = duckdb.DuckDBPyConnection
Row = dict[str, Any]

_OFFLINE = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}


def connect(scratch: Path | None = None) -> Connection:
    """A session with no file yet. Files are attached by alias, so their names never matter."""
    spill = str(scratch / "spill") if scratch else ""
    connection = duckdb.connect(config={**_OFFLINE, "temp_directory": spill})
    connection.execute("SET enable_progress_bar = false")
    return connection


def is_plain(path: Path) -> bool:
    """DuckDB takes ? for the start of a URL's query and \\ for a slash, and needs UTF-8."""
    return not re.search(r"[?\\\ud800-\udfff]", path.resolve().as_posix())


def attach_published(connection: Connection, path: Path, alias: str, scratch: Path) -> None:
    """Attaches one of our databases, in today's format, never changing the file."""
    copy = scratch / "copy.duckdb"
    if not path.is_file():
        raise MrvError(f"There is no database at {path}. `biofuel-mrv run` writes one.")
    if not (is_plain(path) and _attaches(connection, path, alias)):
        # The DuckDB shell locks a file even to look at it, but a copy is free.
        shutil.copyfile(path, copy)
        if not _attaches(connection, copy, alias):
            raise _not_ours(path)
    version = _format_version(connection, path, alias)
    if version < formats.FORMAT_VERSION:
        connection.execute(f"DETACH {alias}")
        shutil.copyfile(path, copy)
        attach(connection, copy, alias, "READ_WRITE")
        _migrate(connection, alias, version)
        connection.execute(f"DETACH {alias}")
        attach(connection, copy, alias)


@contextmanager
def reading(path: Path) -> Iterator[Connection]:
    """A read-only session on a published database."""
    with tempfile.TemporaryDirectory() as scratch, connect(Path(scratch)) as connection:
        attach_published(connection, path, "warehouse", Path(scratch))
        connection.execute("USE warehouse")
        yield connection


def insert(connection: Connection, table: str, rows: pl.DataFrame) -> None:
    if not rows.is_empty():
        connection.register("incoming", _ArrowStream(rows))
        connection.execute(f"INSERT INTO {table} BY NAME SELECT * FROM incoming")
        connection.unregister("incoming")


def fetch(connection: Connection, query: str, *parameters: object) -> list[Row]:
    result = connection.execute(query, parameters)
    names = [column[0] for column in result.description]
    return [dict(zip(names, row, strict=True)) for row in result.fetchall()]


def fetch_frame(connection: Connection, query: str, *parameters: object) -> pl.DataFrame:
    return pl.DataFrame(_ArrowStream(connection.sql(query, params=parameters or None)))


class _ArrowStream:
    """Rows by the Arrow C interface alone. Given more, either library wants pyarrow."""

    def __init__(self, rows: pl.DataFrame | duckdb.DuckDBPyRelation) -> None:
        self._rows = rows

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._rows.__arrow_c_stream__(requested_schema)


def attach(connection: Connection, path: Path, alias: str, mode: str = "READ_ONLY") -> None:
    connection.execute(f"ATTACH {literal(path.resolve())} AS {alias} (TYPE duckdb, {mode})")


def _attaches(connection: Connection, path: Path, alias: str) -> bool:
    try:
        attach(connection, path, alias)
    except duckdb.Error:
        return False
    return True


def _migrate(connection: Connection, alias: str, version: int) -> None:
    """Brings an attached copy of a database up to today's format."""
    with connection.cursor() as cursor:
        cursor.execute(f"USE {alias}")
        extend_schema(cursor, version)
        for step in range(version, formats.FORMAT_VERSION):
            cursor.execute(formats.MIGRATIONS[step])
        cursor.execute("UPDATE _store.format SET version = ?", [formats.FORMAT_VERSION])


def _format_version(connection: Connection, path: Path, alias: str) -> int:
    try:
        stamp = connection.execute(
            f"SELECT application, version FROM {alias}._store.format"
        ).fetchone()
    except duckdb.Error as error:
        raise _not_ours(path) from error
    if stamp is None or stamp[0] != formats.APPLICATION:
        raise _not_ours(path)
    if stamp[1] > formats.FORMAT_VERSION:
        raise MrvError(
            f"{path} has format {stamp[1]}, newer than this version's {formats.FORMAT_VERSION}. "
            "Upgrade biofuel-mrv."
        )
    return int(stamp[1])


def _not_ours(path: Path) -> MrvError:
    return MrvError(
        f"{path} is not a biofuel-mrv database, or is damaged. It was left as it is. "
        "Give --db another path, or restore a backup."
    )
