"""Workers on this machine: one process a core, each replaced if it dies."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from multiprocessing.connection import Connection, wait

from improc.kernels.strips import core_count, reuse_memory, thread_count
from improc.notices import ImprocError
from improc.runs.recipe import Recipe
from improc.runs.row import Job, Row
from improc.runs.stopping import signal_handled
from improc.runs.workers.pool import PAUSE, Pool, run_task

_THREAD_SETTINGS = ("IMPROC_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
_MOST_WORKERS = 60 if sys.platform == "win32" else 1024  # Windows cannot wait on more pipes
_TASK_SECONDS = 0.05  # long beside a message, and short enough that the workers end together
_GRACE_SECONDS = 2  # for a worker to remove its partial file before it is killed
_TRIES_TO_START = 3  # for each worker; one failure may be the system's, but these are the installation's


class _Worker:
    def __init__(self, threads: int) -> None:
        # Spawned on every system: a fork would inherit the ledger's lock, and whatever other threads held.
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end,), daemon=True)
        with _child_environment(dict.fromkeys(_THREAD_SETTINGS, str(threads))):
            self.process.start()
        far_end.close()
        self.tasks: deque[list[Job]] = deque()
        self.ready = False

    def send(self, message: Recipe | list[Job]) -> None:
        with suppress(OSError):  # its death shows when it next answers
            self.pipe.send(message)


class LocalPool(Pool):
    def __init__(self, recipe: Recipe, count: int) -> None:
        super().__init__(recipe, _TASK_SECONDS)
        self._count = min(count, _MOST_WORKERS)
        self._threads = max(1, min(thread_count(), core_count() // self._count))
        self._workers: list[_Worker] = []
        self._tried_once: set[Job] = set()
        self._failed_starts = 0
        self._fill()

    @property
    def busy(self) -> bool:
        return bool(self._retries) or any(worker.tasks for worker in self._workers)

    def advance(self, waiting: Iterator[Job]) -> list[Row]:
        # A second task of quick jobs queues at each worker, so that it never waits for the next.
        for queued in range(2 if self._task_size > 1 else 1):
            for worker in self._workers:
                if len(worker.tasks) == queued and (jobs := self._next_task(waiting)):
                    worker.tasks.append(jobs)
                    if worker.ready:
                        worker.send(jobs)
        if not self.busy:
            return []
        answered = wait([worker.pipe for worker in self._workers], PAUSE)
        rows = [row for worker in list(self._workers) if worker.pipe in answered for row in self._receive(worker)]
        self._fill()
        return rows

    def close(self) -> None:
        for worker in self._workers:
            worker.pipe.close()
            worker.process.terminate()
        for worker in self._workers:
            worker.process.join(_GRACE_SECONDS)
            worker.process.kill()

    def _fill(self) -> None:
        self._workers += [_Worker(self._threads) for _ in range(self._count - len(self._workers))]

    def _receive(self, worker: _Worker) -> list[Row]:
        try:
            message = worker.pipe.recv()
        except (EOFError, OSError):
            return self._remove_dead(worker)
        if worker.ready:
            self._tried_once.difference_update(worker.tasks.popleft())
            return self._finished(*message)
        worker.ready, self._failed_starts = True, 0
        worker.send(self._recipe)
        for jobs in worker.tasks:
            worker.send(jobs)
        return []

    def _remove_dead(self, worker: _Worker) -> list[Row]:
        """The jobs in hand get one more try, since the death may have had nothing to do with them."""
        self._workers.remove(worker)
        worker.pipe.close()
        worker.process.join(_GRACE_SECONDS)
        status, rows = f"exit status {worker.process.exitcode}", []
        if not worker.ready:
            self._failed_starts += 1
            if self._failed_starts > _TRIES_TO_START * self._count:
                raise ImprocError(f"the workers cannot start ({status})")
        elif worker.tasks and self._tried_once.issuperset(worker.tasks[0]):
            problem = f"the worker died twice on this input ({status})"
            rows = [self._recipe.failed(job, problem) for job in worker.tasks.popleft()]
        elif worker.tasks:
            self._tried_once.update(worker.tasks[0])
        self._retries += chain(*worker.tasks)
        return rows


@contextmanager
def _child_environment(settings: dict[str, str]) -> Iterator[None]:
    """A process started inside has SETTINGS in its environment, and leaves Ctrl-C to its parent."""
    before = {name: os.environ[name] for name in settings if name in os.environ}
    os.environ.update(settings)
    try:
        with signal_handled(signal.SIGINT, signal.SIG_IGN):
            yield
    finally:
        for name in settings:
            del os.environ[name]
        os.environ.update(before)


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # unwinds, which removes a partial file
    reuse_memory()
    gc.freeze()  # what the imports made is never garbage
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    try:
        with suppress(EOFError, OSError, SystemExit):
            pipe.send("ready")
            recipe = pipe.recv()
            while True:
                pipe.send(run_task(recipe, pipe.recv()))
    finally:
        os._exit(0)


def _exit_with_parent() -> None:
    """A worker must not outlive a batch that was killed."""
    if parent := multiprocessing.parent_process():
        parent.join()
        signal.raise_signal(signal.SIGTERM)
        time.sleep(_GRACE_SECONDS)
        os._exit(1)
