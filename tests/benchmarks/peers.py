"""Each timed operation, as improc does it and as a careful user of OpenCV would."""

import cv2
import numpy as np

import improc
from tests.benchmarks.measuring import laser_spot, photograph

SIZE = 2448, 2048


def operations(bits, size=SIZE):
    """Name -> (ours, OpenCV's). OpenCV's is None where it has no such routine."""
    picture, other, spot = photograph(*size, bits), photograph(*size, bits, (7.3, -4.6), 1), laser_spot(*size, bits)
    pixels, white = picture.pixels, picture.white
    points = np.array([(0, 0), (100, 40), (160, 220), (255, 255)]) * (white // 255)
    template = improc.crop(picture, size[0] // 2, size[1] // 3, 49, 39)
    kernels = {side: np.random.default_rng(side).integers(1, 5, (side, side)) for side in (3, 9)}

    def curve():
        table = np.interp(np.arange(white + 1), *points.T).round().astype(pixels.dtype)
        return cv2.LUT(pixels, table) if bits == 8 else table.take(pixels)

    def convolve(kernel):
        return lambda: improc.convolve(picture, kernel), lambda: cv2.filter2D(pixels, -1, kernel / kernel.sum())

    def median(side):
        # OpenCV's large medians are for 8 bits only.
        return lambda: improc.median(picture, side), (
            lambda: cv2.medianBlur(pixels, side)
        ) if bits == 8 or side < 7 else None

    def match():
        pair = (pixels, template.pixels) if bits == 8 else (np.float32(pixels), np.float32(template.pixels))
        return cv2.minMaxLoc(cv2.matchTemplate(*pair, cv2.TM_CCOEFF_NORMED))

    return {
        "bias": (lambda: improc.bias(picture, -white // 12), lambda: cv2.subtract(pixels, white // 12)),
        "curve": (lambda: improc.curve(picture, points), curve),
        "histogram": (
            lambda: improc.histogram(picture),
            lambda: cv2.calcHist([pixels], [0], None, [white + 1], [0, white + 1]),
        ),
        "average": (lambda: improc.average(picture, other), lambda: cv2.addWeighted(pixels, 0.5, other.pixels, 0.5, 0)),
        "convolve 3x3": convolve(kernels[3]),
        "convolve 9x9": convolve(kernels[9]),
        "box 51x51": (lambda: improc.box(picture, "lowpass", size=51), lambda: cv2.blur(pixels, (51, 51))),
        **{f"median {side}": median(side) for side in (3, 5, 9)},
        "reduce 4": (
            lambda: improc.reduce(picture, 4),
            lambda: cv2.resize(pixels, None, None, 0.25, 0.25, cv2.INTER_AREA),
        ),
        "fourier": (lambda: improc.fourier(picture), lambda: fourier(pixels, white)),
        "wiener": (lambda: improc.restore(picture, method="wiener", radius=5, nsr=0.01), lambda: wiener(pixels, white)),
        "match": (lambda: improc.match(picture, template), match),
        "register": (lambda: improc.register(other, picture), lambda: register(other.pixels, pixels)),
        "beam": (lambda: improc.beam(spot), lambda: beam(spot.pixels)),
    }


def fourier(pixels, white):
    height, width = pixels.shape
    size = 1 << (max(height, width) - 1).bit_length()
    field = cv2.copyMakeBorder(cv2.sqrt(np.float32(pixels)), 0, size - height, 0, size - width, cv2.BORDER_CONSTANT)
    spectrum = cv2.dft(field, flags=cv2.DFT_COMPLEX_OUTPUT, nonzeroRows=height)
    window = spectrum.take(np.arange(height) - (height - 1) // 2, 0).take(np.arange(width) - (width - 1) // 2, 1)
    power = cv2.magnitude(*cv2.split(window)) ** 2
    return (power * (white / power.max()) + 0.5).astype(pixels.dtype)


def wiener(pixels, white, radius=5, nsr=0.01):
    """On the picture as if it were periodic, so its borders ring."""
    height, width = pixels.shape
    rows, columns = cv2.getOptimalDFTSize(height), cv2.getOptimalDFTSize(width)
    padded = np.float32(cv2.copyMakeBorder(pixels, 0, rows - height, 0, columns - width, cv2.BORDER_REFLECT))
    disc = cv2.circle(np.zeros_like(padded), (radius, radius), radius, 1, -1)
    blur = cv2.dft(np.roll(disc / disc.sum(), (-radius, -radius), (0, 1)), flags=cv2.DFT_COMPLEX_OUTPUT)[..., 0]
    spectrum = cv2.dft(padded, flags=cv2.DFT_COMPLEX_OUTPUT) * (blur / (blur * blur + nsr))[..., None]
    sharp = cv2.idft(spectrum, flags=cv2.DFT_SCALE | cv2.DFT_REAL_OUTPUT)[:height, :width]
    return (sharp.clip(0, white) + 0.5).astype(pixels.dtype)


def register(moved, still):
    window = cv2.createHanningWindow(still.shape[::-1], cv2.CV_32F)
    (dx, dy), _ = cv2.phaseCorrelate(np.float32(still), np.float32(moved), window)
    return cv2.warpAffine(moved, np.array([[1, 0, -dx], [0, 1, -dy]]), still.shape[::-1])


def beam(pixels):
    """Diameters alone, with no uncertainty and no checks."""
    rows, columns = (side // 25 for side in pixels.shape)
    corners = np.concatenate(
        [pixels[y, x] for y in (np.s_[:rows], np.s_[-rows:]) for x in (np.s_[:columns], np.s_[-columns:])]
    )
    level, noise = (float(each.item()) for each in cv2.meanStdDev(corners))
    part, left, top = cv2.threshold(pixels, level + 5 * noise, 0, cv2.THRESH_TOZERO)[1], 0, 0
    for _ in range(5):
        sums = cv2.moments(part)
        x, y = left + sums["m10"] / sums["m00"], top + sums["m01"] / sums["m00"]
        across, down = 4 * np.sqrt(sums["mu20"] / sums["m00"]), 4 * np.sqrt(sums["mu02"] / sums["m00"])
        left, top = max(0, int(x - 1.5 * across)), max(0, int(y - 1.5 * down))
        part = np.float32(pixels[top : int(y + 1.5 * down), left : int(x + 1.5 * across)]) - level
    return across, down
