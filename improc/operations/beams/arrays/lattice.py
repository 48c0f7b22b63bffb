"""The row or grid that spots lie on, if they do. A point is the complex number x + iy, in square units."""

import math
from typing import NamedTuple

import numpy as np

from improc.values.picture import Array

_ALIKE = 0.25  # of a step; two steps that differ by less are the same one, and a spot so far off is still in its place
_SCATTER = 0.08  # of a step, as an RMS; points strewn at random fit a lattice to about 0.2
_FULL = 0.5  # of the places must be taken, since a fine enough lattice fits anything
_SQUARE = math.sin(math.radians(10))  # the most by which the axes of a rectangular grid lean


class Lattice(NamedTuple):
    indices: Array  # for each point: its column and row, from 0
    origin: complex
    steps: Array  # from column to column, and from row to row; 0 along an axis that has only one
    solver: Array  # gives the origin and the steps from the points

    def places(self, indices: Array) -> Array:
        places: Array = self.origin + indices @ self.steps
        return places

    @property
    def empty(self) -> Array:
        """The indices that have no point: within the rectangle, or for a slanting grid within the points' outline."""
        columns, rows = self.indices.max(axis=0) + 1
        taken = np.zeros((rows, columns), bool)
        taken[self.indices[:, 1], self.indices[:, 0]] = True
        empty = np.argwhere(~taken)[:, ::-1]
        across, down = self.steps
        if abs((across * down.conjugate()).real) > _SQUARE * abs(across * down):
            from scipy.spatial import ConvexHull

            sides = ConvexHull(self.indices).equations
            empty = empty[(empty @ sides[:, :2].T + sides[:, 2]).max(axis=1) < 1e-9]
        return empty


def fit_lattice(points: Array) -> Lattice | None:
    if points.size < 2:
        return None
    moves = points[:, None] - points
    nearest = np.sort(abs(moves), axis=1)[:, 1]
    # The shortest gap is one step unless a spot is out of place, and the usual gap unless many are missing.
    fits = (_fitted(points, _steps(moves.ravel(), gap)) for gap in (np.median(nearest), nearest.min()))
    return next(filter(None, fits), None)


def _steps(moves: Array, gap: float) -> list[complex]:
    """The usual move of about that length, and the shortest usual one across it, if there is any."""
    first = _commonest(moves[abs(abs(moves) - gap) <= _ALIKE * gap], gap)
    across = moves[abs((moves / first).imag) > 2 * _ALIKE]
    if not across.size:
        return [first]
    # Sliding along the first step changes no lattice, and brings moves between the same rows together.
    across = across * np.sign((across / first).imag)
    heights: Array = (across / first).imag
    next_row = across[heights < (1 + 2 * _ALIKE) * float(heights.min())]
    return [first, _commonest(next_row - np.rint((next_row / first).real) * first, gap)]


def _commonest(moves: Array, gap: float) -> complex:
    """The mean of the largest group of like MOVES."""
    if not moves.size:
        return complex(gap)
    few = moves[:: 1 + moves.size // 200]
    groups = abs(few[:, None] - moves) < _ALIKE * gap
    return complex(moves[groups[groups.sum(axis=1).argmax()]].mean())


def _fitted(points: Array, steps: list[complex]) -> Lattice | None:
    # The step that is nearer to level counts the columns. They run to the right, and rows run down.
    steps = sorted(steps if len(steps) > 1 else [steps[0], 1j * steps[0]], key=lambda step: abs(step.imag / abs(step)))
    across, down = math.copysign(1, steps[0].real) * steps[0], math.copysign(1, steps[1].imag) * steps[1]
    indices = _indices(points, across, down)
    indices -= indices.min(axis=0)
    solver = np.linalg.pinv(np.column_stack([np.ones(points.size), indices]))
    origin, *found = solver @ points
    lattice = Lattice(indices, origin, np.where(indices.any(axis=0), found, 0), solver)
    misses = abs(points - lattice.places(indices)) / min(abs(across), abs(down))
    spare = points.size - 1 - int(np.count_nonzero(lattice.steps))
    is_close = misses.max() < _ALIKE and misses @ misses <= _SCATTER**2 * max(spare, 1)
    if not is_close or len(np.unique(indices, axis=0)) < points.size:
        return None
    return lattice if points.size >= _FULL * (points.size + len(lattice.empty)) else None


def _indices(points: Array, across: complex, down: complex) -> Array:
    """Counted from each point to its nearest, so that an error in the steps does not build up."""
    from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

    to_steps = np.linalg.inv([[across.real, down.real], [across.imag, down.imag]])
    order, parents = breadth_first_order(minimum_spanning_tree(abs(points[:, None] - points)), 0, directed=False)
    indices = np.zeros((points.size, 2), int)
    for point in order[1:]:
        move = points[point] - points[parents[point]]
        indices[point] = indices[parents[point]] + np.rint(to_steps @ [move.real, move.imag])
    return indices
