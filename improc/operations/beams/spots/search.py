"""The first look: where in the frame the light is, from a coarse copy that hot pixels do not reach."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from improc.counts.levels import level_step
from improc.counts.robust import middle, robust_sigma
from improc.kernels.blocks import block_sums
from improc.notices import ImprocError
from improc.operations.beams.spots.ellipse import Ellipse
from improc.operations.beams.spots.floor import floor_plane, narrower_than, trimmed_means
from improc.operations.beams.spots.sensor import fills_frame
from improc.values.facts import without_lone_pixels
from improc.values.picture import Array

_SURE, _LIKELY = 12, 6  # a peak's height over the noise
_CLEAR, _DISTINCT = 8, 5  # and over the background's unevenness
_LIT = 0.05  # of the peak
_LEAST_SIDE = 5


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
    blocks: Array
    block_side: int
    view: _View
    brighter_at_edge: bool  # such as an amplifier's glow, which was passed over

    @property
    def block_noise(self) -> float:
        return self.view.noise * self.view.side / self.block_side

    def core(self) -> Ellipse:
        """A guess from the brightest spot's upper half alone, for when `ellipse` has taken in the background."""
        x, y, light = self.view.lit
        upper = light >= light.max() / 2
        half = _grown(x[upper], y[upper], light[upper], self.view.side)
        return Ellipse(half.x, half.y, *np.divide(half[2:], 1 - math.log(2)))  # as for a Gaussian

    def share_beyond(self, ellipse: Ellipse, sigmas: float) -> float:
        """The light in other spots, farther out than SIGMAS, as a share of this one's."""
        view = self.view
        x, y, light = view.lit
        beyond = ellipse.widened(view.side**2 / 12).distance(x, y) > sigmas
        if light[beyond].sum() < 0.01 * light[~beyond].sum():
            return 0
        spots = narrower_than(view.light, max(round(12 * ellipse.sigmas[0] / view.side), 7))
        few = view.light[:: 1 + view.light.shape[0] // 48, :: 1 + view.light.shape[1] // 48]
        blotches = min(_DISTINCT * robust_sigma(few - middle(few)), view.peak / 2) if view.unevenness else 0
        lit = spots > max(view.threshold, blotches)
        if ellipse.sigmas[1] > view.side / 2:
            lit = without_lone_pixels(lit)  # a block that is lit alone holds hot pixels
        return float((spots * lit)[view.light > view.threshold][beyond].sum() / light[~beyond].sum())


def first_look(pixels: Array, masked: Array | None = None) -> FirstLook:
    """Find the brightest spot, in blocks no larger than it takes to lift it out of the noise."""
    if min(pixels.shape) < _LEAST_SIDE:
        raise ImprocError(f"no beam can be measured in a picture or region under {_LEAST_SIDE} pixels a side")
    side = 8 if min(pixels.shape) >= 400 else 4 if min(pixels.shape) >= 48 else 1
    blocks = trimmed_means(pixels, side)
    check_range(largest := abs(blocks).max())
    hidden = None if masked is None else block_sums(masked.view(np.uint8), side, side) > side**2 / 2
    light, rows = blocks - floor_plane(blocks), np.s_[:: 1 + blocks.shape[0] // 48]
    steps = np.diff(light[rows])
    noise = robust_sigma(steps if hidden is None else steps[~(hidden[rows, 1:] | hidden[rows, :-1])]) / 2**0.5
    noise = max(noise, 0.3 * level_step(pixels) / side, 1e-6 * largest)
    view = _best_view(light, side, noise)
    inner = None
    if view.unevenness > 0.01 * view.peak or _reaches_rim(view):
        if fills_frame(blocks):
            view = _View(blocks - middle(np.r_[blocks[0], blocks[-1], blocks[:, 0], blocks[:, -1]]), side, noise, 0)
        else:
            view = _without_shading(light, side, noise) or view
            view = (inner := _away_from_rim(view)) or view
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
    ellipse = _outline(view)
    if 1 < view.side <= 8 and ellipse.sigmas[0] < view.side:
        ellipse = _closer_look(pixels, ellipse, view.side, view.noise * view.side) or ellipse
    if hidden is not None:
        count = view.side // side
        view = replace(view, light=view.light * (block_sums(hidden.view(np.uint8), count, count) <= count**2 / 2))
    return FirstLook(ellipse, blocks, side, view, inner is not None)


def _best_view(light: Array, side: int, noise: float) -> _View:
    views = [_View(light, side, noise, 0)]
    while views[-1].peak < _SURE * noise and min(light.shape) >= 8:
        light, side, noise = block_sums(light, 2, 2) / 4, side * 2, noise / 2
        views.append(_View(light, side, noise, 0))
    view = max(views, key=lambda each: each.peak / each.noise if each.noise else 0)
    # Light only adds, so the darker blocks show the noise and the unevenness. In a bell curve these are a sigma apart.
    few = np.sort(view.light[:: 1 + view.light.shape[0] // 48, :: 1 + view.light.shape[1] // 48], axis=None)
    scatter = float(few[int(0.31 * few.size)] - few[int(0.067 * few.size)])
    if scatter**2 <= 2 * view.noise**2:
        return view
    level = few[int(0.31 * few.size)] + scatter / 2
    return replace(view, light=view.light - level, unevenness=math.sqrt(scatter**2 - 2 * view.noise**2))


def _outline(view: _View) -> Ellipse:
    """Round the brightest spot. On an uneven background, it takes in fainter light only while that stays a spot."""
    x, y, light = view.lit
    ellipse = _grown(x, y, light, view.side)
    if not view.unevenness:
        return ellipse
    height, width = np.multiply(view.light.shape, view.side)
    for share in (0.1, 0.2, 0.35, 0.5):
        wide, high = 2 * math.sqrt(ellipse.xx), 2 * math.sqrt(ellipse.yy)
        if wide < ellipse.x < width - wide and high < ellipse.y < height - high and wide * high < width * height / 16:
            break
        chosen = light >= min(share * view.peak, light.max())
        tighter = _grown(x[chosen], y[chosen], light[chosen], view.side)
        if math.prod(tighter.sigmas) < math.prod(ellipse.sigmas) / 4:  # more than any one spot shrinks
            ellipse = tighter
    return ellipse


def _reaches_rim(view: _View) -> bool:
    return bool(max(view.light[[0, -1]].max(), view.light[:, [0, -1]].max()) > view.threshold)


def _without_shading(light: Array, side: int, noise: float) -> _View | None:
    """The view once all that runs the length of the rows or columns is gone, or failing that all that is broad."""
    rest, lines = light, []
    for _ in range(2):
        few = np.sort(rest[:: 1 + len(rest) // 32], axis=0)
        lines.append(few[: 1 + len(few) // 8].mean(axis=0))
        rest = (rest - lines[-1]).T
    rest = rest - floor_plane(rest)
    for levels, at in zip(lines, np.unravel_index(rest.argmax(), rest.shape)[::-1], strict=True):
        if levels[at] > 2 * rest.max() and np.mean(levels > levels[at] / 2) < 0.25:
            return None  # the beam is a line that crosses the whole frame
    if (view := _best_view(rest, side, noise)).is_clear:
        return view
    if not view.unevenness:
        return None
    rest = narrower_than(rest, max(min(rest.shape) // 6, 3))
    view = _View(rest - middle(rest), side, noise, robust_sigma(rest))
    return view if view.is_clear else None


def _away_from_rim(view: _View) -> _View | None:
    """If the brightest light is broad and at the frame's rim, a view of any clear spot that stands apart from it."""
    if view.light[1:-1, 1:-1].max(initial=0) == view.peak:
        return None
    narrow = narrower_than(view.light, max(min(view.light.shape) // 3, 3))
    inner = _View(narrow - middle(narrow), view.side, view.noise, robust_sigma(narrow))
    apart = narrow.max() > max(0.8 * view.light.flat[narrow.argmax()], 0.2 * view.peak)
    return inner if apart and inner.is_clear and inner.peak > _SURE * view.noise else None


def check_range(level: float) -> None:
    """Variances are squares of levels, which must neither overflow nor vanish."""
    if level and not 1e-100 < abs(level) < 1e100:
        raise ImprocError(f"levels near {level:.0e} are out of range; scale them to between 1e-100 and 1e100")


def _closer_look(pixels: Array, ellipse: Ellipse, side: int, noise: float) -> Ellipse | None:
    """Blocks overstate a spot that is no larger than they are, so that is found again in the pixels."""
    top, left = (max(round(centre) - 3 * side, 0) for centre in (ellipse.y, ellipse.x))
    part = pixels[top : top + 6 * side + 1, left : left + 6 * side + 1].astype(np.float64)
    # A hot pixel has no neighbour as bright.
    part = np.minimum(part, np.maximum(np.roll(part, 1, 1), np.roll(part, -1, 1)))
    part -= middle(part)
    rows, columns = np.nonzero(part > max(3 * noise, 0.05 * part.max()))
    return _grown(columns + float(left), rows + float(top), part[rows, columns], 2) if rows.size > 2 else None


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
