"""The pieces that the measurements' figures share."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from improc.operations.beams.iso11146.window import bounds_of
from improc.operations.beams.spots.spot import Spot
from improc.values.figure import Image, Series
from improc.values.picture import Array


def spot_image(spot: Spot, marks: Sequence[Series], sigmas: float) -> Image:
    """The picture as far as SIGMAS from the centroid, with MARKS that are given in the frame's pixels."""
    rows, columns = spot.window.around(spot.ellipse, sigmas)
    pixels = spot.window.pixels[rows, columns]
    top, left = spot.window.place[0].start + rows.start - 0.5, spot.window.place[1].start + columns.start - 0.5
    extent = left, left + pixels.shape[1], top + pixels.shape[0], top
    return _placed(spot, Image(pixels, "picture", [*marks, *_left_out(spot, extent)]), extent)


def residual_image(spot: Spot, residuals: Array, used: Array) -> Image:
    """Picture less model, over the cells that were USED."""
    rows, columns = bounds_of(used)
    x, y, half = spot.window.x[columns], spot.window.y[rows], spot.window.side / 2
    limit = float(abs(residuals[used]).max()) or 1
    extent = x[0] - half, x[-1] + half, y[-1] + half, y[0] - half
    return _placed(spot, Image((residuals * used)[rows, columns], "picture less model", levels=(-limit, limit)), extent)


def on_axis(spot: Spot, at: ArrayLike, axis: str) -> Array:
    """Places in the frame as they are drawn: in the whole picture's coordinates, and in its units."""
    index = axis == "y"
    places: Array = np.add(at, spot.frame.origin[index]) * (spot.picture.pitch or (1, 1))[index]
    return places


def axis_label(spot: Spot, name: str) -> str:
    return f"{name} ({'µm' if spot.picture.pitch else 'px'})"


def radius_axis(spot: Spot) -> tuple[float, str]:
    """What to multiply radii by, and the axis's label."""
    return (spot.picture.pitch or (1, 1))[0], axis_label(spot, "radius")


def _left_out(spot: Spot, extent: tuple[float, float, float, float]) -> list[Series]:
    """The rim of the masked cells and the ghosts, where there are any inside EXTENT."""
    if (cells := spot.window.left_out) is None:
        return []
    around = np.pad(cells, 1, "edge")
    rows, columns = np.nonzero(cells & ~(around[2:, 1:-1] & around[:-2, 1:-1] & around[1:-1, 2:] & around[1:-1, :-2]))
    x, y = spot.window.x[columns], spot.window.y[rows]
    shown = (x > extent[0]) & (x < extent[1]) & (y < extent[2]) & (y > extent[3])
    return [Series(x[shown], y[shown], "left out", "dots", muted=True)] if shown.any() else []


def _placed(spot: Spot, image: Image, extent: tuple[float, float, float, float]) -> Image:
    (left, right), (bottom, top) = on_axis(spot, extent[:2], "x"), on_axis(spot, extent[2:], "y")
    return image._replace(
        marks=[mark._replace(x=on_axis(spot, mark.x, "x"), y=on_axis(spot, mark.y, "y")) for mark in image.marks],
        extent=(left, right, bottom, top),
        x_label=axis_label(spot, "x"),
        y_label=axis_label(spot, "y"),
    )
