"""What goes into a search, and what comes out."""

from typing import NamedTuple

from improc.operations.objects.finding.edges import Edges
from improc.values.picture import Array

SMALLEST = 2  # pixels across; anything less is a fault of the sensor as likely as not


class Wishes(NamedTuple):
    """What the user gave. Lengths are in pixel widths."""

    sign: int | None = None  # 1 for bright objects, and -1 for dark
    size: float | None = None
    smallest: float | None = None
    split: bool = True
    keep_holes: bool = False


class Doubt(NamedTuple):
    """What the search thinks of its own answer."""

    lead: float = float("inf")  # the evidence for this polarity over that for the other
    counts: tuple[float, float] = (1, 1)  # the least and most that nearly as good a choice gives, over the count
    unexplained: float = 0  # the share of the picture's edges that lie away from every outline
    evenness: float = 1  # of the slope round a typical outline
    specks: int = 0  # left out as far weaker or smaller than the rest
    may_be_dish: bool = False


class Found(NamedTuple):
    edges: Edges
    seen: Array  # what was searched
    sign: int
    size: float | None = None
    doubt: Doubt = Doubt()
    overlays: Array | None = None
    in_dish: bool = False
