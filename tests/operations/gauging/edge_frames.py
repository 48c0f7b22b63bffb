"""Bars, discs and slanted edges whose true sizes are known."""

import numpy as np
from scipy import ndimage
from scipy.special import ndtr

from improc import Picture

FINE = 4


def camera(light, noise, random, pitch=None):
    """A 12-bit picture of LIGHT, which runs from about 0 to 1 and has NOISE in the same units."""
    counts = 1000 + 2000 * (light + random.normal(0, noise, light.shape))
    return Picture(counts.round().clip(0, 4095).astype(np.uint16), 4095, pitch)


def shaded(light, slope, random):
    """LIGHT under a lamp that changes by SLOPE for each pixel, in some direction."""
    y, x = np.indices(light.shape)
    way = random.uniform(0, 2 * np.pi)
    return (light + 0.2) * (1 + slope * ((x - x.mean()) * np.cos(way) + (y - y.mean()) * np.sin(way))) - 0.2


def drawn(shape, paint, blur):
    """PAINT(x, y) on a finer grid, blurred by BLUR pixels and averaged over each pixel."""
    y, x = (np.indices(np.multiply(shape, FINE), np.float32) + 0.5) / FINE - 0.5
    fine = ndimage.gaussian_filter(paint(x, y), blur * FINE, mode="nearest")
    return fine.reshape(shape[0], FINE, shape[1], FINE).mean(axis=(1, 3))


def within(distance):
    """1 where DISTANCE is negative, with an outline that lies between the fine grid's points."""
    return (0.5 - distance * FINE).clip(0, 1)


def disc(x, y, centre_x, centre_y, diameter):
    return within(np.hypot(x - centre_x, y - centre_y) - diameter / 2)


def across(shape, angle):
    """Each pixel's distance from a line through the middle, ANGLE degrees counter-clockwise from upright."""
    y, x = np.indices(shape)
    return (x - x.mean()) * np.cos(np.radians(angle)) - (y - y.mean()) * np.sin(np.radians(angle))


def slanted_edge(blur, angle=5, shape=(100, 100)):
    return ndtr(across(shape, angle) / blur)


def bar(width, blur, angle=0, shift=0, shape=(120, 120)):
    distance = across(shape, angle) - shift
    return ndtr((distance + width / 2) / blur) - ndtr((distance - width / 2) / blur)


def random_bar(random, noise=0.02, slope=0.0, widths=(15, 60)):
    """A picture, a line square across its bar, and the truth."""
    width, angle = random.uniform(*widths), random.uniform(0, 180)
    light = bar(width, random.uniform(0.6, 2.5), angle, random.uniform(-3, 3))
    light = shaded(light if random.random() < 0.5 else 1 - light, slope, random)
    reach = 54 * np.array([np.cos(np.radians(angle)), -np.sin(np.radians(angle))])
    return camera(light, noise, random), (*(59.5 - reach), *(59.5 + reach)), {"distance": width}


def random_disc(random, noise=0.03, slope=0.0, diameters=(30, 90), flaws=0, core=False):
    """A picture and the truth. Each of FLAWS is a chip or a lump on the rim, and two specks anywhere."""
    diameter, (x0, y0) = random.uniform(*diameters), random.uniform(55, 64, 2)
    truth = {"diameter": diameter, "x": x0, "y": y0}
    if core:
        truth |= {"inner_diameter": random.uniform(9, diameter / 2), "offset": random.uniform(0.5, 2)}

    def paint(x, y):
        light = disc(x, y, x0, y0, diameter)
        for way in random.uniform(0, 2 * np.pi, flaws):
            place = x0 + diameter / 2 * np.cos(way), y0 + diameter / 2 * np.sin(way)
            light += (random.integers(2) - light) * disc(x, y, *place, random.uniform(0.05, 0.25) * diameter)
        for place in random.uniform(0, 120, (2 * flaws, 2)):
            light *= 1 - 0.8 * disc(x, y, *place, random.uniform(2, 6))
        if core:
            light = 0.6 * light + 0.4 * disc(x, y, x0 + truth["offset"], y0, truth["inner_diameter"])
        return light

    light = drawn((120, 120), paint, random.uniform(0.5, 2))
    return camera(shaded(light if random.random() < 0.5 else 1 - light, slope, random), noise, random), truth
