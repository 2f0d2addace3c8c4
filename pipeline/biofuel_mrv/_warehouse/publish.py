"""Publishes all or nothing: a new file is built beside the old, synced, and renamed over it.

A reader keeps the file that it opened, so it sees last night or tonight and never blocks the run.
"""

import datetime as dt
import glob
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import duckdb
import polars as pl
from filelock import Timeout

from .._errors import MrvError
from .._locks import locked
from .._past import Past
from .._tables.inputs import Records
from .connection import Connection, attach_published, connect, is_plain
from .formats import STORAGE_VERSION
from .history import keep_changes, read_past, restate
from .quoting import literal
from .replacing import State, prepare, replace, state_of, without_writers
from .schema import KEPT, create_schema
from .sealing import carry_seals, seal
from .store import Store
from .user_objects import carry_additions

# Rows are written as they come, so this bounds DuckDB's cache and not the size of a registry.
_MEMORY_LIMIT = "1GB"


def companions(db: Path) -> list[Path]:
    """The database, and the log, lock and building folders that may lie beside it."""
    db = db.resolve()
    beside = db.parent.glob(f"{glob.escape(db.name)}.building-*")
    return [db, *(db.with_name(f"{db.name}.{x}") for x in ("wal", "lock", "building")), *beside]


@contextmanager
def publishing(db: Path) -> Iterator["Draft"]:
    """Holds the lock, and cleans up. Nothing is published until `Draft.publish` is called."""
    try:
        path, _, lock, *left_over = companions(db)
        path.parent.mkdir(parents=True, exist_ok=True)
        with locked(lock), ExitStack() as stack:
            for folder in left_over:  # another user's may have to stay
                shutil.rmtree(folder, ignore_errors=True)
            beside = scratch = _temporary(stack, prefix=f"{path.name}.building-", dir=path.parent)
            if not is_plain(path):
                scratch = _temporary(stack)
            with connect(scratch) as connection:
                yield Draft(connection, path, scratch, beside)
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


def _temporary(stack: ExitStack, **place: Any) -> Path:
    return Path(stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True, **place)))


class Changes(NamedTuple):
    restatements: int
    material_restatements: int
    not_carried: list[str]


class Draft:
    """Tonight's database, while it is built."""

    def __init__(self, connection: Connection, path: Path, scratch: Path, beside: Path) -> None:
        """It is built in `scratch`, and renamed from `beside`, which is mostly the same folder."""
        self._connection, self._path, self._file = connection, path, scratch / "draft.duckdb"
        self._scratch = scratch
        self._beside, self._state = beside, state_of(path)
        self._new_state: State = None
        self.past = Past(run_id=1)
        if path.exists():
            with without_writers(path):  # better to stop now than after all the work
                attach_published(connection, path, "previous", scratch)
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

        create_schema(connection)
        if self.run_id > 1:
            carry_seals(connection)
        self._store = Store(connection)

    def add_records(self, records: Records, parts: pl.DataFrame) -> None:
        self._store.add_parts(parts)
        for name, rows in records.items():
            self._store.add_records(name, rows)

    def add_relations(self, tables: dict[str, pl.DataFrame]) -> None:
        for name, rows in tables.items():
            self._store.add_relation(name, rows)
            if name in KEPT:
                keep_changes(self._connection, name, self.run_id)

    def finish(self, started_at: dt.datetime, version: str) -> Changes:
        connection = self._connection
        self._store.add_texts()
        seal(connection, self.run_id, self._scratch)
        if self.run_id > 1:
            restate(connection, self.run_id, version)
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
        lost = carry_additions(connection, self.run_id, self._scratch) if self.run_id > 1 else []
        connection.execute("CHECKPOINT draft")
        connection.close()

        return Changes(restated, material, lost)

    def publish(self) -> None:
        shutil.move(self._file, new := self._beside / "whole.duckdb")
        prepare(new, self._path)
        self._new_state = state_of(new)
        replace(new, self._path, self._state)

    @property
    def is_published(self) -> bool:
        return self._new_state is not None and state_of(self._path) == self._new_state


def _naive(moment: dt.datetime) -> dt.datetime:
    return moment.replace(tzinfo=None)
