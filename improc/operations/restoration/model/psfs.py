"""The blurs: their point spread functions, and what they do to each frequency.

A point spread function (psf) is an array that sums to 1, with its origin at (width // 2, height // 2).
"""

import math
from typing import NamedTuple

import numpy as np

from improc.operations.restoration.model.fourier import frequencies
from improc.values.picture import Array

FIRST_DISC_ZERO = 0.6098  # that of J1, over 2 pi: a disc of radius r passes nothing at this frequency, divided by r
_FAINT = 0.01  # the share of the light on each side that does not count towards a psf's extent
_SHAKE_TURNS = 6  # random velocities in one exposure; with this many, a path has a bend or two and perhaps a loop


class Blur(NamedTuple):
    """Straight motion over LENGTH pixels at ANGLE degrees, and a defocus disc of RADIUS pixels; 0 is none."""

    length: float = 0.0
    angle: float = 0.0
    radius: float = 0.0

    @property
    def kind(self) -> str:
        if self.length:
            return "both" if self.radius else "motion"
        return "defocus" if self.radius else "none"

    @property
    def size(self) -> float:
        return self.length + 2 * self.radius

    @property
    def direction(self) -> tuple[float, float]:
        """One pixel along the motion, in x and y."""
        return math.cos(math.radians(self.angle)), -math.sin(math.radians(self.angle))

    def __str__(self) -> str:
        motion, defocus = f"length={self.length:.1f} angle={self.angle:.1f}", f"radius={self.radius:.2f}"
        return {"none": "no blur", "motion": motion, "defocus": defocus, "both": f"{motion} {defocus}"}[self.kind]

    def scaled(self, factor: float) -> "Blur":
        return Blur(self.length * factor, self.angle, self.radius * factor)

    def resembles(self, other: "Blur") -> bool:
        """The same kind, and the same numbers to about a tenth."""
        turn = math.radians((self.angle - other.angle + 90) % 180 - 90)
        apart = math.hypot(self.length - other.length, other.length * turn, 2 * (self.radius - other.radius))
        return self.kind == other.kind and apart <= 0.1 * other.size

    def psf(self) -> Array:
        if self.kind == "both":
            return convolved(_streak(self), _disc(self.radius))
        return _streak(self) if self.length else _disc(self.radius)

    def gain(self, fx: Array, fy: Array) -> Array:
        """The transfer function of the ideal line and disc, free of any pixel grid."""
        from scipy.special import j1

        along, around = self._phases(fx, fy)
        gain: Array = np.sin(along) / along
        return gain * (2 * j1(around) / around) if self.radius else gain

    def envelope(self, fx: Array, fy: Array) -> Array:
        """The squared gain with its zeros and lobes smoothed away. The factors match its fall near 0 and far out."""
        along, around = self._phases(fx, fy)
        a, b = along * along, around * around
        smooth: Array = 1 / np.sqrt((1 + a * (0.5 + 4 * a)) * (1 + b * (0.5 + 0.617 * b * b)))
        return smooth

    def main_lobe(self, fx: Array, fy: Array) -> Array:
        """The gain up to its first zero, and nothing beyond."""
        along, around = self._phases(fx, fy)
        return np.asarray(self.gain(fx, fy) * (along < math.pi) * (around < 2 * math.pi * FIRST_DISC_ZERO))

    def _phases(self, fx: Array, fy: Array) -> tuple[Array, Array]:
        x, y = self.direction
        along = np.abs(fx * x + fy * y) * (math.pi * self.length)
        return along + 1e-6, np.sqrt(fx * fx + fy * fy) * (2 * math.pi * self.radius) + 1e-6


def _streak(blur: Blur) -> Array:
    """How much of each pixel lies under a bar one pixel wide."""
    (x, y), half = blur.direction, blur.length / 2
    reach_x, reach_y = (math.ceil(half * abs(a) + abs(b) / 2 - 0.5 - 1e-9) for a, b in ((x, y), (y, x)))
    rows, columns = np.mgrid[-reach_y : reach_y + 1, -reach_x : reach_x + 1]
    near = np.abs(rows * x - columns * y) < 1.25
    # Each pixel is cut into 16 x 16 cells, and the bar's edge ramps across one cell.
    cells = (np.arange(16) - 7.5) / 16
    across, down = columns[near][:, None, None] + cells, rows[near][:, None, None] + cells[:, None]

    def inside(distance: Array, limit: float) -> Array:
        return np.asarray((16 * (max(limit, 1 / 16) - np.abs(distance)) + 0.5).clip(0, 1))

    shares = np.zeros(near.shape)
    shares[near] = (inside(across * x + down * y, half) * inside(down * x - across * y, 0.5)).sum(axis=(1, 2))
    return normalised(shares)


def _disc(radius: float) -> Array:
    """How much of each pixel lies inside a circle, from its chords at 32 heights in each row."""
    if radius <= 0.5:
        return np.ones((1, 1))
    reach = math.ceil(radius - 0.5)
    places = np.arange(-reach, reach + 1)
    shares = np.zeros((places.size, places.size))
    for offset in (np.arange(32) - 15.5) / 32:
        chord = np.sqrt((radius**2 - (places[:, None] + offset) ** 2).clip(0))
        shares += (np.minimum(places + 0.5, chord) - np.maximum(places - 0.5, -chord)).clip(0)
    return normalised(shares + shares.T)


def gaussian_psf(sigma: float) -> Array:
    reach = int(4 * sigma + 0.5)
    line = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return normalised(np.outer(line, line))


def shake_psf(size: int, seed: int) -> Array:
    """A path SIZE pixels across, whose velocity drifts at random. Its centroid is the origin."""
    # The legacy generator's numbers never change, so a log replays exactly.
    pushes = np.random.RandomState([seed % 2**32, seed >> 32 & 2**32 - 1]).normal(size=(2, _SHAKE_TURNS))
    times = np.linspace(0, _SHAKE_TURNS - 1, 40 * size)
    path = np.array([np.interp(times, np.arange(_SHAKE_TURNS), each).cumsum() for each in pushes])
    path = (path - path.mean(axis=1, keepdims=True)) * (size - 1) / np.ptp(path, axis=1).max()
    reach = math.ceil(np.abs(path).max())
    down, across = ((1 - np.abs(np.arange(-reach, reach + 1)[:, None] - each)).clip(0) for each in path)
    return normalised(down @ across.T)


def diffraction_gain(frequency: Array, radius: float, cutoff: float) -> Array:
    """Hopkins's transfer function of a round lens that passes nothing above CUTOFF, defocused to a disc of RADIUS.

    It is the overlap of the pupil with itself shifted, weighted by the difference in phase between the two.
    """
    shift = np.minimum(frequency / cutoff, 1)[:, None]
    phase = 2 * np.pi * radius * frequency[:, None]
    steps = 200 + int(4 * phase.max())
    # With the pupil's edge at cos(turn), the integrand is smooth at both ends.
    widest = np.arccos(shift)
    turn = widest * (np.arange(steps) + 0.5) / steps
    overlap = np.sin(turn) ** 2 * np.cos(phase * (np.cos(turn) - shift))
    return np.asarray(4 / np.pi * widest[:, 0] * overlap.mean(axis=1))


def diffraction_psf(radius: float, cutoff: float) -> Array:
    from scipy import fft

    reach = math.ceil(radius + 16 / min(cutoff, 1))
    size = fft.next_fast_len(4 * reach)
    table = np.linspace(0, 0.71, 4 * size)
    frequency = np.hypot(*frequencies((size, size)))
    pattern = fft.irfft2(np.interp(frequency, table, diffraction_gain(table, radius, cutoff)), (size, size))
    return normalised(np.roll(pattern, (reach, reach), (0, 1))[: 2 * reach + 1, : 2 * reach + 1])


def normalised(weights: Array) -> Array:
    return np.asarray(weights / weights.sum())


def convolved(first: Array, second: Array) -> Array:
    from scipy import fft

    shape = [a + b - 1 for a, b in zip(first.shape, second.shape, strict=True)]
    return normalised(fft.irfft2(fft.rfft2(first, shape) * fft.rfft2(second, shape), shape).clip(0))


def bounds(psf: Array) -> Array:
    """The first and last row, then column, that hold more than faint light."""
    return np.array([np.searchsorted(psf.sum(axis).cumsum(), (_FAINT, 1 - _FAINT)) for axis in (1, 0)])


def extent(psf: Array) -> int:
    """How many pixels across it is, the longer way."""
    return int(np.ptp(bounds(psf), axis=1).max()) + 1


def centred_on(weights: Array, row: int, column: int) -> Array:
    """WEIGHTS with that pixel in the middle, and with no empty margins."""
    lit_rows, lit_columns = np.nonzero(np.abs(weights) > 1e-9)
    down, across = np.abs(lit_rows - row).max(), np.abs(lit_columns - column).max()
    padded = np.pad(weights, [(down, down), (across, across)])
    return normalised(padded[row : row + 2 * down + 1, column : column + 2 * across + 1])
