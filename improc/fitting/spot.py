"""A spot of light, found and freed of its baseline, with the uncertainty of anything that is summed over it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from improc.fitting.moments import STANDARD_REACH, Moments, settle
from improc.fitting.search import Sighting, sight
from improc.fitting.sensor import baseline_shift, is_mosaic, level_step, middle
from improc.fitting.window import Window, cut_window
from improc.notices import ImprocError, counted, note, progress
from improc.picture import Array, Picture
from improc.result import Measure


@dataclass(frozen=True)
class Spot:
    picture: Picture
    sighting: Sighting
    window: Window
    moments: Moments

    @property
    def light(self) -> Array:
        return self.moments.light

    @cached_property
    def lit(self) -> Array:
        """The light, with nothing outside the integration area."""
        lit: Array = self.light * self.moments.inside
        return lit

    @cached_property
    def power(self) -> float:
        return float(self.lit.sum())

    @cached_property
    def offsets(self) -> tuple[Array, Array]:
        """Each column's and each row's distance from the centroid, in pixels, shaped to broadcast."""
        return self.window.x - self.moments.ellipse.x, self.window.y[:, None] - self.moments.ellipse.y

    @property
    def aspect(self) -> float:
        """A pixel's height over its width."""
        return self.picture.pitch[1] / self.picture.pitch[0] if self.picture.pitch else 1.0

    @cached_property
    def radii(self) -> Array:
        """Each cell's distance from the centroid, in pixel widths."""
        x, y = self.offsets
        radii: Array = np.sqrt(x**2 + (y * self.aspect) ** 2)
        return radii

    def length(self, pixels: float, err: float, meaning: str, axis: str = "x") -> Measure:
        """A length along y is in pixel heights, and any other in pixel widths."""
        return Measure.length(pixels, self.picture.pitch and self.picture.pitch[axis == "y"], meaning, err)

    def uncertainty(self, weights: Array) -> float:
        """One standard uncertainty of sum(WEIGHTS * light)."""
        return math.hypot(self.noise_in(weights), self.baseline_in(weights))

    def noise_in(self, weights: Array) -> float:
        """The part that is random: noise in the cells, and in the baseline's fit."""
        (x, y), columns = self.offsets, weights.sum(axis=0)
        pull = np.array([columns.sum(), columns @ x, weights.sum(axis=1) @ y[:, 0]])
        return math.sqrt(np.vdot(weights**2, self.variance) + abs(pull @ self.moments.baseline.covariance @ pull))

    def baseline_in(self, weights: Array) -> float:
        """The part that more light would not average away: an uneven, clipped or coarsely digitised baseline."""
        (x, y), ellipse, columns = self.offsets, self.moments.ellipse, weights.sum(axis=0)
        tilts = columns @ x / math.sqrt(ellipse.xx), weights.sum(axis=1) @ y[:, 0] / math.sqrt(ellipse.yy)
        uneven = self.moments.baseline.drift * math.hypot(columns.sum(), *np.divide(tilts, 6))
        return math.hypot(uneven, np.vdot(weights, self._misread))

    @cached_property
    def variance(self) -> Array:
        """Of each cell: the unlit cells' own, plus shot noise in step with the light."""
        window, baseline = self.window, self.moments.baseline
        own = float(np.mean(self.light[self._in_unlit_tiles(window.tile)] ** 2))
        # Noise that neighbours share, as after smoothing or enlarging, shows in the tiles.
        shared = baseline.variance * window.tile**2 / own if own else 1
        shared = shared if shared > 1 + 3 * math.sqrt(2 / baseline.unlit.sum()) else 1
        gain = min(_shot_gain(self.lit, own, step) for step in (1, 2))
        variance: Array = shared * (own + gain * self.lit.clip(0))
        return variance

    @cached_property
    def noise(self) -> float:
        """The standard deviation of an unlit pixel."""
        y, x = self._unlit_pixels
        top, left = (span.start for span in self.window.place)
        return float(np.std(self.window.pixels[y, x] - self.moments.baseline.at(x + left, y + top)))

    @property
    def noise_err(self) -> float:
        return self.noise / math.sqrt(2 * self._unlit_pixels[0].size)

    @property
    def baseline_err(self) -> float:
        return math.hypot(self.moments.baseline.err, self._misread.max())

    @cached_property
    def black_share(self) -> float:
        """The share of the unlit pixels that are clipped at black."""
        pixels = self._raw[self._unlit_pixels]
        return 0.0 if pixels.min() < 0 else float(np.mean(pixels == 0))

    @cached_property
    def _misread(self) -> Array:
        """Rounding and clipping shift the mean of unlit pixels but not of lit ones, which are thus off by this much."""
        step = level_step(self._raw)
        shift = baseline_shift(self._raw[self._unlit_pixels], step, self.noise)
        misread: Array = shift * (self.lit / (max(step / 2, self.noise) or 1)).clip(-1, 1)
        return misread

    @property
    def _raw(self) -> Array:
        """The window as the camera gave it."""
        return self.picture.pixels[self.window.place]

    @cached_property
    def _unlit_pixels(self) -> tuple[Array, Array]:
        return self._in_unlit_tiles(self.window.tile * self.window.side)

    def _in_unlit_tiles(self, side: int) -> tuple[Array, Array]:
        """Rows and columns of a sample of the unlit points, where a tile is SIDE points across."""
        unlit = self.moments.baseline.unlit
        stride = int(side * math.sqrt(unlit.sum() / 8000)) | 1
        rows, columns = (np.arange(0, count * side, stride) // side for count in unlit.shape)
        y, x = np.nonzero(unlit[rows][:, columns])
        return y * stride, x * stride


def find_spot(
    picture: Picture,
    dark: Picture | None = None,
    *,
    area: float | None = None,
    detail: int = 32,
    clear: float = 0,
    mend: bool = True,
) -> Spot:
    """The brightest spot in PICTURE, or a refusal.

    area: side of the integration rectangle in diameters; None trims the area to the light
    detail: least number of cells across the spot
    clear: radius in pixels that the window must hold and the baseline must avoid
    """
    pixels = picture.pixels
    if dark is not None:
        if dark.pixels.shape != pixels.shape:
            raise ImprocError(f"the dark frame is {dark}; give one of {picture.width}x{picture.height}")
        pixels = np.subtract(pixels, dark.pixels, dtype=np.result_type(pixels, dark.pixels, np.float32))
        if not np.isfinite(pixels).all():
            raise ImprocError("the picture and the dark frame differ by more than a float can hold")
    sighting = sight(pixels)
    ellipse, least_side = sighting.ellipse, 1
    guess = ellipse.widened(0.2 * ellipse.sigmas[1] ** 2)  # the first look misses the wings
    sigmas = max(STANDARD_REACH, 2 * (area or 0) * 1.2) + 2
    for attempt in range(5):
        # An even side holds whole cells of a colour mosaic.
        side = max(int(4 * guess.sigmas[1] / detail) // 2 * 2, least_side)
        window = cut_window(pixels, guess, sigmas, 1.3 * clear, side, mend)
        moments = settle(window, ellipse, area, clear)
        ellipse = moments.ellipse
        progress((attempt + 1) / 5)
        spot = Spot(picture, sighting, window, moments)
        if side == 1 and ellipse.sigmas[1] > 1.5 and _has_mosaic(spot):
            least_side = 2
            note("the pixels form a colour mosaic, so they were taken in cells of 2x2")
        elif guess.change_to(ellipse) < 0.2:
            break
        guess = ellipse
    if not spot.power > 5 * spot.noise_in(moments.inside.astype(float)):
        raise ImprocError("no beam: the brightest patch holds no more light than the noise could give")
    if window.hot:
        note(f"{counted(window.hot, 'hot or dead pixel')} near the spot took the median of the neighbours")
    return spot


def _has_mosaic(spot: Spot) -> bool:
    return spot.power > 40 * spot.noise_in(spot.moments.inside.astype(float)) and is_mosaic(spot.lit)


def _shot_gain(light: Array, variance: float, step: int) -> float:
    """The variance that each count of light adds, from the roughness of the bright cells."""
    if min(light.shape) <= 2 * step:
        return math.inf
    rough = light[2 * step :] - 2 * light[step:-step] + light[: -2 * step]
    rough = rough[:, 2 * step :] - 2 * rough[:, step:-step] + rough[:, : -2 * step]
    levels = light[step:-step, step:-step]
    bright = levels > max(0.15 * levels.max(), 0)
    # The median of a squared normal deviate is 0.455 of its mean, and the filter's squared weights add up to 36.
    return max(middle((rough[bright] ** 2 / (36 * 0.455) - variance) / levels[bright]), 0)
