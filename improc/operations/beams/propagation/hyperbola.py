"""The fit d^2 = d0^2 + theta^2 (z - z0)^2 along one axis of a beam, following the method of ISO 11146.

Diameters are in micrometres and positions in millimetres, so angles are in milliradians.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from improc.notices import ImprocError
from improc.operations.beams.propagation.planes import Widths
from improc.values.picture import Array

_REWEIGHTINGS = 4  # the weights have settled by then
_TINY = 1e-20  # an imaginary step, which gives a derivative with no rounding error (Squire and Trapp, 1998)


class Waist(NamedTuple):
    """Plain arithmetic only, since the values may be complex."""

    diameter: float
    position: float
    divergence: float  # the full angle

    @property
    def rayleigh(self) -> float:
        return self.diameter / self.divergence

    def diameters_at(self, z: Array) -> Array:
        diameters: Array = np.hypot(self.diameter, self.divergence * (z - self.position))
        return diameters

    def before_lens(self, focal: float, lens: float, onward: int) -> "Waist":
        """Of the beam that a thin lens at LENS made into this one. ONWARD is 1 if z rises along the beam, or -1."""
        beyond_focus = onward * (self.position - lens) - focal
        squared = focal**2 / (beyond_focus**2 + self.rayleigh**2)  # the magnification, from here back to there
        position = lens - onward * (focal + squared * beyond_focus)
        return Waist(self.diameter * squared**0.5, position, self.divergence / squared**0.5)


class Hyperbola:
    """Each diameter is taken to be as good, as a share, as any other. The curve sets the weights, not the noise."""

    def __init__(self, z: Array, widths: Widths, pitch_share: float, along: str) -> None:
        self._centre, self._span, self._size = z.mean(), np.ptp(z), widths.diameters.max()
        terms = np.vander((z - self._centre) / self._span, 3, increasing=True)
        expected = squares = (widths.diameters / self._size) ** 2
        for _ in range(_REWEIGHTINGS):
            solver = np.linalg.pinv(terms / expected[:, None]) / expected
            a, b, c = self._parabola = solver @ squares
            expected = np.maximum(terms @ self._parabola, squares / 2)
        if not (c > 1e-9 and a > b**2 / (4 * c)):
            raise ImprocError(
                f"the diameters{along} do not narrow to a waist and spread again; measure on both sides of one"
            )
        self.waist = self._waist_of(self._parabola)
        spare = z.size - 3
        self.scatter = math.sqrt(((squares / expected - 1) ** 2).sum() / spare) / 2 if spare else math.nan
        # With few planes the scatter is itself uncertain, as in Student's t.
        self._by_scatter = 2 * self.scatter * math.sqrt(spare / max(spare - 2, 0.25)) * solver * expected
        self._by_frames = solver * 2 * squares * widths.errs / widths.diameters
        self._by_pitch = 2 * pitch_share * self._parabola

    def estimate(self, quantity: Callable[[Waist], float]) -> tuple[float, float]:
        """The QUANTITY, and its uncertainty, which is NaN if there is nothing to tell it by."""
        nudged = self._parabola + 1j * _TINY * np.eye(3)
        slopes = np.imag([quantity(self._waist_of(each)) for each in nudged]) / _TINY
        by_scatter, by_frames = (np.linalg.norm(slopes @ each) for each in (self._by_scatter, self._by_frames))
        by_fit = np.fmax(by_scatter, by_frames) if self._by_frames.any() else by_scatter
        return float(quantity(self.waist)), math.hypot(by_fit, slopes @ self._by_pitch)

    def _waist_of(self, parabola: Array) -> Waist:
        a, b, c = parabola
        diameter, divergence = self._size * (a - b**2 / (4 * c)) ** 0.5, self._size * c**0.5 / self._span
        return Waist(diameter, self._centre - self._span * b / (2 * c), divergence)
