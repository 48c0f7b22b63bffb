"""Workers on a Dask cluster that shares this machine's files."""

import contextlib
import logging
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from improc import __version__
from improc.notices import ImprocError
from improc.shell.batch.job import Job, Recipe, Row, failed

_CONNECT_SECONDS = 10
_TASK_SECONDS, _TASK_JOBS = 0.25, 64  # quick jobs travel together, since Dask spends milliseconds on a task
_TASKS_A_WORKER = 3

# The working folder and matplotlib belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()


class ClusterWorkers:
    def __init__(self, recipe: Recipe, address: str, say: Callable[[str], None]) -> None:
        try:
            import distributed
        except ImportError as error:
            raise ImprocError("--scheduler needs Dask; install improc with its extra, improc[cluster]") from error
        for name in ("distributed", "distributed.client"):  # their failures reach us as exceptions too
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self._dask: Any = distributed
        try:
            self._client = self._dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise ImprocError(f"cannot reach a Dask scheduler at {address}: {' '.join(str(error).split())}") from error
        self._recipe, self._address, self._say = recipe, address, say
        self._tasks: dict[Any, list[Job]] = {}
        self._finished: SimpleQueue[Any] = SimpleQueue()
        self._retries: deque[Job] = deque()
        self._size, self._workers, self._counted_at = 1, -1, -1.0

    @property
    def busy(self) -> bool:
        return bool(self._tasks or self._retries)

    def advance(self, waiting: Iterator[Job], seconds: float) -> list[Row]:
        """Hand out as many WAITING jobs as there is room for, and give the rows that finish within SECONDS."""
        try:
            self._count_workers()
            while len(self._tasks) < _TASKS_A_WORKER * max(1, self._workers):
                if not (jobs := [self._retries.popleft()] if self._retries else list(islice(waiting, self._size))):
                    break
                task = self._client.submit(_run_all, _TaskInput(self._recipe, jobs), pure=False)
                task.add_done_callback(self._finished.put)
                self._tasks[task] = jobs
            return self._rows_of(self._finished.get(timeout=seconds)) if self._tasks else []
        except Empty:
            return []
        except ImprocError:
            raise
        except Exception as error:  # Dask has many ways to say that the scheduler or a worker's improc is missing
            reason = " ".join(f"{type(error).__name__}: {error}".split())[:300]
            raise ImprocError(f"the cluster at {self._address} failed ({reason}); --resume carries on") from error

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._client.close(timeout=2)

    def _count_workers(self) -> None:
        if time.monotonic() > self._counted_at + 1:
            before, self._workers, self._counted_at = self._workers, len(self._client.nthreads()), time.monotonic()
            if before and not self._workers:
                self._say(f"waiting for a worker to join {self._address}")

    def _rows_of(self, task: Any) -> list[Row]:
        jobs = self._tasks.pop(task)
        try:
            rows, seconds = task.result()
        except self._dask.KilledWorker:
            if len(jobs) == 1:
                return [failed(jobs[0], "every worker that tried this input died")]
            self._retries += jobs
            return []
        self._size = max(1, min(_TASK_JOBS, 2 * self._size, int(_TASK_SECONDS * len(jobs) / max(seconds, 1e-6))))
        return list(rows)


class _TaskInput:
    """A task's argument. Dask would look inside tuples and lists for tasks of its own."""

    def __init__(self, recipe: Recipe, jobs: list[Job]) -> None:
        self.recipe, self.jobs, self.folder, self.version = recipe, jobs, Path.cwd(), __version__


def _run_all(order: _TaskInput) -> tuple[list[Row], float]:
    if order.version != __version__:
        raise ImprocError(f"a worker has improc {__version__}; give every machine {order.version}")
    if not order.folder.is_dir():
        raise ImprocError(f"a worker cannot see {order.folder}; every machine needs the files at the same path")
    os.environ.setdefault("IMPROC_THREADS", "1")
    with _ONE_AT_A_TIME, contextlib.chdir(order.folder):
        started = time.perf_counter()
        return [order.recipe.run(job) for job in order.jobs], time.perf_counter() - started
