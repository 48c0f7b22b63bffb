"""Power spectra averaged over tiles (Welch 1967), and the cepstrum (Bogert, Healy and Tukey 1963)."""

from collections.abc import Iterator

import numpy as np

from improc.kernels.peaks import hann, parabolic_peak
from improc.operations.restoration.blurs import squared
from improc.values.picture import Array

_MOST_PIXELS = 2_500_000  # in all the tiles together; an average gains next to nothing from more


def window(shape: tuple[int, ...]) -> Array:
    """A Hann window whose squares sum to 1, so that white noise has its variance as its power."""
    down, across = map(hann, shape)
    weights = np.outer(down, across)
    return np.asarray(weights / np.sqrt((weights**2).sum()), np.float32)


def tile_powers(values: Array, shape: tuple[int, int], overlap: int = 3) -> Iterator[Array]:
    """The power in each tile of SHAPE, spread evenly over VALUES, at the frequencies of a real transform."""
    from scipy import fft

    counts = np.array([1 + -(-(side - tile) * overlap // tile) for side, tile in zip(values.shape, shape, strict=True)])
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


def cepstrum_of(log_power: Array, shape: tuple[int, ...]) -> Array:
    """The transform of a log spectrum, with no shift at (width // 2, height // 2)."""
    from scipy import fft

    return np.asarray(fft.fftshift(fft.irfft2(log_power, shape)))


def shifts(shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The x and y of each place in a cepstrum."""
    y, x = np.indices(shape)
    return x - shape[1] // 2, y - shape[0] // 2


def spikes(cepstrum: Array, nearest: float, furthest: float, count: int) -> list[tuple[float, float]]:
    """The distance and angle of the deepest pits, each placed between pixels by a parabola."""
    x, y = shifts(cepstrum.shape)
    allowed = (np.hypot(x, y) >= nearest) & (np.hypot(x, y) <= furthest) & ((y < 0) | ((y == 0) & (x > 0)))
    for step in ((0, 1), (0, -1), (1, 0), (-1, 0)):
        allowed &= cepstrum <= np.roll(cepstrum, step, (0, 1))
    places = []
    for axis, place in ((1, x), (0, y)):
        before, after = np.roll(cepstrum, 1, axis), np.roll(cepstrum, -1, axis)
        places.append((place + parabolic_peak(-before, -cepstrum, -after)[0])[allowed])
    deepest = np.argsort(cepstrum[allowed])[:count]
    across, down = places[0][deepest], places[1][deepest]
    return list(
        zip(np.hypot(across, down).tolist(), (np.degrees(np.arctan2(-down, across)) % 180).tolist(), strict=True)
    )


def coarsened(values: Array, factor: float) -> Array:
    """VALUES with only their low frequencies, on a grid FACTOR times as coarse. White noise stays white."""
    from scipy import fft

    height, width = (int(side / factor) for side in values.shape)
    whole = values[: round(height * factor), : round(width * factor)]
    return np.asarray(fft.idctn(fft.dctn(whole, norm="ortho")[:height, :width], norm="ortho") / factor)


def whole_plane(half: Array, shape: tuple[int, ...]) -> Array:
    """The power at all frequencies from that of a real transform, with zero at (width // 2, height // 2)."""
    mirrored = np.roll(half[::-1], 1, axis=0)[:, (shape[1] - 1) // 2 : 0 : -1]
    return np.fft.fftshift(np.hstack([half, mirrored]))
