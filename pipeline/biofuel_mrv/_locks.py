"""A lock between processes, which the system frees when its holder dies."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout


@contextmanager
def locked(path: Path, wait_seconds: float = 0) -> Iterator[None]:
    """Raises `Timeout` while another holds it. A file that is only left over blocks nobody."""
    lock = FileLock(path, timeout=wait_seconds, mode=0o666)
    with ExitStack() as held:
        try:
            held.enter_context(lock)
        except PermissionError:
            if not path.exists():
                raise
            if os.access(path, os.R_OK):
                held.enter_context(_by_reading(path))
            else:  # nothing can be learnt of it, but the folder is ours to write in
                path.unlink()
                held.enter_context(lock)
        yield


@contextmanager
def _by_reading(path: Path) -> Iterator[None]:
    """On POSIX, another user's file can be locked with no right to write to it."""
    if sys.platform == "win32":
        raise PermissionError(f"{path} belongs to another user. Delete it.")
    import fcntl

    with path.open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            raise Timeout(str(path)) from error
        yield
