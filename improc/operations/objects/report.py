"""The numbers of `objects`: the size distribution, and a row for each."""

import math

import numpy as np

from improc.operations.objects.census import Census
from improc.operations.objects.sizes import Sizes
from improc.values.picture import Picture
from improc.values.result import Measure, Table


def percentile(census: Census, share: int, picture: Picture, *, by_volume: bool = False) -> Measure:
    """Its uncertainty joins that of one diameter's measurement to that of drawing so few from a population."""
    diameters = np.sort(census.sizes.diameter[census.sized])
    meaning = f"{share} % of the volume is in smaller ones" if by_volume else f"{share} % are smaller"
    if not diameters.size:
        return Measure(None, "px", meaning)
    weights = diameters ** (3 * by_volume)
    weights /= weights.sum()
    below = weights.cumsum() - weights / 2 if by_volume else np.linspace(0, 1, diameters.size)
    reach = math.sqrt(share * (100 - share) * (weights @ weights))
    low, value, high = np.interp([share - reach, share, share + reach], 100 * below, diameters)
    error = math.hypot((high - low) / 2, 2 * np.median(census.sizes.radius_err[census.sized]))
    return picture.length(value, meaning, error)


def table(census: Census, picture: Picture, origin: complex) -> Table:
    """PICTURE is the part that was measured, whose first pixel is at ORIGIN, x + iy."""
    rows, aspect, inside = census.rows, picture.aspect, census.labels > 0
    sizes = Sizes(*(each[rows] for each in census.sizes))
    pixels, sums = (
        np.bincount(census.labels[inside], each, census.numbers.size)[rows] for each in (None, picture.pixels[inside])
    )
    diameter_err = 2 * sizes.radius_err * sizes.perimeter / (math.pi * sizes.diameter)
    return Table(
        number=census.numbers[rows],
        x=picture.length(origin.real + sizes.centre.real, "", sizes.centre_err),
        y=picture.length(origin.imag + sizes.centre.imag / aspect, "", sizes.centre_err / aspect, "y"),
        area=_area(sizes, picture),
        diameter=picture.length(sizes.diameter, "", diameter_err),
        perimeter=picture.length(sizes.perimeter, "", sizes.perimeter_err),
        circularity=4 * math.pi * sizes.area / sizes.perimeter**2,
        feret_max=picture.length(sizes.feret_max, "", sizes.feret_err),
        feret_min=picture.length(sizes.feret_min, "", sizes.feret_err),
        angle=Measure(sizes.angle, "deg"),
        mean=Measure(sums / pixels, "counts"),
        sum=Measure(sums, "counts"),
        edge=census.at_edge[rows],
    )


def _area(sizes: Sizes, picture: Picture) -> Measure:
    area = Measure(sizes.area / picture.aspect, "px^2", "", sizes.perimeter * sizes.radius_err / picture.aspect)
    if picture.pitch is None:
        return area
    pixel, err = math.prod(picture.pitch), np.hypot(area.err, 2 * picture.facts.pitch_share * area.value)
    return area._replace(um=area.value * pixel, um_err=err * pixel, um_unit="um^2")
