"""Puts a new database file in the old one's place, unless that would lose someone's writes."""

import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import duckdb

from .._model.errors import MrvError
from .connection import attach, connect, duckdb_can_open

_UNCHANGED = -1  # as an owner or group for chown


class FileState(NamedTuple):
    """It changes with any write to the file, but not when the file is renamed."""

    inode: int
    size: int
    modified_ns: int


def file_state(path: Path) -> FileState | None:
    if not path.exists():
        return None
    status = path.stat()
    return FileState(status.st_ino, status.st_size, status.st_mtime_ns)


@contextmanager
def without_writers(path: Path) -> Iterator[None]:
    """Raises `MrvError` if a connection may still commit to the file, and keeps new writers out."""
    with ExitStack() as read_lock:
        has_writer = False
        if path.is_file() and duckdb_can_open(path):
            try:
                attach(read_lock.enter_context(connect()), path, "probed")
            except duckdb.Error as error:  # any other fault is reported when the file is read
                message = str(error).lower()
                has_writer = "conflict" in message or "another process" in message
        # A log left by a connection that crashed would be replayed onto the new file.
        log = path.with_name(f"{path.name}.wal")
        if has_writer or (log.exists() and log.stat().st_size):
            raise MrvError(
                f"Someone has opened {path} for writing and not closed it, so what they commit "
                "would be lost. Nothing was published. Close that session, or if it crashed, open "
                "and close the file in DuckDB. Readers should use -readonly."
            )
        if os.name != "posix":  # there, an open file cannot be replaced, which is guard enough
            read_lock.close()
        yield


def prepare_replacement(new: Path, path: Path) -> None:
    """Gives the new file the permissions of the one at `path`, and flushes it to disk."""
    if path.exists():
        _copy_permissions(path, new)
    _flush_to_disk(new)


def replace_if_unchanged(new: Path, path: Path, expected: FileState | None) -> None:
    """Renames `new` to `path`, unless that file has changed since it had the expected state."""
    with without_writers(path):
        if file_state(path) != expected:
            raise MrvError(
                f"Someone wrote to {path} during the run, so nothing was published. Run again."
            )
        os.replace(new, path)
    with suppress(OSError):  # some systems cannot flush a folder, and the rename is done
        _flush_to_disk(path.parent)


def _copy_permissions(old: Path, new: Path) -> None:
    """Copies the owner, group, mode and access lists, as far as this user is allowed to."""
    status = old.stat()
    for owner, group in ((_UNCHANGED, status.st_gid), (status.st_uid, _UNCHANGED)):
        with suppress(AttributeError, OSError):  # Windows has no owners of this kind
            os.chown(new, owner, group)
    shutil.copystat(old, new)
    os.utime(new)  # copystat also copied the old file's times


def _flush_to_disk(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
