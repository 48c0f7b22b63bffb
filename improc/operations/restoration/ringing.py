"""Finds ringing in a restored picture, and takes it out.

Where the blurred picture is smooth over the blur's whole reach, the scene is smooth too (Shan, Jia and Agarwala 2008).
Whatever the restoration added there is an echo of some edge further off.
"""

import numpy as np

from improc.kernels.blocks import block_sums
from improc.values.picture import Array

_CELLS_PER_BLUR = 10  # the maps are made on cells this many to the blur's size, and of 2 pixels at least
_FAINTEST_STEP = 4  # times the noise; a part whose slopes a lower step could have made is smooth
_LEAST_SMOOTH = 0.03  # of the picture; less is too little to judge by


class Ringing:
    """`strength` is the root mean square of what RESTORED adds to the smooth parts of BLURRED."""

    def __init__(self, blurred: Array, restored: Array, size: int, noise: float) -> None:
        from scipy import ndimage

        self._blurred = blurred
        self._cell = cell = max(2, size // _CELLS_PER_BLUR, int(blurred.size**0.5) // 700)
        self._smooth: Array = np.zeros((1, 1), np.float32)
        self.strength = 0.0
        if min(blurred.shape) < 2 * size + 8 * cell:
            return
        before, after = (block_sums(each, cell, cell).astype(np.float32) / cell**2 for each in (blurred, restored))
        reach, detail = size // cell + 1, np.zeros_like(before)
        for slope in np.gradient(ndimage.gaussian_filter(before, 1, mode="nearest")):
            detail += (slope - ndimage.uniform_filter(slope, 2 * reach + 1)) ** 2  # an even slope is smooth too
        limit = (_FAINTEST_STEP * noise / reach) ** 2 + (0.35 * noise / cell) ** 2  # with what the noise itself gives
        self._smooth = 1 / (1 + (ndimage.uniform_filter(detail, reach // 2 * 2 + 1) / limit) ** 4)
        if self._smooth.mean() > _LEAST_SMOOTH:
            self.strength = float(np.sqrt(np.average((after - before) ** 2, weights=self._smooth**2)))

    def removed_from(self, restored: Array) -> Array:
        """RESTORED, with its smooth parts taken from the blurred one."""
        from PIL import Image
        from scipy import ndimage

        height, width = restored.shape
        smooth = Image.fromarray(np.pad(self._smooth, (0, 1), "edge"))
        box = 0, 0, width / self._cell, height / self._cell
        weights = np.asarray(smooth.resize((width, height), Image.Resampling.BILINEAR, box))
        quiet = ndimage.gaussian_filter(self._blurred, 1.2, output=np.float32, mode="nearest")
        return np.asarray(restored + weights * (quiet - restored))
