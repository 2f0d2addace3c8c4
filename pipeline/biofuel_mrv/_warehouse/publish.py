"""Publishes all or nothing: a new file is built beside the old, synced, and renamed over it.

A reader keeps the file that it opened, so it sees last night or tonight and never blocks the run.
"""

import datetime as dt
import os
import shutil
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import duckdb
import polars as pl
from filelock import FileLock, Timeout

from .._errors import MrvError
from .._frames import in_parallel
from .._past import Past
from .._tables.inputs import Records
from .connection import Connection, attach_published, connect
from .formats import STORAGE_VERSION
from .history import carry_users_relations, keep_changes, read_past, restate
from .quoting import literal
from .schema import KEPT, create_schema
from .sealing import carry_seals, seal
from .store import Store

# Rows are written as they come, so this bounds DuckDB's cache and not the size of a registry.
_MEMORY_LIMIT = "1GB"


def companions(db: Path) -> list[Path]:
    """The database, and the lock, building folder and log that may lie beside it."""
    db = db.resolve()
    return [db, *(db.with_name(f"{db.name}.{end}") for end in ("lock", "building", "wal"))]


@contextmanager
def publishing(db: Path) -> Iterator["Draft"]:
    """Holds the lock, and cleans up. Nothing is published until `Draft.publish` is called."""
    path, lock, scratch, _ = companions(db)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # The system frees this lock when its holder dies, so a stale file blocks nobody.
        with FileLock(lock, blocking=False):
            shutil.rmtree(scratch, ignore_errors=True)
            scratch.mkdir()
            try:
                with connect(scratch) as connection, ThreadPoolExecutor(1) as writer:
                    yield Draft(connection, writer, path, scratch)
            finally:
                shutil.rmtree(scratch, ignore_errors=True)
    except Timeout as error:
        raise MrvError(f"Another run is writing {db}. Wait for it to finish.") from error
    except (OSError, duckdb.OperationalError, duckdb.FatalException) as error:
        raise MrvError(
            f"{db} could not be written, and is as it was. "
            f"Check its folder's free space and permissions. {error}"
        ) from error


class Draft:
    """Tonight's database, while it is built."""

    def __init__(self, connection: Connection, writer: Executor, path: Path, scratch: Path) -> None:
        self._connection, self._path, self._file = connection, path, scratch / "draft.duckdb"
        self.past = Past(run_id=1)
        if path.exists():
            attach_published(connection, path, "previous", scratch)
            self._refuse_pending_writes()
            self.past = read_past(connection)
        self.run_id = self.past.run_id or 1
        # A draft that fails is thrown away, so it needs no log, and only its last checkpoint.
        connection.execute("SET wal_autocheckpoint = '1TB'")
        connection.execute(f"SET memory_limit = '{_MEMORY_LIMIT}'")
        connection.execute(
            f"ATTACH {literal(self._file)} AS draft "
            f"(STORAGE_VERSION '{STORAGE_VERSION}', RECOVERY_MODE no_wal_writes)"
        )
        connection.execute("USE draft")

        self._store = Store(connection, "draft")
        self._writer = writer
        self._writes = [writer.submit(create_schema, connection)]
        if self.run_id > 1:
            self._writes.append(writer.submit(carry_seals, connection))

    def add_records(self, records: Records, parts: pl.DataFrame) -> None:
        """Returns at once; they are written while the caller goes on computing."""
        self._writes[0].result()
        self._writes.append(self._writer.submit(self._store.add_parts, parts))
        self._writes += [
            self._writer.submit(self._store.add_records, *each) for each in records.items()
        ]

    def add_relations(self, tables: dict[str, pl.DataFrame]) -> None:
        def add(name: str) -> None:
            self._store.add_relation(name, tables[name])
            if name in KEPT:
                keep_changes(self._connection, name, self.run_id)

        slowest_first = sorted(tables, key=lambda name: name not in KEPT)
        in_parallel(*(partial(add, name) for name in slowest_first))

    def publish(self, started_at: dt.datetime, version: str) -> tuple[int, int]:
        """Replaces the database, and gives the number of restatements and of material ones."""
        connection = self._connection
        for write in self._writes:
            write.result()
        self._store.add_texts()
        seal(connection, self.run_id, self._file.parent)
        if self.run_id > 1:
            restate(connection, self.run_id, version)
            carry_users_relations(connection)
        connection.execute(
            """INSERT INTO runs SELECT ?, ?, ?, ?, * FROM
               (SELECT count(DISTINCT file), sum(rows_read), sum(rows_accepted),
                       sum(rows_in_error), sum(rows_left_out) FROM files),
               (SELECT count(*), count(*) FILTER (severity = 'error'),
                       count(*) FILTER (severity = 'warning') FROM findings)""",
            [self.run_id, _naive(started_at), _naive(dt.datetime.now(dt.UTC)), version],
        )
        [(restated, material)] = connection.execute(
            "SELECT count(*), count(*) FILTER (is_material) FROM restatements WHERE run_id = ?",
            [self.run_id],
        ).fetchall()
        connection.execute("CHECKPOINT draft")
        connection.close()

        if self._path.exists():
            shutil.copymode(self._path, self._file)
        _sync(self._file)
        self._refuse_pending_writes()
        os.replace(self._file, self._path)
        with suppress(OSError):  # some systems cannot sync a folder, and the rename is done
            _sync(self._path.parent)
        return restated, material

    def _refuse_pending_writes(self) -> None:
        """DuckDB would replay the old file's log onto the new one."""
        log = companions(self._path)[-1]
        if log.exists() and log.stat().st_size:
            raise MrvError(
                f"Someone has written to {self._path} and not closed it ({log.name} exists). "
                "Close that session, or open and close the file in DuckDB. Readers should use "
                "-readonly."
            )


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _naive(moment: dt.datetime) -> dt.datetime:
    return moment.replace(tzinfo=None)
