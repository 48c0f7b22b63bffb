"""The level of the unlit sensor."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from improc.counts.levels import sample
from improc.counts.robust import middle, robust_sigma
from improc.values.picture import Array, Picture

_RUN = 8  # pixels; a spot's faint wings show in the means of such runs, where they do not in single pixels
_LEAST_RUNS = 32  # fewer say too little of their own scatter
_WING_SIGMAS = 3  # drops 1 run of noise in 400
_WILD_SIGMAS = 4  # drops 1 pixel of noise in 16,000, and so leaves its standard deviation true
_SELDOM = 0.001  # of the pixels: too few, in a sample of thousands, to place a point on their distribution
_UNLIT = 0.05  # of the peak; above the noise of any frame that can be measured
_MOST_ROUNDS = 30  # of clipping; it settles in a few


class Background(NamedTuple):
    level: float
    noise: float
    pixels: int  # how many show it


def background_of(counts: Array, step: float) -> Background:
    """From the COUNTS, in the order of their rows, without bright patches and outliers. Their levels are STEP apart."""
    values = counts.astype(np.float64)
    if values.size >= _LEAST_RUNS * _RUN:
        runs = values[: values.size // _RUN * _RUN].reshape(-1, _RUN)
        values = runs[_usual(runs.mean(axis=1), _WING_SIGMAS, step / _RUN)].ravel()
    values = values[_usual(values, _WILD_SIGMAS, step)]
    return Background(float(values.mean()), float(values.std()), values.size)


def _usual(values: Array, sigmas: float, step: float) -> Array:
    """Which VALUES remain when those more than SIGMAS and a STEP from the mean have been dropped, again and again."""
    level = middle(values)
    noise = robust_sigma(values - level, step)
    kept: Array = np.ones(values.size, bool)
    for turn in range(_MOST_ROUNDS):
        usual = abs(values - level) <= sigmas * noise + step
        if not usual.any() or (turn and usual.sum() == kept.sum()):
            break
        kept, level, noise = usual, float(values[usual].mean()), float(values[usual].std())
    return kept


def black_share_of(picture: Picture) -> float:
    """The share of the camera's unlit pixels that are clipped at 0."""
    counts = sample(picture.pixels) if picture.masked is None else sample(picture.pixels)[~sample(picture.masked)]
    unlit = counts[counts <= _UNLIT * counts.max(initial=0)]
    return float(np.mean(unlit == 0)) if unlit.size > _LEAST_RUNS and not picture.is_float else 0


def baseline_shift(unlit: Array, step: float, noise: float) -> float:
    """How far rounding to STEP and clipping at 0 may move the mean of UNLIT pixels from their true level."""
    black = float(np.mean(unlit == 0)) if unlit.min() == 0 else 0
    if black > 1 - _SELDOM:
        return step / 2
    normal, by_clipping = NormalDist(), 0.0
    if black > _SELDOM:
        # Two points on the distribution give the bell curve whose foot was cut off.
        second = middle(unlit[unlit > 0])
        low, high = normal.inv_cdf(black), normal.inv_cdf(min(float(np.mean(unlit <= second)), 0.9999))
        noise = second / max(high - low, 0.1)
        depth = low - step / 2 / noise
        by_clipping = noise * (normal.pdf(depth) + depth * normal.cdf(depth))
    elif noise < 0.7 * step:
        # Rounding hides so little noise, but the shares on either side of the usual level show it, or bound it.
        usual = middle(unlit)
        shares = np.clip([np.mean(unlit < usual), np.mean(unlit > usual)], 1e-9, 0.49)
        noise = step / -sum(map(normal.inv_cdf, shares))
    # Noise of half a step or more dithers the rounding away.
    by_rounding = 0.4 * step * math.exp(-2 * (math.pi * min(noise / step, 9)) ** 2) if step else 0
    return math.hypot(by_clipping, by_rounding)
