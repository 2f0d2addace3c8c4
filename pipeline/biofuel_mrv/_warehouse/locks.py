"""A lock between processes, which the system frees when its holder dies."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

_ANYONE_MAY_WRITE = 0o666  # cron and people may run as different users


@contextmanager
def locked(path: Path, wait_seconds: float = 0) -> Iterator[None]:
    """Holds the lock file at `path`, or raises `Timeout` if another process holds it.

    A file that is merely left over from an earlier holder blocks nobody.
    """
    lock = FileLock(path, timeout=wait_seconds, mode=_ANYONE_MAY_WRITE)
    with ExitStack() as stack:
        try:
            stack.enter_context(lock)
        except PermissionError:  # the file may be another user's
            if not path.exists():
                raise
            if os.access(path, os.R_OK):
                stack.enter_context(_locked_read_only(path))
            else:  # we cannot tell whether it is held, but we may write in its folder
                path.unlink()
                stack.enter_context(lock)
        yield


@contextmanager
def _locked_read_only(path: Path) -> Iterator[None]:
    """Holds a lock file that we may only read, which POSIX allows."""
    if sys.platform == "win32":
        raise PermissionError(f"{path} belongs to another user. Delete it.")
    import fcntl

    with path.open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            raise Timeout(str(path)) from error
        yield
