"""The estimators of Cincioglu's thesis (1986), with a rule in place of the person who read the spectra."""

from collections.abc import Callable, Sequence

import numpy as np

from improc.kernels.peaks import parabolic_peak
from improc.operations.restoration.finding.scenes import is_too_sharp_for, richest
from improc.operations.restoration.model.psfs import FIRST_DISC_ZERO, Blur
from improc.operations.restoration.model.spectra import (
    LONGEST_SHIFT,
    cepstrum_of,
    log_levelled,
    mean_power,
    shifts,
    spikes,
    tile_powers,
    tile_shape,
    whole_plane,
)
from improc.values.picture import Array

# Cycles per pixel. Above the first, a picture with a long blur is mostly noise. A short blur's zero needs the second.
_BANDS = 0.25, 0.36
_WHOLE, _SEGMENT = 512, 192  # sides of what is transformed: finer zeros are lost in the grain, and in the average
# The least dips that count, in the log of the power, and the least spike and ring in the cepstrum. Sharp photographs
# seldom reach them.
_DIP_IN_WHOLE, _DIP_IN_AVERAGE, _SPIKE, _RING = 0.8, 0.6, -0.05, -0.006
_PROFILE_BINS = 256  # for each cycle per pixel; rows and columns, which lie on the grid, can have more
_RING_SHARE = 0.25  # a defocus spreads its spike round a circle, so a ring this share as deep outweighs one
_MOTION_HALF_WIDTH, _DISC_HALF_WIDTH = 0.603, 0.353  # where the gain is a half, times the length or the radius
_SHARP_WIDTH, _ELONGATED = 0.1, 1.5  # of the spectrum at half height: wider has no blur, and longer is a motion


def by_zeros(values: Array) -> Blur:
    """The first dark line or ring in the spectrum of the Laplacian."""
    return _first_zero(values, _log_spectrum(values, order=2), _DIP_IN_WHOLE, range(180))


def by_segments(values: Array) -> Blur:
    """The same in the mean log spectrum of overlapping tiles, where the scene averages out."""
    shape = tile_shape(values, _SEGMENT)
    logs = np.mean([log_levelled(power + 1e-9, shape, order=2) for power in tile_powers(values, shape)], axis=0)
    return _first_zero(values, whole_plane(logs, shape), _DIP_IN_AVERAGE, range(180))


def by_line(values: Array) -> Blur:
    """The first dip in the mean row or the mean column of the log spectrum, so only level or upright motion."""
    return _first_zero(values, _log_spectrum(values, order=2), _DIP_IN_AVERAGE, (0, 90), rings=False)


def by_cepstrum(values: Array) -> Blur:
    """The deepest negative spike or ring in the cepstrum of the mean power of tiles."""
    shape = tile_shape(values)
    cepstrum = cepstrum_of(log_levelled(mean_power(values, shape) + 1e-9, shape, order=1), shape)
    distance = np.hypot(*shifts(shape))
    nearest, furthest = 4, LONGEST_SHIFT * min(shape)  # the scene's own cepstrum fills the middle
    bins = distance.round().astype(int).ravel()
    rings = (np.bincount(bins, cepstrum.ravel()) / np.bincount(bins))[: int(furthest)]
    ring = nearest + int(rings[nearest:-1].argmin())
    spike = cepstrum[(distance >= nearest) & (distance <= furthest)].min()
    if rings[ring] < min(_RING_SHARE * spike, _RING):
        return Blur(radius=(_vertex(rings, ring) + 0.5) / 2)  # the ring is deepest just inside the diameter
    return Blur(*spikes(cepstrum, nearest - 0.5, count=1)[0]) if spike < _SPIKE else Blur()


def by_log(values: Array) -> Blur:
    """The log spectrum itself stands for the transfer function, and the blur is the one as wide at half height."""
    from scipy import ndimage

    logs = ndimage.gaussian_filter(_log_spectrum(values, order=0), 2, mode="wrap")
    fx, fy = _plane_frequencies(logs.shape)
    passed = logs >= (logs.max() + np.median(logs)) / 2
    moments = np.array([[np.mean((a * b)[passed]) for a in (fx, fy)] for b in (fx, fy)])
    variances, axes = np.linalg.eigh(moments)
    narrow, wide = 2 * np.sqrt(variances.clip(1e-6))
    if narrow > _SHARP_WIDTH:
        return Blur()
    if wide > _ELONGATED * narrow:
        return Blur(_MOTION_HALF_WIDTH / narrow, float(np.degrees(np.arctan2(-axes[1, 0], axes[0, 0])) % 180))
    return Blur(radius=_DISC_HALF_WIDTH / np.sqrt(narrow * wide))


ESTIMATORS: dict[str, Callable[[Array], Blur]] = {
    "zeros": by_zeros,
    "cepstrum": by_cepstrum,
    "segments": by_segments,
    "line": by_line,
    "log": by_log,
}


def _log_spectrum(values: Array, order: int) -> Array:
    """That of the middle, transformed whole."""
    shape = tile_shape(values, _WHOLE)
    top, left = np.subtract(values.shape, shape) // 2
    power = mean_power(values[top : top + shape[0], left : left + shape[1]], shape) + 1e-9
    return whole_plane(log_levelled(power, shape, order), shape)


def _plane_frequencies(shape: tuple[int, ...]) -> tuple[Array, Array]:
    x, y = shifts(shape)
    return x / shape[1], y / shape[0]


def _first_zero(values: Array, logs: Array, least_dip: float, angles: Sequence[int], rings: bool = True) -> Blur:
    """Average LOGS along lines at each of ANGLES, and round circles, and read the profile with the deepest dip."""
    plane, bins = _plane_frequencies(logs.shape), min(*logs.shape, _PROFILE_BINS if rings else _WHOLE)
    motions, discs = [], []
    for limit in _BANDS:
        band = (np.hypot(*plane) < limit) & (plane[1] >= 0)  # the other half plane is the same
        fx, fy, inside = plane[0][band], plane[1][band], logs[band]
        for angle in angles:
            x, y = Blur(1, angle).direction
            depth, frequency = _first_dip(np.abs(fx * x + fy * y) * bins, inside)
            motions.append((depth, Blur(bins / frequency, angle)))
        if rings and limit == _BANDS[0]:
            depth, frequency = _first_dip(np.hypot(fx, fy) * bins, inside)
            discs.append((depth, Blur(radius=FIRST_DISC_ZERO * bins / frequency)))
    # The thesis looks at the picture too: a drawing of circles has dark rings, but its lines are crisp.
    part = values[richest(values, _WHOLE)]
    deep = [blur for depth, blur in sorted([max(motions), *discs], reverse=True) if depth > least_dip]
    return next((blur for blur in deep if not is_too_sharp_for(part, blur)), Blur())


def _first_dip(places: Array, logs: Array) -> tuple[float, float]:
    """The depth and place of the first dip that is at least half as deep as any."""
    below, share = places.astype(int), places % 1
    sums, counts = (
        np.bincount(below, weights * (1 - share)) + np.bincount(below + 1, weights * share)[:-1]
        for weights in (logs, np.ones_like(logs))
    )
    profile = (sums / (counts + 1e-9))[: int(0.85 * len(sums))]
    dips = []
    for place in range(3, len(profile) - 1):
        reach = max(2, place // 2)
        before, after = profile[place - reach : place + 1], profile[place : place + reach + 1]
        if profile[place] <= min(before.min(), after.min()):
            dips.append((float(min(before.max(), after.max()) - profile[place]), _vertex(profile, place)))
    deepest = max(dips, default=(0.0, 1.0))
    return next((dip for dip in dips if dip[0] >= deepest[0] / 2), deepest)


def _vertex(profile: Array, place: int) -> float:
    return place + float(parabolic_peak(*-profile[place - 1 : place + 2])[0])
