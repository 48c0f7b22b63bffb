"""Hot and dead pixels."""

import numpy as np

from improc.counts.levels import level_step, ordered, sample
from improc.counts.robust import robust_sigma
from improc.values.picture import Array

_AROUND = np.array([(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right])


def without_bad_pixels(pixels: Array, spare: tuple[float, float]) -> tuple[Array, int]:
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
