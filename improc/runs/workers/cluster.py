"""Workers on a Dask cluster that shares this machine's files."""

import contextlib
import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from improc import __version__
from improc.notices import ImprocError
from improc.runs.recipe import Recipe
from improc.runs.row import Job, Row
from improc.runs.workers.pool import PAUSE, Pool, run_task

_CONNECT_SECONDS = 10  # a scheduler that is there answers at once
_TASK_SECONDS = 0.25  # Dask spends milliseconds on a task
_TASKS_A_WORKER = 3  # one at work, one waiting and one on its way

# The working folder and matplotlib belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()


class ClusterPool(Pool):
    def __init__(self, recipe: Recipe, address: str, say: Callable[[str], None]) -> None:
        super().__init__(recipe, _TASK_SECONDS)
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
        self._address, self._say = address, say
        self._tasks: dict[Any, list[Job]] = {}
        self._done: SimpleQueue[Any] = SimpleQueue()
        self._workers, self._counted_at = -1, -1.0

    @property
    def busy(self) -> bool:
        return bool(self._tasks or self._retries)

    def advance(self, waiting: Iterator[Job]) -> list[Row]:
        try:
            self._count_workers()
            while len(self._tasks) < _TASKS_A_WORKER * max(1, self._workers) and (jobs := self._next_task(waiting)):
                task = self._client.submit(_run_order, _Order(self._recipe, jobs), pure=False)
                task.add_done_callback(self._done.put)
                self._tasks[task] = jobs
            return self._rows_of(self._done.get(timeout=PAUSE)) if self._tasks else []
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
            before = self._workers
            self._workers, self._counted_at = len(self._client.nthreads()), time.monotonic()
            if before and not self._workers:
                self._say(f"waiting for a worker to join {self._address}")

    def _rows_of(self, task: Any) -> list[Row]:
        jobs = self._tasks.pop(task)
        try:
            return self._finished(*task.result())
        except self._dask.KilledWorker:  # Dask has tried the task on several
            if len(jobs) == 1:
                return [self._recipe.failed(jobs[0], "every worker that tried this input died")]
            self._retries += jobs
            return []


class _Order:
    """A task's argument. Dask would look inside tuples and lists for tasks of its own."""

    def __init__(self, recipe: Recipe, jobs: list[Job]) -> None:
        self.recipe, self.jobs = recipe, jobs
        self.folder, self.version = Path.cwd(), __version__


def _run_order(order: _Order) -> tuple[list[Row], float]:
    if order.version != __version__:
        raise ImprocError(f"a worker has improc {__version__}; give every machine {order.version}")
    if not order.folder.is_dir():
        raise ImprocError(f"a worker cannot see {order.folder}; every machine needs the files at the same path")
    os.environ.setdefault("IMPROC_THREADS", "1")
    with _ONE_AT_A_TIME, contextlib.chdir(order.folder):
        return run_task(order.recipe, order.jobs)
