"""Statistics of a region."""

import math

import numpy as np

from improc.command import command
from improc.fitting.sensor import middle, sample, saturation, spread
from improc.kinds import Region
from improc.notices import counted, warn
from improc.picture import Array, Picture
from improc.result import Measure, Result


@command(keys="m s", asks="region")
def stats(picture: Picture, region: Region | None = None, *, background: Region | None = None) -> Result:
    """Report a region's statistics, and how far its peak stands above the background's noise.

    The signal-to-noise ratio is (peak - background) / noise. Unless `background` is given, the two come from the
    region or from a border round it, whichever is darker, with the bright pixels left out.

    region: X,Y,W,H of the rectangle; the whole picture if left out
    background: X,Y,W,H of a rectangle that holds only background
    Example: stats region=100,90,60,50
    """
    left, top, width, height = region or (0, 0, picture.width, picture.height)
    pixels = picture.pixels[top : top + height, left : left + width]
    if background:
        x, y, across, down = background
        quiet = picture.pixels[y : y + down, x : x + across]
        level, noise, count = float(quiet.mean(dtype=np.float64)), float(quiet.std(dtype=np.float64)), quiet.size
    else:
        choices = [sample(pixels, 2**18).ravel(), _border(picture.pixels, left, top, width, height)]
        found = [_background(values) for values in choices if values.size >= 16] or [_background(choices[0])]
        level, noise, count = min(found, key=lambda each: each[0] + each[1])
    row, column = np.unravel_index(pixels.argmax(), pixels.shape)
    peak, std = pixels[row, column].item(), float(pixels.std(dtype=np.float64))
    if saturation(picture, pixels) is None and not picture.is_float and peak == picture.white:
        warn("saturated", f"full scale is reached in {counted(int(np.count_nonzero(pixels == peak)), 'pixel')}")
    snr = (peak - level) / noise if noise > 0 else None
    several = pixels.size > 1
    return Result(
        pixels=pixels.size,
        mean=Measure(
            pixels.mean(dtype=np.float64), "counts", "", std / math.sqrt(pixels.size - 1) if several else None
        ),
        std=Measure(std, "counts", "standard deviation", std / math.sqrt(2 * pixels.size - 2) if several else None),
        min=Measure(pixels.min().item(), "counts"),
        peak=Measure(peak, "counts", "brightest pixel", noise),
        peak_x=Measure(left + int(column), "px"),
        peak_y=Measure(top + int(row), "px"),
        sum=Measure(pixels.sum(dtype=np.float64 if picture.is_float else np.int64).item(), "counts"),
        background=Measure(level, "counts", "", noise / math.sqrt(count)),
        noise=Measure(noise, "counts", "standard deviation of the background", noise / math.sqrt(2 * count)),
        snr=Measure(snr, "", "(peak - background) / noise", snr and math.hypot(1, snr / math.sqrt(2 * count))),
    )


def _border(pixels: Array, left: int, top: int, width: int, height: int) -> Array:
    """A sample of the pixels round the region, out to half its size."""
    margin = max(8, min(width, height) // 2)
    x, y, right, bottom = max(left - margin, 0), max(top - margin, 0), left + width, top + height
    sides = [pixels[rows, x : right + margin] for rows in (slice(y, top), slice(bottom, bottom + margin))]
    sides += [pixels[top:bottom, columns] for columns in (slice(x, left), slice(right, right + margin))]
    return np.concatenate([sample(side, 2**16).ravel() for side in sides])


def _background(values: Array) -> tuple[float, float, int]:
    """The mean, standard deviation and number of the VALUES that are left when outliers have been dropped in turn."""
    values = values.astype(np.float64)
    gaps = np.diff(np.sort(values))
    step = gaps[gaps > 0].min() if np.count_nonzero(gaps) >= 2 else 0
    level = middle(values)
    noise = spread(values - level)
    kept = values
    for _ in range(30):
        # A step or two of slack keeps noise of less than a count from being dropped as outliers.
        usual = values[abs(values - level) <= 3 * noise + min(step, 1)]
        if not usual.size or (usual.size == kept.size and kept is not values):
            break
        kept, level, noise = usual, float(usual.mean()), float(usual.std()) / 0.985  # the tails that were cut off
    return level, noise, kept.size
