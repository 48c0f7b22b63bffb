"""The lens that takes a grid's cells to their points in the picture, by least squares."""

import math
from typing import NamedTuple

import numpy as np

from improc.counts.robust import robust_sigma
from improc.operations.gauging.grids.lens import PLAIN_TERMS, Lens
from improc.values.picture import Array

_MOST_RADIAL_TERMS = 4
_WORTH_A_TERM = 0.95  # another radial term must leave no more than this of the variance
_WILD_SIGMAS, _NEVER_WILD = 5, 0.1  # the latter in px
_CENTRE_LEEWAY = 0.3  # half-diagonals; it keeps the centre in the picture when there is no distortion to place it
_HEXAGONAL = math.cos(math.radians(70))  # rows and columns that meet more sharply are not a tilted square's
_BY_CHANCE = 9  # of the points' variances: a needless term takes more once in 400 fits
_LEAST_SCATTER = 0.005  # px; interpolation allows no better, even in a drawing
_CLIPPING_ROUNDS, _CLIPPING_TERMS = 6, 3


class Fit(NamedTuple):
    lens: Lens
    misses: Array
    spread: Array  # each row is a change of the terms by one standard uncertainty


def first_guess(lens: Lens, points: Array, indices: Array) -> tuple[Lens, Array, bool]:
    """The LENS that only turns and stretches, each node's true place on the grid, and whether that is hexagonal."""

    def affine(cells: Array) -> Array:
        terms = np.column_stack([cells.real, cells.imag, np.ones(cells.size)])
        solution: Array = np.linalg.pinv(terms) @ (points - lens.middle) / lens.radius
        return solution

    across, down, _ = affine(indices)
    lean = math.cos(np.angle(down / across))
    is_hexagonal = abs(lean) > _HEXAGONAL and abs(abs(down / across) - 1) < 0.1
    cells = indices.real + indices.imag * (complex(math.copysign(0.5, lean), math.sqrt(0.75)) if is_hexagonal else 1j)
    matrix = affine(cells)
    return lens._replace(terms=(*matrix.real, *matrix.imag, 0, 0, 0, 0)), cells, is_hexagonal


def sound_points(lens: Lens, points: Array, cells: Array) -> Array:
    """Which POINTS no dirt has moved, by sigma clipping."""
    kept = np.ones(points.size, bool)
    for turn in range(1, _CLIPPING_ROUNDS + 1):
        # Terms come in one at a time, since several at once can settle on a lens that turns back.
        lens = _fitted(_with_terms(lens, min(turn, _CLIPPING_TERMS)), points[kept], cells[kept], _NEVER_WILD).lens
        misses = lens.in_picture(cells) - points
        before, kept = kept, abs(misses) <= max(_WILD_SIGMAS * robust_sigma(misses.view(float)), _NEVER_WILD)
        if turn >= _CLIPPING_TERMS and (kept == before).all():
            break
    return kept


def best_fit(lens: Lens, points: Array, cells: Array) -> tuple[Fit, Lens]:
    """With as many radial terms as earn their place, and the lens that has one more."""
    rough = _fitted(_with_terms(lens, 1), points, cells, 1)
    fit = _fitted(rough.lens, points, cells, float(np.std(rough.misses)))
    worth = min(_WORTH_A_TERM, 1 - _BY_CHANCE / (2 * points.size))
    for count in range(1, _MOST_RADIAL_TERMS + 1):
        richer = _fitted(_with_terms(fit.lens, count + 1), points, cells, float(np.std(fit.misses)))
        if count == _MOST_RADIAL_TERMS or np.var(richer.misses) >= worth * np.var(fit.misses):
            break
        fit = richer
    return fit, richer.lens


def _with_terms(lens: Lens, radial: int) -> Lens:
    return lens._replace(terms=(*lens.terms, *[0] * radial)[: PLAIN_TERMS + radial])


def _fitted(lens: Lens, points: Array, cells: Array, scatter: float) -> Fit:
    """SCATTER weighs the points against the centre's leeway."""
    from scipy.optimize import least_squares

    def misses(terms: Array) -> Array:
        places = lens._replace(terms=tuple(terms)).in_picture(cells)
        held = terms[8:PLAIN_TERMS] * max(scatter, _LEAST_SCATTER) / _CENTRE_LEEWAY
        return np.append((places - points).view(float), held)

    found = least_squares(misses, lens.terms, x_scale="jac", ftol=1e-5, max_nfev=50)
    _, strengths, directions = np.linalg.svd(np.asarray(found.jac), full_matrices=False)
    sigma = max(math.sqrt(found.fun @ found.fun / max(2 * points.size - found.x.size, 1)), _LEAST_SCATTER)
    spread = sigma * directions / np.maximum(strengths, 1e-9)[:, None]
    return Fit(lens._replace(terms=tuple(found.x.tolist())), found.fun[:-2].copy().view(complex), spread)
