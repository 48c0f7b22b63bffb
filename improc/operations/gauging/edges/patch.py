"""What the search for edges asks of its patch. Levels are the patch's `values`, which run from 0 to 1."""

import math
from collections.abc import Sequence

import numpy as np

from improc.counts.caveats import warn_if_nonlinear, warn_if_saturated
from improc.counts.noise import pixel_noise, rounding_noise
from improc.counts.region import Patch, Rectangle, cut_patch
from improc.counts.robust import robust_sigma
from improc.kernels.blocks import block_sums
from improc.notices import ImprocError, warn
from improc.values.figure import Image, Series
from improc.values.picture import Array, Picture

_SMALLEST_SIDE = 8  # px: an edge with some ground on each side
_CLIPPED_SHARE = 0.1  # of the pixels around an edge
_MOTTLE = 12  # px; pixels this far apart share no mottle
_TILE = 8  # px; enough to show its own roughness
_QUIET = 0.15  # of the usual variance; the quietest tenth of the tiles of coarse noise still have 0.25
_LEAST_NOISE = 1e-4  # even of a drawing, so that errors of floating point are no edges
_MOST_ROUNDING = 0.01  # counts that are coarser than this are labels


def edge_patch(picture: Picture, region: Rectangle | None, least: int = _SMALLEST_SIDE) -> Patch:
    patch = cut_patch(picture, region)
    if min(patch.picture.shape) < least:
        size = f"{patch.picture.width}x{patch.picture.height}"
        raise ImprocError(f"{size} pixels are too few; give at least {least} a side")
    return patch


def edge_noise(patch: Patch) -> float:
    # A side that is clipped flat says nothing of the noise on the other.
    ignored = ~patch.usable | (patch.values == 0) | (patch.values == 1)
    noise = pixel_noise(patch.values, ignored) if ignored.mean() < 3 / 4 else 0
    return max(noise, _least_noise(patch))


def _least_noise(patch: Patch) -> float:
    rounding = 0 if patch.picture.is_float else rounding_noise(1 / patch.span)
    return max(min(rounding, _MOST_ROUNDING), _LEAST_NOISE)


def texture_of(patch: Patch) -> float:
    """The noise of a pixel together with any mottle, from the differences between pixels well apart."""
    step = 1 + patch.values.size // 2**16
    lag = min(_MOTTLE, min(patch.values.shape) // 2)
    views = patch.values, patch.values.T
    return min(robust_sigma(view[::step, lag:] - view[::step, :-lag]) for view in views) / math.sqrt(2)


def is_evenly_rough(patch: Patch) -> bool:
    """Whether it is about as rough everywhere, as noise is. The markings on a thing end at its outline."""
    corner = patch.values[:-1, :-1]
    squares = (patch.values[1:, :-1] - corner) ** 2 + (patch.values[:-1, 1:] - corner) ** 2
    if min(squares.shape) < 2 * _TILE:
        return True
    quiet, usual = np.quantile(block_sums(squares, _TILE, _TILE), (0.1, 0.6))
    return bool(quiet > _QUIET * usual)


def values_at(patch: Patch, x: Array, y: Array) -> Array:
    """The values between pixels. They are NaN outside, and where the nearest pixel is masked."""
    from scipy.ndimage import map_coordinates

    values = map_coordinates(patch.values, (y, x), np.float64, order=1, mode="nearest")
    seen = map_coordinates(patch.usable.view(np.uint8), (y, x), order=0, mode="grid-constant")
    return np.where(seen, values, np.nan)


def doubt_counts(patch: Patch, rows: Array, columns: Array) -> None:
    """Warn of what is known against the counts, of which those at ROWS and COLUMNS were used."""
    picture = patch.picture
    warn_if_nonlinear(picture)
    is_black = patch.low == 0 and np.mean(patch.pixels[rows, columns] == 0) > _CLIPPED_SHARE
    # Without noise in the lit part, a black ground is how the picture was drawn.
    if is_black and edge_noise(patch) > 1.5 * _least_noise(patch):
        warn("clipped", "the dark side is cut off at 0, which moves and sharpens an edge; raise the black level")
    if picture.saturated is not None:
        used = np.zeros(picture.shape, bool)
        used[rows, columns] = True
        warn_if_saturated(picture.with_facts(saturated=picture.saturated & used, as_recorded=False))


def image_of(patch: Patch, marks: Sequence[Series]) -> Image:
    """The patch under MARKS, which are in its own coordinates."""
    (left, top), (height, width) = patch.origin, patch.picture.shape
    return Image(
        patch.pixels,
        "picture",
        [each._replace(x=np.add(each.x, left), y=np.add(each.y, top)) for each in marks],
        levels=(patch.low, patch.low + patch.span),
        pitch=patch.picture.pitch,
        extent=(left - 0.5, left + width - 0.5, top + height - 0.5, top - 0.5),
        masked=patch.masked,
    )
