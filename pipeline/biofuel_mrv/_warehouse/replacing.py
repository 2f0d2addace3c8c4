"""Puts a new database in the old one's place, unless that would lose someone's writes."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from .._errors import MrvError
from .connection import attach, connect, is_plain

State = tuple[int, int, int] | None


def state_of(path: Path) -> State:
    """It changes with any write."""
    if not path.exists():
        return None
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


@contextmanager
def without_writers(path: Path) -> Iterator[None]:
    """Refuses if a session may still commit to the file, and meanwhile lets none begin."""
    log = path.with_name(f"{path.name}.wal")
    with connect() as probe:
        has_writer = False
        try:
            if path.is_file() and is_plain(path):
                attach(probe, path, "probed")
        except duckdb.Error as error:  # any other fault is reported when the file is read
            has_writer = any(x in str(error).lower() for x in ("conflict", "another process"))
        # A log that a crashed session left would be replayed onto the new file.
        if has_writer or (log.exists() and log.stat().st_size):
            raise MrvError(
                f"Someone has opened {path} for writing and not closed it, so what they commit "
                "would be lost. Nothing was published. Close that session, or if it crashed, open "
                "and close the file in DuckDB. Readers should use -readonly."
            )
        if os.name != "posix":  # there, an open file cannot be replaced, which is guard enough
            probe.close()
        yield


def prepare(new: Path, path: Path) -> None:
    if path.exists():
        _copy_rights(path, new)
    _sync(new)


def replace(new: Path, path: Path, state: State) -> None:
    """`state` is the old file's, from before it was read."""
    with without_writers(path):
        if state_of(path) != state:
            raise MrvError(
                f"Someone wrote to {path} during the run, so nothing was published. Run again."
            )
        os.replace(new, path)
    with suppress(OSError):  # some systems cannot sync a folder, and the rename is done
        _sync(path.parent)


def _copy_rights(old: Path, new: Path) -> None:
    """Owner, group, mode and access lists, as far as this user may give them."""
    status = old.stat()
    for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
        with suppress(AttributeError, OSError):  # Windows has no owners of this kind
            os.chown(new, owner, group)
    shutil.copystat(old, new)
    os.utime(new)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
