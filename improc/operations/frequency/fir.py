"""Weights that give a wanted response: by Helms' truncation, or by frequency sampling."""

from collections.abc import Callable
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from improc.notices import ImprocError, progress, warn
from improc.operations.frequency.responses import Response
from improc.values.limits import MAX_KERNEL_SIDE, MAX_SAMPLED_LENGTH
from improc.values.picture import Array

Method = Literal["helms", "sampling"]

USUAL_ERROR = 0.05
_DENSE = 2**16


class Fir(NamedTuple):
    weights: Array
    centre: int  # which weight lies on the pixel
    error: float = 0.0
    samples: int = 0  # on how many frequencies around the circle the error was measured

    def gains(self, samples: int) -> Array:
        """The complex response at 0, 1/SAMPLES, ... 0.5 cycles per pixel."""
        return np.fft.rfft(np.roll(np.pad(self.weights, (0, samples - len(self.weights))), -self.centre))

    def balanced(self) -> Array:
        """The mean of the weights and their mirror image: the real part of the response, which shifts nothing."""
        after = len(self.weights) - 1 - self.centre
        padded = np.pad(self.weights, (max(0, after - self.centre), max(0, self.centre - after)))
        return np.asarray((padded + padded[::-1]) / 2)


def shortest(wanted: Response, method: Method, error: float | None, length: int | None, samples: int | None) -> Fir:
    """The shortest filter within ERROR, or the one of LENGTH."""
    longest = min(MAX_KERNEL_SIDE if method == "helms" else MAX_SAMPLED_LENGTH, samples // 2 if samples else _DENSE)
    if length and length > longest:
        limit = f"samples={samples}" if samples and longest == samples // 2 else f"method={method}"
        raise ImprocError(f"length={length} will not do with {limit}; give a length up to {longest}")
    make = _by_truncation(wanted, samples) if method == "helms" else _by_sampling(wanted, samples)
    bound = error or (np.inf if length else USUAL_ERROR)
    # The error does not fall steadily with the length, so every length is tried, unless even the longest is far off.
    for each in () if length else range(1, longest):
        if make(each).error <= bound:
            length = each
            break
        if each == longest // 5 and make(longest).error > 2 * bound:
            break
        progress(each / longest)
    fir = make(length or longest)
    if not fir.error <= bound:
        raise ImprocError(
            f"error={bound:g} cannot be met: {len(fir.weights)} weights leave {fir.error:.3g}; "
            "give a larger error, a wider band or shape=smooth"
        )
    if error and (between := dense_error(fir, wanted, method)) > 1.02 * error:
        warn("between-samples", f"between the {fir.samples} samples the error is {between:.3g}; samples= takes more")
    return fir


def dense_error(fir: Fir, wanted: Response, method: Method) -> float:
    """The largest error anywhere, not only at the samples."""
    return _error(fir, wanted, method, _DENSE)


def free_frequencies(wanted: Response, frequencies: Array) -> Array:
    """Which FREQUENCIES lie between the bands."""
    between = [(frequencies > edge.start + 1e-12) & (frequencies < edge.stop - 1e-12) for edge in wanted.edges]
    return np.asarray(np.any(between, axis=0))


def _error(fir: Fir, wanted: Response, method: Method, samples: int) -> float:
    frequencies, achieved = np.fft.rfftfreq(samples), fir.gains(samples)
    target = wanted(frequencies)
    if method == "sampling":  # between the bands, any gain from that of the stop band to that of the pass band will do
        target = np.where(free_frequencies(wanted, frequencies), achieved.real.clip(wanted.floor, 1), target)
    return float(np.abs(achieved - target).max())


def _by_truncation(wanted: Response, samples: int | None) -> Callable[[int], Fir]:
    """Helms' four T's: transform, truncate, transform, test."""
    least = max(256, int(8 / max(wanted.finest, 8 / 2**14)))

    @cache
    def transformed(count: int) -> tuple[Array, Array, Array]:
        target = wanted(np.fft.rfftfreq(count))
        impulse = np.fft.fftshift(np.fft.irfft(target, count))
        return target, impulse, np.cumsum(np.r_[0, np.abs(impulse)])

    def make(length: int) -> Fir:
        count = samples or 1 << (max(least, 2 * length) - 1).bit_length()
        target, impulse, running = transformed(count)
        # The runs that hold the middle weight, the best centred first, so that it wins a tie.
        centres = np.arange(min(length, count // 2))
        centres = centres[np.argsort(np.abs(centres - length // 2 + 0.1), kind="stable")]
        sums = running[count // 2 - centres + length] - running[count // 2 - centres]
        centre = int(centres[np.argmax(sums >= sums.max() * (1 - 1e-13))])
        fir = Fir(impulse[count // 2 - centre :][:length], centre)
        return fir._replace(error=float(np.abs(fir.gains(count) - target).max()), samples=count)

    return make


def _by_sampling(wanted: Response, samples: int | None) -> Callable[[int], Fir]:
    """The gains at multiples of 1/length are fixed inside the bands; those between make the stop band deepest."""
    from scipy.optimize import linprog

    if wanted.shape not in ("polynomial", "smooth") or wanted.table is not None:
        raise ImprocError("method=sampling needs flat bands with room between; give shape=polynomial or method=helms")

    @cache
    def make(length: int) -> Fir:
        gains, free = wanted(np.fft.rfftfreq(length)), free_frequencies(wanted, np.fft.rfftfreq(length))

        def with_gains(values: Array) -> Fir:
            return Fir(np.fft.fftshift(np.fft.irfft(values, length)), length // 2)

        if free.any():
            count = max(256, 16 * length)
            frequencies = np.fft.rfftfreq(count)
            target, loose = wanted(frequencies), free_frequencies(wanted, frequencies)
            fixed = with_gains(gains * ~free).gains(count).real
            effects = np.array([with_gains(each).gains(count).real for each in np.eye(len(gains))[free]]).T
            # The unknowns are the free gains and, last, the stop band's error; other bands may err 30 times as much.
            leeway = np.where(~loose & (target == wanted.floor), 1, 30)
            rows = np.column_stack([np.vstack([effects, -effects]), -np.tile(leeway, 2)])
            limits = np.r_[np.where(loose, 1, target) - fixed, fixed - np.where(loose, wanted.floor, target)]
            bounds = [(wanted.floor, 1.0)] * int(free.sum()) + [(0.0, np.inf)]
            best = linprog(np.eye(len(bounds))[-1], rows, limits, bounds=bounds).x
            gains[free] = gains[free] if best is None else best[:-1]
        fir, count = with_gains(gains), samples or _DENSE
        return fir._replace(error=_error(fir, wanted, "sampling", count), samples=count)

    return make
