"""Light that is not the beam's own, or that was not counted as such: other spots, separate parts, a halo."""

import math

import numpy as np

from improc.operations.beams.spots.spot import Spot
from improc.values.picture import Array

_UNLIKE_PARTS = 0.2  # the skewness of two spots a diameter apart, one with 70 % as much light as the other
_WIDE_GAP = 0.55  # of a lobe's half-maximum width; a mode's dark lines are under 0.45
_FAR = 2.8  # sigmas; a Gaussian has 2 % of its light beyond
_SECTORS = 8  # a halo must show in each of these
_HALO_WIDTH, _HALO_CLEAR = 2, 11  # in sigmas: the ring in which a halo is looked for, and where it should have faded


def ghost_effects(spot: Spot) -> tuple[float, float]:
    """The ghosts' power as a share of the spot's, and the share that those within three diameters would add to one."""
    window, ellipse = spot.window, spot.ellipse
    if window.ghosts is None:
        return 0, 0
    light = (window.cells - sum(each.light for each in window.stripes) - window.signal) * window.ghosts / spot.power
    distance = window.distances(ellipse)
    return float(light.sum()), math.sqrt(1 + abs(float(np.vdot(light, distance**2 * (distance < 6))))) - 1


def halo_share(spot: Spot) -> float:
    """The least power, as a share of the spot's, of a glow on all sides of it that the baseline has taken in."""
    blocks, ellipse = spot.look.blocks, spot.ellipse
    if not spot.is_on_uneven_ground:
        return 0
    # A sample of the frame's blocks, as far as the outer ring.
    side = blocks.side
    height, width = blocks.levels.shape
    stride = max(int(ellipse.sigmas[1] / side / 2), 1)
    reach = 1.5 * _HALO_CLEAR * ellipse.sigmas[0] / side
    columns, rows = (
        np.arange(max(int(centre / side - reach), 0), min(int(centre / side + reach), size), stride)
        for centre, size in ((ellipse.x, width), (ellipse.y, height))
    )
    x, y = np.broadcast_arrays((columns + 0.5) * side - 0.5, (rows[:, None] + 0.5) * side - 0.5)
    levels, distance = blocks.levels[rows][:, columns], ellipse.distance(x, y)
    x, y = (x - ellipse.x) / (reach * side), (y - ellipse.y) / (reach * side)
    sectors = ((np.arctan2(y, x) / (2 * math.pi) + 0.5) * _SECTORS).astype(np.intp) % _SECTORS
    inner = max(spot.area.reach, 4)
    near = (distance > inner) & (distance < inner + _HALO_WIDTH)
    far = (distance > _HALO_CLEAR) & (distance < 1.5 * _HALO_CLEAR)
    counts = np.bincount(sectors[near], minlength=_SECTORS)
    if counts.min() < 2 or np.count_nonzero(np.bincount(sectors[far], minlength=_SECTORS) > 4) < _SECTORS - 2:
        return 0
    # The glow is what the inner ring has above a parabola through the outer one.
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
    """Whether the light dips, along either axis, as no single mode's does."""
    inside = spot.area.inside
    rows, columns = np.nonzero(inside)
    axes = spot.ellipse.principal(spot.window.x[columns], spot.window.y[rows])
    light, variance = spot.light[inside] / spot.power, spot.variance[inside] / spot.power**2
    return any(
        _has_parts(along, light, variance, spot.window.side / sigma)
        for along, sigma in zip(axes, spot.ellipse.sigmas, strict=True)
    )


def _has_parts(along: Array, light: Array, variance: Array, side: float) -> bool:
    """For shares of LIGHT in cells ALONG an axis. Their places and their SIDE are in sigmas."""
    profile = _profile(along / side, light)
    # The level to which water would fill the dips.
    rim = np.minimum(np.maximum.accumulate(profile), np.maximum.accumulate(profile[::-1])[::-1])
    dips = (profile < 0.75 * rim) & (rim > 0.05 * profile.max())
    if not dips.any():
        return False
    noise = math.sqrt(_profile(along / side, variance).max()) / 2
    if not np.any(dips & (profile < 0.75 * rim - 6 * noise)):
        return False
    # A mode is symmetric, and its dark lines are narrow.
    cubes = along * (along**2 - 3)
    is_skewed = abs(light @ cubes) > _UNLIKE_PARTS + 3 * math.sqrt(variance @ cubes**2)
    gap = _longest_run(dips & (profile < 0.1 * rim))
    return bool(is_skewed or gap > max(_WIDE_GAP * _longest_run(profile > profile.max() / 2), 1))


def _profile(places: Array, values: Array) -> Array:
    """VALUES summed in bins a unit wide, with PLACES of 0 in the middle one, and lightly smoothed."""
    middle = math.ceil(abs(places).max())
    bins = (places + middle).astype(np.intp)
    # Sharing each cell between two bins keeps the grid from beating against them.
    size, upper = 2 * middle + 2, values * (places + middle - bins)
    sums = np.bincount(bins, values - upper, size) + np.bincount(bins + 1, upper, size)
    return np.convolve(sums[:-1], [0.25, 0.5, 0.25])


def _longest_run(marks: Array) -> int:
    return int(np.diff(np.flatnonzero(np.r_[True, ~marks, True])).max()) - 1


def lopsidedness(spot: Spot) -> tuple[float, float]:
    """The skewness that the light surely has, and the share of a diameter that it owes to far light on one side only.

    A second spot that overlaps the first gives both.
    """
    ellipse, box = spot.ellipse, spot.box
    x, y = spot.window.x[box[1]], spot.window.y[box[0], None]
    offsets = ellipse.principal(x, y)
    squares, share = offsets[0] ** 2 + offsets[1] ** 2, spot.area.inside[box] / spot.power

    def size(weights: Array, sigmas: float, least: float) -> float:
        """Of the light's pull to one side, less SIGMAS uncertainties. Under LEAST, those are not worth working out."""
        pulls = [weights * offset for offset in offsets]
        sums = np.array([np.vdot(pull, spot.light[box]) for pull in pulls])
        found = float(np.hypot(*sums))
        return found if found < least else found - sigmas * spot.errors(*pulls, cells=box).total(sums / found)

    return size((squares - 4) * share, 2, 0.1), size((squares > _FAR**2) * np.sqrt(squares) * share / 2, 1, 0.01)
