"""`objects`: count and size particles, pores, cells and dust. The steps are in `particles`."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np

from improc.command import command
from improc.files.commands import write
from improc.kinds import Choice, Distance, File, Kind, Level, Number, Region
from improc.notices import ImprocError, warnings_so_far
from improc.operations.objects.particles.census import Census, Rules
from improc.operations.objects.particles.chart import objects_figure
from improc.operations.objects.particles.doubts import other_counts, warn_of_counts, warn_of_objects
from improc.operations.objects.particles.finding import find, find_above_zero
from improc.operations.objects.particles.frame import Frame, without_spikes
from improc.operations.objects.particles.relief import above_level
from improc.operations.objects.particles.sizes import Sizes
from improc.values.footnotes import footnote
from improc.values.picture import Array, Picture
from improc.values.result import Measure, Result, Table

_LEAST_SIDE = 4
_SMALLEST = 2  # pixels across; anything less is a fault of the sensor as likely as not
_LEVEL_NUDGE = 0.1  # of the step from background to objects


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
) -> Result:
    """Count and size particles, pores, cells or dust.

    With no options it finds bright or dark objects on an uneven background, parts those that touch, and outlines
    each at half its own height, to a fraction of a pixel. A diameter is that of a circle of equal area. `d10`, `d50`
    and `d90` are by number, and leave out the objects that the picture's edge or the mask cuts.

    level: outline everything at this one level, with no background taken off
    polarity: whether the objects are brighter or darker than their background
    split: part objects that touch
    smallest: least diameter to count; 0 also counts specks that are far weaker than the other objects
    largest: greatest diameter to count
    edge: whether to count objects that touch the edge of the picture, region or mask
    holes: whether a hole in an object is filled, and so counts as area
    region: X,Y,W,H of the rectangle to search; the whole picture if left out
    labels: picture file to write, in which each object's pixels hold its row's number, from 1
    Example: objects
    Example: read porosity.pgm; objects polarity=dark smallest=4 edge=drop table=pores.csv labels=pores.png
    Example: objects level=120 split=no region=10,10,240,110
    """
    part, (left, top, *_) = picture.part(region), region or (0, 0)
    if min(part.pixels.shape) < _LEAST_SIDE:
        raise ImprocError(f"{part.width}x{part.height} pixels are too few; give at least {_LEAST_SIDE} a side")
    if part.masked is not None and part.masked.all():
        raise ImprocError("every pixel is masked; `mask none` brings them back")
    frame, sign = Frame.of(part), {"bright": 1, "dark": -1}.get(polarity)
    two_levels = frame.has_two_levels
    least, most = _pixels(smallest, part, 0 if two_levels else _SMALLEST), _pixels(largest, part, math.inf)
    if smallest is not None and least > most:
        raise ImprocError(f"smallest={smallest} is above largest={largest}; swap them")
    rules = Rules(least, most, edge == "keep", holes == "fill", two_levels)
    if level is None and not two_levels:
        census = Census.of(find(without_spikes(frame), sign, split, smallest != 0), rules)
        others = other_counts(census)
    else:
        own_level = 1.0 if level is None else (level - frame.offset) / frame.scale
        census, others = _at_level(frame, own_level, sign, split, rules)
    warn_of_objects(census, others, sign is None)
    warn_of_counts(part, census, two_levels)
    if labels:
        numbers = np.zeros(picture.pixels.shape, np.int32)
        numbers[top : top + part.height, left : left + part.width] = census.numbered()
        write(Picture.holding(numbers, max(65535, census.rows.size), picture.pitch), labels)
    origin, count, regions = complex(left, top), census.rows.size, census.regions
    spread = {f"d{share}": _percentile(census, share, part) for share in (10, 50, 90)}
    remarks = footnote({"count": Measure(count), **(spread if count else {})}, warnings_so_far())
    return Result(
        lambda: objects_figure(part, census, origin, remarks),
        count=count,
        coverage=Measure(
            min(census.sizes.area[census.rows].sum() / part.aspect / frame.seen.sum(), 1), "", "share of the area"
        ),
        **spread,
        polarity="bright" if census.found.relief.sign > 0 else "dark",
        objects=_table(census, part, origin, regions.sums(regions.take(np.pad(part.pixels, 1)))),
    )


def _pixels(diameter: float | str | None, picture: Picture, default: float) -> float:
    if isinstance(diameter, str):
        assert picture.pitch
        return Distance().convert(diameter) / picture.pitch[0]
    return default if diameter is None else diameter


def _at_level(frame: Frame, level: float, sign: int | None, split: bool, rules: Rules) -> tuple[Census, list[int]]:
    """The objects at LEVEL, and their counts a little above and below it."""
    relief = above_level(frame, level, sign)
    census = Census.of(find_above_zero(relief, split), rules)
    inside, outside = (relief.heights[relief.seen & side] for side in (relief.heights > 0, relief.heights <= 0))
    if rules.two_levels or not (inside.size and outside.size):
        return census, [census.rows.size]
    nudge = _LEVEL_NUDGE * (inside.mean() - outside.mean())
    moved = (relief._replace(heights=relief.heights + change) for change in (-nudge, nudge))
    return census, [Census.of(find_above_zero(each, split), rules).rows.size for each in moved]


def _percentile(census: Census, share: int, picture: Picture) -> Measure:
    """Its uncertainty joins that of one diameter's measurement to that of drawing so few from a population."""
    diameters, meaning = census.sizes.diameter[census.sized], f"{share} % are smaller"
    if not diameters.size:
        return Measure(None, "px", meaning)
    reach = math.sqrt(share * (100 - share) / diameters.size)
    low, value, high = np.percentile(diameters, np.clip([share - reach, share, share + reach], 0, 100))
    error = math.hypot((high - low) / 2, 2 * np.median(census.sizes.radius_err[census.sized]))
    return picture.length(value, meaning, error)


def _table(census: Census, picture: Picture, origin: complex, sums: Array) -> Table:
    rows, aspect = census.rows, picture.aspect
    sizes, (across, down) = Sizes(*(each[rows] for each in census.sizes)), picture.pitch or (None, None)
    area = Measure(sizes.area / aspect, "px^2", "", sizes.perimeter * sizes.radius_err / aspect)
    if across and down:
        err = np.hypot(area.err, 2 * picture.facts.pitch_share * area.value)
        area = area._replace(
            um=area.value * across * down,
            um_err=err * across * down,
            um_unit="um^2",
        )
    diameter_err = 2 * sizes.radius_err * sizes.perimeter / (math.pi * sizes.diameter)
    return Table(
        number=np.arange(1, rows.size + 1),
        x=picture.length(origin.real + sizes.centre.real, "", sizes.centre_err),
        y=picture.length(origin.imag + sizes.centre.imag / aspect, "", sizes.centre_err / aspect, "y"),
        area=area,
        diameter=picture.length(sizes.diameter, "", diameter_err),
        perimeter=picture.length(sizes.perimeter, "", sizes.perimeter_err),
        circularity=4 * math.pi * sizes.area / sizes.perimeter**2,
        feret_max=picture.length(sizes.feret_max, "", sizes.feret_err),
        feret_min=picture.length(sizes.feret_min, "", sizes.feret_err),
        angle=Measure(sizes.angle, "deg"),
        mean=Measure(sums[rows] / census.regions.sums()[rows], "counts"),
        sum=Measure(sums[rows], "counts"),
        edge=census.at_edge[rows],
    )
