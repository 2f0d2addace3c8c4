"""Opens DuckDB files, and migrates a copy of one that has an older format."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from .._model.errors import MrvError
from . import formats
from .quoting import literal
from .transfer import Connection

_NO_DOWNLOADS = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}


def connect(scratch: Path | None = None) -> Connection:
    """Returns a connection with no file yet. Files are attached by alias, so any name will do."""
    spill = str(scratch / "spill") if scratch else ""
    connection = duckdb.connect(config={**_NO_DOWNLOADS, "temp_directory": spill})
    connection.execute("SET enable_progress_bar = false")
    return connection


def duckdb_can_open(path: Path) -> bool:
    """Returns False if the path is not UTF-8, or has a ? or a backslash, which DuckDB misreads."""
    return not re.search(r"[?\\\ud800-\udfff]", path.resolve().as_posix())


def attach_published(connection: Connection, path: Path, alias: str, scratch: Path) -> None:
    """Attaches one of our databases, read-only. One of an older format is migrated as a copy."""
    copy = scratch / "copy.duckdb"
    if not path.is_file():
        raise MrvError(f"There is no database at {path}. `biofuel-mrv run` writes one.")
    if not (duckdb_can_open(path) and _try_to_attach(connection, path, alias)):
        # The DuckDB shell locks a file even to read it, but a copy can still be opened.
        shutil.copyfile(path, copy)
        if not _try_to_attach(connection, copy, alias):
            raise _not_our_database(path)
    version = _format_version(connection, path, alias)
    if version < formats.FORMAT_VERSION:
        connection.execute(f"DETACH {alias}")
        shutil.copyfile(path, copy)
        attach(connection, copy, alias, "READ_WRITE")
        _migrate(connection, alias, version)
        connection.execute(f"DETACH {alias}")
        attach(connection, copy, alias)


@contextmanager
def reading(path: Path, alias: str = "warehouse") -> Iterator[Connection]:
    """Yields a read-only connection to a published database."""
    with tempfile.TemporaryDirectory() as scratch, connect(Path(scratch)) as connection:
        attach_published(connection, path, alias, Path(scratch))
        connection.execute(f"USE {alias}")
        yield connection


def attach(connection: Connection, path: Path, alias: str, mode: str = "READ_ONLY") -> None:
    connection.execute(f"ATTACH {literal(path.resolve())} AS {alias} (TYPE duckdb, {mode})")


def _try_to_attach(connection: Connection, path: Path, alias: str) -> bool:
    try:
        attach(connection, path, alias)
    except duckdb.Error:
        return False
    return True


def _migrate(connection: Connection, alias: str, version: int) -> None:
    """Brings an attached copy of a database up to today's format."""
    from .migrations import MIGRATIONS  # slow to import, and seldom needed
    from .schema import extend_schema

    with connection.cursor() as cursor:
        cursor.execute(f"USE {alias}")
        extend_schema(cursor, version)
        for step in range(version, formats.FORMAT_VERSION):
            MIGRATIONS[step](cursor)
        cursor.execute("UPDATE _store.format SET version = ?", [formats.FORMAT_VERSION])


def _format_version(connection: Connection, path: Path, alias: str) -> int:
    """Returns the attached database's format, or raises `MrvError` if we cannot read it."""
    try:
        stamp = connection.execute(
            f"SELECT application, version FROM {alias}._store.format"
        ).fetchone()
    except duckdb.Error as error:
        raise _not_our_database(path) from error
    application, version = stamp or (None, 0)
    if application != formats.APPLICATION:
        raise _not_our_database(path)
    if version > formats.FORMAT_VERSION:
        raise MrvError(
            f"{path} has format {version}, newer than this version's {formats.FORMAT_VERSION}. "
            "Upgrade biofuel-mrv."
        )
    return int(version)


def _not_our_database(path: Path) -> MrvError:
    return MrvError(
        f"{path} is not a biofuel-mrv database, or is damaged. It was left as it is. "
        "Give --db another path, or restore a backup."
    )
