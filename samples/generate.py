"""Draws the basic sample pictures. Run it in this folder; the noise is seeded, so the files come out the same."""

from pathlib import Path

import numpy as np
import tifffile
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


def crack_x(y):
    """Where the crack in `weld` crosses row Y. It runs from row 30 to row 200."""
    return 118 + 0.1 * y + 9 * np.sin(y / 38)


def weld():
    """A radiograph of an upright weld bead with two pores, and a crack 2 px wide and only 2 levels deep."""
    bead = (
        150 * np.exp(-(((X - 128 - 4 * np.sin(Y / 45)) / 75) ** 4)) * (1 + 0.03 * np.sin(Y / 9 + (X - 128) ** 2 / 900))
    )
    pores = 45 * np.exp(-((np.hypot(X - 90, Y - 70) / 9) ** 2)) + 30 * np.exp(-((np.hypot(X - 165, Y - 170) / 8) ** 2))
    crack = 2 * (1.5 - abs(X - crack_x(Y))).clip(0, 1) * (Y >= 30) * (Y <= 200)
    return 45 + 0.1 * Y + bead - pores - crack


# The centre and the diameter of each pore in `porosity`, in pixels.
PORES = [
    *[(31, 112, 9), (52, 139, 6), (70, 101, 14), (96, 128, 7), (118, 118, 18), (133.5, 124, 12), (128, 152, 6)],
    *[(158, 97, 8), (171, 135, 11), (186, 112, 5), (209, 146, 9), (228, 108, 13)],
]


def porosity():
    """A radiograph of a level weld bead with twelve dark pores, two of which touch. The larger are the deeper."""
    bead = (
        110 * np.exp(-(((Y - 122 - 4 * np.sin(X / 45)) / 72) ** 4)) * (1 + 0.01 * np.sin(X / 7 + (Y - 122) ** 2 / 700))
    )
    y, x = np.mgrid[:240:0.25, :256:0.25]
    pores = np.max([(22 + 2 * size) * (np.hypot(x - at_x, y - at_y) < size / 2) for at_x, at_y, size in PORES], axis=0)
    return 60 + 0.1 * X + bead - ndimage.gaussian_filter(pores.astype(float), 3)[::4, ::4]


def baseline(x=X, y=Y):
    """A radiograph of ribs, a spine and mottled tissue, as the light that passes them."""
    ribs = np.sin((y - (x - 128) ** 2 / 330) / 7.5).clip(0) ** 0.7 * (1 - np.exp(-(((x - 128) / 34) ** 4)))
    spine = np.exp(-(((x - 128) / 24) ** 6)) * (0.8 + 0.3 * np.tanh(4 * np.sin(y / 5.5) + 2.5))
    waves = np.random.default_rng(1968).normal(size=(80, 3)) * (0.25, 0.25, 9)
    mottle = sum(np.cos(across * x + down * y + phase) for across, down, phase in waves)
    return 200 * np.exp(-0.45 * ribs - 0.7 * spine - 0.008 * mottle)


def vessels():
    """`baseline` moved by (6.4, -3.7) and 10 % dimmer, with a tree of vessels that take up to 18 % of the light."""
    random, density = np.random.default_rng(5), np.zeros(X.shape)
    branches = [(135.0, 245.0, -1.65, 4.5)]
    for x, y, heading, radius in branches:
        for _ in range(int(22 + 7 * radius)):
            heading += random.normal(0, 0.06)
            x, y = x + np.cos(heading), y + np.sin(heading)
            density = np.maximum(density, 0.045 * (radius**2 - (X - x) ** 2 - (Y - y) ** 2).clip(0) ** 0.5)
        if radius > 1.5:
            branches += [(x, y, heading + side * random.uniform(0.3, 0.7), 0.76 * radius) for side in (-1, 1)]
    return 0.9 * baseline(X - 6.4, Y + 3.7) * np.exp(-density)


def fibre_end():
    """A fibre's end at 0.65 um a pixel: 125 um of cladding at (127.3, 118.6), with two chips and some dirt, and a
    9 um core that lies 0.6 um to the right of its centre."""
    y, x = np.mgrid[:240:0.25, :256:0.25]
    glass = np.hypot(x - 127.3, y - 118.6) < 62.5 / 0.65
    for at_x, at_y, radius in (203, 52, 15), (52, 184, 8):
        glass &= np.hypot(x - at_x, y - at_y) > radius
    light = np.where(glass, 85, 175) + 110 * (np.hypot(x - 127.3 - 0.6 / 0.65, y - 118.6) < 4.5 / 0.65)
    for at_x, at_y, radius in (90, 70, 3), (170, 150, 4.5), (150, 213, 6), (22, 40, 4), (101, 140, 2):
        light = np.where(np.hypot(x - at_x, y - at_y) < radius, 30, light)
    return ndimage.gaussian_filter(light.astype(float), 5)[::4, ::4] * (1.1 - X / 900 - Y / 2000)


def array():
    """Three rows of four fibres, 60 px apart and 24 px across, turned by 2 degrees. The seventh is dark."""
    powers, turn = np.random.default_rng(34).uniform(130, 220, 12) * (np.arange(12) != 6), np.exp(-1j * np.radians(2))
    places = 128 + 120j + 60 * turn * (np.arange(4) - 1.5 + 1j * np.arange(-1, 2)[:, None]).ravel()
    return 15 + np.exp(-8 * abs((X + 1j * Y)[..., None] - places) ** 2 / 24**2) @ powers


def grabber():
    """The scene as a frame grabber might dump it: 320x200, 12 bits packed low bit first, after a 64-byte header."""
    noisy = 16 * ndimage.zoom(scene(), (200 / 240, 320 / 256)) + np.random.default_rng(12).normal(0, 12, (200, 320))
    first, second = noisy.round().astype(np.uint16).reshape(-1, 2).T
    return bytes(64) + np.stack([first, first >> 8 | second << 4, second >> 4], axis=1).astype(np.uint8).tobytes()


def wander():
    """Twelve frames of a 20 px beam that drifts 3 px to the right and sways 0.8 px up and down."""
    (y, x), frames = np.mgrid[:64, :80], np.arange(12)[:, None, None]
    spots = 200 * np.exp(-((x - 38 - 3 * frames / 11) ** 2 + (y - 31 - 0.8 * np.sin(1.9 * frames)) ** 2) / 50)
    return (12 + spots + np.random.default_rng(11670).normal(0, 1, spots.shape)).round().astype(np.uint8)


def bench():
    """A fibre bench's 12-bit camera at 0.25 um a pixel, with hot pixels and uneven gains: its dark, its flat, a stage
    micrometer with 10 um lines, and three pigtails. The last is too wide."""
    random, (y, x) = np.random.default_rng(142), np.mgrid[:160, :200].astype(float)
    black = 64 + 300 * (random.random(x.shape) < 0.001)
    gains = (1 - 0.2 * (np.hypot(x - 90, y - 85) / 120) ** 2) * random.normal(1, 0.01, x.shape)
    lights = {"dark": 0, "flat": 3000, "stage": 2500 * (1 - 0.8 * np.exp(-(((x % 40 - 20) / 3) ** 2)))}
    for name, (d_x, d_y) in {"SN0142": (9.42, 9.31), "SN0143": (9.28, 9.35), "SN0144": (10.1, 9.9)}.items():
        lights[name] = 3200 * np.exp(-8 * (((x - 103) / (4 * d_x)) ** 2 + ((y - 78) / (4 * d_y)) ** 2))
    for name, light in lights.items():
        counts = black + random.normal(gains * light, np.sqrt(4 + 0.05 * gains * light))
        yield name, improc.Picture(counts.round().astype(np.uint16), 4095)


def grid():
    """Dots 16 px apart at the middle, with 6 % of barrel distortion at the corners."""
    y, x = np.mgrid[:240:0.25, :256:0.25]
    seen = x - 127.5 + 1j * (y - 119.5)
    cells = seen * (1 + 0.064 * abs(seen / 175) ** 2) * np.exp(0.03j) / 16
    dots = abs(cells - np.round(cells)) < 0.2
    return ndimage.gaussian_filter(200.0 - 150 * dots, 3)[::4, ::4] * (1 - np.hypot(X - 110, Y - 130) ** 2 / 1e5)


def duplex():
    """A radiograph of a duplex-wire gauge at 100 um a pixel, turned by 3 degrees and blurred by 130 um."""
    y, x = np.mgrid[:48:0.125, :480:0.125] / 10
    along, metal = x * np.cos(0.052) + (y - 2.4) * np.sin(0.052), 0
    for number, wire in enumerate([0.8, 0.63, 0.5, 0.4, 0.32, 0.25, 0.2, 0.16, 0.13, 0.1, 0.08, 0.063, 0.05]):
        metal += 2 * np.sqrt((wire**2 / 4 - (abs(along - 3.5 - 3.4 * number) - wire) ** 2).clip(0))
    return ndimage.gaussian_filter(220 * np.exp(-4 * metal), 8 * 1.3)[::8, ::8]


def photon_transfer():
    """Pairs from a 12-bit camera of 0.25 counts an electron and 8 e- of noise, with a hot pixel and a dead one."""
    random, shape = np.random.default_rng(1288), (32, 40)
    response, black = random.normal(1, 0.015, shape), random.normal(60, 1.5, shape)
    response[20, 9], black[5, 30] = 0, 400
    for name, lamp in ("lamp", 1500), ("unlit", 0):
        with tifffile.TiffWriter(f"{name}.tif") as file:
            for ms in np.repeat(np.arange(1, 13), 2).tolist():
                counts = black + 0.25 * random.normal(random.poisson(lamp * ms * response), 8)
                exposure = 33434, "2I", 1, (ms, 1000), False
                frame = counts.round().clip(0, 4095).astype(np.uint16)
                file.write(frame, compression="zlib", metadata=None, extratags=[exposure])


if __name__ == "__main__":
    for name, frame in bench():
        improc.write(frame, f"{name}.tif")
    drawings = nearfield, core, reticle, scene, pliers, weld, baseline, vessels, porosity, fibre_end, array
    for seed, draw in enumerate(drawings):
        noisy = draw() + np.random.default_rng(seed).normal(0, 2, X.shape)
        improc.write(noisy.round().clip(0, 255).astype(np.uint8), f"{draw.__name__.replace('_', '-')}.pgm")
    for draw in grid, duplex:
        noisy = np.random.default_rng(0).normal(draw(), 1)
        improc.write(noisy.round().astype(np.uint8), f"{draw.__name__}.png")
    photon_transfer()
    Path("grabber.raw").write_bytes(grabber())
    tifffile.imwrite("wander.tif", wander(), photometric="minisblack", compression="zlib", metadata=None)
