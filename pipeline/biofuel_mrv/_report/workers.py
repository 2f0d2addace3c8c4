"""Makes many projects' pages and workbooks, in one worker process for each core.

The calling process loads the projects in batches and writes the files. The workers do neither.
"""

import gc
import math
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Generator
from typing import NamedTuple

import loky

from .._warehouse.transfer import Connection
from .loading import Batch, load_batch
from .pages.project_page import project_page
from .workbook.builder import workbook_bytes

_MIN_PROJECTS_PER_WORKER = 20  # fewer are done in the time that a worker takes to start
_MAX_PROJECTS_PER_BATCH = 200
_MAX_WORKERS = 8  # one process loads the batches for them all
_PARENT_CHECK_SECONDS = 1
# A workbook has an object for each cell. At Python's default of 700, an eighth of a worker's time
# goes to searching those for garbage.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


class ProjectReport(NamedTuple):
    project_id: str
    page: bytes
    workbook: bytes


def make_reports(
    connection: Connection, project_ids: list[str]
) -> Generator[ProjectReport, None, None]:
    """Yields each project's report, in order. Closing the generator stops the workers."""
    if not project_ids:
        return
    workers_needed = max(1, len(project_ids) // _MIN_PROJECTS_PER_WORKER)
    workers = min(workers_needed, loky.cpu_count(), _MAX_WORKERS)
    batches = (load_batch(connection, ids) for ids in _split_evenly(project_ids, workers))
    pool = _start_pool(workers) if workers > 1 else None
    if pool is None:
        for batch in batches:
            yield from _make_batch(batch)
        return
    try:
        pool.submit(os.getpid)  # any task starts the workers, here while the first batch loads
        pending = deque[loky.Future]()
        for batch in batches:
            pending.append(pool.submit(_make_batch, batch))
            if len(pending) > workers:  # so that few batches are in memory at once
                yield from pending.popleft().result()
        while pending:
            yield from pending.popleft().result()
    except BaseException:
        pool.shutdown(kill_workers=True)  # Ctrl-C must not wait for their batches
        raise
    pool.shutdown()


def _split_evenly(project_ids: list[str], workers: int) -> list[list[str]]:
    """Returns batches of one size, the same number for each worker, so that all end together."""
    count = len(project_ids)
    batches_per_worker = math.ceil(count / (workers * _MAX_PROJECTS_PER_BATCH))
    size = math.ceil(count / (workers * batches_per_worker))
    return [project_ids[start : start + size] for start in range(0, count, size)]


def _make_batch(batch: Batch) -> list[ProjectReport]:
    return [
        ProjectReport(project.project_id, project_page(project), workbook_bytes(project))
        for project in batch.projects()
    ]


def _start_pool(workers: int) -> loky.ProcessPoolExecutor | None:
    """Returns a pool of processes, or None on a system that lacks the semaphores for one.

    Unlike multiprocessing, loky does not run the caller's script again in each worker.
    """
    try:
        return loky.ProcessPoolExecutor(
            workers,
            initializer=_set_up_worker,
            initargs=(os.getpid(),),
            env={"POLARS_MAX_THREADS": "1"},
        )
    except (OSError, NotImplementedError):
        return None


def _set_up_worker(parent_pid: int) -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    if sys.platform != "win32":  # there, a process is not told that its parent has gone
        threading.Thread(target=_exit_with_parent, args=(parent_pid,), daemon=True).start()


def _exit_with_parent(parent_pid: int) -> None:
    """Ends this worker once its parent is gone, so that a killed run leaves no process behind."""
    while os.getppid() == parent_pid:
        time.sleep(_PARENT_CHECK_SECONDS)
    os._exit(1)
