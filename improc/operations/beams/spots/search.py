"""The first look: where in the frame the light is, from a coarse copy that hot pixels do not reach."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from improc.counts.levels import level_step
from improc.counts.noise import pixel_noise, rounding_noise
from improc.counts.robust import middle, robust_sigma
from improc.kernels.blocks import block_sums
from improc.notices import ImprocError
from improc.operations.beams.corrections.blocks import Blocks, floor_plane, is_filled, trimmed_means
from improc.operations.beams.iso11146.ellipse import Ellipse
from improc.values.facts import without_lone_pixels
from improc.values.picture import Array

_SURE, _LIKELY = 12, 6  # a peak's height over the noise: enough to outline it, and more than noise ever gives
_CLEAR, _DISTINCT = 8, 5  # the same over the background's unevenness
_LIT = 0.05  # of the peak; the first look need not follow the wings
_LEAST_SIDE = 5  # pixels: a spot, with a baseline on each side
_FEW = 48  # blocks to a side, which are enough to judge a background by


@dataclass(frozen=True)
class _View:
    """Blocks less their background."""

    light: Array
    side: int
    noise: float
    unevenness: float

    @cached_property
    def peak(self) -> float:
        return float(self.light.max())

    @property
    def threshold(self) -> float:
        return max(4.5 * self.noise, _LIT * self.peak, min(_DISTINCT * self.unevenness, self.peak / 2))

    @property
    def is_clear(self) -> bool:
        return self.peak >= max(_LIKELY * self.noise, _CLEAR * self.unevenness)

    @cached_property
    def lit(self) -> tuple[Array, Array, Array]:
        """The x, y and light of the blocks that stand out."""
        rows, columns = np.divmod(np.flatnonzero(self.light > self.threshold), self.light.shape[1])
        return (columns + 0.5) * self.side - 0.5, (rows + 0.5) * self.side - 0.5, self.light[rows, columns]


class FirstLook(NamedTuple):
    """A rough ellipse round the brightest spot, and the whole frame in blocks."""

    ellipse: Ellipse
    blocks: Blocks
    view: _View
    brighter_at_edge: bool  # such as an amplifier's glow, which was passed over

    @property
    def core(self) -> Ellipse:
        """A guess from the brightest spot's upper half alone, for when `ellipse` has taken in the background."""
        x, y, light = self.view.lit
        upper = light >= light.max() / 2
        side = self.view.side
        half = _grown(x[upper], y[upper], light[upper], side).widened(-(side**2) / 4)
        return half.scaled(1 / (1 - math.log(2))).widened(side**2 / 12)  # as for a Gaussian

    def share_beyond(self, ellipse: Ellipse, sigmas: float) -> float:
        """The light in other spots, farther out than SIGMAS, as a share of this one's."""
        view = self.view
        x, y, light = view.lit
        beyond = ellipse.widened(view.side**2 / 12).distance(x, y) > sigmas
        if light[beyond].sum() < 0.01 * light[~beyond].sum():
            return 0
        # Shading is no spot.
        spots = _narrower_than(view.light, max(round(12 * ellipse.sigmas[0] / view.side), 7))
        lit = spots > view.threshold
        if ellipse.sigmas[1] > view.side / 2:
            lit = without_lone_pixels(lit)  # a block that is lit alone holds hot pixels
        return float((spots * lit)[view.light > view.threshold][beyond].sum() / light[~beyond].sum())


def first_look(pixels: Array, masked: Array | None = None) -> FirstLook:
    """Find the brightest spot, in blocks no larger than it takes to lift it out of the noise."""
    if min(pixels.shape) < _LEAST_SIDE:
        raise ImprocError(f"no beam can be measured in a picture or region under {_LEAST_SIDE} pixels a side")
    side = 8 if min(pixels.shape) >= 400 else 4 if min(pixels.shape) >= 48 else 1
    levels = trimmed_means(pixels, side)
    largest = abs(levels).max()
    check_range(largest)
    rows = np.s_[:: 1 + len(levels) // _FEW]
    hidden = None if masked is None else block_sums(masked.view(np.uint8), side, side)[rows] > side**2 / 2
    # A drawing has no noise but its rounding.
    noise = max(pixel_noise(levels[rows], hidden), rounding_noise(level_step(pixels)) / side, 1e-6 * largest)
    light = levels - floor_plane(levels)
    view = _best_view(light, side, noise)
    inner = None
    is_shaded = view.unevenness > 0.01 * view.peak or _reaches_rim(view)
    if is_shaded and is_filled(levels):  # what looked like shading is the beam
        view = _View(levels - middle(np.r_[levels[0], levels[-1], levels[:, 0], levels[:, -1]]), side, noise, 0)
    elif is_shaded:
        unshaded = _best_view(_without_shading(light), side, noise)
        view = unshaded if unshaded.is_clear else view
        inner = _away_from_rim(view)
        view = inner or view
    if not view.peak > _LIKELY * view.noise:
        raise ImprocError(
            "no beam: nothing larger than a hot pixel stands out from the background and its noise; "
            "use more light, or `average` several frames"
        )
    if view.peak < _DISTINCT * view.unevenness:
        raise ImprocError(
            f"no beam: the brightest patch is only {view.peak / view.unevenness:.1f} times the background's "
            "unevenness; give dark=, or widen the field if the beam fills it"
        )
    outline = _grown(*view.lit, view.side)
    outline = outline.widened(0.2 * outline.sigmas[1] ** 2)  # for the wings, which are under the threshold
    return FirstLook(outline, Blocks(levels, side, noise), view, inner is not None)


def check_range(level: float) -> None:
    """Variances are squares of levels, which must neither overflow nor vanish."""
    if level and not 1e-100 < abs(level) < 1e100:
        raise ImprocError(f"levels near {level:.0e} are out of range; scale them to between 1e-100 and 1e100")


def _best_view(light: Array, side: int, noise: float) -> _View:
    views = [_View(light, side, noise, 0)]
    while views[-1].peak < _SURE * noise and min(light.shape) >= 8:
        light, side, noise = block_sums(light, 2, 2) / 4, side * 2, noise / 2
        views.append(_View(light, side, noise, 0))
    view = max(views, key=lambda each: each.peak / each.noise if each.noise else 0)
    # Light only adds, so the darker blocks show the noise and the unevenness. In a bell curve these are a sigma apart.
    few = np.sort(view.light[:: 1 + view.light.shape[0] // _FEW, :: 1 + view.light.shape[1] // _FEW], axis=None)
    scatter = float(few[int(0.31 * few.size)] - few[int(0.067 * few.size)])
    if scatter**2 <= 2 * view.noise**2:
        return view
    level = few[int(0.31 * few.size)] + scatter / 2
    return replace(view, light=view.light - level, unevenness=math.sqrt(scatter**2 - 2 * view.noise**2))


def _reaches_rim(view: _View) -> bool:
    return bool(max(view.light[[0, -1]].max(), view.light[:, [0, -1]].max()) > view.threshold)


def _without_shading(light: Array) -> Array:
    """LIGHT less the dark level of each column, and then of each row."""
    for _ in range(2):
        few = np.sort(light[:: 1 + len(light) // _FEW], axis=0)
        light = (light - few[: 1 + len(few) // 8].mean(axis=0)).T
    level: Array = light - floor_plane(light)
    return level


def _away_from_rim(view: _View) -> _View | None:
    """If the brightest light is broad and at the frame's rim, a view of any clear spot that stands apart from it."""
    if view.light[1:-1, 1:-1].max(initial=0) == view.peak:
        return None
    narrow = _narrower_than(view.light, max(min(view.light.shape) // 3, 3))
    inner = replace(view, light=narrow - middle(narrow), unevenness=robust_sigma(narrow))
    apart = inner.peak > max(0.8 * view.light.flat[inner.light.argmax()], 0.2 * view.peak)
    return inner if apart and inner.is_clear and inner.peak > _SURE * view.noise else None


def _narrower_than(light: Array, length: int) -> Array:
    """LIGHT less all that runs on for LENGTH blocks along a row or a column: a top-hat transform (Serra, 1982)."""
    from scipy.ndimage import grey_opening

    # Padding keeps whatever rises to the frame's edge.
    padded = np.pad(light, length, "edge")
    broad = np.maximum(*(grey_opening(padded, size) for size in ((1, length | 1), (length | 1, 1))))
    narrow: Array = light - broad[length:-length, length:-length]
    return narrow


def _grown(x: Array, y: Array, light: Array, side: int) -> Ellipse:
    """From the brightest block, take in all light within three diameters, until there is no more."""
    top = light.argmax()
    ellipse, count = Ellipse(x[top], y[top], side**2 / 4, side**2 / 4, 0), 0
    for _ in range(50):
        shares = light * (ellipse.distance(x, y) < 6)
        if np.count_nonzero(shares) == count:
            break
        count = int(np.count_nonzero(shares))
        shares /= shares.sum()
        right, down = x - shares @ x, y - shares @ y
        moments = shares @ right**2, shares @ down**2, shares @ (right * down)
        ellipse = Ellipse(shares @ x, shares @ y, *moments).widened(side**2 / 4)
    return ellipse
