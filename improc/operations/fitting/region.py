"""Statistics of a region."""

import math

import numpy as np

from improc.command import command
from improc.kinds import Region
from improc.notices import counted, warn
from improc.operations.fitting.spots.sensor import level_step, middle, robust_sigma, sample, saturation
from improc.picture import Array, Picture
from improc.result import Measure, Result

_RUN = 8


@command(keys="m s", asks="region")
def stats(picture: Picture, region: Region | None = None, *, background: Region | None = None) -> Result:
    """Report a region's statistics, and how far its peak stands above the background's noise.

    The signal-to-noise ratio is (peak - background) / noise. Unless `background` is given, the two come from the
    region or from a border round it, whichever is darker, with the bright patches left out; or from the whole
    picture, if that is darker and quieter still.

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
        # A region inside a wide spot has no background near it.
        if region and 0 < (whole := _background(sample(picture.pixels, 2**16).ravel()))[1] < 0.9 * noise:
            level, noise, count = whole if whole[0] < level else (level, noise, count)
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
    """The mean, standard deviation and number of the VALUES that are left without bright patches and outliers."""
    values = values.astype(np.float64)
    if values.size >= 32 * _RUN:
        # A spot's faint wings show in the means of runs of pixels, where they do not in single ones.
        runs = values[: values.size // _RUN * _RUN].reshape(-1, _RUN)
        values = runs[_usual(runs.mean(axis=1), 3)].ravel()
    values = values[_usual(values, 4)]
    return float(values.mean()), float(values.std()), values.size


def _usual(values: Array, sigmas: float) -> Array:
    """Which VALUES remain when those more than SIGMAS from the mean have been dropped, again and again."""
    level = middle(values)
    noise, slack = robust_sigma(values - level), min(level_step(values[None]), 1)  # noise may be less than a count
    kept: Array = np.ones(values.size, bool)
    for turn in range(30):
        usual = abs(values - level) <= sigmas * noise + slack
        if not usual.any() or (turn and usual.sum() == kept.sum()):
            break
        kept, level, noise = usual, float(values[usual].mean()), float(values[usual].std())
    return kept
