"""The photon-transfer method: shot noise grows with the signal, and its slope is the gain."""

import math
from collections.abc import Sequence

import numpy as np

from improc.notices import ImprocError, warn
from improc.operations.gauging.sensors.stacks import Stack
from improc.values.picture import Array
from improc.values.result import Measure

_GAIN_RANGE, _LINEAR_RANGE = 0.7, (0.05, 0.95)  # of saturation, by the standard
_LEAST_DARK_VARIANCE = 0.24  # steps squared, by the standard: rounding hides any less
_LEAST_POINTS = 3
_PLAIN = 5  # standard uncertainties
_TOLERATED = 0.03  # of the shot noise's variance, and so of the gain
_SHARED = 0.1  # correlation of neighbours' noise; a CCD's own is a few per cent
_BLACK = 0.005  # of a dark frame's pixels, by the standard


class Transfer:
    """LIT rises in light, and DARK holds the dark of each."""

    def __init__(self, lit: Sequence[Stack], dark: Sequence[Stack]) -> None:
        self.lit, self.dark = lit, dark
        self.light = _column(lit, "light")
        self.signal = _column(lit, "mean") - _column(dark, "mean")
        self.variance = _column(lit, "variance")
        self.shot = self.variance - _column(dark, "variance")
        self.shot_err = np.hypot(_column(lit, "variance_err"), _column(dark, "variance_err"))

        peak = self._peak()
        self.fallen = peak + np.flatnonzero(self.variance[peak:] < self.variance[peak] - _PLAIN * self.shot_err[peak])
        self.saturates = bool(self.fallen.size)
        self.top = peak if self.saturates else len(lit) - 1
        self.share = self.signal / self.signal[self.top]
        self.below = np.arange(len(lit)) <= self.top
        self.fitted = self.below & (self.share <= _GAIN_RANGE)
        if self.fitted.sum() < _LEAST_POINTS:
            wanted = f"{_LEAST_POINTS} or more below {_GAIN_RANGE:.0%} of saturation"
            raise ImprocError(f"there are {self.fitted.sum()} pairs to find the gain from; give {wanted}")

        light, signal = self.light[self.fitted], self.signal[self.fitted]
        self.gain, self.gain_err = _slope(signal, self.shot[self.fitted], self.shot_err[self.fitted])
        self.response, self.response_err = _slope(light, signal, _column(lit, "mean_err")[self.fitted])
        if not (self.gain > _PLAIN * self.gain_err and self.response > 0):
            raise ImprocError("the noise does not grow with the light; give the camera's own frames, each taken anew")
        self.dark_variance, self.dark_variance_err = self._dark_at_no_exposure()

    def _peak(self) -> int:
        """Of the variance. It is looked for in the upper half, so that a disturbed pair lower down makes none."""
        return int(np.where(self.signal > self.signal.max() / 2, self.variance, 0).argmax())

    def _dark_at_no_exposure(self) -> tuple[float, float]:
        darks = sorted(set(self.dark), key=lambda stack: stack.seconds)
        seconds, variance, errs = (_column(darks, name) for name in ("seconds", "variance", "variance_err"))
        if len(darks) < _LEAST_POINTS:
            return variance[0], errs[0]
        terms = np.vander(seconds / seconds.max(), 2)
        solver = np.linalg.pinv(terms)
        excess = _excess(variance - terms @ solver @ variance, errs, 2)
        return float(solver[1] @ variance), excess * float(np.linalg.norm(solver[1] * errs))

    @property
    def step(self) -> float:
        return min(stack.step for stack in (*self.lit, *self.dark))

    def efficiency(self) -> Measure:
        value = 100 * self.response / self.gain
        err = value * math.hypot(self.gain_err / self.gain, self.response_err / self.response)
        return Measure(value, "%", "electrons from 100 photons", err)

    @property
    def dark_floor(self) -> float:
        """The dark variance, in counts squared."""
        return max(self.dark_variance, _LEAST_DARK_VARIANCE * self.step**2)

    def dark_noise(self) -> Measure:
        variance = self.dark_floor - self.step**2 / 12
        value = math.sqrt(variance) / self.gain
        share = math.hypot(self.gain_err / self.gain, self.dark_variance_err / variance / 2)
        return Measure(value, "e-", "temporal noise with no light or exposure", value * share)

    def saturation(self) -> Measure:
        meaning = "where the noise peaks"
        if not self.saturates:
            return Measure(None, "e-", meaning)
        value = self.response * self.light[self.top] / self.gain
        # The true peak lies anywhere up to where the variance has plainly fallen.
        gap = (self.light[self.fallen[0]] / self.light[self.top] - 1) / math.sqrt(3)
        return Measure(value, "e-", meaning, value * math.hypot(gap, self.gain_err / self.gain))

    def dynamic_range(self) -> Measure:
        meaning, full = "saturation over the signal that equals its noise", self.saturation()
        if full.value is None:
            return Measure(None, "dB", meaning)
        faintest = math.sqrt(self.dark_floor) / self.gain + 0.5
        share = math.hypot(full.err / full.value, self.dark_variance_err / self.dark_floor / 2)
        return Measure(20 * math.log10(full.value / faintest), "dB", meaning, 20 / math.log(10) * share)

    def departures(self) -> tuple[Array, Array, Array]:
        """Which points linearity is judged on, their departures from a line in per cent, and the uncertainties."""
        chosen = self.below & (self.share >= _LINEAR_RANGE[0]) & (self.share <= _LINEAR_RANGE[1])
        light, signal = self.light[chosen], self.signal[chosen]
        terms = np.vander(light / self.light[self.top], 2)
        line = terms @ np.linalg.pinv(terms / signal[:, None]).sum(axis=1)  # least squares of the relative misses
        errs = np.hypot(_column(self.lit, "mean_err"), _column(self.dark, "mean_err"))[chosen]
        return chosen, 100 * (signal / line - 1), 100 * errs / signal

    def linearity(self) -> dict[str, Measure]:
        _, departures, errs = self.departures()
        fields = {}
        for name, pick, side in ("linearity_min", np.argmin, "below"), ("linearity_max", np.argmax, "above"):
            fields[name] = Measure(None, "%", f"furthest {side} a line, from 5 to 95 % of saturation")
            if self.saturates and departures.size > _LEAST_POINTS:
                fields[name] = fields[name]._replace(value=departures[pick(departures)], err=errs[pick(departures)])
        return fields

    def warn_of_doubts(self) -> None:
        shot, errs, signal = self.shot[self.fitted], self.shot_err[self.fitted], self.signal[self.fitted]
        by_chance = _PLAIN * np.linalg.norm(errs) / shot.sum()

        def share_of_shot(name: str) -> float:
            return float((_column(self.lit, name) - _column(self.dark, name))[self.fitted].sum() / shot.sum())

        if not self.saturates:
            warn("short-series", "the series never saturates: its noise still grows at the end; add longer exposures")
        if (flicker := share_of_shot("flicker")) > _TOLERATED + by_chance / math.sqrt(self.lit[0].shape[1]):
            change = math.sqrt(flicker * shot.sum() / (signal @ signal))
            warn("flicker", f"the light flickers by {change:.2%} from frame to frame; use a steadier lamp")
        if (abs(shot - self.gain * signal) - _PLAIN * errs).max() > 2 * _TOLERATED * shot.max():
            warn("nonlinear", "the noise's variance is not in step with the signal; turn off gamma and automatic gain")
        if (shared := abs(share_of_shot("shared"))) > _SHARED + by_chance:
            warn("smoothed", f"neighbours share {shared:.0%} of their noise, which moves the gain; take raw frames")
        if (black := max(stack.black for stack in self.dark)) > _BLACK:
            warn("clipped", f"{black:.1%} of a dark frame is at 0, which hides noise; raise the black level")
        if self.dark_variance < self.dark_floor:
            warn("unresolved", "rounding hides the dark noise, so that is an upper limit; raise the gain or the bits")


def _column(stacks: Sequence[Stack], name: str) -> Array:
    return np.array([getattr(stack, name) for stack in stacks], float)


def _slope(x: Array, y: Array, errs: Array) -> tuple[float, float]:
    """Through the origin and unweighted, as the standard has it."""
    weights = x / (x @ x)
    slope = float(weights @ y)
    scatter = np.linalg.norm(weights * (y - slope * x)) * math.sqrt(x.size / (x.size - 1))
    return slope, float(max(np.linalg.norm(weights * errs), scatter))


def _excess(misses: Array, errs: Array, terms: int) -> float:
    """By how much the MISSES of a fit exceed their ERRS, if they do."""
    return math.sqrt(max(1, np.nansum((misses / errs) ** 2) / (misses.size - terms)))
