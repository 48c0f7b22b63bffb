"""Statistics of a region."""

import math

import numpy as np

from improc.command import command
from improc.counts.background import background_of
from improc.counts.caveats import Place, warn_if_filtered, warn_if_masked, warn_if_nonlinear, warn_if_saturated
from improc.counts.levels import level_step, sample
from improc.counts.robust import robust_sigma
from improc.counts.saturation import saturation
from improc.counts.surfaces import flattened
from improc.kinds import Region
from improc.notices import counted, warn, warned
from improc.values.picture import Array, Picture
from improc.values.result import Measure, Result

_FEW_PIXELS = 16
_SWOLLEN = 1.1  # times the noise about the slope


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
        step = level_step(picture.pixels)
        enough = [values for values in choices if values.size >= _FEW_PIXELS] or choices[:1]
        found = [background_of(values, step) for values in enough]
        level, noise, count = min(found, key=lambda each: each[0] + each[1])
        # A region inside a wide spot has no background near it.
        whole = _sample(picture, ..., 2**16) if region else None
        if whole is not None and whole.size:
            far = background_of(whole, step)
            if 0 < far.noise < 0.9 * noise and far.level < level:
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
    warn_if_filtered(picture, "the noise, and so the ratio and the uncertainties")
    _warn_if_sloping(picture.part(background) if background else part, noise)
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


def _warn_if_sloping(part: Picture, noise: float) -> None:
    """NOISE was measured in PART, or around it."""
    few = sample(part.pixels, 2**12)
    rest = flattened(few, 1, None if part.masked is None else sample(part.masked, 2**12))
    known = np.isfinite(rest)
    if (count := int(known.sum())) < _FEW_PIXELS:
        return
    level, slope = robust_sigma(rest, level_step(part.pixels)), (few - rest)[known].std()
    # Chance tilts a plane by a few standard errors, and moves the noise by a few more.
    margin = 4 / math.sqrt(count)
    if noise > level * (_SWOLLEN + margin) and slope > max(level * margin, noise / 5):
        warn("uneven", f"a slope swells the noise from about {level:.3g} to {noise:.3g}; `snr` takes it off")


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
