"""Hot and dead pixels: those that differ from their neighbours by far more than the neighbours differ among themselves.

That holds on bright and textured pictures too, but a real point under two pixels wide cannot be told from one,
and one that lies on a sharp edge is not seen. Each pixel has two rings of neighbours: the eight that touch it, and
the eight two pixels away, which have its own colour in a mosaic.
"""

import numpy as np

from improc.counts.levels import level_step
from improc.counts.noise import pixel_noise
from improc.values.picture import Array

_RING = np.array([(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right])
_SIGMAS = 5  # normal noise goes further once in two million pixels
_LEAST_STEPS = 3  # between levels; a quiet camera's counts flicker by one or two
_SPREADS = 2.5  # of the two rings together, which is about eight sigmas of whatever noise or grain is there
_GAINS = 0.04  # of the light above the floor; sound pixels differ in gain by a per cent or so
_CLUSTER_SIGMAS = 20  # a cluster is judged by one ring alone, so it must be plainer
_SPARED_RADIUS = 6  # pixels; a wider spot lights the far ring, and is no cluster
_NOISE_PIXELS = 2**12  # these give the noise to 3 %
_STRIP = 2**16  # pixels that stay in the processor's cache


def without_bad_pixels(
    pixels: Array, spare: tuple[float, float] | None = None, masked: Array | None = None, step: float = 0
) -> tuple[Array, int]:
    """PIXELS with the hot and dead ones replaced by their neighbours' median, and how many those were.

    A cluster of up to 2x2 may be a star or a particle, and stays. But if the only such thing is at SPARE, (x, y),
    hot clusters elsewhere go too. MASKED pixels stay as they are, and say nothing of the noise. STEP is that
    between the dark levels, where a camera's gamma has spread them.
    """
    one_colour = np.s_[:: 2 + pixels.size // (4 * _NOISE_PIXELS) * 2, ::2]
    few, ignored = pixels[one_colour], None if masked is None else masked[one_colour]
    noise = max(pixel_noise(few, ignored), _LEAST_STEPS * max(step, level_step(pixels)) / _SIGMAS)
    floor = float((few if ignored is None else few[~ignored]).min(initial=few.max()))
    padded = np.pad(pixels, 2, "reflect")
    rows, columns = _suspects(padded, _SIGMAS * noise, floor)
    if not rows.size:
        return pixels, 0
    values = pixels[rows, columns].astype(np.float64)
    near, far = _level_rings(padded, rows, columns)
    near_median, far_median = (near[3] + near[4]) / 2, (far[3] + far[4]) / 2

    # A spread leaves out the ring's highest and lowest, which may be bad too.
    spreads = (near[-2] - near[1]) + (far[-2] - far[1])
    departure = np.minimum(abs(values - near_median), abs(values - far_median))
    bad = departure > np.maximum(_SIGMAS * noise, _SPREADS * spreads)
    if spare is not None:
        on_flat_ground = far[-1] - far[0] < 2 * _SIGMAS * noise
        elsewhere = np.hypot(columns - spare[0], rows - spare[1]) > _SPARED_RADIUS
        bad |= on_flat_ground & elsewhere & (values - far_median > _CLUSTER_SIGMAS * noise)
    if masked is not None:
        bad &= ~masked[rows, columns]
    if not bad.any():
        return pixels, 0
    mended = pixels.copy()
    medians = far_median[bad]
    if pixels.dtype.kind != "f":  # a steep slope can carry a median out of range
        medians = np.rint(medians).clip(np.iinfo(pixels.dtype).min, np.iinfo(pixels.dtype).max)
    mended[rows[bad], columns[bad]] = medians
    return mended, int(bad.sum())


def _level_rings(padded: Array, rows: Array, columns: Array) -> tuple[Array, Array]:
    """Each pixel's near and far neighbours, with the slope there taken off, in columns from lowest to highest."""
    stride = padded.shape[1]
    centres = (rows + 2) * stride + columns + 2
    offsets = _RING @ [stride, 1]
    near, far = (padded.ravel()[centres[:, None] + step * offsets].astype(np.float64) for step in (1, 2))
    # Three pairs of far neighbours face each other along each axis, so one bad pixel cannot tilt the slope.
    slopes = [np.sort(far[:, steps > 0] - far[:, steps < 0])[:, 1] / 4 for steps in _RING.T]
    rises = np.transpose(slopes) @ _RING.T
    return np.sort(near - rises).T, np.sort(far - 2 * rises).T


def _suspects(padded: Array, least: float, floor: float) -> tuple[Array, Array]:
    """The pixels that differ from the middle two of four far neighbours by more than LEAST, and than gains do.

    This quick test, in the pixels' own type, leaves few for the rings.
    """
    flat, stride = padded.ravel(), padded.shape[1]
    limit = least if flat.dtype.kind == "f" else min(int(least), np.iinfo(flat.dtype).max)
    found = []
    for start in range(2 * stride, flat.size - 2 * stride, _STRIP):
        stop = min(start + _STRIP, flat.size - 2 * stride)
        here, up, down, left, right = (flat[start + step : stop + step] for step in (0, -2 * stride, 2 * stride, -2, 2))
        one = np.minimum(np.maximum(up, down), np.maximum(left, right))
        other = np.maximum(np.minimum(up, down), np.minimum(left, right))
        gap = np.maximum(here, np.minimum(one, other)) - np.minimum(here, np.maximum(one, other))
        at = np.flatnonzero(gap > limit)
        found.append(start + at[gap[at] > _GAINS * (one[at] - floor)])
    rows, columns = np.divmod(np.concatenate(found) - 2 * stride - 2, stride)
    inside = columns < stride - 4
    return rows[inside], columns[inside]
