"""A spot of light, found and freed of its baseline, with the uncertainty of anything that is summed over it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from improc.counts.bad_pixels import without_bad_pixels
from improc.counts.region import Patch
from improc.counts.saturation import clip_level, is_patch
from improc.counts.wells import full_wells
from improc.kernels.blocks import block_sums, repeat
from improc.operations.beams.iso11146.baseline import Baseline
from improc.operations.beams.iso11146.ellipse import Ellipse
from improc.operations.beams.iso11146.moments import Area, Moments
from improc.operations.beams.iso11146.window import Window, bounds_of
from improc.operations.beams.spots.errors import Errors
from improc.operations.beams.spots.noise import Noise
from improc.operations.beams.spots.search import FirstLook
from improc.values.picture import Array, Picture
from improc.values.result import Measure

Cells = tuple[slice, slice]
ALL_CELLS = slice(None), slice(None)

_FILL_ERROR = 0.25  # the share by which the light estimated for masked cells may be off


@dataclass(frozen=True)
class Spot:
    frame: Patch
    look: FirstLook
    window: Window
    moments: Moments
    mosaic: bool

    def moved(self, right: int, down: int) -> "Spot":
        """For one that was found in a part of a picture, which starts there."""
        left, top = self.frame.origin
        return replace(self, frame=replace(self.frame, origin=(left + right, top + down)))

    @property
    def picture(self) -> Picture:
        return self.frame.picture

    @property
    def ellipse(self) -> Ellipse:
        return self.moments.ellipse

    @property
    def baseline(self) -> Baseline:
        return self.moments.baseline

    @property
    def area(self) -> Area:
        return self.moments.area

    @property
    def is_on_uneven_ground(self) -> bool:
        return bool(self.baseline.is_uneven or self.baseline.drift)

    @property
    def light(self) -> Array:
        return self.moments.light

    @cached_property
    def lit(self) -> Array:
        """The light, with nothing outside the integration area."""
        lit: Array = self.light * self.area.inside
        return lit

    @cached_property
    def box(self) -> Cells:
        """The rows and columns of cells that hold the integration area."""
        return bounds_of(self.area.inside)

    def lit_pixels(self, cells: Cells) -> Array:
        """The light in each pixel of those CELLS. Where a cell holds an estimate, its pixels share that."""
        window, side = self.window, self.window.side
        detail = window.pixels_of(cells) - repeat(window.cells[cells], side, side)
        detail *= repeat((self.area.inside & self.measured)[cells], side, side)
        light: Array = repeat(self.lit[cells], side, side) + detail
        return light

    @cached_property
    def power(self) -> float:
        return float(self.lit.sum())

    @cached_property
    def offsets(self) -> tuple[Array, Array]:
        """Each column's and each row's distance from the centroid, in pixels, shaped to broadcast."""
        return self.window.x - self.ellipse.x, self.window.y[:, None] - self.ellipse.y

    @property
    def aspect(self) -> float:
        return self.picture.aspect

    @cached_property
    def radii(self) -> Array:
        """Each cell's distance from the centroid, in pixel widths."""
        return self.radii_of(ALL_CELLS)

    def radii_of(self, cells: Cells) -> Array:
        x, y = self.offsets
        radii: Array = np.sqrt(x[cells[1]] ** 2 + (y[cells[0]] * self.aspect) ** 2)
        return radii

    def length(self, pixels: float, err: float, meaning: str, axis: str = "x") -> Measure:
        return self.picture.length(pixels, meaning, err, axis)

    def position(self, at: float, err: float, meaning: str, axis: str) -> Measure:
        """A place in the frame, in the coordinates of the whole picture."""
        return self.length(at + self.frame.origin[axis == "y"], err, meaning, axis)

    @property
    def centroid(self) -> dict[str, Measure]:
        share, ellipse = self.area.inside / self.power, self.ellipse
        errors = self.errors(*(share * offsets for offsets in self.offsets))
        return {axis: self.position(ellipse[at], errors.total(1, at), "centroid", axis) for at, axis in enumerate("xy")}

    @property
    def background(self) -> Measure:
        return Measure(self.baseline.level, "counts", "baseline under the centroid", self.baseline_err)

    @cached_property
    def saturated(self) -> Array | None:
        """Which of the window's pixels are saturated, or None if none in the spot are but hot ones."""
        window, near = self.window, self.window.around(self.ellipse, 3)
        if self.picture.saturated is not None:
            # Not those that were mended.
            marks: Array = self.picture.saturated[window.place] & (window.pixels == self.frame.pixels[window.place])
            if is_patch(marks[near]):
                return marks
        # Clipping that the picture does not know of, as in a file of floats, shows in the camera's own counts.
        raw = self.picture.pixels[window.place]
        pixels = without_bad_pixels(raw[near])[0] if self.frame.has_dark else window.pixels[near]
        level = clip_level(self.picture, pixels)
        if level is not None or self.picture.facts.bent_by or self.picture.facts.blur:
            return None if level is None else raw == level
        core = window.around(self.ellipse, 2.5)
        if (full := full_wells(window.pixels[core], self.baseline.level)) is None:
            return None
        marks = np.zeros(raw.shape, bool)
        marks[core] = full
        return marks

    @cached_property
    def measured(self) -> Array:
        """The cells that are neither masked nor under a ghost. The others hold an estimate."""
        return np.ones(self.light.shape, bool) if self.window.left_out is None else ~self.window.left_out

    @cached_property
    def sound(self) -> Array:
        """The cells that a fit may use: neither masked nor saturated."""
        if self.saturated is None:
            return self.measured
        sound: Array = self.measured & (
            block_sums(self.saturated.view(np.uint8), self.window.side, self.window.side) == 0
        )
        return sound

    def errors(self, *weights: Array, cells: Cells = ALL_CELLS) -> Errors:
        """Of sum(weights * light), for each of the WEIGHTS, which are given for those CELLS."""
        window, baseline, stack = self.window, self.baseline, np.stack(weights)
        flat = stack.reshape(len(weights), -1)
        random = (flat * self.variance[cells].ravel()) @ flat.T

        pulls = baseline.pulls(stack, window.x[cells[1]], window.y[cells[0]])
        fitted = pulls @ baseline.covariance @ pulls.T
        shifts = np.column_stack([baseline.drift * pulls[:, 0], flat @ self.noise.misread(cells).ravel()])

        guesses = [np.broadcast_to(stripe.err, self.light.shape)[cells] for stripe in window.stripes]
        if window.left_out is not None:
            guesses.append(_FILL_ERROR * self.lit[cells] * window.left_out[cells])
        guessed = flat @ np.reshape(guesses, (len(guesses), flat.shape[1])).T

        # A plane's fit is limited by noise, and an uneven surface's by its unevenness.
        if baseline.is_uneven:
            return Errors(random, fitted + shifts @ shifts.T, guessed @ guessed.T)
        return Errors(random + fitted, shifts @ shifts.T, guessed @ guessed.T)

    @cached_property
    def power_errors(self) -> Errors:
        return self.errors(self.area.inside[self.box], cells=self.box)

    @cached_property
    def edge_losses(self) -> tuple[float, float]:
        """Roughly the share of the x and y diameters that lies outside the picture, from the light on its edges."""
        losses = []
        for axis, offsets, variance in zip((0, 1), self.offsets, (self.ellipse.xx, self.ellipse.yy), strict=True):
            ends, sigma = [0, -1], math.sqrt(variance)
            noise = np.sqrt((self.variance.take(ends, 1 - axis) * self.area.inside.take(ends, 1 - axis)).sum(axis))
            light = (self.lit.take(ends, 1 - axis).sum(axis) - noise).clip(0) / self.power
            # The tail of a Gaussian that has so much light so far out.
            out = np.maximum(abs(offsets.ravel()[ends]) / sigma, 1)
            losses.append(float(light @ (out + 1 / out)) / 2 * sigma / self.window.side)
        return losses[0], losses[1]

    @cached_property
    def noise(self) -> Noise:
        return Noise(self.frame, self.window, self.moments, self.lit, self.box)

    @property
    def variance(self) -> Array:
        """Of each cell."""
        return self.noise.variance

    @property
    def baseline_err(self) -> float:
        return math.hypot(self.baseline.err, self.noise.black_shift)
