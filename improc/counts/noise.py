"""The noise of one pixel, from a filter that is blind to shading and to upright and level edges (Immerkær, 1996)."""

import math
from statistics import NormalDist

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from improc.counts.levels import level_step
from improc.counts.robust import robust_sigma
from improc.kernels.peaks import hann
from improc.values.picture import Array

_WEIGHTS = np.outer([1, -2, 1], [1, -2, 1])
_GAIN = math.sqrt((_WEIGHTS**2).sum())  # on white noise
_SAMPLE_PIXELS = 2**16  # these give the noise to under 1 %
_BLOCK = 16  # a side; small enough to fit between a scene's edges, and large enough to tell fine detail from coarse
_COARSE, _FINE = (0.1, 0.27), 0.38  # cycles per pixel; the gap between them is wider than the window's smear


def pixel_noise(pixels: Array, ignored: Array | None = None) -> float:
    """The standard deviation of PIXELS' noise, rounding included, so far as neighbours do not share it.

    No IGNORED pixel plays a part. It is 0 for a drawing, and where no 3x3 pixels are left to show it.
    """
    every = 1 + pixels.size // _SAMPLE_PIXELS
    rough = roughness(pixels, every=every)
    if ignored is not None:
        above, row, below = _rows(ignored, 1, every)
        columns = above | row | below
        rough = rough[~(columns[:, :-2] | columns[:, 1:-1] | columns[:, 2:])]
    return robust_sigma(rough, level_step(pixels) * _WEIGHTS.max() / _GAIN)


def noise_under_texture(pixels: Array, ignored: Array | None = None, quick: bool = False) -> float:
    """The same for a scene that has detail nearly everywhere, which `pixel_noise` would count as noise.

    It is the power of the finest detail in the blocks that have least coarse detail. White noise is independent between
    the two, so the choice does not bias it. On sharp photographs with noise of 5, it is typically 4 % too high, and
    `pixel_noise` 35 %. It takes 20 times as long, unless a QUICK answer, good to a few per cent, will do.
    """
    from scipy import fft

    if min(pixels.shape) < _BLOCK:
        return pixel_noise(pixels, ignored)
    count = 600 if quick else 8000
    stride = max(3, int(math.sqrt(pixels.size / count)) | 1)  # odd, so as not to follow JPEG's blocks
    blocks = sliding_window_view(pixels, (_BLOCK, _BLOCK))[::stride, ::stride]
    if ignored is not None:
        blocks = blocks[~sliding_window_view(ignored, (_BLOCK, _BLOCK))[::stride, ::stride].any(axis=(2, 3))]
    if not blocks.size:
        return pixel_noise(pixels, ignored)
    blocks = blocks.astype(np.result_type(pixels, np.float32)).reshape(-1, _BLOCK, _BLOCK)

    # Clipping takes noise away, so blocks that reach either end are left out, unless nearly all do.
    unclipped = (blocks.min(axis=(1, 2)) > blocks.min()) & (blocks.max(axis=(1, 2)) < blocks.max())
    if unclipped.mean() > 0.1:
        blocks = blocks[unclipped]

    # The window keeps strong detail in one direction from leaking into the others.
    window = np.outer(hann(_BLOCK), hann(_BLOCK)).astype(np.float32)
    blocks -= blocks.mean(axis=(1, 2), keepdims=True)
    power = np.abs(fft.rfft2(blocks * (window / np.linalg.norm(window)))) ** 2
    frequency = np.hypot(np.fft.fftfreq(_BLOCK)[:, None], np.fft.rfftfreq(_BLOCK))
    coarse = power[:, (frequency > _COARSE[0]) & (frequency < _COARSE[1])].sum(axis=1)
    quiet = np.argsort(coarse)[: max(100, len(power) // 10)]  # with fewer, the answer scatters
    lowest, usual = np.quantile(power[quiet][:, frequency > _FINE].mean(axis=0), (0.1, 0.5))

    # If the weakest frequencies lie lower than chance would put them, the rest still hold some of the scene.
    independent = len(quiet) * min(1, 2 * stride / _BLOCK) ** 2
    return math.sqrt(min(usual, lowest * math.exp(NormalDist().inv_cdf(0.9) / math.sqrt(independent))))


def rounding_noise(step: float) -> float:
    """The standard deviation of the error in rounding to levels STEP apart."""
    return step / math.sqrt(12)


def noise_grain(blur: float) -> float:
    """The side of the square of pixels that a Gaussian BLUR in effect averages. It divides white noise by as much."""
    return 2 * math.sqrt(math.pi) * blur


def roughness(pixels: Array, lag: int = 1, every: int = 1) -> Array:
    """For the inner pixels of EVERY so many rows, a number whose variance is that of the noise there.

    It comes from neighbours LAG apart, so a lag of 2 keeps to one colour of a mosaic.
    """
    above, row, below = (rows.astype(np.float64) for rows in _rows(pixels, lag, every))
    bends = above - 2 * row + below
    rough: Array = (bends[:, : -2 * lag] - 2 * bends[:, lag:-lag] + bends[:, 2 * lag :]) / _GAIN
    return rough


def _rows(pixels: Array, lag: int, every: int) -> tuple[Array, Array, Array]:
    return pixels[: -2 * lag : every], pixels[lag:-lag:every], pixels[2 * lag :: every]
