"""A beam whose path is known, and the ways to store it."""

from pathlib import Path

import numpy as np
import tifffile

WIDTH, HEIGHT, DIAMETER = 80, 64, 20
LAYOUT = f"width={WIDTH} height={HEIGHT} format=u16le"


def path(count):
    """It drifts 0.5 px to the right in each frame, and sways up and down."""
    number = np.arange(count)
    return 34 + 0.5 * (number % 24), 31 + 2 * np.sin(1.9 * number)


def beam_frames(x, y, diameter=DIAMETER, peak=3000, seed=0):
    rows, columns = np.mgrid[:HEIGHT, :WIDTH]
    x, y, diameter, peak = (np.reshape(each, (-1, 1, 1)) for each in (x, y, diameter, peak))
    light = 100 + peak * np.exp(-8 * ((columns - x) ** 2 + (rows - y) ** 2) / diameter**2)
    return (light + np.random.default_rng(seed).normal(0, 3, light.shape)).round().astype("<u2")


def as_stack(frames, name="run.tif"):
    tifffile.imwrite(name, frames, photometric="minisblack")
    return name


def as_pgm(frame):
    return b"P5 %d %d 65535\n" % frame.shape[::-1] + frame.astype(">u2").tobytes()


def as_folder(frames, name="run"):
    Path(name).mkdir(exist_ok=True)
    for number, frame in enumerate(frames):
        Path(name, f"f{number}.pgm").write_bytes(as_pgm(frame))
    return name


def as_dump(frames, name="run.raw"):
    frames.tofile(name)
    return f"{name} {LAYOUT}"


def assert_follows(rows, x, y):
    found = [(float(row["beam.x"]), float(row["beam.y"])) for row in rows]
    np.testing.assert_allclose(found, np.transpose([x, y]), atol=0.02)
