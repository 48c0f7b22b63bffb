"""A watershed that joins shallow basins, worked on the chosen pixels alone so that its cost follows their number.

Each pixel climbs to a summit. Neighbouring summits are then joined from the highest pass down, unless the pass lies
far enough below the lower of them: simplification by persistence (Edelsbrunner, Letscher and Zomorodian, 2002).
"""

from collections.abc import Callable

import numpy as np

from improc.picture import Array


def watershed(relief: Array, chosen: Array, parted: Callable[[float, float], bool]) -> Array:
    """Labels from 1 for the hills of RELIEF among the CHOSEN pixels, none of which may lie on the border.

    Two hills stay apart if parted(the lower summit, the pass between them).
    """
    width, places = relief.shape[1], np.flatnonzero(chosen)
    heights = np.where(chosen, relief, -np.inf).ravel()
    labels = np.zeros(relief.size, np.int32)
    summits, labels[places] = _climb(heights, places, width)
    owners = _join([0.0, *heights[summits].tolist()], passes(heights, labels, places, width), parted)
    labels[places] = np.unique(owners, return_inverse=True)[1][labels[places]]
    return labels.reshape(relief.shape)


def _climb(heights: Array, places: Array, width: int) -> tuple[Array, Array]:
    """The summits, and which of them, from 1, each of PLACES reaches by steepest ascent."""
    own = heights[places]
    steepest, move = np.zeros_like(own), np.zeros(places.size, np.int32)
    for step in (1, width, width - 1, width + 1, -1, -width, 1 - width, -1 - width):
        rise = heights[places + step] - own
        if abs(step) not in (1, width):
            rise *= 0.5**0.5
        # On the flat, pixels all move one way, so that a plateau has few summits and no pixel goes round in a circle.
        better = rise >= steepest if step > 0 else rise > steepest
        np.copyto(move, step, where=better)
        np.maximum(steepest, rise, out=steepest)
    position = np.empty(heights.size, np.int32)
    position[places] = np.arange(places.size)
    target = position[places + move]
    while not np.array_equal(further := target[target], target):
        target = further
    return places[move == 0], np.cumsum(move == 0, dtype=np.int32)[target]


def passes(heights: Array, labels: Array, places: Array, width: int) -> list[tuple[int, int, float]]:
    """Each pair of LABELS that touch at PLACES, and the highest pass between them, highest first. Arrays are flat."""
    own, span = labels[places], np.int64(labels.max()) + 1
    pairs, levels = [], []
    for step in (1, width, width - 1, width + 1):
        other = labels[places + step]
        at = np.flatnonzero((other != own) & (other > 0))
        pairs.append(np.minimum(own[at], other[at]) * span + np.maximum(own[at], other[at]))
        levels.append(np.minimum(heights[places[at]], heights[places[at] + step]))
    pair, level = np.concatenate(pairs), np.concatenate(levels)
    order = np.argsort(-level, kind="stable")
    best = order[np.sort(np.unique(pair[order], return_index=True)[1])]
    return list(zip((pair[best] // span).tolist(), (pair[best] % span).tolist(), level[best].tolist(), strict=True))


def owner(owners: list[int], basin: int) -> int:
    """What BASIN has become part of, where each entry of OWNERS names what that basin was joined to, or itself."""
    while owners[basin] != basin:
        owners[basin] = owners[owners[basin]]
        basin = owners[basin]
    return basin


def _join(tops: list[float], ways: list[tuple[int, int, float]], parted: Callable[[float, float], bool]) -> list[int]:
    """The basin that each ends up in."""
    owners = list(range(len(tops)))
    for first, second, level in ways:
        low, high = owner(owners, first), owner(owners, second)
        if tops[low] > tops[high]:
            low, high = high, low
        if low != high and not parted(tops[low], level):
            owners[low] = high
    return [owner(owners, basin) for basin in range(len(tops))]
