"""Publishes all or nothing: a new file is built beside the old, synced, and renamed over it.

A reader keeps the file that it opened, so it sees last night or tonight and never blocks the run.
"""

import datetime as dt
import glob
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import duckdb
import polars as pl
from filelock import Timeout

from .._model.earlier_runs import EarlierRuns
from .._model.errors import MrvError
from .._model.memory import MEMORY
from .._model.tables.inputs import Records
from .attempts import attempt_file, noting_failure
from .connection import attach_published, connect, duckdb_can_open
from .formats import STORAGE_VERSION
from .history import copy_from_previous, read_earlier_runs, write_history, write_restatements
from .locks import locked
from .quoting import literal
from .replacing import (
    FileState,
    file_state,
    prepare_replacement,
    replace_if_unchanged,
    without_writers,
)
from .schema import HISTORY_TABLES, create_schema, stamp_format
from .sealing import copy_seals, seal_issued_periods
from .table_writer import TableWriter
from .transfer import Connection, insert
from .user_objects import copy_user_objects

# Rows go to disk as they come, so this limits DuckDB's cache and not the size of a registry.
_MEMORY_LIMIT = "1GB"
_INSERT_RUN = """
    INSERT INTO runs SELECT ?, ?, ?, ?, * FROM
        (SELECT count(DISTINCT file), sum(rows_read), sum(rows_accepted), sum(rows_in_error),
                sum(rows_left_out) FROM files),
        (SELECT count(*), count(*) FILTER (severity = 'error'),
                count(*) FILTER (severity = 'warning') FROM findings)"""


def companions(db: Path) -> list[Path]:
    """Returns the paths of the database and of all that a run may put beside it."""
    db = db.resolve()
    wal = db.with_name(f"{db.name}.wal")
    return [db, wal, _lock_file(db), attempt_file(db), *_build_folders(db)]


@contextmanager
def publishing(db: Path) -> Iterator["Draft"]:
    """Yields a draft, under the database's lock. Unless it is published, it is thrown away."""
    try:
        path = db.resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        with locked(_lock_file(path)), noting_failure(path), ExitStack() as stack:
            for folder in _build_folders(path):  # left by killed runs; another user's may stay
                shutil.rmtree(folder, ignore_errors=True)
            staging = _temporary_folder(stack, prefix=f"{path.name}.building-", dir=path.parent)
            scratch = staging if duckdb_can_open(path) else _temporary_folder(stack)
            with connect(scratch) as connection:
                yield Draft(connection, path, scratch, staging)
    except Timeout as error:
        raise MrvError(f"Another run is writing {db}. Wait for it to finish.") from error
    except (OSError, duckdb.OperationalError, duckdb.FatalException) as error:
        raise MrvError(
            f"{db} could not be written, and is as it was. "
            f"Check its folder's free space and permissions. {error}"
        ) from error
    except (duckdb.CatalogException, duckdb.BinderException) as error:
        raise MrvError(
            f"One of our own tables in {db} has been dropped or changed, so its history cannot "
            f"be carried on. It was left as it is. Restore a backup. {error}"
        ) from error


class Changes(NamedTuple):
    """How the new database differs from the last."""

    restatements: int
    material_restatements: int
    not_carried: list[str]  # the names of users' objects that could not be copied


class Draft:
    """The new database, while it is built: add the records and relations, finish, and publish."""

    def __init__(self, connection: Connection, path: Path, scratch: Path, staging: Path) -> None:
        """It is built in `scratch`, and renamed to `path` from `staging`, a folder beside `path`.

        The two folders are the same, unless DuckDB cannot open a file there.
        """
        self.connection, self._path = connection, path
        self._scratch, self._staging = scratch, staging
        self._file = scratch / "draft.duckdb"
        self._state_at_start = file_state(path)
        self._state_if_published: FileState | None = None
        self._writer = TableWriter(connection)
        self.earlier_runs = EarlierRuns(run_id=1)
        if path.exists():
            with without_writers(path):  # better to stop now than after all the work
                attach_published(connection, path, "previous", scratch)
            self.earlier_runs = read_earlier_runs(connection)
        self.run_id = self.earlier_runs.run_id or 1

        # A draft that fails is thrown away, so it needs no log, and only its last checkpoint.
        connection.execute("SET wal_autocheckpoint = '1TB'")
        connection.execute(f"SET memory_limit = '{_MEMORY_LIMIT}'")
        self._file.write_bytes(_empty_database())
        _attach_draft(connection, self._file)
        stamp_format(connection)
        if self.run_id > 1:
            copy_seals(connection)

    def add_records(self, records: Records, parts: pl.DataFrame) -> None:
        self._writer.write_records(records, parts)

    def add_relations(self, tables: dict[str, pl.DataFrame]) -> None:
        for name, rows in tables.items():
            if name in MEMORY:
                insert(self.connection, f"_store.{name}", rows.cast({pl.Categorical: pl.String}))
            else:
                self._writer.write_result(name, rows)
            if name in HISTORY_TABLES:
                write_history(self.connection, name, self.run_id)

    def finish(self, started_at: dt.datetime, version: str) -> Changes:
        """Returns what changed, after adding seals, restatements and the run. Closes the file."""
        connection, run_id = self.connection, self.run_id
        self._writer.write_texts()
        seal_issued_periods(connection, run_id, self._scratch)
        if run_id > 1:
            for name in ("runs", "restatements", "not_carried"):
                copy_from_previous(connection, "main", name)
            write_restatements(connection, run_id, version)
        times = [time.replace(tzinfo=None) for time in (started_at, dt.datetime.now(dt.UTC))]
        connection.execute(_INSERT_RUN, [run_id, *times, version])
        [(restatements, material)] = connection.execute(
            "SELECT count(*), count(*) FILTER (is_material) FROM restatements WHERE run_id = ?",
            [run_id],
        ).fetchall()
        not_carried = copy_user_objects(connection, run_id, self._scratch) if run_id > 1 else []
        connection.execute("CHECKPOINT draft")
        connection.close()
        return Changes(restatements, material, not_carried)

    def publish(self) -> None:
        """Puts the finished file in the database's place."""
        finished = self._staging / "finished.duckdb"
        shutil.move(self._file, finished)
        prepare_replacement(finished, self._path)
        self._state_if_published = file_state(finished)
        replace_if_unchanged(finished, self._path, self._state_at_start)

    @property
    def is_published(self) -> bool:
        """Read from the disk, since Ctrl-C may come just after the rename."""
        expected = self._state_if_published
        return expected is not None and file_state(self._path) == expected


@cache
def _empty_database() -> bytes:
    """Returns a database file with all our relations and no rows.

    Its hundreds of comments take longer to create than a small run's rows take to write, so a
    process that publishes many times creates them once.
    """
    with TemporaryDirectory() as scratch:
        file = Path(scratch, "empty.duckdb")
        with connect() as connection:
            _attach_draft(connection, file)
            create_schema(connection)
            connection.execute("CHECKPOINT draft")
        return file.read_bytes()


def _attach_draft(connection: Connection, file: Path) -> None:
    options = f"STORAGE_VERSION '{STORAGE_VERSION}', RECOVERY_MODE no_wal_writes"
    connection.execute(f"ATTACH {literal(file)} AS draft ({options}); USE draft")


def _lock_file(db: Path) -> Path:
    return db.with_name(f"{db.name}.lock")


def _build_folders(db: Path) -> list[Path]:
    """Returns the folders in which runs, of this version or an earlier one, build a draft."""
    unique = db.parent.glob(f"{glob.escape(db.name)}.building-*")
    return [db.with_name(f"{db.name}.building"), *unique]


def _temporary_folder(stack: ExitStack, **options: Any) -> Path:
    return Path(stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True, **options)))
