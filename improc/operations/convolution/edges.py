"""Edges, by DIMPRP's gradient or Sobel's."""

from typing import Literal

import numpy as np

from improc.command import command
from improc.effects import BENDS
from improc.kernels.correlation import window_sums
from improc.kernels.windows import map_windows
from improc.kinds import Edge, Level, NonNegative
from improc.operations.convolution.weights import load_weights
from improc.values.picture import Array, Picture


@command(keys="n e", asks="threshold mode", effect=BENDS)
def edges(
    picture: Picture,
    threshold: NonNegative | None = None,
    mode: Literal["overlay", "gradient", "binary"] = "overlay",
    *,
    edge_level: Level | None = None,
    background: Level = 0,
    method: Literal["difference", "sobel"] = "difference",
    edge: Edge = "mirror",
) -> Picture:
    """Mark the pixels whose gradient is THRESHOLD or more.

    threshold: least gradient that counts as an edge; 25/255 of white if left out
    mode: what to make; overlay draws edges on the picture, gradient shows their strength on the background,
        binary only their place
    edge_level: level of an edge in overlay and binary; white if left out
    background: level of the rest in gradient and binary
    method: the absolute differences to the right and below, summed; or the length of Sobel's gradient
    edge: what lies beyond the picture
    Example: edges threshold=25 mode=binary
    Example: edges threshold=0 mode=gradient method=sobel
    """
    least = picture.white * 25 / 255 if threshold is None else threshold
    marked = picture.white if edge_level is None else edge_level
    sobel = load_weights("sobel-x").astype(np.int32)

    def values(padded: Array) -> Array:
        own = padded[1:-1, 1:-1]
        if method == "sobel":
            gradient = np.hypot(window_sums(padded, sobel), window_sums(padded, sobel.T))
        else:
            gradient = np.abs(own - padded[1:-1, 2:]) + np.abs(own - padded[2:, 1:-1])
        rest = own if mode == "overlay" else background
        return np.where(gradient >= least, gradient if mode == "gradient" else marked, rest)

    return map_windows(picture, (3, 3), edge, values, np.float64 if picture.is_float else np.int32)
