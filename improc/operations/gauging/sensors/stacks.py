"""What the frames of one point show, taken a pair at a time."""

import math
from typing import NamedTuple

import numpy as np

from improc.counts.caveats import warn_if_nonlinear
from improc.counts.levels import level_step
from improc.notices import ImprocError, warn
from improc.operations.gauging.sensors.plan import Point
from improc.values.picture import Array


class Stack(NamedTuple):
    seconds: float
    light: float | None
    frames: int
    shape: tuple[int, int]
    mean: float
    variance: float  # temporal: half that of the difference of successive frames
    flicker: float  # the variance of whole rows' means, beyond what their pixels' noise explains
    shared: float  # the covariance of the noise of neighbours
    black: float  # the share of pixels at 0
    step: float  # between levels

    @property
    def variance_err(self) -> float:
        """Successive differences share a frame, so each after the first adds two thirds as much."""
        pairs = self.frames - 1
        return self.variance * math.sqrt((3 * pairs - 1) / pairs**2 / math.prod(self.shape))

    @property
    def mean_err(self) -> float:
        return math.sqrt((self.variance / math.prod(self.shape) + max(self.flicker, 0)) / self.frames)


def stack_of(point: Point) -> tuple[Stack, Array] | None:
    """With the mean picture. None, and a warning, if there is no pair."""
    total, last, sums, count = None, None, np.zeros(3), 0
    for load in point.frames:
        try:
            picture = load()
        except ImprocError as error:
            warn("missing-frame", str(error))
            continue
        warn_if_nonlinear(picture)
        values = picture.pixels.astype(np.float64)
        if picture.non_finite or min(values.shape) < 8 or (last is not None and last.shape != values.shape):
            raise ImprocError(f"a frame of {picture} will not do; give finite frames of one size, at least 8x8")
        if last is not None:
            sums += _differences(values - last)
        total, last, count = values if total is None else total + values, values, count + 1
    if total is None or count < 2:
        kind = "dark" if point.light is None else "lit"
        warn("missing-frame", f"there is no pair of {kind} frames of {1000 * point.seconds:g} ms")
        return None
    variance, flicker, shared = (sums / 2 / (count - 1)).tolist()
    black, step, mean = float(np.mean(picture.pixels == 0)), level_step(picture.pixels), total / count
    stack = Stack(point.seconds, point.light, count, picture.shape, mean.mean(), variance, flicker, shared, black, step)
    return stack, mean


def _differences(change: Array) -> Array:
    """Twice the temporal variance, the flicker and the shared noise of a pair that differs by CHANGE."""
    rows = change.mean(axis=1, keepdims=True)
    within = change - rows
    flicker = np.mean(rows**2) - within.var() / (change.shape[1] - 1)
    return np.array([change.var(ddof=1), flicker, np.mean(within[:, 1:] * within[:, :-1])])
