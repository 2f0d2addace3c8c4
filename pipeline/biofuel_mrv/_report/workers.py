"""Makes many projects' pages and workbooks, on all cores. The workers write no file."""

import math
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Generator
from contextlib import suppress

import loky

from .._warehouse.connection import Connection
from .pages.project_page import project_page
from .project import Batch, load_batch
from .workbook.contents import workbook_bytes

_LEAST_PROJECTS_PER_WORKER = 20  # fewer are done by the time that it has started
_MOST_PROJECTS_AT_A_TIME = 200
_MOST_WORKERS = 8  # one process loads for them all
_ONE_THREAD = {"POLARS_MAX_THREADS": "1"}

Made = tuple[str, bytes, bytes]  # a project's id, page and workbook


def make_all(connection: Connection, project_ids: list[str]) -> Generator[Made, None, None]:
    if not (count := len(project_ids)):
        return
    workers = min(loky.cpu_count(), count // _LEAST_PROJECTS_PER_WORKER, _MOST_WORKERS) or 1
    rounds = math.ceil(count / (workers * _MOST_PROJECTS_AT_A_TIME))
    size = math.ceil(count / (workers * rounds))  # so that the workers end together
    batches = (load_batch(connection, project_ids[at : at + size]) for at in range(0, count, size))
    if (pool := _pool(workers)) is None:
        for batch in batches:
            yield from _make(batch)
        return
    try:
        pool.submit(int)  # so that they start while the first batch loads
        waiting = deque[loky.Future]()
        for batch in batches:
            waiting.append(pool.submit(_make, batch))
            if len(waiting) > workers:
                yield from waiting.popleft().result()
        while waiting:
            yield from waiting.popleft().result()
    except BaseException:
        pool.shutdown(kill_workers=True)  # Ctrl-C must not wait for their batches
        raise
    pool.shutdown()


def _pool(workers: int) -> loky.ProcessPoolExecutor | None:
    """Unlike multiprocessing, loky does not run the caller's script again in each worker."""
    if workers > 1:
        with suppress(OSError, NotImplementedError):  # where the system has no semaphores to give
            return loky.ProcessPoolExecutor(
                workers, initializer=_begin, initargs=(os.getpid(),), env=_ONE_THREAD
            )
    return None


def _begin(parent_id: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the run's to answer
    threading.Thread(target=_end_with, args=(parent_id,), daemon=True).start()


def _end_with(parent_id: int) -> None:
    """A run that is killed leaves no worker behind."""
    while sys.platform == "win32" or os.getppid() == parent_id:
        time.sleep(1)
    os._exit(1)


def _make(batch: Batch) -> list[Made]:
    return [(x.project_id, project_page(x), workbook_bytes(x)) for x in batch.projects()]
