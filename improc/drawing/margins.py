"""The room that a panel's lettering needs, in inches.

matplotlib's own layout measures every label twice over, which takes longer than drawing the figure. Digits are all one
width, so counting them is enough.
"""

from collections.abc import Iterable
from typing import NamedTuple

DIGIT, LINE, SMALL_LINE = 0.089, 0.18, 0.15  # of matplotlib's own font, at 10 points
TICK = 0.1  # with the gap to its label
PAD = 0.08


class Margins(NamedTuple):
    left: float
    right: float
    bottom: float
    top: float = 0
    shape: float | None = None  # the height over the width that the axes must keep
    # What hangs on the axes and grows with them, as shares of their width and height.
    wider: float = 0
    taller: float = 0

    def box(self, left: float, bottom: float, width: float, height: float) -> tuple[float, float, float, float]:
        """The axes' left, bottom, width and height, centred in a cell of those."""
        room = width - self.left - self.right - 2 * PAD, height - self.bottom - self.top - 2 * PAD
        across, down = max(room[0], width / 5) / (1 + self.wider), max(room[1], height / 5) / (1 + self.taller)
        if self.shape:
            across = min(across, down / self.shape)
            down = across * self.shape
        left += PAD + self.left + (room[0] - across * (1 + self.wider)) / 2
        bottom += PAD + self.bottom + (room[1] - down * (1 + self.taller)) / 2 + down * self.taller
        return left, bottom, across, down


def widest(labels: Iterable[str]) -> float:
    return DIGIT * max(map(len, labels), default=0)
