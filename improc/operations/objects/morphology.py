"""`morph` and `background`: the least and greatest values under a sliding shape (Serra, 1982)."""

from typing import Annotated, Literal

import numpy as np

from improc.command import command
from improc.counts.bad_pixels import without_bad_pixels
from improc.counts.levels import otsu_level
from improc.counts.noise import noise_grain, pixel_noise
from improc.counts.region import cut_patch
from improc.effects import LINEAR, Effect, box_blur, spread_by
from improc.kernels.extremes import Shape, window_extremes
from improc.kernels.signed import Output, build_signed
from improc.kernels.windows import cut
from improc.kinds import Edge, Whole, Window
from improc.notices import note
from improc.operations.objects.envelope import lower_envelope
from improc.operations.objects.finding.search import likely_sign
from improc.values.limits import MAX_KERNEL_SIDE
from improc.values.picture import Array, Picture

_NOISE_BLUR = 1.0  # pixels; `background` slides its square under the picture smoothed by this much


@command(keys="o m", effect=Effect(bends=True, smooths=True))
def morph(
    picture: Picture,
    operation: Literal["erode", "dilate", "open", "close", "fill", "skeleton"],
    size: Window = (3, 3),
    *,
    shape: Shape = "square",
    edge: Edge = "mirror",
) -> Picture:
    """Erode, dilate, open, close, fill or thin the bright parts.

    `erode` gives each pixel the least value in its window, and `dilate` the greatest. `open` removes bright things
    that the window does not fit in, and `close` dark ones. `fill` raises every dark hole to its rim. `skeleton` thins
    the bright parts to lines one pixel wide; a grey picture is first parted at Otsu's level.

    operation: what to do
    size: width and height of the window; `fill` and `skeleton` need none
    shape: whether the window is a whole rectangle, or the ellipse inside it
    edge: what lies beyond the picture
    Example: morph open 5
    Example: morph dilate 7 shape=disc
    Example: morph fill
    Example: morph skeleton
    """
    if operation in ("fill", "skeleton"):
        return picture.with_pixels(_holes_filled(picture.pixels) if operation == "fill" else _skeleton(picture))
    steps = {"erode": [False], "dilate": [True], "open": [False, True], "close": [True, False]}[operation]
    return spread_by(picture.with_pixels(_slid(picture.pixels, size, steps, shape, edge)), box_blur(size))


def _slid(pixels: Array, size: tuple[int, int], steps: list[bool], shape: Shape, edge: Edge) -> Array:
    """PIXELS after each of STEPS, True for a dilation and False for an erosion."""
    (width, height), (rows, columns), count = size, pixels.shape, len(steps)
    # A second step uses the window turned about, so that an even one moves nothing.
    top, left = (side // 2 if count == 1 else side - 1 for side in (height, width))
    padded = cut(pixels, (-top, rows - top + count * (height - 1)), (-left, columns - left + count * (width - 1)), edge)
    for dilate in steps:
        padded = window_extremes(padded, size, np.maximum if dilate else np.minimum, shape)
    return padded


def _holes_filled(pixels: Array) -> Array:
    from scipy import ndimage
    from skimage.morphology import reconstruction

    low, high = pixels.min(), pixels.max()
    if ((pixels == low) | (pixels == high)).all():
        return np.asarray(np.where(ndimage.binary_fill_holes(pixels == high), high, low))
    flooded = pixels.copy()
    flooded[1:-1, 1:-1] = high
    cross = ndimage.generate_binary_structure(2, 1)
    return np.asarray(reconstruction(flooded, pixels, "erosion", cross), pixels.dtype)


def _skeleton(picture: Picture) -> Array:
    from skimage.morphology import skeletonize

    pixels = picture.pixels
    low, high, level = pixels.min(), pixels.max(), otsu_level(picture.unmasked().pixels)
    if ((pixels != low) & (pixels != high)).any():
        note(f"the picture is grey, so the parts above {level:.6g} were thinned")
    return np.asarray(np.where(skeletonize(pixels > level), high, low))


@command(keys="o b", effect=LINEAR)
def background(
    picture: Picture,
    size: Annotated[int, Whole(3, MAX_KERNEL_SIDE)],
    *,
    polarity: Literal["auto", "bright", "dark"] = "auto",
    output: Output = "clip",
) -> Picture:
    """Take off shading broader than SIZE, as a rolling ball does.

    Bright objects are left on a background of 0, and dark ones on the background's highest level. The background
    runs through the middle of the noise, so objects keep their heights. Masked pixels play no part in it.

    size: width in pixels, more than that of the largest object or clump
    polarity: whether the objects are brighter or darker than their background
    output: how a whole-number picture takes the result; float keeps the noise below 0
    Example: background 101 output=float
    Example: read porosity.pgm; background 31 polarity=dark
    """
    from scipy import ndimage

    patch = cut_patch(picture)
    smooth = ndimage.gaussian_filter(without_bad_pixels(patch.values, masked=patch.masked)[0], _NOISE_BLUR)
    if polarity == "auto":
        polarity = "bright" if likely_sign(patch.pixels, patch.usable) > 0 else "dark"
        note(f"the objects were taken to be {polarity}")
    sign = 1 if polarity == "bright" else -1
    noise = pixel_noise(patch.values, patch.masked) / noise_grain(_NOISE_BLUR)
    under = sign * lower_envelope(sign * smooth, size, noise).astype(float) * patch.span + patch.low
    pedestal = 0 if sign > 0 else min(under.max(), float(picture.pixels[patch.usable].max(initial=under.min())))
    return build_signed(picture, lambda strip: picture.pixels[strip] - under[strip] + pedestal, output)
