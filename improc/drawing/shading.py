"""From an Image's values to colours, at the size it is to be seen."""

import numpy as np

from improc.drawing.annotations import annotated
from improc.drawing.palettes import colours
from improc.drawing.scales import Scale
from improc.values.figure import Image
from improc.values.picture import Array, Picture, aspect_of

# Shades are 0 to 255 along the palette, and then these three.
SATURATED, MISSING, MASKED = 256, 257, 258
WEDGE_STEPS = 9
# The most that one side is drawn longer than the other, or a picture of one row could not be seen.
_MOST_OBLONG = 16


def plain_image(picture: Picture) -> Image:
    """PICTURE as it is shown when nothing else is asked for."""
    image = Image(picture.pixels, levels=usual_levels(picture), pitch=picture.pitch, masked=picture.masked)
    return annotated(image, picture)


def unmasked_span(picture: Picture) -> tuple[float, float]:
    return Scale.around([picture.pixels if picture.masked is None else picture.pixels[~picture.masked]])[:2]


def usual_levels(picture: Picture) -> tuple[float, float]:
    """Black and white for a first look: the full scale of the bits in use, or the span of a float picture."""
    pixels = picture.pixels
    if picture.is_float:
        return unmasked_span(picture)
    if picture.white <= 255:
        return 0, picture.white
    if picture.masked is not None:
        pixels = pixels * ~picture.masked
    # A hot pixel has no bright neighbour, and must not darken all the rest.
    top = np.minimum(pixels[:, 1:], pixels[:, :-1]).max(initial=0) or pixels.max()
    return 0, min(picture.white, max(255, 2 ** int(top).bit_length() - 1))


def level_scale(image: Image) -> Scale:
    low, high = image.levels if image.levels and np.isfinite(image.levels).all() else Scale.around([image.pixels])[:2]
    low, high = Scale.between(low, high)[:2]
    return Scale.between(low, high, image.log, abs(high / 1e4 - low / 1e4) if image.pixels.dtype.kind == "f" else 1)


def extent(image: Image) -> tuple[float, float, float, float]:
    height, width = image.pixels.shape
    return image.extent or (-0.5, width - 0.5, height - 0.5, -0.5)


def aspect(image: Image) -> float:
    """Height over width, as it should look."""
    height, width = image.pixels.shape
    left, right, bottom, top = extent(image)
    true = height / width * aspect_of(image.pitch) if image.pitch else abs((top - bottom) / (right - left))
    return float(min(max(true, 1 / _MOST_OBLONG), _MOST_OBLONG))


def fitted(shape: float, width: float, height: float) -> tuple[int, int]:
    """The largest size inside WIDTH by HEIGHT whose height over width is SHAPE."""
    across = min(width, height / shape)
    return max(1, round(across)), max(1, round(across * shape))


def resampled(pixels: Array, width: int, height: int, how: np.ufunc = np.add) -> Array:
    """PIXELS at another size: repeated to grow; to shrink, the mean of each block, or HOW applied to it."""
    lefts, tops = (np.arange(new) * old // new for new, old in zip((width, height), pixels.shape[::-1], strict=True))
    across, down = np.diff(lefts, append=pixels.shape[1]).clip(1), np.diff(tops, append=pixels.shape[0]).clip(1)
    out = np.empty((height, width))
    with np.errstate(all="ignore"):
        for row, (top, count) in enumerate(zip(tops, down, strict=True)):
            out[row] = how.reduceat(how.reduce(pixels[top : top + count], axis=0, dtype=np.float64), lefts)
        return out / across / down[:, None] if how is np.add else out


def shades(image: Image, width: int, height: int) -> Array:
    values = resampled(image.pixels, width, height)
    found = shades_of(values, level_scale(image))
    # A block is marked if any of its pixels is, so that shrinking hides none.
    if image.saturated is not None:
        found[resampled(image.saturated, width, height, np.fmax) > 0] = SATURATED
    if image.masked is not None:
        found[_hatched(resampled(image.masked, width, height, np.fmax) > 0)] = MASKED
    return found


def _hatched(marks: Array) -> Array:
    """The rim of MARKS and slanted stripes across them, which leave the picture to be seen between."""
    around = np.pad(marks, 1, "edge")
    inner = around[:-2, 1:-1] & around[2:, 1:-1] & around[1:-1, :-2] & around[1:-1, 2:]
    stripe = 1 + max(marks.shape) // 400
    diagonals = (np.arange(len(marks))[:, None] + np.arange(marks.shape[1])) // stripe
    hatched: Array = marks & (~inner | (diagonals % 4 == 0))
    return hatched


def shades_of(values: Array, scale: Scale) -> Array:
    steps = np.nan_to_num(scale.share(values)).clip(0, 1) * 256
    return np.where(np.isfinite(values), steps.astype(np.int16).clip(0, 255), MISSING)


def shade_colours(palette: str) -> Array:
    """Red, green and blue for every shade. The special ones get colours that the palette lacks."""
    table = colours(palette)
    spare = np.array([(255, 0, 0), (0, 110, 255), (255, 0, 255), (0, 255, 0), (255, 128, 0), (0, 128, 128)])
    distance = np.abs(spare[:, None] - table).sum(axis=2).min(axis=1)
    return np.vstack([table, spare[np.argsort(-distance.clip(0, 120), kind="stable")[:3]]]).astype(np.uint8)


def wedge_levels(scale: Scale) -> Array:
    steps = np.linspace(0, 1, WEDGE_STEPS)
    levels = scale.low * (1 - steps) + scale.high * steps
    return levels.round() if scale.high - scale.low >= 63 else levels


def strip_counts(image: Image, bins: int) -> Array:
    """The histogram strip's heights, from 0 to 1, over the levels shown. Those beyond pile up at its ends."""
    assert image.histogram
    scale = level_scale(image)
    shares = Scale(scale.low, scale.high).share(image.histogram.x).clip(0, 1)
    places, which = np.unique(shares, return_inverse=True)
    totals = np.bincount(which, np.asarray(image.histogram.y, float))
    # Each bin shows its tallest level, since sums over unequal numbers of levels would make a comb.
    spacing = np.median(np.diff(places)) if places.size > 1 else 0
    heights = np.zeros(bins if spacing * bins < 1 else round(1 / spacing) + 1)
    np.maximum.at(heights, (places * heights.size).astype(int).clip(0, heights.size - 1), totals)
    return resampled(heights[None] / max(heights.max(), 1), bins, 1, np.fmax).ravel()
