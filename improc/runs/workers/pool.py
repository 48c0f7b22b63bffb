"""What all workers have in common. Quick jobs travel together as one task, since sending costs more than doing them."""

import time
from collections import deque
from collections.abc import Iterator
from itertools import islice

from improc.runs.recipe import Recipe
from improc.runs.row import Job, Row

PAUSE = 0.2  # seconds that a look at the workers may wait; a count of progress then still looks alive
_MOST_JOBS = 64  # in a task, whose message must fit a pipe without waiting


class Pool:
    """A task is made to take about TASK_SECONDS."""

    def __init__(self, recipe: Recipe, task_seconds: float) -> None:
        self._recipe, self._task_seconds = recipe, task_seconds
        self._task_size = 1
        self._retries: deque[Job] = deque()

    @property
    def busy(self) -> bool:
        raise NotImplementedError

    def advance(self, waiting: Iterator[Job]) -> list[Row]:
        """Hand out as many WAITING jobs as there is room for, and give the rows that finish within a PAUSE."""
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError

    def _next_task(self, waiting: Iterator[Job]) -> list[Job]:
        """A job whose worker died goes alone, so that the one at fault is found."""
        return [self._retries.popleft()] if self._retries else list(islice(waiting, self._task_size))

    def _finished(self, rows: list[Row], seconds: float) -> list[Row]:
        fitting = int(self._task_seconds * len(rows) / seconds) if seconds else _MOST_JOBS
        self._task_size = max(1, min(fitting, 2 * self._task_size, _MOST_JOBS))
        return rows


def run_task(recipe: Recipe, jobs: list[Job]) -> tuple[list[Row], float]:
    """The rows, and the seconds that they took."""
    started = time.perf_counter()
    return [recipe.run(job) for job in jobs], time.perf_counter() - started
