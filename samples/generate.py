"""Draws the basic sample pictures. Run it in this folder; the noise is seeded, so the files come out the same."""

import numpy as np
from scipy import ndimage

import improc

Y, X = np.mgrid[:240, :256].astype(float)


def nearfield():
    """A single-mode spot of 1/e^2 radius 33.16 px at (130.4, 116.7), on a dark level of 18."""
    return 18 + 190 * np.exp(-2 * (np.hypot(X - 130.4, Y - 116.7) / 33.16) ** 2)


def core():
    """A graded-index core of radius 95 px and g = 2 at (126.5, 121.2), on a dark level of 12."""
    return 12 + 210 * (1 - (np.hypot(X - 126.5, Y - 121.2) / 95) ** 2).clip(0)


def reticle():
    """Dark lines 21.33 px apart, tilted by 1.5 degrees and unevenly lit: 2 um lines in a field 24 um wide."""
    across = X * np.cos(np.radians(1.5)) - Y * np.sin(np.radians(1.5))
    from_line = (across / (256 / 12) % 1 - 0.5) * (256 / 12)
    light = 205 * np.exp(-((np.hypot(X - 110, Y - 130) / 260) ** 2))
    return light * (1 - 0.8 * np.exp(-((from_line / 2) ** 2)))


def scene():
    """Parts on a bench: a washer, a drilled plate, a threaded bolt and a step wedge."""
    y, x = np.mgrid[:240:0.25, :256:0.25]
    picture = 50 + 30 * x / 256 + 15 * y / 240
    washer = np.hypot(x - 68, y - 66)
    picture = np.where((washer < 46) & (washer > 20), 175 + 0.6 * (68 - x), picture)
    along, across = (x - 184) * 0.94 + (y - 72) * 0.34, (y - 72) * 0.94 - (x - 184) * 0.34
    holes = np.hypot(abs(along) - 30, abs(across) - 18) < 7
    picture = np.where((abs(along) < 48) & (abs(across) < 34) & ~holes, 140 + 0.4 * along, picture)
    shank = (x > 62) & (x < 215) & (abs(y - 156) < 11 + 2 * np.sin(x * 0.9) * (x > 110))
    picture = np.where(shank, 205 - 0.6 * (y - 153) ** 2 + 18 * np.sin((x + y / 4) * 0.9) * (x > 110), picture)
    picture = np.where((abs(x - 50) < 13) & (abs(y - 156) < 24), 190 - 40 * (abs(y - 156) > 10), picture)
    picture = np.where((abs(x - 128) < 104) & (abs(y - 211) < 13), 25 + 28 * ((x - 24) // 26), picture)
    return ndimage.gaussian_filter(picture, 1.5)[2::4, 2::4]


def pliers():
    """Shiny pliers on a dim cloth, with bright specks."""
    along, across = (X - 104) * 0.87 + (Y - 104) * 0.5, abs((Y - 104) * 0.87 - (X - 104) * 0.5)
    jaws = (along > -82) & (along < 0) & (across > -0.09 * along - 2) & (across < 21 + 0.15 * along)
    handles = (along > 0) & (along < 135) & (abs(across - 8 - 30 * np.sin(along / 62)) < 8)
    metal = ndimage.gaussian_filter((jaws | handles | (np.hypot(along, across) < 22)).astype(float), 0.8)
    cloth = 22 + 18 * X / 256 + 5 * np.sin(X * 1.3) * np.sin(Y * 1.1)
    specks = np.random.default_rng(1987).random(X.shape) < 0.002
    return np.where(specks, 200, cloth + metal * (130 + 50 * np.sin(along / 17) * np.cos(across / 9)))


if __name__ == "__main__":
    for seed, draw in enumerate((nearfield, core, reticle, scene, pliers)):
        noisy = draw() + np.random.default_rng(seed).normal(0, 2, X.shape)
        improc.write(noisy.round().clip(0, 255).astype(np.uint8), f"{draw.__name__}.pgm")
