"""Finding the open window in a masked scan."""

from typing import NamedTuple

import numpy as np

from improc.command import command
from improc.effects import OWN
from improc.kernels.blocks import repeat
from improc.kinds import Index, Level
from improc.notices import ImprocError, counted, warn
from improc.operations.geometry.convex import convex_outline, largest_rectangle
from improc.values.picture import Array, Picture
from improc.values.result import Result

_ADVICE = "give the mask's level as mask=, or use `crop`"
_TOLERANCE = 5  # standard deviations of the mask
# Shares of the window's area: a larger piece is part of it, and a smaller one is a label or a speck.
_LARGE_PART, _SMALL_PART = 0.25, 0.04
_SMALLEST_WINDOW = 0.01  # of the picture


class _Mask(NamedTuple):
    level: float
    deviation: float
    corners: int  # how many of the picture's it covers
    share: float  # of the border


@command(keys="g a", asks="margin", effect=OWN)
def autocrop(picture: Picture, margin: Index = 0, *, mask: Level | None = None) -> Picture:
    """Crop a masked scan to its window.

    It keeps the largest upright rectangle inside. The mask, dark or bright, is whatever is even and covers the corners.
    The window may be skew or round, and may run off the scan. It is taken to be convex, so that dense parts of the
    subject do not count as mask.

    margin: further pixels to take off each side
    mask: level of the mask; found from the border if left out
    Example: rotate 3 expand=yes; pad 10; autocrop margin=2
    """
    found = _find_mask(picture, mask)
    signed = picture.pixels - np.float32(found.level)
    distance, tolerance = np.abs(signed), _TOLERANCE * found.deviation
    clear, left_out = _large_parts(distance > tolerance)
    if not clear.any():
        raise ImprocError(f"nothing stands out from a mask of level {found.level:g}; {_ADVICE}")
    if mask is None:
        _check_mask(found, signed[clear][::7], float(clear.mean()))
    unmasked = clear
    if found.deviation and (faint := _faint_parts(signed, clear) & ~clear).sum() > _SMALL_PART * clear.sum():
        unmasked, left_out = _large_parts(clear | faint)
    window = _without_rim(unmasked, distance, tolerance, refuse_gradual=mask is None)
    x, y, width, height = largest_rectangle(convex_outline(window))
    if 2 * margin >= min(width, height):
        raise ImprocError(f"margin={margin} leaves nothing of the {width}x{height} window; give a smaller one")
    region = x + margin, y + margin, width - 2 * margin, height - 2 * margin
    _check_window(window, clear, region, left_out)
    return picture.part(region).with_result(Result(**dict(zip(("x", "y", "width", "height"), region, strict=True))))


def _find_mask(picture: Picture, level: float | None) -> _Mask:
    """The even level of the border that covers the most corners, or else the one at LEVEL."""
    pixels = picture.pixels
    sides = [pixels[0], pixels[:, -1], pixels[-1, ::-1], pixels[::-1, 0]]
    border = np.concatenate(sides).astype(np.float64)
    starts = np.cumsum([0, *map(len, sides[:3])])
    corners = np.median(border.take(starts[:, None] + np.arange(-8, 8), mode="wrap"), axis=1)
    step = 0 if picture.is_float else 1

    def grown_from(middle: float) -> _Mask:
        # The band of levels widens over noise and shading, and stops at a gap.
        away = np.abs(border - middle)
        chosen = away <= np.quantile(away, 0.02)
        for _ in range(50):
            values = border[chosen]
            band = 3 * values.std() + step
            wider = np.abs(border - values.mean()) <= band
            if not wider.any() or np.array_equal(chosen, wider):
                break
            chosen = wider
        covered = int(np.count_nonzero(np.abs(corners - values.mean()) <= band))
        return _Mask(float(np.median(values)), float(values.std()), covered, float(chosen.mean()))

    if level is None:
        return max(map(grown_from, corners), key=lambda each: (each.corners, each.share))
    found = grown_from(level)
    # A level that the border does not have says nothing of the mask's noise.
    near = abs(found.level - level) <= _TOLERANCE * found.deviation + step
    return found._replace(level=level, deviation=found.deviation + abs(found.level - level) / _TOLERANCE if near else 0)


def _check_mask(mask: _Mask, contrasts: Array, window_share: float) -> None:
    """Refuse a border that is no mask. CONTRASTS are the window's levels less the mask's."""
    if mask.corners < 2:
        raise ImprocError(f"no mask was found: no two corners have one even level; {_ADVICE}")
    if _TOLERANCE * mask.deviation > 0.5 * np.quantile(np.abs(contrasts), 0.9):
        raise ImprocError(
            f"no mask was found: the border is too uneven, at {mask.level:g} +- {mask.deviation:.2g}; use `crop`"
        )
    if window_share < _SMALLEST_WINDOW:
        raise ImprocError(f"no window was found: only {window_share:.1%} of the picture stands out; {_ADVICE}")
    if mask.corners == 2:
        warn("mask", f"the level taken for the mask, {mask.level:g}, covers only two corners; it may be the subject's")
    elif mask.deviation and 0.1 < np.mean(contrasts > 0) < 0.9:
        warn("mask", f"the border, at {mask.level:g}, is neither the darkest part nor the brightest; it may be no mask")


def _check_window(window: Array, clear: Array, region: tuple[int, int, int, int], left_out: float) -> None:
    """CLEAR marks what stands out from the mask pixel by pixel, with its rim."""
    from scipy import ndimage

    (x, y, width, height), (notches, share) = region, _notches(window)
    if share > 0.5:
        raise ImprocError(f"no window was found: what stands out from the border is scattered; {_ADVICE}")
    kept = np.s_[y : y + height, x : x + width]
    if count := int(np.count_nonzero((notches & ~ndimage.maximum_filter(clear, 3))[kept])):
        warn("mask", f"the crop may hold mask: {counted(count, 'pixel')} at its level reach in from outside")
    elif share > _SMALL_PART:
        warn("mask", "parts as dense as the mask may hide some of the window's rim; check the crop, or use `crop`")
    elif np.mean(~convex_outline(clear)[kept]) > _SMALL_PART:
        warn("mask", "the crop takes in parts that differ from the mask by less than its noise; check it by eye")
    if left_out > _SMALL_PART:
        warn("mask", f"a separate piece, {left_out:.0%} of the window's size, was left out; `crop` if it belongs")


def _notches(window: Array) -> tuple[Array, float]:
    """Where the mask's level reaches into the convex outline of WINDOW, and the share of the outline that it takes."""
    from scipy import ndimage

    outline = convex_outline(window)
    notches = outline & ~ndimage.binary_fill_holes(window)
    return notches, float(np.count_nonzero(notches) / np.count_nonzero(outline))


def _faint_parts(signed: Array, window: Array) -> Array:
    """What stands out from the mask only once its noise is averaged. SIGNED holds the levels less the mask's."""
    from scipy import ndimage

    means = np.abs(ndimage.uniform_filter(signed, 5))
    border = ~ndimage.maximum_filter(window, 5)
    border[1:-1, 1:-1] = False
    limit = _TOLERANCE * np.sqrt(np.mean(means[border] ** 2)) if border.any() else np.inf
    return np.asarray(ndimage.minimum_filter(means > limit, 5))


def _large_parts(chosen: Array) -> tuple[Array, float]:
    """Without the specks, scratches and labels that lie apart from the window; and the largest of those, as a share."""
    from scipy import ndimage

    solid = ndimage.maximum_filter(ndimage.minimum_filter(chosen, 3), 3)
    labels, _ = ndimage.label(solid if solid.any() else chosen)
    areas = np.bincount(labels.ravel())
    areas[0] = 0
    large = areas > _LARGE_PART * areas.max()
    return large[labels], float(areas[~large].max() / max(areas.max(), 1))


def _without_rim(window: Array, distance: Array, tolerance: float, refuse_gradual: bool) -> Array:
    """WINDOW less its soft rim, which belongs to the mask up to half way. DISTANCE is from the mask's level."""
    from scipy import ndimage

    # A rim of a pixel or two. A dense part is as low, but does not rise at once.
    dim = float(np.quantile(distance[window][::7], 0.1))
    risen = 2 * distance > np.minimum(dim, ndimage.maximum_filter(distance, 5))
    trimmed = window & (risen | ndimage.minimum_filter(window, 5))

    # A wide one, from blur or scatter: the mean level keeps rising with the depth inside the outline.
    skip = 1 + max(window.shape) // 512
    outline = convex_outline(window)[::skip, ::skip]
    if outline.any() and not outline.all():
        depths = np.ceil(ndimage.distance_transform_edt(outline)).astype(int)
        sample = distance[::skip, ::skip]
        levels = np.r_[0, ndimage.mean(sample, depths, np.arange(1, depths.max() + 1))]
        levels = (levels - 1.5 * tolerance).clip(0)  # the outline itself lies at about the tolerance
        rising = np.diff(levels) >= levels[1:] / np.arange(1, len(levels)) / 4
        reach = int(np.r_[rising, False].argmin())
        if refuse_gradual and reach > max(4, depths.max() / 2):
            raise ImprocError(f"no mask was found: the picture fades towards its border, with no rim; {_ADVICE}")
        if reach * skip > 4:
            rim = repeat(depths <= reach, skip, skip)[: len(window), : window.shape[1]]
            trimmed &= ~rim | (2 * distance > np.quantile(sample[depths == reach], 0.25))
    return _large_parts(trimmed)[0] if trimmed.any() else window
