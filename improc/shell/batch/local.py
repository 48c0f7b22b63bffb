"""Workers on this machine: one process a core, each replaced if it dies."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from typing import Generic, Protocol, TypeVar

from improc.kernels.strips import core_count, reuse_memory, thread_count
from improc.notices import ImprocError
from improc.shell.batch.job import Job

Answer = TypeVar("Answer", covariant=True)

_THREAD_SETTINGS = ("IMPROC_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
_MOST_WORKERS = 60 if sys.platform == "win32" else 1024  # Windows cannot wait on more pipes
_AHEAD_SECONDS, _AHEAD_JOBS = 0.05, 16  # quick jobs queue at a worker, so that it never waits for the next
_GRACE_SECONDS = 2


class _Worker:
    def __init__(self, threads: int) -> None:
        # Spawned on every system: a fork would inherit the ledger's lock, and whatever other threads held.
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(far_end,), daemon=True)
        with _child_environment(dict.fromkeys(_THREAD_SETTINGS, str(threads))):
            self.process.start()
        far_end.close()
        self.jobs: deque[Job] = deque()
        self.ready = False


class Work(Protocol[Answer]):
    """What the workers do: a batch's script, or the steps of a series. Each worker is sent one copy."""

    def run(self, job: Job) -> Answer: ...

    def failed(self, job: Job, error: str) -> Answer: ...


class LocalWorkers(Generic[Answer]):
    def __init__(self, recipe: Work[Answer], count: int) -> None:
        self._recipe, self._count = recipe, min(count, _MOST_WORKERS)
        self._threads = max(1, min(thread_count(), core_count() // self._count))
        self._workers: list[_Worker] = []
        self._retries: deque[Job] = deque()
        self._tried_once: set[Job] = set()
        self._queue_depth, self._failed_starts = 1, 0
        self._fill()

    @property
    def busy(self) -> bool:
        return bool(self._retries) or any(worker.jobs for worker in self._workers)

    def advance(self, waiting: Iterator[Job], seconds: float) -> list[Answer]:
        """Hand out as many WAITING jobs as there is room for, and give the rows that finish within SECONDS."""
        for depth in range(self._queue_depth):
            for worker in self._workers:
                if len(worker.jobs) == depth and (job := self._next_job(waiting)):
                    worker.jobs.append(job)
                    if worker.ready:
                        self._send(worker, job)
        if not self.busy:
            return []
        answered = wait([worker.pipe for worker in self._workers], seconds)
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

    def _next_job(self, waiting: Iterator[Job]) -> Job | None:
        return self._retries.popleft() if self._retries else next(waiting, None)

    def _fill(self) -> None:
        self._workers += [_Worker(self._threads) for _ in range(self._count - len(self._workers))]

    def _send(self, worker: _Worker, message: Job | Work[Answer]) -> None:
        with suppress(OSError):  # its death shows when it next answers
            worker.pipe.send(message)

    def _receive(self, worker: _Worker) -> Iterator[Answer]:
        try:
            message = worker.pipe.recv()
        except (EOFError, OSError):
            yield from self._remove_dead(worker)
            return
        if worker.ready:
            row, seconds = message
            self._tried_once.discard(worker.jobs.popleft())
            self._queue_depth = 1 + min(_AHEAD_JOBS, int(_AHEAD_SECONDS / max(seconds, 1e-6)))
            yield row
        else:
            worker.ready, self._failed_starts = True, 0
            self._send(worker, self._recipe)
            for job in worker.jobs:
                self._send(worker, job)

    def _remove_dead(self, worker: _Worker) -> Iterator[Answer]:
        """The job in hand gets one more try, since the death may have had nothing to do with it."""
        self._workers.remove(worker)
        worker.pipe.close()
        worker.process.join(_GRACE_SECONDS)
        if not worker.ready:
            self._failed_starts += 1
            if self._failed_starts > 3 * self._count:
                raise ImprocError(f"the workers cannot start (exit status {worker.process.exitcode})")
        elif worker.jobs and worker.jobs[0] in self._tried_once:
            status = worker.process.exitcode
            problem = f"the worker died twice on this input (exit status {status})"
            yield self._recipe.failed(worker.jobs.popleft(), problem)
        elif worker.jobs:
            self._tried_once.add(worker.jobs[0])
        self._retries += worker.jobs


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


@contextmanager
def signal_handled(number: signal.Signals, handler: "signal._HANDLER") -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # unwinds, which removes a partial file
    reuse_memory()
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    try:
        with suppress(EOFError, OSError, SystemExit):
            pipe.send("ready")
            recipe = pipe.recv()
            while job := pipe.recv():
                started = time.perf_counter()
                pipe.send((recipe.run(job), time.perf_counter() - started))
    finally:
        os._exit(0)


def _exit_with_parent() -> None:
    """A worker must not outlive a batch that was killed."""
    if parent := multiprocessing.parent_process():
        parent.join()
        signal.raise_signal(signal.SIGTERM)
        time.sleep(_GRACE_SECONDS)
        os._exit(1)
