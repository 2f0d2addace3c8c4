"""Keeps a note beside the database of a night that has not published, since it leaves no other.

The note is written when a run starts, so that even a killed run leaves one. It gains the cause if
the run fails, and is removed when a run publishes.
"""

import datetime as dt
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

_UNFINISHED = "It started and has not finished: it is still running, or was killed."


def attempt_file(db: Path) -> Path:
    return db.with_name(f"{db.name}.attempt.json")


@contextmanager
def noting_failure(db: Path) -> Iterator[None]:
    """Notes the attempt, and the cause of any error. Hold the lock meanwhile."""
    started_at = dt.datetime.now(dt.UTC)
    _write_note(db, started_at, _UNFINISHED)
    try:
        yield
    except BaseException as error:
        _write_note(db, started_at, str(error) or type(error).__name__)
        raise
    with suppress(OSError):
        attempt_file(db).unlink()


def last_failure(db: Path, last_published_at: dt.datetime | None) -> dict[str, Any] | None:
    """Returns `started_at` and `cause` of an attempt since the last run was published, or None."""
    try:
        note = json.loads(attempt_file(db.resolve()).read_bytes())
        started_at, cause = dt.datetime.fromisoformat(note["started_at"]), str(note["cause"])
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KeyError, TypeError) as error:
        return dict(started_at=None, cause=f"The note of its failure cannot be read: {error}")
    # A run may fail after it has published, as in its reports.
    is_older = last_published_at is not None and started_at <= last_published_at
    return None if is_older else dict(started_at=started_at, cause=cause)


def _write_note(db: Path, started_at: dt.datetime, cause: str) -> None:
    path = attempt_file(db)
    partial = path.with_name(f"{path.name}.partial")
    with suppress(OSError):  # a full disk, say, which the run reports itself
        partial.write_text(json.dumps(dict(started_at=started_at.isoformat(), cause=cause)))
        os.replace(partial, path)
    with suppress(OSError):
        partial.unlink()
