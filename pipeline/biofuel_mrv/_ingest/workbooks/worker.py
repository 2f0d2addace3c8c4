"""Reads workbooks in another process, so that no one file can end or stall the night.

Calamine aborts its process when memory runs out, and cannot be interrupted. So each file gets a
budget of memory and processor time. If the process dies, that file is rejected and another starts.
"""

import os
import pickle
import signal
import subprocess
import sys
from contextlib import suppress
from typing import Self

from ..limits import FileRejectedError, too_much_memory, workbook_budget
from .sheets import Sheet, read_sheets

_START = f"from {__name__} import serve; serve()"
_KILLED = -9


class WorkbookReader:
    """Starts its process with the first workbook, and ends it when the `with` block does."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._size_bytes = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def send(self, data: bytes) -> None:
        """Starts the reading of a workbook. Call `receive` before sending another."""
        self._process, self._size_bytes = self._process or _start(), len(data)
        assert self._process.stdin
        with suppress(OSError):  # if it has ended, `receive` says why
            pickle.dump(data, self._process.stdin)
            self._process.stdin.flush()

    def receive(self) -> list[Sheet]:
        """Returns the workbook's sheets that are not blank, or raises `FileRejectedError`."""
        assert self._process
        assert self._process.stdout
        try:
            answer: list[Sheet] | FileRejectedError = pickle.load(self._process.stdout)
        except (EOFError, OSError, MemoryError, pickle.UnpicklingError) as error:
            raise _why_it_ended(self._stop(), self._size_bytes) from error
        if isinstance(answer, FileRejectedError):
            if answer.code == "limit_exceeded":
                self._stop()  # its memory may stay taken, and fail the next file
            raise answer
        return answer

    def _stop(self) -> int | None:
        """Returns the process's exit status, after ending it."""
        process, self._process = self._process, None
        if process is None:
            return None
        process.kill()
        with suppress(OSError), process:  # which closes its pipes, and waits
            pass
        return process.returncode


def _start() -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _START],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "RUST_BACKTRACE": "0"},
    )


def _why_it_ended(exit_status: int | None, size_bytes: int) -> FileRejectedError:
    if sys.platform != "win32" and exit_status == -signal.SIGPROF:
        problem = f"It takes over {workbook_budget(size_bytes).seconds:.0f} seconds to read."
        return FileRejectedError("limit_exceeded", problem)
    if exit_status in (-signal.SIGABRT, _KILLED):  # by calamine, or killed by the system
        return too_much_memory()
    problem = f"Reading it ended the reader, with exit status {exit_status}."
    return FileRejectedError("unreadable_file", problem)


def serve() -> None:
    """Answers each workbook on standard input with its sheets or its rejection, until that ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    while True:  # until the end of the input raises EOFError
        data = pickle.load(sys.stdin.buffer)
        _limit_this_process(len(data))
        answer: list[Sheet] | FileRejectedError
        try:
            answer = read_sheets(data)
        except FileRejectedError as rejection:
            answer = rejection
        pickle.dump(answer, sys.stdout.buffer)
        sys.stdout.buffer.flush()


def _limit_this_process(size_bytes: int) -> None:
    if sys.platform == "win32":  # it has neither limit
        return
    import resource

    budget = workbook_budget(size_bytes)
    signal.setitimer(signal.ITIMER_PROF, budget.seconds)  # processor time, whatever the load
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    _, most = resource.getrlimit(resource.RLIMIT_AS)
    allowed = (
        budget.memory_bytes if most == resource.RLIM_INFINITY else min(budget.memory_bytes, most)
    )
    with suppress(ValueError, OSError):  # macOS refuses it
        resource.setrlimit(resource.RLIMIT_AS, (allowed, most))
