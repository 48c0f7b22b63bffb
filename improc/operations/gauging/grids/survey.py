"""A grid's picture, surveyed: its nodes, and the lens that puts them where they are."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from improc.counts.region import Patch, Rectangle, cut_patch, unmasked_part
from improc.notices import ImprocError, warn
from improc.operations.gauging.grids.fitting import Fit, best_fit, first_guess, sound_points
from improc.operations.gauging.grids.lattice import numbered
from improc.operations.gauging.grids.lens import Lens
from improc.operations.gauging.grids.nodes import find_nodes
from improc.operations.gauging.grids.repeat import Repeat, is_turned, repeats_of
from improc.values.picture import Array, Picture

_LEAST_NODES = 16  # twice as many coordinates as the fullest model has terms
_JOINED = 0.55  # of the nodes must have the next along each axis; specks lie on a fine enough lattice, but sparsely
_STREWN = 0.05  # of the period, as an RMS; specks that merely chance to lie near a lattice miss it by 0.1
_POOR_FIT = 0.02  # of the period
_DIRTY = 0.25  # of the points; more wild ones than this are not dirt
_COVERED = 0.7  # of the way to the farthest corner


class Survey(NamedTuple):
    points: Array
    indices: Array  # column + i row
    fit: Fit
    richer: Lens  # with one more radial term
    target: str
    dropped: int  # nodes that the lens misses widely

    @property
    def lens(self) -> Lens:
        return self.fit.lens

    @property
    def scatter(self) -> float:
        return float(np.sqrt(np.mean(abs(self.fit.misses) ** 2) / 2))

    def measure(self, quantity: Callable[[Lens], float]) -> tuple[float, float]:
        """Its value and uncertainty, from the scatter and from the choice of how many terms to fit."""
        value, little = quantity(self.lens), 0.01
        moved = (self.lens._replace(terms=tuple(self.lens.terms + little * row)) for row in self.fit.spread)
        changes = [(quantity(lens) - value) / little for lens in moved]
        return value, math.hypot(*changes, quantity(self.richer) - value)

    def period(self, axis: int = 0) -> tuple[float, float]:
        """At the middle, along the rows or along the columns, with its uncertainty."""
        lens = self.lens
        value, err = self.measure(lambda lens: abs(lens.steps(lens.middle)[axis]))
        # A node stands for its whole cell, across which the scale changes.
        chord = np.diff(lens.in_picture(lens.on_grid(lens.middle) + np.array([-1, 1]) * 1j**axis))[0]
        return value, math.hypot(err, (abs(chord) / 2 - value) / 2)

    def warn_if_unsound(self) -> None:
        step = self.lens.steps(self.lens.middle)[0]
        if self.target == "chessboard" and is_turned(step):
            taken = "the grid was taken for a turned chessboard; if it is of blurred dots, they are 1.41 periods apart"
            warn("ambiguous", f"{taken}; focus it, or set it upright")
        if self.scatter > _POOR_FIT * abs(step) or self.dropped > _DIRTY * self.points.size:
            missed = f"the lens misses the grid's points by {self.scatter:.2g} px, and {self.dropped} others widely"
            warn("poor-fit", f"{missed}; the target may be bent, or the distortion not radial")

    def distortion(self) -> tuple[float, float]:
        """In per cent at the farthest corner, with its uncertainty."""
        corner = self.lens.corners[abs(self.lens.corners - self.lens.centre).argmax()]
        percent, err = self.measure(lambda lens: 100 * (lens.shrinkage(abs(corner - lens.centre)) - 1))
        # Beyond the last node the curve is a guess, which may be out by as much as it bends there.
        radii = np.linspace(abs(self.points - self.lens.centre).max(), abs(corner - self.lens.centre), 3)
        return percent, math.hypot(err, 100 * np.diff(self.lens.shrinkage(radii), 2)[0])

    def warn_if_partial(self) -> None:
        covered = abs(self.points - self.lens.middle).max() / self.lens.radius
        percent, err = self.distortion()
        if covered < _COVERED or err > max(1, abs(percent) / 10):
            reach = f"the grid reaches {covered:.0%} of the way to the corners"
            warn("extrapolated", f"{reach}, where the distortion is uncertain by {err:.2g} %; fill the field with it")


def survey_of(picture: Picture, region: Rectangle | None = None) -> Survey | None:
    """None if the picture shows no grid."""
    patch = cut_patch(picture, unmasked_part(picture, region))
    surveys = filter(None, (_surveyed(picture, patch, repeat) for repeat in repeats_of(patch.values)))
    # Every second or fifth node makes a grid too, so the fullest is the right one.
    return max(surveys, key=lambda survey: survey.points.size, default=None)


def _surveyed(picture: Picture, patch: Patch, repeat: Repeat) -> Survey | None:
    # The black level is kept, since uneven light multiplies the counts.
    nodes = find_nodes(patch.values + np.float32(max(patch.low / patch.span, 0)), patch.usable, repeat)
    if nodes.size < _LEAST_NODES:
        return None
    points, indices = numbered(nodes)
    if points.size < _LEAST_NODES or min(np.isin(indices + step, indices).mean() for step in (1, 1j)) < _JOINED:
        return None
    points = points + complex(*patch.origin)
    points = points.real + 1j * picture.aspect * points.imag

    lens, cells, is_hexagonal = first_guess(Lens(picture.shape, picture.aspect, ()), points, indices)
    kept = sound_points(lens, points, cells)
    fit, richer = best_fit(lens, points[kept], cells[kept])
    fit = fit._replace(spread=fit.spread * _kinship(fit.misses, indices[kept]))
    target = "chessboard" if repeat.is_chessboard else "hexagonal" if is_hexagonal else "square"
    period = min(map(abs, fit.lens.steps(points.mean())))
    wide = abs(fit.lens.in_picture(cells[~kept]) - points[~kept]) > _POOR_FIT * period
    survey = Survey(points[kept], indices[kept], fit, richer, target, int(wide.sum()))
    return survey if survey.scatter < _STREWN * period else None


def required_survey(picture: Picture, region: Rectangle | None = None) -> Survey:
    if not (survey := survey_of(picture, region)):
        wanted = "dots, holes, crossed lines or a chessboard, at least 5 each way and 6 px apart"
        raise ImprocError(f"no grid was found; give a picture of {wanted}")
    return survey


def _kinship(misses: Array, indices: Array) -> float:
    """How much misses that neighbours share swell an uncertainty, taken as a first-order autoregression each way."""
    _, left, right = np.intersect1d(indices + 1, indices, return_indices=True)
    shared = np.vdot(misses[left], misses[right]).real / max(left.size * np.mean(abs(misses) ** 2), 1e-300)
    shared = np.clip(shared, 0, 0.9)
    return float((1 + shared) / (1 - shared))
