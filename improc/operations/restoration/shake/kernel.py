"""Fitting and tidying a free-form kernel: a square array with odd sides, never negative, that sums to 1."""

import numpy as np

from improc.operations.restoration.model.fourier import frequencies
from improc.operations.restoration.model.psfs import bounds, centred_on, normalised
from improc.operations.restoration.shake.periodic import PeriodicPatch
from improc.values.picture import Array

_DESCENT_STEPS = 25  # a rough answer will do, since the next round starts from it
_HAZE = 0.15  # of the greatest weight; the scene's own shapes leave as much round a path
_SAME_PATH = 0.975  # the correlation at the best shift; a visible bend in a path brings it lower


def fitted(patch: PeriodicPatch, curvature: Array, pull: Array, start: Array, price: Array | float = 0) -> Array:
    """The kernel K, near START, that makes  CURVATURE |K|^2 / 2 - PULL K*  least, summed over the patch's frequencies.

    Each weight also pays PRICE. The method is Beck and Teboulle's (2009) accelerated projected gradient.
    """
    from scipy import fft

    side = len(start)
    # Only shifts within the kernel matter, so the products are formed in a frame just twice its size.
    shape = (fft.next_fast_len(2 * side - 1, real=True),) * 2
    near = np.pad(patch.lags(curvature, side - 1), (0, shape[0] - 2 * side + 1))
    lags = fft.rfft2(np.roll(near, 1 - side, (0, 1))).real
    steepest = max(float(lags.max()), 1e-30)
    lags /= steepest
    target = ((patch.lags(pull, side // 2) - price) / steepest).astype(np.float32)
    kernel = ahead = start.astype(np.float32)
    for step in range(_DESCENT_STEPS):
        moved = np.maximum(ahead + target - fft.irfft2(fft.rfft2(ahead, shape) * lags, shape)[:side, :side], 0)
        kernel, ahead = moved, moved + step / (step + 3) * (moved - kernel)
    return kernel if kernel.sum() > 0 else start


def pruned(kernel: Array, floor: float = 0.05, least_island: float = 0.02) -> Array:
    """Without the weights under FLOOR times the greatest, and the islands that hold under LEAST_ISLAND of the light."""
    from scipy import ndimage

    kernel = normalised(kernel * (kernel > floor * kernel.max()))
    islands = ndimage.label(kernel > 0, np.ones((3, 3)))[0]
    light = np.bincount(islands.ravel(), kernel.ravel())
    return normalised(kernel * (light >= min(least_island, light.max()))[islands])


def has_same_path(kernel: Array, straight: Array, scale: int) -> bool:
    """Whether a free KERNEL only draws the STRAIGHT one differently. Both are of a copy coarsened SCALE times."""
    from scipy import fft

    path = kernel * (kernel > _HAZE * kernel.max())
    shape = (2 * max(*path.shape, *straight.shape),) * 2
    # Smoothing by a pixel and a half hides how the two lie on the grid.
    smoothing = np.exp(-((2 * np.pi * 1.5 / scale * np.hypot(*frequencies(shape))) ** 2))
    a, b = fft.rfft2(path, shape), fft.rfft2(straight, shape)
    both, *own = (fft.irfft2(x * y.conj() * smoothing, shape).max() for x, y in ((a, b), (a, a), (b, b)))
    return bool(both > _SAME_PATH * np.sqrt(np.prod(own)))


def resampled(kernel: Array, reach: int, zoom: float = 1) -> Array:
    """KERNEL enlarged ZOOM times, in the middle of a square with REACH, so that it has room to grow either way."""
    width = max(1, 1 / zoom)
    weights = []
    for side, ends in zip(kernel.shape, bounds(kernel), strict=True):
        places = np.arange(-reach, reach + 1) / zoom + int(ends.mean())
        weights.append((1 - np.abs(places[:, None] - np.arange(side)) / width).clip(0))
    return normalised(weights[0] @ kernel @ weights[1].T + 1e-30).astype(np.float32)


def enlarged(kernel: Array, factor: int) -> Array:
    """The psf for a picture FACTOR times as large. Its centroid is at its origin, so that restoring moves nothing."""
    from scipy import ndimage

    if factor > 1:
        kernel = resampled(kernel, factor * (max(kernel.shape) // 2 + 2), factor)
    psf = np.pad(kernel.astype(float), 2)
    centroid = np.array(ndimage.center_of_mass(psf))
    # A spline keeps a thin path sharp, but ripples far from it, and those ripples are dropped.
    psf = ndimage.shift(psf, centroid.round() - centroid) * ndimage.binary_dilation(psf > 1e-6 * psf.max())
    psf *= psf > 1e-3 * psf.max()
    return centred_on(psf, *centroid.round().astype(int))
