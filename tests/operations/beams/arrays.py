"""Frames of many spots, with each spot's true centre, diameters and share."""

from typing import NamedTuple

import numpy as np

from improc import Picture

# The light against the distance from the centre, in nominal radii.
SHAPES = {
    "gaussian": lambda r: np.exp(-2 * r**2),
    "flat": lambda r: np.exp(-2 * np.minimum(r, 2) ** 12),
    "graded": lambda r: (1 - (r / 1.22) ** 2).clip(0),
    "doughnut": lambda r: r**2 * np.exp(-4 * r**2),
}


class Truth(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    d_x: np.ndarray
    d_y: np.ndarray
    share: np.ndarray


def grid(columns, rows, spacing, degrees=0, hexagonal=False):
    """Places as x + iy, in reading order."""
    row, column = np.mgrid[:rows, :columns]
    places = column + 1j * row if not hexagonal else column + row % 2 / 2 + 1j * row * 0.75**0.5
    return (spacing * places * np.exp(-1j * np.radians(degrees))).ravel()


def frame(places, diameters, powers, shape="gaussian", *, bits=12, noise=4, oval=1, ugly=False, seed=0):
    """It is just large enough to hold them. UGLY adds a slope, shot noise and hot pixels."""
    random, margin = np.random.default_rng(seed), 2.2 * np.max(diameters) + 10.3
    places = places - places.real.min() - 1j * places.imag.min() + margin * (1 + 1j)
    y, x = np.ogrid[: places.imag.max() + margin, : places.real.max() + margin]
    light, rows = 0, []
    for at, diameter, power in np.broadcast(places, diameters, powers):
        spot = SHAPES[shape](2 * np.hypot(x - at.real, (y - at.imag) / oval) / diameter)
        spot /= spot.sum()
        widths = (4 * np.sqrt((spot * offsets**2).sum()) for offsets in (x - at.real, y - at.imag))
        light, rows = light + power * spot, [*rows, (at.real, at.imag, *widths, power)]
    white = 2**bits - 1
    light *= 0.85 * white / light.max()
    counts = 0.03 * white + light + random.normal(0, np.sqrt(noise**2 + ugly * light * white / 40_000))
    if ugly:
        counts += 0.02 * white * (x / x.max() + y / y.max()) + white * (random.random(light.shape) < 3e-4)
    truth = Truth(*np.transpose(rows))
    picture = Picture(counts.round().clip(0, white).astype(np.uint16), white)
    return picture, truth._replace(share=truth.share / truth.share.sum())


def misses(found, truth, suffix=""):
    """Each field's error as a share of its true value; or with the SUFFIX _err, its stated uncertainty."""
    columns = {name: np.array([row[name + suffix] for row in found.spots]) for name in ("d_x", "d_y", "share")}
    return np.array([column / getattr(truth, name) - (not suffix) for name, column in columns.items()])
