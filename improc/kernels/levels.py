"""Look-up tables and histograms."""

from collections.abc import Callable

import numpy as np

from improc.kernels.strips import build, over_strips
from improc.values.picture import Array, Picture, store

FLOAT_BINS = 256


def map_levels(picture: Picture, curve: Callable[[Array], Array]) -> Picture:
    """Send each pixel through CURVE, a function of float64 levels; on an integer picture, by way of a table."""
    pixels = picture.pixels
    if picture.is_float:
        return build(picture, lambda strip: curve(pixels[strip].astype(np.float64)))
    exact = curve(np.arange(picture.white + 1, dtype=np.float64))
    table = np.empty(exact.shape, pixels.dtype)
    if store(table, exact, picture.white):
        picture.warn_clipped(_count_where(pixels, ~(np.abs(exact - table) <= 0.5 + 1e-9) | (exact - table >= 0.5)))
    return picture.with_pixels(look_up(pixels, table))


def as_held(picture: Picture, *levels: float) -> list[float]:
    """LEVELS as a float picture would hold them, so that a typed 0.1 means its pixels of 0.1."""
    return [float(picture.pixels.dtype.type(level)) if picture.is_float else level for level in levels]


def look_up(pixels: Array, table: Array) -> Array:
    """table[pixels] for unsigned PIXELS."""
    out = np.empty(pixels.shape, table.dtype)
    source, target = pixels, out
    if pixels.itemsize == table.itemsize == 1 and pixels.shape[1] % 2 == 0 and pixels.size > 2**17:
        # Two pixels a look-up. Both bytes go through the same table, so their order does not matter.
        wide = np.resize(table.view(np.uint8), 256).astype(np.uint16)
        table = (wide[:, None] << 8 | wide).ravel()
        source, target = np.ascontiguousarray(pixels).view(np.uint16), out.view(np.uint16)
    rows = max(1, 2**17 // source.shape[1])
    over_strips(source.shape, lambda strip: table.take(source[strip], out=target[strip], mode="wrap"), rows)
    return out


def add_level(picture: Picture, amount: int) -> Picture:
    """p + AMOUNT on an integer picture, clipped, without leaving the pixels' own type."""
    pixels, white = picture.pixels, int(picture.white)
    out = np.empty_like(pixels)
    step = min(abs(amount), white)
    low, high = np.array((0, white - step) if amount > 0 else (step, white), pixels.dtype)

    def add(strip: slice) -> int:
        source, target = pixels[strip], out[strip]
        if clipped := int(np.count_nonzero(source > high if amount > 0 else source < low)):
            source = source.clip(low, high, out=target)
        (np.add if amount > 0 else np.subtract)(source, step, out=target)
        return source.size if abs(amount) > white else clipped

    picture.warn_clipped(sum(over_strips(pixels.shape, add, 2**19 // pixels[0].nbytes + 1)))
    return picture.with_pixels(out)


def count_levels(picture: Picture) -> tuple[Array, Array]:
    """Levels and how many pixels have each: 0 to white, or for a float picture the middles of equal bins."""
    pixels = picture.pixels
    if picture.is_float:
        return _count_float_levels(pixels[np.isfinite(pixels)] if picture.non_finite else pixels.ravel())
    size = int(picture.white) + 1
    if pixels.itemsize == 1 and pixels.size > 2**20:
        parts = over_strips(pixels.shape, lambda strip: _count_bytes(pixels[strip])[:size], 2**20 // picture.width + 1)
    else:
        parts = over_strips(pixels.shape, lambda strip: np.bincount(pixels[strip].ravel(), minlength=size))
    return np.arange(size), sum(parts[1:], parts[0])


def levels_present(picture: Picture) -> tuple[Array, Array]:
    """Each level that some pixel has, in order, and how many have it."""
    levels, counts = np.unique(picture.pixels, return_counts=True) if picture.is_float else count_levels(picture)
    return levels[counts > 0], counts[counts > 0]


def commonest_level(picture: Picture) -> float:
    """The level that most pixels have, the lowest if tied. Where float values seldom repeat: the densest place."""
    if not picture.is_float:
        return int(count_levels(picture)[1].argmax())
    values = np.sort(picture.pixels[np.isfinite(picture.pixels)])
    if not values.size:
        return 0.0
    levels, counts = np.unique(values, return_counts=True)
    if levels.size <= values.size / 2 or np.array_equal(levels, np.round(levels)):
        return float(levels[counts.argmax()])
    # The half-sample mode: keep the narrowest half, again and again.
    while values.size > 2:
        half = (values.size + 1) // 2
        start = int((values[half - 1 :] - values[: values.size - half + 1]).argmin())
        values = values[start : start + half]
    return float(values[0])


def _count_float_levels(values: Array) -> tuple[Array, Array]:
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)
    width = high / FLOAT_BINS - low / FLOAT_BINS
    if not width > 0:
        return np.array([low]), np.array([values.size])
    bins = (values.astype(np.float64) / width - low / width).clip(0, FLOAT_BINS - 1).astype(np.intp)
    return low + width * (np.arange(FLOAT_BINS) + 0.5), np.bincount(bins, minlength=FLOAT_BINS)


def _count_bytes(pixels: Array) -> Array:
    from PIL import Image

    # Counted as four bands, a run of equal pixels does not wait on one counter.
    flat = pixels.ravel()
    whole = flat.size // 4
    bands = Image.frombuffer("RGBA", (whole, 1), flat[: whole * 4], "raw", "RGBA", 0, 1).histogram()
    counts: Array = np.reshape(bands, (4, 256)).sum(axis=0) + np.bincount(flat[whole * 4 :], minlength=256)
    return counts


def _count_where(pixels: Array, chosen: Array) -> int:
    """How many pixels have a level at which CHOSEN is true."""
    others = np.flatnonzero(~chosen)
    if not others.size or others[-1] - others[0] + 1 != others.size:
        return int(np.count_nonzero(look_up(pixels, chosen)))
    low, high = int(others[0]), int(others[-1])
    counts = over_strips(pixels.shape, lambda s: np.count_nonzero(pixels[s] < low) + np.count_nonzero(pixels[s] > high))
    return int(sum(counts))
