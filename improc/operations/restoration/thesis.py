"""The estimators of Cincioglu's thesis (1986), with a rule in place of the person who read the spectra."""

from collections.abc import Callable

import numpy as np

from improc.operations.restoration.blurs import FIRST_DISC_ZERO, Blur, frequencies, roughness
from improc.operations.restoration.scenes import is_too_sharp_for, richest
from improc.operations.restoration.spectra import cepstrum_of, mean_power, shifts, spikes, tile_powers, whole_plane
from improc.values.picture import Array

# Cycles per pixel. Above the first, a picture with a long blur is mostly noise. A short blur's zero needs the second.
_BANDS = 0.25, 0.36
_WHOLE, _SEGMENT, _CEPSTRUM_TILE = 512, 192, 128  # sides of the tiles that are transformed
# The least dips that count, in the log of the power, and the least pit and trench in the cepstrum. Sharp photographs
# seldom reach them.
_DIP_IN_WHOLE, _DIP_IN_AVERAGE, _PIT, _TRENCH = 0.8, 0.6, -0.05, -0.006
_PROFILE_BINS = 256  # for each cycle per pixel; rows and columns, which lie on the grid, can have more
_RING_SHARE = 0.25  # a defocus spreads its pit round a circle, so a trench this share as deep outweighs one
_MOTION_HALF_WIDTH, _DISC_HALF_WIDTH = 0.603, 0.353  # where the gain is a half, times the length or the radius
_SHARP_WIDTH, _ELONGATED = 0.1, 1.5  # of the spectrum at half height


def by_zeros(values: Array) -> Blur:
    """The first dark line or ring in the spectrum of the Laplacian."""
    return _first_zero(values, _log_spectrum(values, _WHOLE, laplacian=True), _DIP_IN_WHOLE, np.arange(180))


def by_segments(values: Array) -> Blur:
    """The same in the mean log spectrum of overlapping tiles, where the scene averages out."""
    shape = _tile(values, _SEGMENT)
    logs = np.mean([np.log(power + 1e-9) for power in tile_powers(values, shape)], axis=0)
    return _first_zero(
        values,
        whole_plane(logs + 2 * np.log(roughness(*frequencies(shape)) + 1e-3), shape),
        _DIP_IN_AVERAGE,
        np.arange(180),
    )


def by_line(values: Array) -> Blur:
    """The first dip in the mean row or the mean column of the log spectrum, so only level or upright motion."""
    return _first_zero(
        values, _log_spectrum(values, _WHOLE, laplacian=True), _DIP_IN_AVERAGE, np.array([0, 90]), rings=False
    )


def by_cepstrum(values: Array) -> Blur:
    """The deepest pit or circular trench in the cepstrum of the mean power of tiles."""
    shape = _tile(values, _CEPSTRUM_TILE)
    cepstrum = cepstrum_of(np.log((mean_power(values, shape) + 1e-9) * (roughness(*frequencies(shape)) + 1e-3)), shape)
    distance, reach = np.hypot(*shifts(shape)), 0.45 * min(shape)
    ring = distance.round().astype(int).ravel()
    rings = (np.bincount(ring, cepstrum.ravel()) / np.bincount(ring))[: int(reach)]
    trench = 4 + int(rings[4:-1].argmin())
    pit = cepstrum[(distance >= 4) & (distance <= reach)].min()
    if rings[trench] < min(_RING_SHARE * pit, _TRENCH):
        return Blur(radius=(_vertex(rings, trench) + 0.5) / 2)  # the trench is deepest just inside its rim
    return Blur(*spikes(cepstrum, 3.5, reach, 1)[0]) if pit < _PIT else Blur()


def by_log(values: Array) -> Blur:
    """The log spectrum itself stands for the transfer function, and the blur is the one as wide at half height."""
    from scipy import ndimage

    logs = ndimage.gaussian_filter(_log_spectrum(values, _WHOLE, laplacian=False), 2, mode="wrap")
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


def _tile(values: Array, side: int) -> tuple[int, int]:
    return min(side, values.shape[0]), min(side, values.shape[1])


def _log_spectrum(values: Array, side: int, laplacian: bool) -> Array:
    shape = _tile(values, side)
    top, left = ((whole - part) // 2 for whole, part in zip(values.shape, shape, strict=True))
    power = mean_power(values[top : top + shape[0], left : left + shape[1]], shape) + 1e-9
    return whole_plane(np.log(power * (roughness(*frequencies(shape)) + 1e-3) ** (2 * laplacian)), shape)


def _plane_frequencies(shape: tuple[int, ...]) -> tuple[Array, Array]:
    x, y = shifts(shape)
    return x / shape[1], y / shape[0]


def _first_zero(values: Array, logs: Array, least_dip: float, angles: Array, rings: bool = True) -> Blur:
    """Average LOGS along lines at each of ANGLES, and round circles, and read the profile with the deepest dip."""
    plane, bins = _plane_frequencies(logs.shape), min(*logs.shape, _PROFILE_BINS if rings else _WHOLE)
    motions, discs = [], []
    for limit in _BANDS:
        band = (np.hypot(*plane) < limit) & (plane[1] >= 0)  # the other half plane is the same
        fx, fy, inside = plane[0][band], plane[1][band], logs[band]
        for angle in angles.tolist():
            x, y = Blur(1, angle).direction
            depth, frequency = _first_dip(np.abs(fx * x + fy * y) * bins, inside)
            motions.append((depth, Blur(bins / frequency, angle)))
        if rings and limit == _BANDS[0]:
            depth, frequency = _first_dip(np.hypot(fx, fy) * bins, inside)
            discs.append((depth, Blur(radius=FIRST_DISC_ZERO * bins / frequency)))
    # The thesis looks at the picture too: a drawing of circles has dark rings, but its lines are crisp.
    part = values[richest(values, _WHOLE, None)]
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
    before, at, after = profile[place - 1 : place + 2]
    return place + float(np.clip(0.5 * (before - after) / max(before + after - 2 * at, 1e-12), -0.5, 0.5))
