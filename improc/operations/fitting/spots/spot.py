"""A spot of light, found and freed of its baseline, with the uncertainty of anything that is summed over it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from improc.kernels.blocks import block_sums
from improc.notices import ImprocError, counted, note, progress
from improc.operations.fitting.spots.errors import Errors
from improc.operations.fitting.spots.frame import Frame, Rectangle, prepare_frame
from improc.operations.fitting.spots.moments import STANDARD_REACH, Moments, iterate_moments, moments_in_rectangle
from improc.operations.fitting.spots.roughness import faint_variance, shot_gain
from improc.operations.fitting.spots.search import FirstLook, check_range, first_look
from improc.operations.fitting.spots.sensor import baseline_shift, clip_level, is_mosaic, is_patch, level_step, mended
from improc.operations.fitting.spots.window import Window, cut_window
from improc.picture import Array, Picture
from improc.result import Measure

_FILL_ERROR = 0.15  # the share by which the light estimated for masked cells may be off


@dataclass(frozen=True)
class Spot:
    frame: Frame
    look: FirstLook
    window: Window
    moments: Moments
    mosaic: bool

    @property
    def picture(self) -> Picture:
        return self.frame.picture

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
        return self.picture.aspect

    @cached_property
    def radii(self) -> Array:
        """Each cell's distance from the centroid, in pixel widths."""
        x, y = self.offsets
        radii: Array = np.sqrt(x**2 + (y * self.aspect) ** 2)
        return radii

    def length(self, pixels: float, err: float, meaning: str, axis: str = "x") -> Measure:
        """A length along y is in pixel heights, and any other in pixel widths."""
        return Measure.length(pixels, self.picture.pitch and self.picture.pitch[axis == "y"], meaning, err)

    def position(self, at: float, err: float, meaning: str, axis: str) -> Measure:
        """A place in the frame, in the coordinates of the whole picture."""
        return self.length(at + self.frame.origin[axis == "y"], err, meaning, axis)

    @property
    def centroid(self) -> dict[str, Measure]:
        share, ellipse = self.moments.inside / self.power, self.moments.ellipse
        errors = self.errors(*(share * offsets for offsets in self.offsets))
        return {axis: self.position(ellipse[at], errors.total(1, at), "centroid", axis) for at, axis in enumerate("xy")}

    @property
    def background(self) -> Measure:
        return Measure(self.moments.baseline.level, "counts", "baseline under the centroid", self.baseline_err)

    @cached_property
    def saturated(self) -> Array | None:
        """Which of the window's pixels are saturated, or None if none in the spot are but hot ones."""
        window, near = self.window, self.window.around(self.moments.ellipse, 3)
        if self.picture.saturated is not None:
            marks: Array = self.picture.saturated[window.place]
            marks = marks & (window.pixels == self.frame.pixels[window.place])  # not those that were mended
            if is_patch(marks[near]):
                return marks
        # Clipping that the picture does not know of, as in a file of floats, shows in the camera's own counts.
        level = clip_level(
            self.picture, mended(self._raw[near], (0, 0))[0] if self.frame.has_dark else window.pixels[near]
        )
        return None if level is None else self._raw == level

    @cached_property
    def measured(self) -> Array:
        """The cells that are not masked. The others hold an estimate."""
        return np.ones(self.light.shape, bool) if self.window.masked is None else ~self.window.masked

    @cached_property
    def sound(self) -> Array:
        """The cells that a fit may use: neither masked nor saturated."""
        if self.saturated is None:
            return self.measured
        sound: Array = self.measured & (
            block_sums(self.saturated.view(np.uint8), self.window.side, self.window.side) == 0
        )
        return sound

    def errors(self, *weights: Array) -> Errors:
        """Of sum(weights * light), for each of the WEIGHTS."""
        baseline, stack = self.moments.baseline, np.stack(weights)
        flat, pulls = stack.reshape(len(weights), -1), baseline.pulls(stack, self.window.x, self.window.y)
        random = (flat * self.variance.ravel()) @ flat.T + pulls @ baseline.covariance @ pulls.T
        # The drift may be a level, or a tilt that reaches that much at the standard area's rim.
        tilts = baseline.scale / STANDARD_REACH / np.sqrt(self.moments.ellipse[2:4])
        shifts = np.column_stack([baseline.drift * pulls[:, :3] * [1, *tilts], flat @ self._misread.ravel()])
        guessed = _FILL_ERROR * flat @ (self.lit * ~self.measured).ravel()
        return Errors(random, shifts @ shifts.T, np.outer(guessed, guessed))

    @cached_property
    def significance(self) -> float:
        """The power over its noise."""
        return float(np.divide(self.power, self.errors(self.moments.inside).noise()))

    @cached_property
    def edge_losses(self) -> tuple[float, float]:
        """Roughly the share of the x and y diameters that lies outside the picture, from the light on its edges."""
        ellipse, window = self.moments.ellipse, self.window
        losses = []
        for axis, at, centre, variance in ((0, window.x, ellipse.x, ellipse.xx), (1, window.y, ellipse.y, ellipse.yy)):
            profile, sigma, loss = self.lit.sum(axis=axis), math.sqrt(variance), 0.0
            for end in (0, -1):
                light = profile[end] - math.sqrt(
                    self.variance.take(end, 1 - axis) @ self.moments.inside.take(end, 1 - axis)
                )
                out = max(abs(at[end] - centre) / sigma, 1)
                loss += max(light, 0) / self.power * sigma / window.side * (out + 1 / out) / 2  # a Gaussian's tail
            losses.append(loss)
        return losses[0], losses[1]

    @cached_property
    def variance(self) -> Array:
        """Of each cell: the unlit cells' own, plus shot noise in step with the light."""
        window, baseline = self.window, self.moments.baseline
        own = float(np.mean(self.light[self._in_unlit_tiles(window.tile)] ** 2))
        # Noise that neighbours share, as after smoothing or enlarging, shows in the tiles.
        shared = baseline.variance * window.tile**2 / own if own else 1
        shared = shared if shared > 1 + 3 * math.sqrt(2 / baseline.unlit.sum()) else 1
        gain = min(shot_gain(self.lit, own, step) for step in ((1, 2) if window.side == 1 else (1,)))
        variance: Array = shared * (own + gain * self.lit.clip(0))
        return variance

    @cached_property
    def noise(self) -> float:
        """The standard deviation of an unlit pixel."""
        y, x = self._unlit_pixels
        side = self.window.side
        return float(np.std(self.window.pixels[y, x] - (self.window.cells - self.light)[y // side, x // side]))

    @property
    def noise_err(self) -> float:
        return self.noise / math.sqrt(2 * self._unlit_pixels[0].size)

    @property
    def baseline_err(self) -> float:
        return math.hypot(self.moments.baseline.err, self._misread.max())

    @cached_property
    def black_share(self) -> float:
        """The share of the unlit pixels that are clipped at black, which need not be 0."""
        pixels = self._raw[self._unlit_pixels]
        share = float(np.mean(pixels == pixels.min()))
        if pixels.min() != 0:
            # Where the floor hides no noise, it is just a quiet baseline.
            quiet = 2 * self.noise**2 + self._step**2 / 2 + (0.003 * self.lit.max()) ** 2
            return share if share > 0.3 and self.window.side**2 * faint_variance(self.lit) > quiet else 0
        if share > 0.999:  # wings that are seen to fade away, as in a drawn picture, have lost nothing
            counts, _ = np.histogram(self._raw / self._raw.max(), [1e-300, 0.001, 0.002])
            return 0 if counts[0] > 2 * counts[1] + 20 else share
        return share

    @cached_property
    def _step(self) -> float:
        return level_step(self._raw)

    @cached_property
    def _misread(self) -> Array:
        """Rounding and clipping shift the mean of unlit pixels but not of lit ones, which are thus off by this much."""
        unlit = self._raw[self._unlit_pixels].astype(np.float64)
        shift = baseline_shift(unlit - unlit.min() if self.black_share else unlit, self._step, self.noise)
        misread: Array = shift * (self.lit / (max(self._step / 2, self.noise) or 1)).clip(-1, 1)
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
        stride = int(side * math.sqrt(unlit.sum() / 12000)) | 1
        rows, columns = (np.arange(0, count * side, stride) // side for count in unlit.shape)
        chosen = unlit[rows][:, columns]
        hidden = self.window.masked
        if side > self.window.tile or self.window.side == 1:
            hidden = None if self.frame.masked is None else self.frame.masked[self.window.place]
        if hidden is not None and (seen := chosen & ~hidden[::stride, ::stride][: rows.size, : columns.size]).any():
            chosen = seen
        y, x = np.nonzero(chosen)
        return y * stride, x * stride


def find_spot(
    picture: Picture,
    dark: Picture | None = None,
    *,
    region: Rectangle | None = None,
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
    frame = prepare_frame(picture, dark, region)
    look = first_look(frame.pixels, frame.masked)
    ellipse, least_side = look.ellipse, 1
    guess = ellipse.widened(0.2 * ellipse.sigmas[1] ** 2)  # the first look misses the wings
    sigmas = max(STANDARD_REACH, 2 * (area or 0) * 1.2) + 2
    for attempt in range(5):
        # An even side holds whole cells of a colour mosaic.
        side = max(int(4 * guess.sigmas[1] / detail) // 2 * 2, least_side)
        window = cut_window(frame, guess, sigmas, 1.3 * clear, side, mend)
        moments = iterate_moments(window, ellipse, max(STANDARD_REACH, 2 * (area or 0), clear / guess.sigmas[1]))
        ellipse = moments.ellipse
        progress((attempt + 1) / 5)
        spot = Spot(frame, look, window, moments, least_side > 1)
        if side == 1 and ellipse.sigmas[1] > 1.5 and spot.significance > 25 and is_mosaic(spot.lit):
            least_side = 2
            note("the pixels form a colour mosaic, so they were taken in cells of 2x2")
        elif guess.change_to(ellipse) < 0.2:
            break
        guess = ellipse
    check_range(spot.lit.max())
    if not spot.significance > 5:
        raise ImprocError("no beam: the brightest patch holds no more light than the noise could give")
    if area:
        spot = replace(spot, moments=moments_in_rectangle(window, moments, area))
    if window.hot:
        note(f"{counted(window.hot, 'hot or dead pixel')} near the spot took the median of the neighbours")
    return spot
