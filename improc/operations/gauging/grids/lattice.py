"""The column and row of each node, counted outwards from the middle so that no distortion loses the count."""

import numpy as np

from improc.values.picture import Array

_NEAR = 0.2  # of a step: how far from its expected place a node may lie
_WIDEST_STRIDE = 4  # cells beyond the known ones to look when stuck, which crosses a scratch or a missing row
_NODES_A_TERM, _HIGHEST_DEGREE = 4, 5  # of the polynomial that says where to look
_INNER = 40  # nodes; enough to outvote dirt, and too few for distortion to tell
_BLOCK = np.array([column + 1j * row for row in (-1, 0, 1) for column in (-1, 0, 1)])


def numbered(nodes: Array) -> tuple[Array, Array]:
    """Those of NODES that lie on the grid, and for each its column + i row."""
    from scipy.spatial import KDTree

    tree = KDTree(np.column_stack([nodes.real, nodes.imag]))

    def nearest(places: Array, step: Array | float) -> tuple[Array, Array]:
        distance, which = tree.query(np.stack([places.real, places.imag], axis=-1))
        return np.less(distance, _NEAR * step), np.asarray(which)

    inner = nodes[np.argsort(abs(nodes - complex(np.median(nodes.real), np.median(nodes.imag))))[:_INNER]]
    if not (steps := _steps(inner)):
        return nodes[:0], nodes[:0]
    # The start is the innermost node of those with the most neighbours.
    found, which = nearest(inner[:, None] + _BLOCK.real * steps[0] + _BLOCK.imag * steps[1], abs(steps[0]))
    start = found.sum(axis=1).argmax()
    cells, points = _BLOCK[found[start]], nodes[which[start][found[start]]]
    stride = 1
    while stride <= _WIDEST_STRIDE:
        wanted = _around(cells, stride)
        places, right, below = _expected(cells, points, wanted + np.array([0, 1, 1j])[:, None])
        found, which = nearest(places, np.minimum(abs(right - places), abs(below - places)))
        found &= np.bincount(which[found], minlength=nodes.size)[which] == 1
        if found.sum() > cells.size:
            cells, points, stride = wanted[found], nodes[which[found]], 1
        else:
            stride += 1
    return points, cells


def _steps(nodes: Array) -> tuple[complex, complex] | None:
    """The two shortest of the common moves from node to node: the more level one rightwards, and the other down."""
    moves = nodes[:, None] - nodes
    moves = np.take_along_axis(moves, abs(moves).argsort(axis=1)[:, 1 : _BLOCK.size], axis=1).ravel()
    alike = abs(moves[:, None] - moves) <= _NEAR * abs(moves[:, None]) / 2
    counts = alike.sum(axis=1)
    common = (alike @ moves / counts)[counts > counts.max() / 2]
    common = common[abs(common).argsort()]
    if not (others := common[abs((common / common[0]).imag) > 1 / 2]).size:
        return None
    across, down = sorted([common[0], others[0]], key=lambda step: abs(step.imag / abs(step)))
    return across * np.sign(across.real), down * np.sign(down.imag)


def _around(cells: Array, stride: int) -> Array:
    from scipy.ndimage import maximum_filter

    corner = complex(cells.real.min(), cells.imag.min()) - stride * (1 + 1j)
    columns, rows = (cells - corner).real.astype(int), (cells - corner).imag.astype(int)
    known = np.zeros((rows.max() + stride + 1, columns.max() + stride + 1), bool)
    known[rows, columns] = True
    rows, columns = np.nonzero(maximum_filter(known, 2 * stride + 1))
    return corner + columns + 1j * rows


def _expected(cells: Array, points: Array, wanted: Array) -> Array:
    """The places of the WANTED cells, by a polynomial of as high a degree as the known ones bear."""
    degrees = range(2, _HIGHEST_DEGREE + 1)
    degree = max((each for each in degrees if _NODES_A_TERM * (each + 1) * (each + 2) / 2 <= cells.size), default=1)
    kept = np.add.outer(np.arange(degree + 1), np.arange(degree + 1)).ravel() <= degree

    def terms(at: Array) -> Array:
        at = at / (1 + abs(cells).max())
        return np.polynomial.polynomial.polyvander2d(at.real, at.imag, [degree, degree])[..., kept]

    places: Array = terms(wanted) @ (np.linalg.pinv(terms(cells)) @ points)
    return places
