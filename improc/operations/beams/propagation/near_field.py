"""The light in a picture of a near field, clean enough to take its square root."""

import math

import numpy as np

from improc.counts.noise import pixel_noise, rounding_noise
from improc.kernels.median import window_medians
from improc.notices import ImprocError, note, warn, warned
from improc.operations.beams.propagation.wings import with_smooth_wings
from improc.values.picture import Array, Picture

_BORDER = 0.04  # of each side, to find the baseline in
_FAINT = 4  # standard deviations; under this the root of a pixel is mostly noise
_ROUNDING = rounding_noise(1)
_FEW_LEVELS = 50  # a picture with no more than these may be a drawing, whose edges are meant
# Wings that are not known below this share of the peak can move the far field's width by a few per cent.
_LOST_WINGS = 0.004
_BRIGHTEST_STRIPE = 0.15  # of the peak; more is a slit
# Of a Gaussian's amplitude, a tenth is where the light is under 1 % of its peak. Much more than that is stray light.
_MOST_STRAY = 0.3


def clean_light(pixels: Array, background: float | None) -> Array:
    """PIXELS above the BACKGROUND, or else above a plane through their border, and 0 where there is only noise."""
    light = pixels.astype(np.float32)
    if background is None:
        light = _without_stripes(_without_stripes(light, "columns").T, "rows").T
    plane, unlit = _border_plane(light, step=pixels.dtype.kind != "f")
    excess = abs(light - plane)
    noise = pixel_noise(pixels, ignored=excess > excess[unlit].max())
    light -= plane if background is None else background
    medians = window_medians(Picture.holding(light.copy()), (3, 3), "nearest").pixels if noise else light
    peak, uneven = float(medians.max()), float(light[unlit].std()) if background is None else noise
    if not peak > max(_FAINT * uneven, 1e-6 * float(np.abs(pixels).max())):
        if background is not None:
            raise ImprocError(f"no light stands out from background={background:g}; give a lower level")
        raise ImprocError("no light stands out from the border; if that is lit too, give the dark level as background=")
    if background is None and abs(level := float(plane.mean())) > 1e-4 * peak:
        note(f"a baseline of {level:.4g}, found at the border, was taken off")
    # Without noise to dither it, rounding cuts the wings off at half a count.
    coarse = pixels.dtype.kind != "f" and noise < _ROUNDING and peak > _FEW_LEVELS
    if coarse or noise > 1e-6 * peak:
        faint = medians < _FAINT * max(uneven, 2 * coarse)
        border = unlit if background is None else None
        light, cut = with_smooth_wings(light, faint, _ROUNDING if coarse else noise, border, least=coarse)
        # Noise that is clipped at black has a mean above the true baseline.
        clipped = float(pixels[unlit].mean()) if np.mean(pixels[unlit] == 0) > 0.3 else 0.0
        if (lost := (cut + clipped) / peak) > _LOST_WINGS:
            text = f"light under {lost:.1%} of the peak is lost, and the far field depends on it"
            if clipped > cut:
                warn("baseline", f"{text}; raise the black level, and do not take the background off first")
            elif uneven > 1.5 * noise:
                warn("baseline", f"{text}; the border is uneven, so give dark= or background=")
            elif not warned("low-signal"):
                warn("low-signal", f"{text}; use more light, or `average` several frames")
    if max(np.quantile(edge, 0.9) for edge in (light[0], light[-1], light[:, 0], light[:, -1])) > _LOST_WINGS * peak:
        warn("truncated", "the light runs off the picture, whose edge then diffracts it; widen the field")
    light = light.clip(0)
    amplitude = np.sqrt(light)
    if (stray := amplitude[light < 0.01 * peak].sum() / (amplitude.sum() or 1)) > _MOST_STRAY:
        warn(
            "baseline",
            f"light under 1 % of the peak gives {stray:.0%} of the amplitude; if it is stray, give region= or dark=",
        )
    return light


def _without_stripes(values: Array, name: str) -> Array:
    """Less the faint light that runs down whole columns, from one border to the other, as a CCD's smear does."""
    from scipy import ndimage

    depth, width = math.ceil(2 * _BORDER * len(values)), 1 + values.shape[1] // 200 * 2
    places, excesses = np.arange(values.shape[1]), []
    for rows in (values[:depth], values[-depth:]):
        profile = ndimage.uniform_filter1d(rows.mean(axis=0, dtype=np.float64), width)
        kept = np.ones(profile.size, bool)
        for _ in range(4):
            excess = profile - np.polyval(np.polyfit(places[kept], profile[kept], 1), places)
            kept = excess <= 2 * excess[kept].std() + 1e-9 * abs(profile).max()
        excesses.append(excess)
    stripe, chance = np.mean(excesses, axis=0), float(np.std(np.subtract(*excesses))) / 2
    height, peak = float(stripe.max()), float(values.max() - np.median(values[:depth]))
    # Wings that reach both borders are no stripe: they fade outwards.
    columns = values[:, stripe >= min(height / 2, height)].mean(axis=1)
    half = (depth + 1) // 2
    fading = columns[depth - half : depth].mean() - columns[:half].mean()
    if not max(6 * chance, 2e-4 * peak, 5 * fading) < height < _BRIGHTEST_STRIPE * peak:
        return values
    note(f"a stripe along the {name}, {height / peak:.2%} of the peak, was taken for smear and taken off")
    lowered: Array = values - stripe.astype(np.float32)
    return lowered


def _border_plane(values: Array, step: float) -> tuple[Array, Array]:
    """A plane through the unlit pixels of the border, and which those are. Counts come in whole STEPs."""
    height, width = values.shape
    down, across = (math.ceil(_BORDER * side) for side in values.shape)
    unlit = np.ones(values.shape, bool)
    unlit[down:-down, across:-across] = False
    y, x = np.nonzero(unlit)
    skip, levels = 1 + y.size // 20_000, values[y, x].astype(np.float64)
    terms = np.column_stack([np.ones(y.size), x / width, y / height])
    # Light only adds, so start from the darker part and take in whatever is as close.
    kept = levels <= np.quantile(levels, 0.6)
    for _ in range(6):
        amounts = np.linalg.lstsq(terms[kept][::skip], levels[kept][::skip])[0]
        excess = levels - terms @ amounts
        kept = abs(excess) <= 3.5 * excess[kept].std() + step + 1e-9 * abs(levels).max()
    unlit[y, x] = kept
    plane = amounts[0] + amounts[1] * np.arange(width) / width + amounts[2] * np.arange(height)[:, None] / height
    return plane.astype(np.float32), unlit
