"""Photographs with known blurs, made without any of improc's own code."""

import io
from functools import cache
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import skimage
from PIL import Image, ImageDraw
from scipy import ndimage, signal
from skimage import draw

# All of these ship inside scikit-image. The method's constants were chosen on the first list alone.
TUNING = ["camera.png", "coffee.png", "brick.png", "coins.png", "gravel.png", "rocket.jpg", "text.png", "moon.png"]
HELD_OUT = [
    *["astronaut.png", "chelsea.png", "grass.png", "ihc.png"],
    *["motorcycle_left.png", "hubble_deep_field.jpg", "page.png"],
]


class Case(NamedTuple):
    name: str
    sharp: np.ndarray
    blurred: np.ndarray
    psf: np.ndarray
    blur: dict  # as the options of `restore`
    noise: float  # with the rounding to whole levels

    @property
    def kind(self):
        return ("shake", "motion", "defocus", "both")[("length" in self.blur) + 2 * ("radius" in self.blur)]

    def is_matched_by(self, found):
        if found.kind != self.kind:
            return False
        truth = self.blur
        if "length" in truth and (
            abs(found.length - truth["length"]) > 1 or abs((found.angle - truth["angle"] + 90) % 180 - 90) > 3
        ):
            return False
        return "radius" not in truth or abs(found.radius - truth["radius"]) <= 0.4

    def gain(self, restored):
        """Decibels of PSNR won, over the whole frame."""
        before, after = (np.mean((np.asarray(each, float) - self.sharp) ** 2) for each in (self.blurred, restored))
        return 10 * np.log10(before / after)

    def aligned_gain(self, restored):
        """The same after the best shift and without 20 px of border, as Levin and others (2009) score a shake."""
        return 10 * np.log10(_aligned_error(self.blurred, self.sharp) / _aligned_error(restored, self.sharp))

    def as_jpeg(self, quality=85):
        Image.fromarray(self.blurred).save(stream := io.BytesIO(), "JPEG", quality=quality)
        return self._replace(blurred=np.asarray(Image.open(stream)))


def _aligned_error(pixels, sharp, border=20):
    pixels, inner = np.asarray(pixels, np.float32), sharp[border:-border, border:-border].astype(np.float32)
    squares = signal.correlate(pixels.astype(float) ** 2, np.ones(inner.shape), "valid", "fft")
    errors = (squares - 2 * signal.correlate(pixels.astype(float), inner, "valid", "fft"))[1:-1, 1:-1]
    top, left = np.unravel_index(errors.argmin(), errors.shape)
    near = pixels[top : top + inner.shape[0] + 2, left : left + inner.shape[1] + 2]

    def moved(rows, shift):
        return (1 - abs(shift)) * rows[1:-1] + abs(shift) * (rows[2:] if shift > 0 else rows[:-2])

    shifts = product((-0.5, -0.25, 0, 0.25, 0.5), repeat=2)
    return float(min(np.mean((moved(moved(near, y).T, x).T - inner) ** 2) for y, x in shifts))


@cache
def photograph(name, side=512):
    pixels = np.asarray(Image.open(Path(skimage.__file__).parent / "data" / name).convert("L"))
    top, left = (max(0, (each - side) // 2) for each in pixels.shape)
    return pixels[top : top + side, left : left + side]


def line(length, angle, style=0):
    """Points shared among their four neighbours, points dropped in the nearest pixel, or a rotated row."""
    reach = int(length / 2 + 2)
    psf = np.zeros((2 * reach + 1, 2 * reach + 1))
    if style == 2:
        psf[reach] = (length / 2 + 0.5 - np.abs(np.arange(-reach, reach + 1))).clip(0, 1)
        psf = ndimage.rotate(psf, angle, reshape=False, order=1)
        return psf / psf.sum()
    steps = ((np.arange(2000) + 0.5) / 2000 - 0.5) * length
    x, y = reach + steps * np.cos(np.radians(angle)), reach - steps * np.sin(np.radians(angle))
    x, y = (x.round(), y.round()) if style == 1 else (x, y)
    for row in (np.floor(y), np.floor(y) + 1):
        for column in (np.floor(x), np.floor(x) + 1):
            np.add.at(psf, (row.astype(int), column.astype(int)), (1 - abs(y - row)) * (1 - abs(x - column)))
    return psf / psf.sum()


def disc(radius, style=0):
    """Covered area, whole pixels, or a rim that fades over one pixel."""
    reach = int(radius + 2)
    side = 2 * reach + 1
    if style == 2:
        psf = (radius + 0.5 - np.hypot(*np.mgrid[-reach : reach + 1, -reach : reach + 1])).clip(0, 1)
    else:
        fine = 1 if style else 9
        psf = np.zeros((side * fine, side * fine))
        psf[draw.disk((side * fine // 2,) * 2, radius * fine)] = 1
        psf = psf.reshape(side, fine, side, fine).sum(axis=(1, 3))
    return psf / psf.sum()


def hand_path(size, random):
    """x + iy at even times along a hand's tremor, SIZE pixels across. It curves, and lingers where it turns."""
    time = np.linspace(0, 1, 2000)[:, None]
    cycles = random.uniform(0.2, 2.2, 6)
    swings = [
        random.normal(size=6) / (0.4 + cycles) * np.sin(2 * np.pi * (cycles * time + random.random(6))) for _ in "xy"
    ]
    path = swings[0].sum(axis=1) + 1j * swings[1].sum(axis=1)
    return (path - path.mean()) * size / max(np.ptp(path.real), np.ptp(path.imag))


def traced(path, reach, softness):
    places = np.arange(-reach, reach + 1)[:, None]
    down, across = (np.exp(-0.5 * ((places - each) / softness) ** 2) for each in (path.imag, path.real))
    psf = down @ across.T
    return psf / psf.sum()


def make_shake(name, size, seed, noise=1.5, side=255, gamma=1):
    """A shake that fills SIZE pixels. The camera also rolls, so that the path differs by 0.5 px at the borders."""
    random = np.random.default_rng(seed)
    path, softness = hand_path(size - 3, random), random.uniform(0.4, 0.6)
    reach = int(max(abs(path.real).max(), abs(path.imag).max()) + 4)
    whole, needed = Image.fromarray(photograph(name, 1024)), side + 2 * reach
    zoom = min(1, max(random.uniform(0.6, 0.9), needed / min(whole.size)))
    whole = np.asarray(whole.resize([round(each * zoom) for each in whole.size], Image.LANCZOS), float)
    # Enlarging a small photograph would blur the truth, so it is repeated instead.
    whole = np.pad(whole, [(0, max(0, needed - each)) for each in whole.shape], "wrap")
    top, left = (random.integers(each - needed + 1) for each in whole.shape)
    whole = whole[top : top + needed, left : left + needed]

    roll, ramp = np.linspace(-0.25, 0.25, len(path)), np.linspace(0, 1, side)
    shares, light = {-1: 1 - ramp, 1: ramp}, 0
    for x, y in product(shares, repeat=2):
        psf = traced(path + 1j * roll * (x + 1j * y), reach, softness)
        light += np.outer(shares[y], shares[x]) * signal.fftconvolve(whole**gamma, psf, "valid")
    blurred = (light.clip(0) ** (1 / gamma) + random.normal(0, noise, light.shape)).round().clip(0, 255)
    sharp, psf = whole[reach:-reach, reach:-reach], traced(path, reach, softness)
    return Case(name, sharp, blurred.astype(np.uint8), psf, {}, float(np.hypot(noise, 12**-0.5)))


def random_shakes(names, each, seed, gamma=1):
    """13 to 27 px across, with noise of 0.5 to 1 % of full scale."""
    random = np.random.default_rng(seed)
    for name in names:
        for _ in range(each):
            size, noise = random.integers(13, 28), 255 * random.uniform(0.005, 0.01)
            yield make_shake(name, size, random.integers(2**31), noise, gamma=gamma)


def make_case(name, noise=1.0, style=0, seed=0, side=512, gamma=1, **blur):
    psf = line(blur["length"], blur["angle"], style) if "length" in blur else np.ones((1, 1))
    psf = signal.convolve2d(psf, disc(blur["radius"], style)) if "radius" in blur else psf
    whole, reach = photograph(name, side).astype(float), len(psf) // 2
    smooth = signal.fftconvolve(whole**gamma, psf, "valid").clip(0) ** (1 / gamma)
    blurred = (smooth + np.random.default_rng(seed).normal(0, noise, smooth.shape)).round().clip(0, 255)
    sharp = whole[reach:-reach, reach:-reach]
    return Case(name, sharp, blurred.astype(np.uint8), psf, blur, float(np.hypot(noise, 12**-0.5)))


def random_cases(names, each, seed, kinds=("motion", "defocus"), side=512, gamma=1):
    random = np.random.default_rng(seed)
    for name in names:
        for index in range(each):
            kind, blur = kinds[index % len(kinds)], {}
            if kind != "defocus":
                blur |= {"length": random.uniform(7, 35), "angle": random.uniform(0, 180)}
            if kind != "motion":
                blur |= {"radius": random.uniform(2.5, 10 if kind == "defocus" else 5)}
            yield make_case(
                name, random.uniform(0.5, 2), random.integers(3), random.integers(2**31), side, gamma, **blur
            )


def line_drawing(spacing, width):
    """Circles and squares in 4 bits under 5.4 px of upright motion, after the thesis's own test picture."""
    sheet = Image.new("L", (256, 256), 1)
    pen = ImageDraw.Draw(sheet)
    for radius in range(spacing, 70, spacing):
        pen.ellipse([128 - radius, 128 - radius, 128 + radius, 128 + radius], outline=14, width=width)
    for margin in (8, 12):
        pen.rectangle([margin, margin, 256 - margin, 256 - margin], outline=14)
    return ndimage.convolve(np.asarray(sheet, float), line(5.4, 90)).round().astype(np.uint8)


def sharp_pictures():
    """Drawn pictures with no blur, many of which have zeros or spikes of their own."""
    y, x = np.mgrid[:240, :256]
    radius, random = np.hypot(x - 120, y - 110), np.random.default_rng(5)
    slant = x * np.cos(0.5) + y * np.sin(0.5)
    drawn = {
        "noise": random.random(x.shape),
        "sine": 0.5 + 0.5 * np.sin(slant / 2),
        "plaid": 0.5 + 0.25 * np.sin(x / 1.7) + 0.25 * np.sin(y / 2.9),
        "bars": x % 20 < 10,
        "slanted bars": slant % 23 < 9,
        "checks": (x // 12 + y // 12) % 2,
        "grid": (x % 16 < 2) | (y % 16 < 2),
        "dots": np.hypot(x % 24 - 12, y % 24 - 12) < 5,
        "tiled noise": np.tile(random.random((16, 16)), (15, 16)),
        "blocks": np.kron(random.random((30, 32)), np.ones((8, 8))),
        "rings": 0.5 + 0.5 * np.cos(radius / 2),
        "square": (abs(x - 120) < 12) & (abs(y - 110) < 12),
        "small disc": radius < 8,
        "disc": radius < 20,
        "large disc": radius < 70,
        "small spot": np.exp(-(radius**2) / 30),
        "spot": np.exp(-(radius**2) / 1200),
        "flat top": np.exp(-((radius / 25) ** 8)),
        "fibre core": (1 - (radius / 25) ** 2).clip(0),
        "ramp": x / 256,
        "clouds": 0.5 + 1.5 * ndimage.gaussian_filter(random.normal(size=x.shape), 3),
    }
    for name, values in drawn.items():
        for noise in (0, 1.5):
            noisy = 25 + 200 * values + random.normal(0, noise, x.shape)
            yield name + " with noise" * bool(noise), noisy.round().clip(0, 255).astype(np.uint8)
