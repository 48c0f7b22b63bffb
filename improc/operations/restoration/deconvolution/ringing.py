"""Finds ringing in a restored picture, and takes it out.

Where the blurred picture is smooth over the blur's whole reach, the scene is smooth too (Shan, Jia and Agarwala 2008).
Whatever the restoration added there is an echo of some edge further off.
"""

from collections.abc import Callable

import numpy as np

from improc.kernels.blocks import block_sums
from improc.notices import note, warn
from improc.operations.restoration.deconvolution.balance import Balance
from improc.operations.restoration.model.scaling import Scaled
from improc.values.picture import Array

_FAINTEST_STEP = 4  # times the noise; a part whose slopes a lower step could have made is smooth
_MOST_NOISE = 0.012  # of the range; with more allowed for, faint print would pass for a smooth part
_LEAST_SMOOTH = 0.03  # of the picture; less is too little to judge by
_RINGING = 2.5  # times the noise; faint real detail adds up to 2.1 to the smooth parts of photographs
_SEVERE = 0.05  # of the range; ripples as strong as this are more than a rightly found blur leaves


def without_ringing(
    blurred: Scaled, restore: Callable[[Balance], Array], balance: Balance, size: int, white_noise: float
) -> Array:
    """What RESTORE makes under BALANCE, with its smooth parts taken from BLURRED if they ring. SIZE is the blur's."""
    from PIL import Image
    from scipy import ndimage

    restored = restore(balance)
    # Echoes are about as broad as the blur, so cells of several pixels show them, and sooner.
    cell = max(2, size // 10, int(restored.size**0.5) // 700)
    if min(restored.shape) < 2 * size + 8 * cell:
        return restored
    before, after = (block_sums(each, cell, cell).astype(np.float32) / cell**2 for each in (blurred.values, restored))
    smooth = _smoothness(before, size // cell + 1, min(balance.noise, _MOST_NOISE * blurred.span), cell)
    if smooth.mean() <= _LEAST_SMOOTH:
        return restored
    ringing = np.sqrt(np.average((after - before) ** 2, weights=smooth**2))
    if ringing < _RINGING * white_noise:
        return restored

    note("ringing was taken out of the smooth parts")
    if ringing > _SEVERE * blurred.span:
        warn("doubtful", "the result rings, so the blur may be wrong; compare it with the picture before (`undo`)")
    if ringing > _RINGING * balance.noise:  # the blur's error outweighs the noise, and is allowed for as more of it
        restored = restore(balance.with_noise(2 * balance.noise))
    height, width = restored.shape
    cells = Image.fromarray(np.pad(smooth, (0, 1), "edge"))
    weights = np.asarray(cells.resize((width, height), Image.Resampling.BILINEAR, (0, 0, width / cell, height / cell)))
    quiet = ndimage.gaussian_filter(blurred.values, 1.2, output=np.float32, mode="nearest")
    return np.asarray(restored + weights * (quiet - restored))


def _smoothness(means: Array, reach: int, noise: float, cell: int) -> Array:
    """From 0 to 1 for each of the MEANS of cells, by whether any edge lies within REACH cells."""
    from scipy import ndimage

    detail = np.zeros_like(means)
    for slope in np.gradient(ndimage.gaussian_filter(means, 1, mode="nearest")):
        detail += (slope - ndimage.uniform_filter(slope, 2 * reach + 1)) ** 2  # an even slope is smooth too
    limit = (_FAINTEST_STEP * noise / reach) ** 2 + (0.35 * noise / cell) ** 2  # with what the noise itself gives
    return np.asarray(1 / (1 + (ndimage.uniform_filter(detail, reach // 2 * 2 + 1) / limit) ** 4))
