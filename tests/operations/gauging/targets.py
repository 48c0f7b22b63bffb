"""Grids through a lens of known distortion. Its model is a plain polynomial, which is not the one that improc fits."""

import numpy as np
from scipy import ndimage

from improc import Picture

FINE = 3  # samples along a pixel's side


def ink(kind, cells, size):
    """Whether each place on the target is dark. SIZE is a dot's diameter or a line's width, in cells."""
    if kind == "hexagonal":
        rows = np.floor(cells.imag / 0.75**0.5)
        return np.any([ink("row", cells - row * np.exp(1j * np.pi / 3), size) for row in (rows, rows + 1)], axis=0)
    x, y = abs(cells.real - np.rint(cells.real)), abs(cells.imag - np.rint(cells.imag))
    if kind == "chessboard":
        return (np.floor(cells.real) + np.floor(cells.imag)) % 2 == 0
    if kind == "lines":
        return np.minimum(x, y) < size / 2
    if kind == "ruling":
        return x < size / 2
    return (np.hypot(x, cells.imag if kind == "row" else y) < size / 2) != (kind == "holes")


def grid(
    kind="dots", k=0.08, period=20, size=0.4, *, shape=(240, 320), off=6 - 4j, turn=3, lean=0, squash=1,
    blur=0.8, noise=2, ugly=False, extent=np.inf, seed=0,
):  # fmt: skip
    """A point seen r half-diagonals from the centre belongs at r (1 + K r^2). Returns the picture, and the truth."""
    random, (height, width) = np.random.default_rng(seed), shape
    middle = complex(width - 1, height - 1) / 2
    centre, radius = middle + off, abs(middle)

    def on_target(seen):
        true = (seen - centre) * (1 + k * abs((seen - centre) / radius) ** 2)
        flat = true / (1 + lean * true.real / radius) * np.exp(1j * np.radians(turn)) / period
        return flat.real + 1j * flat.imag / squash + 0.3 + 0.2j

    y, x = (np.mgrid[: FINE * height, : FINE * width] - (FINE - 1) / 2) / FINE
    cells = on_target(x + 1j * y)
    dark = ink(kind, cells, size) & (np.maximum(abs(cells.real), abs(cells.imag)) < extent)
    if ugly:  # one mark in fifteen is missing
        dark &= (
            random.random((61, 61))[np.rint(cells.real).astype(int) % 61, np.rint(cells.imag).astype(int) % 61] > 1 / 15
        )
    light = 210 - 170 * dark.reshape(height, FINE, width, FINE).mean(axis=(1, 3))
    if ugly:  # dirt, a scratch, and light that falls to a third
        y, x = np.mgrid[:height, :width]
        for across, down, wide in random.random((25, 3)):
            light[np.hypot(x - across * width, y - down * height) < 0.5 * wide * period] = 60
        light[abs(y - 0.3 * x - height / 5) < 1.5] = 240
        light *= np.exp(-0.6 * abs((x + 1j * y - 0.7 * middle) / radius) ** 2)
    counts = ndimage.gaussian_filter(light, blur) + random.normal(0, noise, shape)

    farthest = abs(complex(middle.real + abs(off.real), middle.imag + abs(off.imag))) / radius
    # The length in the picture of a step along a row, from the slopes of the map at the middle.
    slopes = [(on_target(middle + move) - on_target(middle - move)) / 2e-3 for move in (1e-3, 1e-3j)]
    step = np.linalg.solve([np.real(slopes), np.imag(slopes)], [1, 0])
    truth = {"period": np.hypot(*step), "distortion": 100 * (1 / (1 + k * farthest**2) - 1)}
    return Picture(counts.round().clip(0, 255).astype(np.uint8)), truth | {
        "centre_x": centre.real,
        "centre_y": centre.imag,
    }
