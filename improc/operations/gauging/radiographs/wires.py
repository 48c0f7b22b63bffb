"""The profile across a duplex-wire gauge, and the dip of each pair in it (ISO 19232-5)."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from improc.counts.noise import noise_grain
from improc.counts.robust import robust_sigma
from improc.kernels.peaks import parabolic_peak
from improc.notices import ImprocError
from improc.operations.gauging.edges.band import Band
from improc.values.picture import Array

DIAMETERS = np.array([800, 630, 500, 400, 320, 250, 200, 160, 130, 100, 80, 63, 50.0])  # um; so is each pair's gap
NO_GAUGE = "no duplex gauge was found; draw the line along it, from beyond the thickest pair to beyond the thinnest"

_FINE = 10  # samples of the profile to a pixel
_LEAST_SMOOTHING = 0.12  # px; it takes 4 % off the finest pair that pixels can resolve
_SMOOTHING = 1 / 40  # of a pair's spacing, which takes about 1 % off a dip
_PLACING = 1 / 6  # the same, to find where its wires are
_STEEPEST = math.tan(math.radians(15))
_PLAIN = 8  # standard deviations; among a thousand samples of noise, a peak stands up to 7 above its troughs
_FAINTEST = 0.02  # of the deepest wire
_RATIO = 0.8  # of one pair's diameter to the last's


class Pair(NamedTuple):
    centre: float  # px along the profile
    spacing: float  # between its wires
    dip: float  # as a share of their depth
    err: float
    level: float  # of the profile at the centre


class Profile:
    """The band's pixels themselves, by their distance square to the wires. Interpolating them would fill the dips."""

    def __init__(self, band: Band) -> None:
        self.lean = _lean(band)
        self.places = (band.along - self.lean * band.across) / math.hypot(1, self.lean)
        bins = np.rint(self.places * _FINE).astype(int)
        inside = (bins >= 0) & (bins <= band.length * _FINE)
        self._sums, self._counts = np.bincount(bins[inside], band.values[inside]), np.bincount(bins[inside]) * 1.0
        self.x = np.arange(self._sums.size) / _FINE
        self.noise = robust_sigma(band.values - np.interp(self.places, self.x, self.levels()))
        self._density = inside.sum() / band.length

    def levels(self, smoothing: float = _LEAST_SMOOTHING) -> Array:
        from scipy.ndimage import gaussian_filter1d

        sums, counts = (gaussian_filter1d(each, smoothing * _FINE) for each in (self._sums, self._counts))
        return np.interp(self.x, self.x[counts > 0], sums[counts > 0] / counts[counts > 0])

    def noise_at(self, smoothing: float) -> float:
        return float(self.noise / math.sqrt(self._density * noise_grain(smoothing)))


def _lean(band: Band) -> float:
    """How far the wires move along the band for each pixel across: the shear that makes the mean profile steepest."""
    from scipy.ndimage import gaussian_filter1d

    def steepness(lean: float) -> float:
        places = band.along - lean * band.across
        bins = np.rint((places - places.min()) * _FINE).astype(int)
        # Smoothing by a pixel keeps the pixel grid itself from favouring no lean.
        sums, counts = (gaussian_filter1d(np.bincount(bins, each), _FINE, output=float) for each in (band.values, None))
        return float(np.nansum(np.diff(sums / counts) ** 2 * counts[1:]))

    if band.width < 3:
        return 0.0
    leans, step = np.linspace(-_STEEPEST, _STEEPEST, 2 * (band.width // 3) + 3, retstep=True)
    scores = np.array([steepness(lean) for lean in leans])
    best = int(scores[1:-1].argmax()) + 1
    return float(leans[best] + step * parabolic_peak(*scores[best - 1 : best + 2])[0])


def find_pairs(profile: Profile) -> list[Pair]:
    """From the thickest, as far as they can be seen."""
    from scipy.ndimage import median_filter
    from scipy.signal import find_peaks

    # Wires are the minority, so they skew the profile their way.
    coarse = profile.levels(0.5)
    relief = coarse[::_FINE] - median_filter(coarse[::_FINE], coarse.size // _FINE // 3 + 1, mode="reflect")
    sign = np.sign(np.sum(relief**3))
    least = max(_PLAIN * profile.noise_at(0.5), _FAINTEST * abs(relief).max())
    peaks, found = find_peaks(sign * coarse, prominence=least, width=0)
    if peaks.size < 4:
        raise ImprocError(NO_GAUGE)

    # From here on, x runs from the thick end.
    wires = (found["left_ips"] + found["right_ips"]) / 2 / _FINE
    way = 1 if np.average(wires, weights=found["prominences"] * found["widths"]) < (wires[0] + wires[-1]) / 2 else -1
    x, wires, depths = way * profile.x[::way], way * wires[::way], sign * coarse[::way]
    # The first pair is two like wires that lie closer together than the next does.
    gaps, heights = np.diff(wires), found["prominences"][::way]
    starts = np.flatnonzero((gaps[:-1] < gaps[1:]) & (np.maximum(heights[:-2], heights[1:-1]) > heights.max() / 2))
    if not starts.size:
        raise ImprocError(NO_GAUGE)
    spacings = gaps[starts[0]] * _RATIO ** np.arange(DIAMETERS.size)
    centres = [wires[starts[0]] + spacings[0] / 2]
    for last, spacing in pairwise(spacings):
        if not (beyond := wires[wires > centres[-1] + last]).size:
            break
        near = (x > beyond[0] - spacing - 2) & (x < beyond[0] + 2 * spacing + 2)
        weights = (depths[near] - (depths[near].max() + depths[near].min()) / 2).clip(0)
        centres.append(np.average(x[near], weights=weights))
    if len(centres) < 2:
        raise ImprocError(NO_GAUGE)

    # The ground is taken halfway to each neighbour, and as far beyond the ends.
    places = np.array(centres)
    grounds = np.convolve(np.pad(places, 1, "reflect", reflect_type="odd"), [0.5, 0.5], "valid").clip(x[0], x[-1])
    return [
        _pair(profile, sign, way * centre, spacing, np.sort(way * grounds[number : number + 2]))
        for number, (centre, spacing) in enumerate(zip(centres, spacings, strict=False))
    ]


def _pair(profile: Profile, sign: float, centre: float, spacing: float, grounds: Array) -> Pair:
    x, arms = profile.x, np.arange(int(spacing * _FINE) + 1) / _FINE
    ground = np.interp(x, grounds, np.interp(grounds, x, profile.levels(1)))

    def folded(smoothing: float) -> Array:
        depths = sign * (profile.levels(smoothing) - ground)
        both: Array = np.interp(centre + arms, x, depths) + np.interp(centre - arms, x, depths)
        return both / 2

    # The wires are placed on a smoother profile than they are measured on, or noise would pick their depth.
    smoothing = max(_LEAST_SMOOTHING, _SMOOTHING * spacing)
    wire, depths = folded(max(_LEAST_SMOOTHING, _PLACING * spacing)).argmax(), folded(smoothing)
    between = depths[0] / depths[wire]
    err = profile.noise_at(smoothing) * math.sqrt(1 + between**2 / 2) / depths[wire]
    return Pair(centre, 2 * arms[wire], max(1 - between, 0), err, np.interp(centre, x, ground) + sign * depths[0])
