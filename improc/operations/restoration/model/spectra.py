"""Power spectra averaged over tiles (Welch 1967), and the cepstrum (Bogert, Healy and Tukey 1963)."""

import math
from collections.abc import Iterator

import numpy as np

from improc.kernels.peaks import hann, parabolic_peak
from improc.operations.restoration.model.fourier import frequencies, roughness, squared
from improc.values.picture import Array

TILE = 128  # a side; it shows the zeros of a blur up to half as long, and a small picture still has several
LONGEST_BLUR = 40  # about a third of a tile; the window smears the zeros of a longer one
SMALLEST_SIDE = 32  # of a picture whose spectrum has enough frequencies to fit
SMALLEST_COPY = 80  # a side of a part or a coarsened copy, which is only worth a look if its spectrum is fairly steady
LONGEST_SHIFT = 0.45  # of a tile's side; a cepstrum wraps round at a half
_MOST_PIXELS = 2_500_000  # in all the tiles together; an average gains next to nothing from more


def tile_shape(values: Array, side: int = TILE) -> tuple[int, int]:
    return min(side, values.shape[0]), min(side, values.shape[1])


def window(shape: tuple[int, ...]) -> Array:
    """A Hann window whose squares sum to 1, so that white noise has its variance as its power."""
    down, across = map(hann, shape)
    weights = np.outer(down, across)
    return np.asarray(weights / np.sqrt((weights**2).sum()), np.float32)


def tile_powers(values: Array, shape: tuple[int, int]) -> Iterator[Array]:
    """The power in each tile of SHAPE, spread evenly over VALUES, at the frequencies of a real transform."""
    from scipy import fft

    # Tiles start a third of their side apart, at which the squared windows add up to a constant.
    counts = 1 + np.ceil(3 * np.subtract(values.shape, shape) / shape).astype(int)
    while counts.prod() * shape[0] * shape[1] > _MOST_PIXELS and counts.max() > 1:
        counts[counts.argmax()] -= 1 + counts.max() // 20
    tops, lefts = (np.linspace(0, values.shape[a] - shape[a], counts[a]).round().astype(int) for a in (0, 1))
    weights = window(shape)
    for top in tops:
        for left in lefts:
            tile = values[top : top + shape[0], left : left + shape[1]]
            yield squared(fft.rfft2((tile - np.float32((tile * weights).sum() / weights.sum())) * weights))


def mean_power(values: Array, shape: tuple[int, int]) -> Array:
    total, count = np.zeros((shape[0], shape[1] // 2 + 1)), 0
    for power in tile_powers(values, shape):
        total += power
        count += 1
    return total / count


def gradient_spectrum(values: Array, shape: tuple[int, int]) -> Array:
    """The mean power of the gradient. That is nearly level, so little of it leaks through the window into the zeros."""
    across, down = np.diff(values, axis=1)[1:], np.diff(values, axis=0)[:, 1:]
    return np.asarray(mean_power(across, shape) + mean_power(down, shape))


def log_levelled(power: Array, shape: tuple[int, ...], order: int) -> Array:
    """The log POWER of the gradient (ORDER 1) or Laplacian (2). They lack the peak at 0, whose skirt hides zeros."""
    return np.asarray(np.log(power) + order * np.log(roughness(*frequencies(shape)) + 1e-3))


def direction_terms(fx: Array, fy: Array, count: int) -> Array:
    """A row for each of COUNT directions: the share of each frequency that belongs to it, and not to its neighbours."""
    turn = np.arctan2(fy, fx).ravel() / np.pi * count
    apart = (turn - np.arange(count)[:, None] + count / 2) % count - count / 2
    return np.asarray((1 - np.abs(apart)).clip(0))


def cepstrum_of(log_power: Array, shape: tuple[int, ...]) -> Array:
    """The transform of a log spectrum, with no shift at (width // 2, height // 2)."""
    from scipy import fft

    return np.asarray(fft.fftshift(fft.irfft2(log_power, shape)))


def shifts(shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The x and y of each place in a cepstrum."""
    y, x = np.indices(shape)
    return x - shape[1] // 2, y - shape[0] // 2


def spikes(cepstrum: Array, nearest: float, count: int) -> list[tuple[float, float]]:
    """The distance and angle of the deepest negative spikes, each placed between pixels by a parabola."""
    x, y = shifts(cepstrum.shape)
    furthest = LONGEST_SHIFT * min(cepstrum.shape)
    allowed = (np.hypot(x, y) >= nearest) & (np.hypot(x, y) <= furthest) & ((y < 0) | ((y == 0) & (x > 0)))
    for step in ((0, 1), (0, -1), (1, 0), (-1, 0)):
        allowed &= cepstrum <= np.roll(cepstrum, step, (0, 1))
    x = x + parabolic_peak(-np.roll(cepstrum, 1, 1), -cepstrum, -np.roll(cepstrum, -1, 1))[0]
    y = y + parabolic_peak(-np.roll(cepstrum, 1, 0), -cepstrum, -np.roll(cepstrum, -1, 0))[0]
    deepest = np.argsort(cepstrum[allowed])[:count]
    distances, angles = np.hypot(x, y)[allowed], np.degrees(np.arctan2(-y, x))[allowed] % 180
    return [(float(distances[at]), float(angles[at])) for at in deepest]


def coarsening_for(size: float) -> int:
    """How many times to coarsen a picture, so that a blur SIZE pixels across fits well into a tile."""
    return max(1, math.ceil(size / LONGEST_BLUR))


def coarsened(values: Array, factor: int) -> Array:
    """VALUES with only their low frequencies, on a grid FACTOR times as coarse. White noise stays white."""
    from scipy import fft

    if factor == 1:
        return values
    height, width = (side // factor for side in values.shape)
    whole = values[: height * factor, : width * factor]
    return np.asarray(fft.idctn(fft.dctn(whole, norm="ortho")[:height, :width], norm="ortho") / factor)


def whole_plane(half: Array, shape: tuple[int, ...]) -> Array:
    """The power at all frequencies from that of a real transform, with zero at (width // 2, height // 2)."""
    mirrored = np.roll(half[::-1], 1, axis=0)[:, (shape[1] - 1) // 2 : 0 : -1]
    return np.fft.fftshift(np.hstack([half, mirrored]))
