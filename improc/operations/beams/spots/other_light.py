"""Light that is not the beam's own, or that was not counted as such: other spots, separate parts, a halo."""

import math

import numpy as np

from improc.operations.beams.spots.spot import Spot
from improc.values.picture import Array

_UNLIKE_HALVES = 0.25  # the share of the light by which the two halves of a single beam may differ
_WIDE_GAP = 0.55  # of a lobe's half-maximum width; a mode's dark lines are under 0.45
_FAR = 2.8  # sigmas
_SECTORS = 8
_HALO_WIDTH, _HALO_CLEAR = 2, 11  # in sigmas: the ring in which a halo is looked for, and where it should have faded


def ghost_effects(spot: Spot) -> tuple[float, float]:
    """The ghosts' power as a share of the spot's, and the share that those within three diameters would add to one."""
    window, ellipse = spot.window, spot.moments.ellipse
    if window.ghosts is None:
        return 0, 0
    light = (window.signal - spot.moments.baseline.over(window.x, window.y) - spot.light) * window.ghosts / spot.power
    distance = ellipse.distance(window.x, window.y[:, None])
    return float(light.sum()), math.sqrt(1 + abs(float(np.vdot(light, distance**2 * (distance < 6))))) - 1


def halo_share(spot: Spot) -> float:
    """The least power, as a share of the spot's, of a glow on all sides of it that the baseline has taken in."""
    look, ellipse, baseline = spot.look, spot.moments.ellipse, spot.moments.baseline
    if not (baseline.is_uneven or baseline.drift):
        return 0
    side, (height, width) = look.block_side, look.blocks.shape
    stride = max(int(ellipse.sigmas[1] / side / 2), 1)
    reach = 1.5 * _HALO_CLEAR * ellipse.sigmas[0] / side
    columns, rows = (
        np.arange(max(int(centre / side - reach), 0), min(int(centre / side + reach), size), stride)
        for centre, size in ((ellipse.x, width), (ellipse.y, height))
    )
    x, y = np.broadcast_arrays((columns + 0.5) * side - 0.5, (rows[:, None] + 0.5) * side - 0.5)
    levels, distance = look.blocks[rows][:, columns], ellipse.distance(x, y)
    x, y = (x - ellipse.x) / (reach * side), (y - ellipse.y) / (reach * side)
    sectors = ((np.arctan2(y, x) / (2 * math.pi) + 0.5) * _SECTORS).astype(np.intp) % _SECTORS
    inner = max(spot.moments.reach, 4)
    near, far = (
        (distance > inner) & (distance < inner + _HALO_WIDTH),
        (distance > _HALO_CLEAR) & (distance < 1.5 * _HALO_CLEAR),
    )
    counts = np.bincount(sectors[near], minlength=_SECTORS)
    if counts.min() < 2 or np.count_nonzero(np.bincount(sectors[far], minlength=_SECTORS) > 4) < _SECTORS - 2:
        return 0
    terms = np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=-1)
    excess = levels - terms @ np.linalg.lstsq(terms[far], levels[far])[0]
    glow = np.bincount(sectors[near], excess[near]) / counts
    far_glow = np.mean((np.bincount(sectors[far], excess[far]) / np.bincount(sectors[far]).clip(1)) ** 2)
    # A blotch or a streak lies to one side, and shading departs from the fitted surface elsewhere too.
    if glow.min() < max(0.25 * glow.mean(), 3 * math.sqrt(far_glow)):
        return 0
    area = math.pi * (inner + _HALO_WIDTH) ** 2 * math.prod(ellipse.sigmas) / spot.window.side**2
    return float(glow.min() * area / spot.power)


def has_separate_parts(spot: Spot) -> bool:
    rows, columns = np.nonzero(inside := spot.moments.inside[spot.box])
    axes = spot.moments.ellipse.principal(spot.window.x[spot.box[1]][columns], spot.window.y[spot.box[0]][rows])
    light, variance = spot.light[spot.box][inside] / spot.power, spot.variance[spot.box][inside] / spot.power**2
    return any(_has_parts(along, light, variance, spot.window.side) for along in axes)


def _has_parts(along: Array, light: Array, variance: Array, side: int) -> bool:
    """Whether the profile of the shares of LIGHT, in cells placed ALONG an axis, dips as no single mode's does.

    A mode is symmetric, its dark lines are narrow, and even TEM10 has 14 % of its light in the middle sigma.
    """
    sigma = math.sqrt(abs(light @ along**2)) or 1
    along, step = along / sigma, max(0.15, side / sigma)
    profile = _profile(along / step, light)
    rim = _rim(profile)
    if not np.any(dips := rim - profile > 0.25 * rim + 0.003 * profile.max()):
        return False
    noise = math.sqrt(_profile(along / step, variance).max()) / 2
    if not np.any(dips & (rim - profile > 0.25 * rim + 6 * noise)):
        return False
    cubes, central = along**2 * along - 3 * along, (0.5 + (0.5 - abs(along)) * sigma / side).clip(0, 1)
    fine = _profile(along * sigma / side, light)
    gap = _longest_run((fine < 0.1 * _rim(fine)) & (_rim(fine) > 0.05 * fine.max()))
    return bool(
        abs(light @ cubes) > 0.2 + 3 * math.sqrt(variance @ cubes**2)
        or abs(profile - profile[::-1]).sum() / 2 > _UNLIKE_HALVES + noise / step
        or light @ central < 0.1 - 3 * math.sqrt(variance @ central)
        or gap > max(_WIDE_GAP * _longest_run(fine > fine.max() / 2), 1)
    )


def _profile(places: Array, values: Array) -> Array:
    """VALUES summed in bins a unit wide, with PLACES of 0 in the middle one, and lightly smoothed."""
    middle = math.ceil(abs(places).max())
    bins = (places + middle).astype(np.intp)
    # Sharing each cell between two bins keeps the grid from beating against them.
    size, upper = 2 * middle + 2, values * (places + middle - bins)
    sums = np.bincount(bins, values - upper, size) + np.bincount(bins + 1, upper, size)
    return np.convolve(sums[:-1], [0.25, 0.5, 0.25])


def _rim(profile: Array) -> Array:
    """The level to which water would fill the PROFILE's dips."""
    rim: Array = np.minimum(np.maximum.accumulate(profile), np.maximum.accumulate(profile[::-1])[::-1])
    return rim


def _longest_run(marks: Array) -> int:
    return int(np.diff(np.flatnonzero(np.r_[True, ~marks, True])).max()) - 1


def lopsidedness(spot: Spot) -> tuple[float, float]:
    """The skewness that the light surely has, and the share of a diameter that it owes to far light on one side only.

    A second spot that overlaps the first gives both.
    """
    ellipse, box = spot.moments.ellipse, spot.box
    x, y = spot.window.x[box[1]], spot.window.y[box[0], None]
    offsets = [offset / sigma for offset, sigma in zip(ellipse.along_axes(x, y), ellipse.sigmas, strict=True)]
    squares, share = offsets[0] ** 2 + offsets[1] ** 2, spot.moments.inside[box] / spot.power

    def size(weights: Array, sigmas: float, least: float) -> float:
        pulls = [weights * offset for offset in offsets]
        sums = np.array([np.vdot(pull, spot.light[box]) for pull in pulls])
        found = float(np.hypot(*sums))
        return found if found < least else found - sigmas * spot.errors(*pulls, cells=box).total(sums / found)

    return size((squares - 4) * share, 2, 0.1), size((squares > _FAR**2) * np.sqrt(squares) * share / 2, 1, 0.01)
