"""Peaks between samples, and the window that keeps a spectrum's peaks apart."""

import numpy as np
from numpy.typing import ArrayLike

from improc.values.picture import Array


def parabolic_peak(before: ArrayLike, at: ArrayLike, after: ArrayLike) -> tuple[Array, Array]:
    """The offset and height of the top of a parabola through 3 samples, within half a sample of the middle one."""
    before, at, after = np.asarray(before), np.asarray(at), np.asarray(after)
    slope, bend = (after - before) / 2, np.maximum(2 * at - before - after, 1e-12)
    offset = np.clip(slope / bend, -0.5, 0.5)
    return offset, at + offset * (slope - bend * offset / 2)


def hann(size: int) -> Array:
    """A Hann window, sampled at the middles of SIZE pixels, so that none is lost at its ends."""
    weights: Array = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2
    return weights
