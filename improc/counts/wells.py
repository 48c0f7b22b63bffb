"""Wells that fill before the converter does, each pixel at a level of its own, so that no one level piles up.

Their plateau is flat but for that scatter. Two things tell it from a spot that has a flat top: it lacks the shot noise
that its flanks promise, and the flanks run into it at their steepest, where light rounds off as much as at the foot.
"""

import math

import numpy as np

from improc.counts.noise import roughness
from improc.counts.robust import robust_sigma
from improc.kernels.box import box_sums
from improc.kernels.extremes import window_extremes
from improc.values.picture import Array

_LEAST_PIXELS = 30
_PLATEAU = 0.93  # of the peak; wells differ by a per cent or two
_MOST_SCATTER = 0.03  # of the height
_LAYER, _PILE = 0.05, 2  # the top share of the height holds so many times the next one's pixels; a peak's up to 1.6
_FLAT = 1.5  # a plateau varies by at most so many times its pixel noise
_ABRUPT = 2  # a clipped Gaussian is 3 to 6 times as steep near its top as near its foot, and a blurred edge as steep
_NEARLY = 0.9  # as steep there as half way up, since the smoothing rounds the corner
_GENTLE = 0.12  # of the height, per pixel; on a steeper flank, the grid's own steps pass for noise
_MOST_PIXELS = 2**18


def full_wells(pixels: Array, floor: float) -> Array | None:
    """Which PIXELS of a spot on a ground at FLOOR are saturated, if it has such a plateau."""
    stride = 1 + math.isqrt(pixels.size // _MOST_PIXELS)
    light = pixels[::stride, ::stride].astype(np.float32) - np.float32(floor)
    if min(light.shape) < 3 or light.size < _LEAST_PIXELS:
        return None
    smooth = box_sums(np.pad(light, 1, "edge"), (3, 3)) / 9
    # Without the rim, where the smoothing reaches the flanks.
    plateau = window_extremes(smooth, (3, 3), np.minimum) > _PLATEAU * smooth.max()
    if np.count_nonzero(plateau) < _LEAST_PIXELS:
        return None
    first, last = np.flatnonzero(plateau.any(axis=1))[[0, -1]]
    top, rough = light[1:-1, 1:-1][plateau], roughness(light[first : last + 3])[plateau[first : last + 1]]
    height, scatter = float(np.median(top)), robust_sigma(rough)
    if not 0 < scatter < _MOST_SCATTER * height or robust_sigma(top - height) > _FLAT * scatter:
        return None
    shares = smooth / height
    if not _piles_up(shares):
        return None
    slopes = np.hypot(*np.gradient(shares))
    if _is_abrupt(shares, slopes) or _is_quiet(light, shares, slopes, scatter, top.size):
        return np.asarray(pixels > floor + height - 3 * scatter)
    return None


def _piles_up(shares: Array) -> bool:
    """A rounded peak has as many pixels at each height, and under noise its top can pass for flat."""
    below, at_top = np.histogram(shares, (1 - 2 * _LAYER, 1 - _LAYER, np.inf))[0]
    return bool(at_top > _PILE * below)


def _is_abrupt(shares: Array, slopes: Array) -> bool:
    layers = [slopes[abs(shares - share) < _LAYER] for share in (0.8, 0.5, 0.2)]
    if min(layer.size for layer in layers) < _LEAST_PIXELS / 2:
        return False
    near_top, half_way, near_foot = map(np.median, layers)
    # A true flat top may have a gentle foot too, on a halo, but it is steepest half way up.
    return bool(near_top > max(_NEARLY * half_way, _ABRUPT * near_foot))


def _is_quiet(light: Array, shares: Array, slopes: Array, scatter: float, count: int) -> bool:
    """Whether the COUNT pixels of the plateau, with their SCATTER, have less noise than the flanks."""
    on_flank = abs(shares[2:-2, 2:-2] - 0.65) < 0.2
    if (flank_count := np.count_nonzero(on_flank)) < _LEAST_PIXELS:
        return False
    if np.median(slopes[2:-2, 2:-2][on_flank]) > _GENTLE:
        return False
    near, far = robust_sigma(roughness(light)[1:-1, 1:-1][on_flank]), robust_sigma(roughness(light, 2)[on_flank])
    is_noise = far < _FLAT * near  # the bend of a sharp edge grows with the lag
    # Three standard uncertainties of a ratio of variances whose samples share pixels.
    chance = math.exp(-3 * 2.5 * math.sqrt(1 / count + 1 / flank_count))
    return is_noise and scatter**2 < near**2 * chance
