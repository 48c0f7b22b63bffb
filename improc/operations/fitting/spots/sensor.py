"""What the camera did to the light: steps between levels, hot pixels, clipping at either end, a colour mosaic."""

import math
from statistics import NormalDist

import numpy as np

from improc.facts import without_lone_pixels
from improc.notices import counted, warn
from improc.picture import Array, Picture

_LEAST_PILE = 10  # pixels; fewer can share the top level by chance
_AROUND = np.array([(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right])


def ordered(values: Array) -> Array:
    """VALUES flat and sorted, as floats, which numpy sorts several times sooner than small integers."""
    return np.sort(values.astype(np.result_type(values, np.float32)), axis=None)


def middle(values: Array) -> float:
    """The median, near enough; numpy's own imports a large module on first use."""
    return float(np.partition(values, values.size // 2, axis=None)[values.size // 2]) if values.size else 0.0


def robust_sigma(values: Array) -> float:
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
    gaps = np.diff(ordered(sample(pixels)))
    gaps = gaps[gaps > 0]
    return float(gaps.min()) if gaps.size >= 5 else float(pixels.dtype.kind != "f")


def mended(pixels: Array, spare: tuple[float, float]) -> tuple[Array, int]:
    """PIXELS with the hot and dead ones replaced by their neighbours' median, and how many those were.

    Neighbours two pixels away have the same colour in a mosaic, and lie outside a small cluster of hot pixels.
    A cluster at SPARE, (x, y), is the beam itself.
    """
    few = ordered(sample(pixels))
    floor = float(few[few.size // 4])
    rows = pixels[:: 1 + pixels.size // 8000].astype(np.float64)
    bound = 5 * max(robust_sigma(rows[:, 2:] - rows[:, :-2]) / 2**0.5, 0.6 * level_step(pixels))
    padded = np.pad(pixels, 2, "reflect")
    flat, stride = padded.ravel(), padded.shape[1]
    at = _suspects(flat, stride, floor, bound)
    at = at[(at - 2) % stride < pixels.shape[1]]
    y, x = np.divmod(at - 2 * stride - 2, stride)
    values = pixels[y, x].astype(np.float64) - floor

    near, far = (
        np.sort(flat[at[:, None] + step * (_AROUND @ [stride, 1])].astype(np.float64)).T - floor for step in (1, 2)
    )
    median = (far[3] + far[4]) / 2
    odd = abs(values - median) > bound + 1.5 * (far[5] - far[2]) + abs(median) / 2
    hot = values > bound + 2.5 * near[6].clip(0)
    dead = values < near[1] - np.maximum(abs(near[1]) / 2, 2 * (near[6] - near[1])) - bound  # and not a mode's null
    cluster = (far[7] < bound) & (values > 4 * bound) & (np.hypot(x - spare[0], y - spare[1]) > 6)
    bad = odd & (hot | dead | cluster)
    if not bad.any():
        return pixels, 0
    pixels = pixels.copy()
    pixels[y[bad], x[bad]] = median[bad] + floor if pixels.dtype.kind == "f" else np.rint(median[bad] + floor)
    return pixels, int(bad.sum())


def _suspects(flat: Array, stride: int, floor: float, bound: float) -> Array:
    """Indices of the pixels that stand well above or below their neighbours, found in the pixels' own type."""
    limit = bound if flat.dtype.kind == "f" else min(int(bound), np.iinfo(flat.dtype).max // 2)
    found = []
    for start in range(2 * stride, flat.size - 2 * stride, 2**16):
        stop = min(start + 2**16, flat.size - 2 * stride)
        here, up, down, left, right = (flat[start + step : stop + step] for step in (0, -2 * stride, 2 * stride, -2, 2))
        # The middle two of the four neighbours, in either order.
        one = np.minimum(np.maximum(up, down), np.maximum(left, right))
        other = np.maximum(np.minimum(up, down), np.minimum(left, right))
        gap = np.maximum(here, np.minimum(one, other)) - np.minimum(here, np.maximum(one, other))
        if gap.max() > limit:
            at = np.flatnonzero(gap > limit)
            found.append(start + at[gap[at] > (one[at].astype(np.float64) - floor) / 3])
    return np.concatenate(found) if found else np.zeros(0, np.intp)


def fills_frame(pixels: Array) -> bool:
    """Whether most of PIXELS are lit, inside a margin that is dark all round."""
    height, width = pixels.shape
    few = ordered(sample(pixels, 1000))
    low, high = float(few[few.size // 100]), float(few[-1 - few.size // 100])
    if not few[few.size // 2] > low + (high - low) / 3:
        return False
    rows, columns = height // 50, width // 50
    margin = pixels[rows], pixels[-1 - rows], pixels[:, columns], pixels[:, -1 - columns]
    return all(middle(line) < low + (high - low) / 10 for line in margin)


def is_mosaic(light: Array, noise: float) -> bool:
    """Whether the four pixels of a 2x2 cell differ in sensitivity. NOISE is that of the sum of the LIGHT."""
    sums = np.array([light[down::2, right::2].sum() for down in (0, 1) for right in (0, 1)])
    return bool(np.ptp(sums) > max(0.15 * sums.max(), 3 * noise))


def saturation(picture: Picture, pixels: Array) -> float | None:
    """`clip_level`, with a warning if there is one."""
    if (level := clip_level(picture, pixels)) is not None:
        count = counted(int(np.count_nonzero(pixels == level)), "pixel")
        where = "at full scale" if level == picture.white else f"flat at {level:g}, where the camera seems to clip"
        warn("saturated", f"{count} are {where}; shorten the exposure")
    return level


def clip_level(picture: Picture, pixels: Array) -> float | None:
    """The level at which PIXELS, a part of PICTURE that holds the spot, are seen to be clipped."""
    low, high = float(pixels.min()), float(pixels.max())
    if not high > low:
        return None
    top = ordered(pixels[pixels > pixels.dtype.type(low + (high - low) / 3)])
    starts = np.flatnonzero(np.r_[True, top[1:] != top[:-1]])
    levels, counts = top[starts], np.diff(starts, append=top.size)
    if not top.size:
        return None
    full = not picture.is_float and high + level_step(pixels) > picture.white
    # A few hot pixels may lie above the level at which the camera clips.
    index = levels.size - 1 if full else int(np.argmax(counts * (counts > 2 * (top.size - np.cumsum(counts)))))
    count, below = int(counts[index]), counts[max(index - 5, 0) : index]
    if not full and (count < _LEAST_PILE or count <= 3 * (below.mean() if below.size else 0)):
        return None
    flat = pixels == levels[index]
    if not full and count > 0.7 * top.size and middle(abs(np.diff(sample(pixels).astype(np.float64)))) == 0:
        return None  # a top hat drawn without noise
    return float(levels[index]) if is_patch(flat) else None


def is_patch(marks: Array) -> bool:
    """Whether the marked pixels lie together, as saturated light does and scattered hot pixels do not."""
    return bool(np.count_nonzero(without_lone_pixels(marks)) >= max(3, np.count_nonzero(marks) / 4))


def baseline_shift(unlit: Array, step: float, noise: float) -> float:
    """How far rounding to STEP and clipping at 0 may move the mean of UNLIT pixels from their true level."""
    black = float(np.mean(unlit == 0)) if unlit.min() == 0 else 0
    normal, lift = NormalDist(), 0.0
    if black > 0.999:
        return step / 2
    if black > 0.001:
        # Two points on the distribution give the bell curve whose foot was cut off.
        second = middle(unlit[unlit > 0])
        low, high = normal.inv_cdf(black), normal.inv_cdf(min(float(np.mean(unlit <= second)), 0.9999))
        noise = second / max(high - low, 0.1)
        depth = low - step / 2 / noise
        lift = noise * (normal.pdf(depth) + depth * normal.cdf(depth))
    elif noise < 0.7 * step:
        # The same from the shares on either side of the usual level. An empty side only bounds the noise.
        shares = [float(np.mean(side(unlit, middle(unlit)))) for side in (np.less, np.greater)]
        noise = step / -sum(normal.inv_cdf(min(max(share, 1e-9), 0.49)) for share in shares)
    # Noise of half a step or more dithers the rounding away.
    return math.hypot(lift, 0.4 * step * math.exp(-2 * (math.pi * min(noise / step, 9)) ** 2) if step else 0)
