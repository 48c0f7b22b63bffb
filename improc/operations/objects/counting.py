"""`objects`: count and size particles, pores, cells and dust. `finding` holds the method."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np

from improc.command import command
from improc.files.commands import write
from improc.kinds import Choice, Distance, File, Kind, Level, Number, Region, Several, Whole
from improc.notices import ImprocError, warn, warnings_so_far
from improc.operations.objects.census import Census, Rules
from improc.operations.objects.chart import objects_figure
from improc.operations.objects.doubts import warn_of_counts, warn_of_median, warn_of_objects, warn_of_search
from improc.operations.objects.finding.found import SMALLEST, Found, Wishes
from improc.operations.objects.finding.marked import as_drawn, as_labelled, at_level, has_two_levels, labels_in
from improc.operations.objects.finding.search import search
from improc.operations.objects.report import percentile, table
from improc.values.footnotes import footnote
from improc.values.picture import Array, Picture
from improc.values.result import Measure, Result

_LEAST_SIDE = 4


class PixelsOrLength(Kind):
    """A bare number of pixels, or a length, which stays as text so that the two can be told apart."""

    def convert(self, value: Any) -> float | str:
        try:
            return Number(0).convert(value.removesuffix("px") if isinstance(value, str) else value)
        except ValueError:
            return Distance().format(Distance().convert(str(value)))

    def suits(self, value: float | str, picture: Picture) -> bool:
        return picture.pitch is not None or not isinstance(value, str)

    def expects(self, picture: Picture | None = None) -> str:
        return "a diameter in pixels or, after `calibrate`, a length like 20um"


Diameter = Annotated[float | str, PixelsOrLength()]
EdgeRule = Annotated[str, Choice("keep", "drop", yes="keep", no="drop", include="keep", exclude="drop")]


@command(keys="o o", draws="graph", tabulates=True)
def objects(
    picture: Picture,
    *,
    level: Level | None = None,
    polarity: Literal["auto", "bright", "dark"] = "auto",
    split: bool = True,
    smallest: Diameter | None = None,
    largest: Diameter | None = None,
    edge: EdgeRule = "keep",
    holes: Literal["fill", "keep"] = "fill",
    region: Region | None = None,
    labels: Annotated[Path, File("output", ".png", ".tif", ".tiff", ".pgm", ".npy")] | None = None,
    size: Diameter | None = None,
    given: Picture | None = None,
    drop: Annotated[tuple[int, ...], Several(Whole(1), like="3,17")] | None = None,
) -> Result:
    """Count and size particles, pores, cells or dust.

    With no options it finds bright or dark objects on an uneven background, parts those that touch, and outlines
    each at half its own height, to a fraction of a pixel. A diameter is that of a circle of equal area. `d10`, `d50`
    and `d90` are by number, and `dv10`, `dv50` and `dv90` by volume. They leave out the objects that the picture's
    edge or the mask cuts. A data bar, lettering and a dish's rim are not searched.

    level: outline everything at this one level, with no background taken off
    polarity: whether the objects are brighter or darker than their background
    split: part objects that touch
    smallest: least diameter to count; 0 also counts specks that are far weaker than the other objects
    largest: greatest diameter to count
    edge: whether to count objects that touch the edge of the picture, region or mask
    holes: whether a hole in an object is filled, and so counts as area
    region: X,Y,W,H of the rectangle to search; the whole picture if left out
    labels: picture file to write, in which each object's pixels hold its row's number, from 1
    size: a typical diameter, good to a factor of two, if the picture has objects at several scales
    given: picture of labels from another program, whose objects are measured instead of searching
    drop: numbers of the rows to leave out, after a look; the others keep their numbers
    Example: objects
    Example: read porosity.pgm; objects polarity=dark smallest=4 edge=drop table=pores.csv labels=pores.png
    Example: objects level=120 split=no region=10,10,240,110
    Example: read porosity.pgm; objects size=10 drop=3,7
    """
    part, (left, top, *_) = picture.part(region), region or (0, 0)
    if min(part.pixels.shape) < _LEAST_SIDE:
        raise ImprocError(f"{part.width}x{part.height} pixels are too few; give at least {_LEAST_SIDE} a side")
    if part.masked is not None and part.masked.all():
        raise ImprocError("every pixel is masked; `mask none` brings them back")
    least, most = _pixels(smallest, part), _pixels(largest, part)
    if least is not None and most is not None and least > most:
        raise ImprocError(f"smallest={smallest} is above largest={largest}; swap them")
    if size == 0:
        raise ImprocError("size=0 is no diameter; give that of a typical object, or leave it out")
    wishes = Wishes({"bright": 1, "dark": -1}.get(polarity), _pixels(size, part), least, split, holes == "keep")
    seen = np.ones(part.shape, bool) if part.masked is None else ~part.masked
    if given is None:
        found = _find(part, seen, level, wishes)
    else:
        found = as_labelled(_given_labels(given, picture, level).part(region).pixels, part.pixels, seen)
    is_grey = found.edges.heights is not None
    least = SMALLEST * is_grey if least is None else least
    rules = Rules(least, math.inf if most is None else most, edge == "keep", holes == "fill", drop or ())
    census, origin = Census.of(found, rules, part.aspect), complex(left, top)
    warn_of_search(found, census, wishes, origin)
    warn_of_objects(found, census, wishes)
    warn_of_counts(part, census, found)
    if labels:
        numbers = np.zeros(picture.pixels.shape, np.int32)
        numbers[top : top + part.height, left : left + part.width] = census.numbers[census.labels]
        write(Picture.holding(numbers, max(65535, int(census.numbers.max())), picture.pitch), labels)
    count, area = census.rows.size, census.sizes.area[census.rows].sum() / part.aspect
    by_number = {f"d{share}": percentile(census, share, part) for share in (10, 50, 90)}
    by_volume = {f"dv{share}": percentile(census, share, part, by_volume=True) for share in (10, 50, 90)}
    warn_of_median(by_number["d50"], census)
    remarks = footnote({"count": Measure(count), **(by_number if count else {})}, warnings_so_far())
    typical, meaning = found.size or by_number["d50"].value, "taken as typical"
    return Result(
        lambda: objects_figure(part, census, origin, remarks),
        count=count,
        coverage=Measure(min(area / found.seen.sum(), 1), "", "share of the area"),
        **by_number,
        **by_volume,
        size=part.length(typical, meaning) if typical else Measure(None, "px", meaning),
        polarity="bright" if found.sign > 0 else "dark",
        objects=table(census, part, origin),
    )


def _pixels(diameter: float | str | None, picture: Picture) -> float | None:
    if isinstance(diameter, str):
        assert picture.pitch
        return Distance().convert(diameter) / picture.pitch[0]
    return diameter


def _given_labels(given: Picture, picture: Picture, level: float | None) -> Picture:
    if level is not None:
        raise ImprocError("given= and level= each say where the outlines are; give one")
    if given.shape != picture.shape:
        raise ImprocError(f"the given labels are {given}; give a picture of {picture.width}x{picture.height}")
    if not (given.pixels >= 0).all() or (given.is_float and (given.non_finite or (given.pixels % 1).any())):
        raise ImprocError("the given picture holds no labels; give whole numbers, with 0 between the objects")
    return given


def _find(picture: Picture, seen: Array, level: float | None, wishes: Wishes) -> Found:
    bar = np.zeros(picture.shape, bool)
    bar[picture.height - picture.facts.data_bar :] = True
    if not (seen := seen & ~bar).any():
        raise ImprocError("only the data bar is left to search; give a region= above it")
    pixels = picture.pixels
    if has_two_levels(pixels, seen):
        found = as_drawn(pixels, seen, picture.aspect, level, wishes)
    elif level is not None:
        found = at_level(pixels, seen, picture.aspect, level, wishes)
    elif (labels := labels_in(pixels, seen)) is not None:
        warn(
            "labels", "each level was taken for one object, as in a picture of labels; given= measures them on another"
        )
        found = as_labelled(labels, pixels, seen)
    else:
        found = search(pixels, seen, picture.aspect, wishes)
    return found._replace(overlays=bar if found.overlays is None else bar | found.overlays)
