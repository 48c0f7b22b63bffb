"""A watershed that joins shallow basins, worked on the chosen pixels alone so that its cost follows their number.

Each pixel climbs to a summit. Neighbouring summits are then joined from the highest pass down, unless the pass lies
far enough below the lower of them: simplification by persistence (Edelsbrunner, Letscher and Zomorodian, 2002).
"""

from collections.abc import Callable

import numpy as np

from improc.values.picture import Array


def watershed(relief: Array, chosen: Array, parted: Callable[[Array, Array], Array]) -> Array:
    """Labels from 1 for the hills of RELIEF among the CHOSEN pixels, none of which may lie on the border.

    Two hills stay apart if parted(the lower summit, the pass between them).
    """
    width, places = relief.shape[1], np.flatnonzero(chosen)
    heights = np.where(chosen, relief, -np.inf).ravel()
    labels = np.zeros(relief.size, np.int32)
    summits, labels[places] = _climb(heights, places, width)
    owners = _join(np.append(0, heights[summits]), *passes(heights, labels, places, width), parted)
    labels[places] = np.unique(owners, return_inverse=True)[1][labels[places]]
    return labels.reshape(relief.shape)


def _climb(heights: Array, places: Array, width: int) -> tuple[Array, Array]:
    """The summits, and which of them, from 1, each of PLACES reaches by steepest ascent."""
    own, corners = heights[places], places - width - 1
    steepest, move = np.zeros_like(own), np.zeros(places.size, np.int32)
    for step in (1, width, width - 1, width + 1, -1, -width, 1 - width, -1 - width):
        rise = heights[width + 1 + step :].take(corners) - own
        if abs(step) not in (1, width):
            rise *= 0.5**0.5
        # On the flat, pixels all move one way, so that a plateau has few summits and no pixel goes round in a circle.
        better = rise >= steepest if step > 0 else rise > steepest
        move += better * (step - move)
        np.maximum(steepest, rise, out=steepest)
    position = np.empty(heights.size, np.int32)
    position[places] = np.arange(places.size)
    target = position[places + move]
    return places[move == 0], np.cumsum(move == 0, dtype=np.int32)[_ends(target)]


def _ends(targets: Array) -> Array:
    """Where each entry leads in the end, when each names the next, or itself."""
    while not np.array_equal(further := targets[targets], targets):
        targets = further
    return targets


def passes(heights: Array, labels: Array, places: Array, width: int) -> tuple[Array, Array, Array]:
    """For each two pixels at PLACES that touch and differ in label: both labels, and the lower of their heights.

    The arrays are flat.
    """
    own, found = labels[places], []
    for step in (1, width, width - 1, width + 1):
        other = labels[places + step]
        at = np.flatnonzero((other != own) & (other > 0))
        found.append((own[at], other[at], np.minimum(heights[places[at]], heights[places[at] + step])))
    first, second, levels = (np.concatenate(each) for each in zip(*found, strict=True))
    return first, second, levels


def _join(tops: Array, first: Array, second: Array, levels: Array, parted: Callable[[Array, Array], Array]) -> Array:
    """The basin that each ends up in.

    Nothing can happen to a basin before its highest pass is reached, so all those passes are settled at once.
    """
    order = np.argsort(tops, kind="stable")
    ranks = np.argsort(order)  # basins go by rank here, so that the higher has the greater number
    tops, first, second, owners = tops[order], ranks[first], ranks[second], np.arange(tops.size)
    while levels.size:
        low, high = np.minimum(first, second), np.maximum(first, second)
        highest = np.full(tops.size, -np.inf, levels.dtype)
        for side in (low, high):
            np.maximum.at(highest, side, levels)
        # A summit can only rise, so a pass that parts two basins now always will.
        open_ = ~parted(tops[low], levels)
        joined = open_ & (levels == highest[low])
        owners[low[joined]] = high[joined]
        owners = _ends(owners)
        first, second = owners[low], owners[high]
        open_ &= first != second
        first, second, levels = first[open_], second[open_], levels[open_]
    return np.asarray(order[owners[ranks]])
