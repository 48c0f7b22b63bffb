"""What the camera did to the light: steps between levels, hot pixels, clipping at either end, a colour mosaic."""

import math
from statistics import NormalDist

import numpy as np

from improc.notices import counted, warn
from improc.picture import Array, Picture

_AROUND = np.array([(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right]).T


def middle(values: Array) -> float:
    """The median, near enough; numpy's own imports a large module on first use."""
    return float(np.partition(values, values.size // 2, axis=None)[values.size // 2]) if values.size else 0.0


def spread(values: Array) -> float:
    """The standard deviation about zero of the ordinary VALUES, whatever a minority of wild ones do."""
    sizes = abs(values).ravel()
    # The median alone is zero when the noise is less than a count.
    usual = sizes[sizes <= 6 * middle(sizes)]
    return math.sqrt(usual @ usual / usual.size) if usual.size else 0.0


def sample(pixels: Array, count: int = 4000) -> Array:
    """About COUNT of the pixels, evenly spread. The stride is odd, so that it meets every colour of a mosaic."""
    stride = int(math.sqrt(pixels.size / count)) | 1
    return pixels[::stride, ::stride]


def level_step(pixels: Array) -> float:
    """The step between the levels in use: 16 where 12 bits sit at the top of 16, and about 0 for true floats."""
    gaps = np.diff(np.sort(sample(pixels), axis=None).astype(np.float64))
    gaps = gaps[gaps > 0]
    return float(gaps.min()) if gaps.size >= 5 else float(pixels.dtype.kind != "f")


def mended(pixels: Array, spare: tuple[float, float]) -> tuple[Array, int]:
    """PIXELS with the hot and dead ones replaced by their neighbours' median, and how many those were.

    Neighbours two pixels away have the same colour in a mosaic, and lie outside a small cluster of hot pixels.
    A cluster at SPARE, (x, y), is the beam itself.
    """
    few = sample(pixels)
    floor = np.sort(few, axis=None)[few.size // 4]
    rows = pixels[:: 1 + pixels.size // 8000].astype(np.float64)
    bound = 5 * max(spread(rows[:, 2:] - rows[:, :-2]) / 2**0.5, 0.6 * level_step(pixels))
    y, x = np.divmod(_suspects(np.pad(pixels, 2, "reflect"), floor, bound / 2), pixels.shape[1])
    values = pixels[y, x].astype(np.float64)

    def judge(step: int) -> tuple[Array, Array]:
        down, right = (
            last - abs(last - abs(at[:, None] + step * shifts))
            for at, shifts, last in zip((y, x), _AROUND, np.subtract(pixels.shape, 1), strict=True)
        )
        around = np.sort(pixels[down, right], axis=1).astype(np.float64)
        median = (around[:, 3] + around[:, 4]) / 2
        return median, abs(values - median) > bound + 1.5 * (around[:, 5] - around[:, 2]) + abs(median - floor) / 2

    (near, odd_near), (far, odd_far) = judge(1), judge(2)
    cluster = (far < floor + bound) & (np.hypot(x - spare[0], y - spare[1]) > 6)
    alone = odd_near & (abs(values - floor) > 4 * abs(near - floor)) | odd_near & (values < near)
    bad = odd_far & (alone | cluster & (values > far + 4 * bound))
    if not bad.any():
        return pixels, 0
    pixels = pixels.copy()
    pixels[y[bad], x[bad]] = far[bad] if pixels.dtype.kind == "f" else np.rint(far[bad])
    return pixels, int(bad.sum())


def _suspects(padded: Array, floor: Array, bound: float) -> Array:
    """Flat indices of the pixels that stand well above or below their neighbours, found in the pixels' own type."""
    width, whole = padded.shape[1] - 4, padded.dtype.kind != "f"
    limit = min(int(bound), np.iinfo(padded.dtype).max // 2) if whole else bound
    found = []
    rows = 1 + 2**17 // width
    for top in range(0, padded.shape[0] - 4, rows):
        strip = padded[top : top + rows + 4]
        here, up, down = strip[2:-2, 2:-2], strip[:-4, 2:-2], strip[4:, 2:-2]
        left, right = strip[2:-2, :-4], strip[2:-2, 4:]
        high = np.minimum(np.maximum(up, down), np.maximum(left, right))
        low = np.maximum(np.minimum(up, down), np.minimum(left, right))
        gap = np.maximum(here, np.minimum(low, high)) - np.minimum(here, np.maximum(low, high))
        at = np.flatnonzero(gap > limit)
        y, x = np.divmod(at, width)
        found.append(at[gap[y, x] > (high[y, x].astype(np.float64) - floor) / 3] + top * width)
    return np.concatenate(found)


def is_mosaic(light: Array) -> bool:
    """Whether the four pixels of a 2x2 cell differ in sensitivity. LIGHT has had its baseline taken off."""
    sums = np.array([light[down::2, right::2].sum() for down in (0, 1) for right in (0, 1)])
    return bool(np.ptp(sums) > 0.15 * sums.max())


def saturation(picture: Picture, pixels: Array) -> float | None:
    """The level at which PIXELS, a part of PICTURE that holds the spot, are clipped; it warns if there is one."""
    low, high = float(pixels.min()), float(pixels.max())
    if not high > low:
        return None
    bright = pixels[pixels > pixels.dtype.type(low + (high - low) / 3)]
    top = np.sort(bright, kind="stable")
    starts = np.flatnonzero(np.r_[True, top[1:] != top[:-1]])
    levels, counts = top[starts], np.diff(starts, append=top.size)
    if not top.size:
        return None
    full = not picture.is_float and high + level_step(pixels) > picture.white
    # A few hot pixels may lie above the level at which the camera clips.
    index = levels.size - 1 if full else int(np.argmax(counts * (counts > 2 * (top.size - np.cumsum(counts)))))
    count, below = int(counts[index]), counts[max(index - 5, 0) : index]
    if not full and (count < 5 or count <= 3 * (below.mean() if below.size else 0)):
        return None
    flat = pixels == levels[index]
    if not full and count > 0.7 * top.size and middle(abs(np.diff(sample(pixels).astype(np.float64)))) == 0:
        return None  # a top hat drawn without noise
    joined = np.zeros_like(flat)
    for step in (1, 2):
        joined[step:] |= flat[step:] & flat[:-step]
        joined[:, step:] |= flat[:, step:] & flat[:, :-step]
    if np.count_nonzero(joined) < max(2, count / 6):
        return None  # scattered hot pixels
    where = "at full scale" if full else f"flat at {levels[index]:g}, where the camera seems to clip"
    warn("saturated", f"{counted(count, 'pixel')} are {where}; shorten the exposure")
    return float(levels[index])


def baseline_shift(unlit: Array, step: float, noise: float) -> float:
    """How far rounding to STEP and clipping at 0 may move the mean of UNLIT pixels from their true level."""
    black = float(np.mean(unlit == 0)) if unlit.min() == 0 else 0
    lift = 0.0
    if black > 0.999:
        return step / 2
    if black > 0.001:
        # Two points on the distribution give the bell curve whose foot was cut off.
        normal, second = NormalDist(), middle(unlit[unlit > 0])
        low, high = normal.inv_cdf(black), normal.inv_cdf(min(float(np.mean(unlit <= second)), 0.9999))
        noise = second / max(high - low, 0.1)
        depth = low - step / 2 / noise
        lift = noise * (normal.pdf(depth) + depth * normal.cdf(depth))
    # Noise of half a step or more dithers the rounding away.
    dither = max((noise / step) ** 2 - 1 / 12, 0) if step else 0
    return math.hypot(lift, 0.25 * step * math.exp(-2 * math.pi**2 * dither))
