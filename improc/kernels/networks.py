"""Generates the minimum and maximum operations that find the median of every window at once.

Each operation works on a whole array, so a value that one window needs serves its neighbours too, at an offset. Rows
are sorted once; a few vertically adjacent windows then share the merge of the rows they have in common, and whatever
can no longer be the median is dropped. The idea is from A. Adams, "Fast Median Filters Using Separable Sorting
Networks" (2021), and the merges are Batcher's.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

# A node of the network, and how far right and down it is read.
Wire = tuple[int, int, int]


class Operation(NamedTuple):
    function: np.ufunc
    first: Wire
    second: Wire
    target: int
    reach: tuple[int, int]  # the furthest right and down that the target is read


class Network(NamedTuple):
    """Wires here name registers. With N outputs, register i < N starts as rows i, i + N, ... of the padded picture,
    and output i ends as the medians of the windows whose top rows those are."""

    operations: list[Operation]
    outputs: list[Wire]
    registers: int


@lru_cache(maxsize=8)
def median_network(width: int, height: int) -> Network:
    # More phases share more work but need more registers. For a window of nine rows, two phases do as well.
    phases = 1 if height < 3 else 2 if height < 7 or height == 9 else 4 if height < 15 else 8
    builder = _Builder(phases, width, height)
    outputs = builder.medians(0, phases, builder.sorted_rows(phases - 1, height), width * height // 2)
    return _compiled(builder.nodes, outputs)


class _Builder:
    def __init__(self, phases: int, width: int, height: int) -> None:
        self.phases, self.width, self.height = phases, width, height
        self.nodes: dict[tuple[Wire, Wire], int] = {}  # each comparison's minimum; its maximum is the next node

    def medians(self, start: int, stop: int, common: list[Wire], rank: int) -> list[Wire]:
        """For the windows with top rows from START up to STOP. COMMON is what they share, in order."""
        unseen = (stop - start - 1) * self.width
        dropped = max(0, rank - unseen)
        common, rank = common[dropped : rank + 1], rank - dropped
        if not unseen:
            return common
        middle = (start + stop) // 2
        above = self.sorted_rows(middle - 1, stop - 1)
        below = self.sorted_rows(start + self.height, middle + self.height)
        return [
            *self.medians(start, middle, self.merge(common, above), rank),
            *self.medians(middle, stop, self.merge(common, below), rank),
        ]

    def sorted_rows(self, start: int, stop: int) -> list[Wire]:
        if stop - start == 1:
            return self.sorted_run(start, 0, self.width)
        middle = start + _first_part(stop - start)
        return self.merge(self.sorted_rows(start, middle), self.sorted_rows(middle, stop))

    def sorted_run(self, row: int, start: int, stop: int) -> list[Wire]:
        if stop - start == 1:
            return [(row % self.phases, start, row // self.phases)]
        middle = start + _first_part(stop - start)
        return self.merge(self.sorted_run(row, start, middle), self.sorted_run(row, middle, stop))

    def merge(self, a: list[Wire], b: list[Wire]) -> list[Wire]:
        if not a or not b:
            return a or b
        if len(a) == len(b) == 1:
            return self.compare(a[0], b[0])
        evens, odds = self.merge(a[::2], b[::2]), self.merge(a[1::2], b[1::2])
        pairs = [wire for odd, even in zip(odds, evens[1:], strict=False) for wire in self.compare(odd, even)]
        return [evens[0], *pairs, *odds[len(pairs) // 2 :], *evens[len(pairs) // 2 + 1 :]]

    def compare(self, a: Wire, b: Wire) -> list[Wire]:
        x, y = min(a[1], b[1]), min(a[2], b[2])
        key = (a[0], a[1] - x, a[2] - y), (b[0], b[1] - x, b[2] - y)
        node = self.nodes.setdefault(key, self.phases + 2 * len(self.nodes))
        return [(node, x, y), (node + 1, x, y)]


def _first_part(count: int) -> int:
    """Powers of two make the same merges recur, so that they are shared."""
    return 1 << (count - 1).bit_length() - 1


def _compiled(nodes: dict[tuple[Wire, Wire], int], outputs: list[Wire]) -> Network:
    """Walks backward, so that only what the outputs need is kept, and a register is free before its node is made."""
    register_of = {phase: phase for phase in range(len(outputs))}
    reach: dict[int, tuple[int, int]] = {}
    free: list[int] = []
    count = len(outputs)

    def read(wire: Wire, beyond: tuple[int, int]) -> Wire:
        nonlocal count
        node, x, y = wire
        if node not in register_of:
            register_of[node] = free.pop() if free else count
            count = max(count, register_of[node] + 1)
        right, down = reach.get(node, (0, 0))
        reach[node] = max(right, x + beyond[0]), max(down, y + beyond[1])
        return register_of[node], x, y

    results = [read(wire, (0, 0)) for wire in outputs]
    operations = []
    for (a, b), low in reversed(nodes.items()):
        for node, function in ((low + 1, np.maximum), (low, np.minimum)):
            if node in reach:
                extent, target = reach[node], register_of[node]
                # Working in place, on an operand that is not needed again, keeps more in the cache.
                spent = [wire[0] for wire in (a, b) if wire[0] not in register_of and wire[1:] == (0, 0)]
                if in_place := bool(spent) and a[0] != b[0]:
                    register_of[spent[0]] = target
                operations.append(Operation(function, read(a, extent), read(b, extent), target, extent))
                if not in_place:
                    free.append(target)
    return Network(operations[::-1], results, count)
