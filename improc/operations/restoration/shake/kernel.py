"""Fitting and tidying a free-form kernel: a square array with odd sides, never negative, that sums to 1."""

import numpy as np

from improc.operations.restoration.blurs import frequencies, normalised
from improc.operations.restoration.shake.patch import Patch
from improc.values.picture import Array

_DESCENT_STEPS = 25
_HAZE = 0.15  # of the greatest weight
_FAINT = 0.01  # the share of the light on each side that does not count towards a kernel's extent


def fitted(patch: Patch, curvature: Array, pull: Array, start: Array, price: Array | float = 0) -> Array:
    """The kernel K, near START, that makes  CURVATURE |K|^2 / 2 - PULL K*  least, summed over the patch's frequencies.

    Each weight also pays PRICE. The method is Beck and Teboulle's (2009) accelerated projected gradient.
    """
    from scipy import fft

    side = len(start)
    # Only shifts within the kernel matter, so the products are formed in a frame just twice its size.
    shape = (fft.next_fast_len(2 * side - 1, real=True),) * 2
    lags = fft.rfft2(np.roll(_padded(patch.lags(curvature, side - 1), shape[0]), 1 - side, (0, 1))).real
    steepest = max(float(lags.max()), 1e-30)
    lags, target = lags / steepest, ((patch.lags(pull, side // 2) - price) / steepest).astype(np.float32)
    kernel = ahead = start.astype(np.float32)
    for step in range(_DESCENT_STEPS):
        moved = np.maximum(ahead + target - fft.irfft2(fft.rfft2(ahead, shape) * lags, shape)[:side, :side], 0)
        kernel, ahead = moved, moved + step / (step + 3) * (moved - kernel)
    return kernel if kernel.sum() > 0 else start


def _padded(values: Array, side: int) -> Array:
    return np.pad(values, (0, side - len(values)))


def pruned(kernel: Array, floor: float, least_island: float) -> Array:
    """Without the weights under FLOOR times the greatest, and the islands that hold under LEAST_ISLAND of the light."""
    from scipy import ndimage

    kernel = normalised(kernel * (kernel > floor * kernel.max()))
    islands = ndimage.label(kernel > 0, np.ones((3, 3)))[0]
    light = np.bincount(islands.ravel(), kernel.ravel())
    return normalised(kernel * (light >= min(least_island, light.max()))[islands])


def brightest(kernel: Array) -> Array:
    """Without the haze that the scene's own shapes leave round a path."""
    return normalised(kernel * (kernel > _HAZE * kernel.max()))


def _bounds(kernel: Array) -> Array:
    """The first and last row, then column, that hold more than faint light."""
    return np.array([np.searchsorted(kernel.sum(axis).cumsum(), (_FAINT, 1 - _FAINT)) for axis in (1, 0)])


def extent(kernel: Array) -> int:
    """How many pixels across it is, the longer way."""
    return int(np.ptp(_bounds(kernel), axis=1).max()) + 1


def likeness(one: Array, other: Array, width: float) -> float:
    """The correlation of two kernels at their best shift, after a Gaussian of WIDTH has smoothed both."""
    from scipy import fft

    shape = (2 * max(*one.shape, *other.shape),) * 2
    smoothing = np.exp(-((2 * np.pi * width * np.hypot(*frequencies(shape))) ** 2))
    a, b = fft.rfft2(one, shape), fft.rfft2(other, shape)
    both, *own = (fft.irfft2(x * y.conj() * smoothing, shape).max() for x, y in ((a, b), (a, a), (b, b)))
    return float(both / np.sqrt(np.prod(own)))


def resampled(kernel: Array, reach: int, zoom: float = 1) -> Array:
    """KERNEL enlarged ZOOM times, in the middle of a square with REACH, so that it has room to grow either way."""
    width = max(1, 1 / zoom)
    weights = []
    for side, ends in zip(kernel.shape, _bounds(kernel), strict=True):
        places = np.arange(-reach, reach + 1) / zoom + int(ends.mean())
        weights.append((1 - np.abs(places[:, None] - np.arange(side)) / width).clip(0))
    return normalised(weights[0] @ kernel @ weights[1].T + 1e-30).astype(np.float32)


def as_psf(kernel: Array) -> Array:
    """With its centroid at the middle pixel, so that restoring moves nothing, and with no empty margins."""
    from scipy import ndimage

    psf = np.pad(kernel.astype(float), 2)
    centroid = np.array(ndimage.center_of_mass(psf))
    psf = ndimage.shift(psf, centroid.round() - centroid) * ndimage.binary_dilation(psf > 1e-6 * psf.max())
    psf *= psf > 1e-3 * psf.max()
    for _ in range(2):
        profile = psf.sum(axis=1)
        middle = round(profile @ np.arange(len(psf)) / profile.sum())
        reach = int(np.abs(np.flatnonzero(profile) - middle).max())
        psf = np.pad(psf, [(reach, reach), (0, 0)])[middle : middle + 2 * reach + 1].T
    return normalised(psf)
