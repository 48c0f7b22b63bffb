"""Values between the pixels: at any points, under an affine map, moved sideways, or on a finer or coarser grid."""

import math
from typing import Any, Literal

import numpy as np

from improc.kernels.correlation import WindowSums
from improc.kernels.strips import STRIP_PIXELS, build
from improc.kernels.windows import cut, fold
from improc.kinds import Edge
from improc.values.picture import Array, Picture

Interpolation = Literal["linear", "cubic", "nearest"]

_REACH = {"nearest": 0.5, "linear": 1, "cubic": 2}


def sample(pixels: Array, x: Array, y: Array, method: Interpolation, edge: Edge) -> Array:
    """The float64 values at the points (X, Y)."""

    def places(positions: Array, length: int) -> list[tuple[Array, Array]]:
        first, weights = _taps(positions, method)
        indices = [first + tap for tap in range(len(weights))]
        if first.min() >= 0 and indices[-1].max() < length:
            return list(zip(indices, weights, strict=True))
        return [
            (folded := fold(index, length, edge), weight * (folded == index) if edge == "zero" else weight)
            for index, weight in zip(indices, weights, strict=True)
        ]

    (height, width), flat = pixels.shape, pixels.ravel()
    columns, values = places(x, width), np.zeros(x.shape)
    for row, down in places(y, height):
        start = row * width
        values += down * sum(across * flat.take(start + column) for column, across in columns)
    return values


def warp(
    picture: Picture, matrix: Array, method: Interpolation, edge: Edge, shape: tuple[int, int] | None = None
) -> Picture:
    """The new pixel (x, y) is the old picture's value at MATRIX @ (x, y, 1). MATRIX has two rows: x, then y."""
    height, width = shape or picture.pixels.shape
    columns = np.arange(width)

    def values(strip: slice) -> Array:
        rows = np.arange(strip.start, strip.stop)[:, None]
        x, y = (along * columns + (down * rows + offset) for along, down, offset in matrix)
        return sample(picture.pixels, x, y, method, edge)

    warped = build(picture, values, (height, width), rows=2**15 // width + 1)
    return warped.having_moved(np.linalg.pinv(np.vstack([matrix, (0, 0, 1)]))[:2])


def translate(picture: Picture, dx: float, dy: float, method: Interpolation, edge: Edge) -> Picture:
    """The picture moved right by DX and down by DY. The same as `warp` gives, many times faster."""
    (left, across), (top, down) = (
        _taps(np.array(-distance), "nearest" if float(distance).is_integer() else method) for distance in (dx, dy)
    )
    weights = np.outer(down, across)
    real = np.float32 if picture.pixels.itemsize == 1 else np.float64  # good to 1e-4 of an 8-bit count
    summing = WindowSums(weights)
    columns = int(left), int(left) + picture.width + len(across) - 1

    def values(strip: slice) -> Array:
        rows = int(top) + strip.start, int(top) + strip.stop + len(down) - 1
        if weights.size == 1:
            return cut(picture.pixels, rows, columns, edge)
        return summing(cut(picture.pixels, rows, columns, edge, real))

    moved = build(picture, values, rows=STRIP_PIXELS // np.dtype(real).itemsize // picture.width + 4 * len(down))
    return moved.having_moved([(1, 0, dx), (0, 1, dy)])


def regrid(picture: Picture, width: int, height: int, method: Interpolation) -> Picture:
    """The same field on WIDTH by HEIGHT pixels. When shrinking, the weights widen so that no detail aliases."""
    across, down = _grid_weights(picture.width, width, method), _grid_weights(picture.height, height, method)

    def values(strip: slice) -> Array:
        weights = down[strip]
        used = slice(weights.indices.min(), weights.indices.max() + 1)
        return np.asarray(across @ (weights[:, used] @ picture.pixels[used]).T).T

    rows = STRIP_PIXELS // max(width, picture.width, picture.width * picture.height // height) + 1
    return build(picture, values, (height, width), rows).with_pitch_scaled(
        picture.width / width, picture.height / height
    )


def _taps(positions: Array, method: Interpolation) -> tuple[Array, list[Array]]:
    """The first pixel that each position draws on, and the weights from there on."""
    reach = _REACH[method]
    first = np.floor(positions + (1 - reach))
    return first.astype(np.int64), [_weight(first + tap - positions, method) for tap in range(int(2 * reach))]


def _weight(distance: Array, method: Interpolation) -> Array:
    """For distances within the method's reach. The cubic is Keys' with a = -1/2, which is exact on parabolas."""
    if method == "nearest":
        return np.ones_like(distance)
    d: Array = np.abs(distance)
    return 1 - d if method == "linear" else np.where(d < 1, (1.5 * d - 2.5) * d * d + 1, (1 - d) * (2 - d) ** 2 / 2)


def _grid_weights(old: int, new: int, method: Interpolation) -> Any:
    """A sparse NEW by OLD matrix whose rows sum to 1."""
    from scipy.sparse import csr_array

    if method == "nearest":
        return csr_array((np.ones(new), (np.arange(new), (2 * np.arange(new) + 1) * old // (2 * new))), (new, old))
    centres, stretch = (np.arange(new)[:, None] + 0.5) * old / new - 0.5, max(1, old / new)
    reach = _REACH[method] * stretch
    sources = np.ceil(centres - reach).astype(np.int64) + np.arange(math.floor(2 * reach) + 1)
    used = (sources >= 0) & (sources < old) & (np.abs(sources - centres) < reach)
    weights = _weight((sources - centres) / stretch, method) * used
    weights /= weights.sum(axis=1, keepdims=True)
    return csr_array((weights[used], (used.nonzero()[0], sources[used])), (new, old))
