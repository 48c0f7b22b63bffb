"""Light that is not the beam's own, or that was not counted as such: other spots, separate parts, a halo."""

import math

import numpy as np

from improc.operations.fitting.spots.spot import Spot
from improc.picture import Array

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
    return any(_has_two_parts(along, light, variance, spot.window.side) for along in axes)


def _has_two_parts(along: Array, light: Array, variance: Array, side: int) -> bool:
    """Whether the profile of the shares of LIGHT, in cells placed ALONG an axis, is one that no single mode has.

    A mode is symmetric, and even TEM10 has 14 % of its light within half a sigma of its middle.
    """
    sigma = math.sqrt(abs(light @ along**2)) or 1
    along = along / sigma
    cubes = along**2 * along - 3 * along
    central = (0.5 + (0.5 - abs(along)) * sigma / side).clip(0, 1)
    skew = abs(light @ cubes) - 3 * math.sqrt(variance @ cubes**2)
    if skew < 0.2 and light @ central > 0.1 - 3 * math.sqrt(variance @ central):
        return False
    place = (along - along.min()) / max(0.15, side / sigma)
    bins = place.astype(np.intp)

    def binned(values: Array) -> Array:
        # Sharing each cell between two bins keeps the grid from beating against them.
        size, upper = bins.max() + 2, values * (place - bins)
        return np.convolve(np.bincount(bins, values - upper, size) + np.bincount(bins + 1, upper, size), [1, 2, 1])

    profile, noise = binned(light), np.sqrt(binned(variance))
    rim = np.minimum(np.maximum.accumulate(profile), np.maximum.accumulate(profile[::-1])[::-1])
    return bool(np.any(rim - profile > 0.25 * rim + 6 * noise.max() + 0.003 * profile.max()))


def skewness(spot: Spot) -> float:
    """How lopsided the light surely is. A second spot that overlaps the first makes it so."""
    ellipse, box = spot.moments.ellipse, spot.box
    x, y = spot.window.x[box[1]], spot.window.y[box[0], None]
    weights = (ellipse.distance(x, y) ** 2 - 4) * spot.moments.inside[box] / spot.power
    pulls = [weights * offset / sigma for offset, sigma in zip(ellipse.along_axes(x, y), ellipse.sigmas, strict=True)]
    skews = np.array([np.vdot(pull, spot.light[box]) for pull in pulls])
    size = float(np.hypot(*skews))
    return size if size < 0.1 else size - 2 * spot.errors(*pulls, cells=box).total(skews / size)
