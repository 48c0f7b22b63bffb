"""Statistics of a region."""

import math

import numpy as np

from improc.caveats import Place, warn_if_masked, warn_if_nonlinear, warn_if_saturated
from improc.command import command
from improc.kinds import Region
from improc.notices import counted, warn, warned
from improc.operations.fitting.spots.sensor import level_step, middle, robust_sigma, sample, saturation
from improc.picture import Array, Picture
from improc.result import Measure, Result

_RUN = 8


@command(keys="m s", asks="region")
def stats(picture: Picture, region: Region | None = None, *, background: Region | None = None) -> Result:
    """Report a region's statistics and signal-to-noise ratio.

    Masked pixels are left out. The signal-to-noise ratio is (peak - background) / noise. Unless `background` is given,
    the two come from the region or from a border round it, whichever is darker, with the bright patches left out; or
    from the whole picture, if that is darker and quieter still.

    region: X,Y,W,H of the rectangle; the whole picture if left out
    background: X,Y,W,H of a rectangle that holds only background
    Example: stats region=100,90,60,50
    """
    left, top, _, _ = place = region or (0, 0, picture.width, picture.height)
    part = picture.part(region)
    pixels = part.unmasked().pixels
    if background:
        quiet = picture.part(background).unmasked().pixels
        level, noise, count = float(quiet.mean(dtype=np.float64)), float(quiet.std(dtype=np.float64)), quiet.size
    else:
        inside = _sample(part, ..., 2**18)
        choices = [inside if inside.size else pixels.ravel(), _border(picture, *place)]
        found = [_background(values) for values in choices if values.size >= 16] or [_background(choices[0])]
        level, noise, count = min(found, key=lambda each: each[0] + each[1])
        # A region inside a wide spot has no background near it.
        whole = _sample(picture, ..., 2**16) if region else None
        if whole is not None and whole.size and 0 < (far := _background(whole))[1] < 0.9 * noise and far[0] < level:
            level, noise, count = far
    brightest = pixels.argmax() if part.masked is None else np.flatnonzero(~part.masked)[pixels.argmax()]
    row, column = np.unravel_index(brightest, part.pixels.shape)
    peak, std = part.pixels[row, column].item(), float(pixels.std(dtype=np.float64))
    if not warn_if_saturated(part, lone=True) and part.masked is None:
        saturation(part, pixels)
    if not (warned("saturated") or picture.is_float) and peak == picture.white:
        warn("saturated", f"full scale is reached in {counted(int(np.count_nonzero(pixels == peak)), 'pixel')}")
    warn_if_nonlinear(picture)
    warn_if_masked(part, what="the region")
    if picture.facts.blur:
        warn("smoothed", f"{picture.facts.smoothed_by} changed the noise, and so the ratio and the uncertainties")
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


def _sample(picture: Picture, place: Place, count: int) -> Array:
    """About COUNT of the pixels at PLACE, less those that are masked."""
    values = sample(picture.pixels[place], count)
    return values.ravel() if picture.masked is None else values[~sample(picture.masked[place], count)]


def _border(picture: Picture, left: int, top: int, width: int, height: int) -> Array:
    """A sample of the pixels round the region, out to half its size."""
    margin = max(8, min(width, height) // 2)
    x, y, right, bottom = max(left - margin, 0), max(top - margin, 0), left + width, top + height
    sides = [np.s_[rows, x : right + margin] for rows in (slice(y, top), slice(bottom, bottom + margin))]
    sides += [np.s_[top:bottom, columns] for columns in (slice(x, left), slice(right, right + margin))]
    return np.concatenate([_sample(picture, side, 2**16) for side in sides])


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
