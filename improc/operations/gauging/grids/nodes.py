"""Where a grid's nodes are. A dot, a hole, a crossing and a chessboard's corner are all centres of symmetry."""

import numpy as np

from improc.kernels.blocks import block_sums
from improc.operations.gauging.grids.repeat import Repeat
from improc.values.picture import Array

_WORKING_PERIOD = 12  # px; a coarser grid is reduced to between this and twice as much
_BLUR = 1 / 5  # of the period: the fattest dot then has one top, and its neighbours stay apart
_LOPSIDED = 0.1  # the most of a node's variance that may be unsymmetrical; of noise, a half is
_PINNED = 0.1  # how firmly a node must be held in its loosest direction, beside its firmest
_IN_SIGHT = 0.75  # of a node's surroundings
_ROUNDS = 3  # of Gauss-Newton, from a start within a pixel or two
_AT_ONCE = 1024  # nodes, to bound the memory


def find_nodes(values: Array, usable: Array, repeat: Repeat) -> Array:
    """Some may be dirt."""
    from scipy import ndimage

    period = repeat.shorter
    factor = max(1, int(period / _WORKING_PERIOD))
    values, period = block_sums(values, factor, factor).astype(np.float32), period / factor
    seen = block_sums(usable.view(np.uint8), factor, factor) > factor**2 / 2

    starts = _starts(values, period, repeat.is_chessboard)
    smooth = np.where(seen, ndimage.gaussian_filter(values, 1), np.nan)
    layers = np.stack([smooth, *np.gradient(smooth)[::-1]], axis=-1)
    radius = repeat.longer / factor / 2
    nodes = [_centres(layers, some, radius) for some in np.array_split(starts, 1 + starts.size // _AT_ONCE)]
    centres: Array = np.concatenate(nodes) * factor + (factor - 1) / 2 * (1 + 1j)
    return centres


def _starts(values: Array, period: float, is_chessboard: bool) -> Array:
    """The saddles of the blurred picture, or its tops or pits, by the determinant of the Hessian."""
    from scipy import ndimage

    xx, yy, xy = (ndimage.gaussian_filter(values, _BLUR * period, order) for order in ((0, 2), (2, 0), (1, 1)))
    strength = xy**2 - xx * yy
    if not is_chessboard:
        # The marks are sharper than the ground between them, so they skew the curvature their way.
        bend = (xx + yy).astype(np.float64)
        strength = -strength * (bend * np.sum(bend * abs(bend)) > 0)
    rows, columns = np.nonzero((strength > 0) & (strength == ndimage.maximum_filter(strength, int(period / 2) | 1)))
    return columns + 1j * rows


def _centres(layers: Array, points: Array, radius: float) -> Array:
    """POINTS moved until the picture is the same on opposite sides of each. LAYERS are it and its slopes."""
    steps = np.arange(-int(radius), int(radius) + 1)
    arms = (steps + 1j * steps[:, None]).ravel()
    arms = arms[(abs(arms) <= radius) & (np.arange(arms.size) > arms.size // 2)]
    starts = points
    for _ in range(_ROUNDS):
        one, other = (_sampled(layers, points, side * arms) for side in (1, -1))
        in_sight = np.isfinite(one + other).all(axis=2, keepdims=True)
        odd, even = np.where(in_sight, one - other, 0), np.where(in_sight, one + other, 0)[..., 0]
        # The last two terms take up the slope of the lighting.
        terms = np.dstack([odd[..., 1:], even * arms.real, even * arms.imag])
        across = terms.transpose(0, 2, 1)
        solution = np.linalg.pinv(across @ terms) @ (across @ odd[..., :1])
        points = points - (solution[:, 0, 0] + 1j * solution[:, 1, 0])
    count = in_sight.sum(axis=(1, 2))
    lopsided = ((odd[..., :1] - terms @ solution) ** 2).sum(axis=(1, 2))
    variance = (even**2).sum(axis=1) - even.sum(axis=1) ** 2 / count.clip(1)
    sound = (lopsided < _LOPSIDED * variance) & (count >= _IN_SIGHT * arms.size) & (abs(points - starts) < radius / 2)
    # Any point of a line is symmetrical too, but it can slide.
    weak, strong = np.linalg.eigvalsh((across @ terms)[:, :2, :2]).T
    centres: Array = points[sound & (weak > _PINNED * strong)]
    return centres


def _sampled(layers: Array, points: Array, arms: Array) -> Array:
    """LAYERS at each point plus each arm, and NaN outside."""
    from scipy.ndimage import map_coordinates

    places = points[:, None] + arms
    where = [places.imag, places.real]
    return np.dstack([map_coordinates(layers[..., each], where, float, 1, cval=np.nan) for each in range(3)])
