"""A background by opening (Sternberg, 1983). It follows even a sharp step, but has to be told the objects' size."""

import math

import numpy as np

from improc.counts.levels import otsu_level
from improc.counts.robust import robust_sigma
from improc.kernels.extremes import window_extremes
from improc.operations.objects.particles.shading import enlarged, local_means, sampling_step
from improc.values.picture import Array

_GROUND_SIGMAS = 2.5  # ground lies within so much of the noise
_REACH = 2  # at first, so many times that, or the lowest tenth of the heights if the ground is rough
_DETAIL = 2  # times the ground's reach; twice as much is kept whole
_SPECIMEN_SHARE, _ONE_PIECE = 0.1, 0.9  # of the picture, and of all that is as low
_SURROUND_SHARE = 0.7  # of all that is as high
_SHARP_EDGE = 1 / 20  # of the picture's side; a broader edge is followed as shading


def lower_envelope(values: Array, size: int, noise: float, *, polished: bool) -> Array:
    """The background below bright objects narrower than SIZE, given the least NOISE that VALUES can have.

    A POLISHED one is truer under the objects, but leaves faint lines beside a step.
    """
    cell, everywhere = max(1, size // 4), np.ones(values.shape, bool)

    def opened(values: Array) -> Array:
        # The border is carried outwards, to follow slopes; but not the corners, where that would make any object broad.
        padded, reach = np.pad(values, size - 1, "edge"), size - 1
        padded[:reach, :reach] = padded[:reach, -reach:] = values.min()
        padded[-reach:, :reach] = padded[-reach:, -reach:] = values.min()
        return window_extremes(window_extremes(padded, (size, size), np.minimum), (size, size), np.maximum)

    def evened(values: Array, used: Array) -> Array:
        return enlarged(local_means(values, used, cell), cell, values.shape)

    # A flat square cuts the top off a hump of shading, so it is slid again under what a smooth guess leaves.
    first = under = opened(values)
    for _ in range(2):
        guess = evened(under, everywhere)
        under = guess + opened(values - guess)
    under = np.maximum(first, under)
    # That lies under the noise. The pixels near it are the ground, and their mean is its true level.
    rest = values - under
    limit: Array | float = max(float(np.quantile(rest[::4, ::4], 0.1)), _GROUND_SIGMAS * noise) * _REACH
    for _ in range(2):
        lift = evened(rest, rest <= limit)
        limit = lift + (reach := _GROUND_SIGMAS * max(robust_sigma((rest - lift)[rest <= lift]), noise))
    if not polished:
        return np.asarray(under + lift)
    # The square rides up under objects and leaves its own corners, so its detail is kept only where that is large.
    for _ in range(2):
        guess += evened(values - guess, rest <= limit)
    detail = under + lift - guess
    return np.asarray(guess + detail * (np.abs(detail) / (_DETAIL * reach + 1e-20) - 1).clip(0, 1))


def shows_specimen(smooth: Array, seen: Array) -> bool:
    """Whether one low patch with a sharp edge lies in a high surround, as a weld or a fibre's end does.

    The surround is then no object, although it is of the objects' shade.
    """
    from scipy import ndimage

    step = sampling_step(smooth.shape)
    sample, used = smooth[::step, ::step], seen[::step, ::step]
    high = sample > otsu_level(sample)
    low_parts = np.bincount(ndimage.label(~high)[0].ravel(), used.ravel(), 2)[1:]
    if low_parts.max() < max(_SPECIMEN_SHARE * used.sum(), _ONE_PIECE * low_parts.sum()):
        return False
    parts = ndimage.label(high)[0]
    spanning = np.union1d(np.intersect1d(parts[0], parts[-1]), np.intersect1d(parts[:, 0], parts[:, -1]))
    if np.count_nonzero(high & np.isin(parts, spanning)) <= _SURROUND_SHARE * high.sum():
        return False
    rim = high & ndimage.binary_dilation(~high) & used
    # Across a broad edge, noise makes the nearest pixels differ; after more smoothing it does not.
    slopes = np.hypot(*np.gradient(ndimage.gaussian_filter(sample, 1.5)))[rim]
    rise = (sample[high].mean() - sample[~high].mean()) / math.sqrt(2 * math.pi)
    return bool(slopes.size and rise < np.median(slopes) * (_SHARP_EDGE * math.sqrt(sample.size) + 1))
