"""A camera with known faults, and fibres of known sizes in front of it."""

import sqlite3
from contextlib import closing

import numpy as np
import tifffile

import improc

PITCH, WHITE = 0.5, 4095
Y, X = np.mgrid[:72, :80]
BLACK = 80 + 30 * np.random.default_rng(1).random(X.shape)
GAINS = (1 - 0.3 * X / 80) * np.random.default_rng(2).normal(1, 0.03, X.shape)

SETTING_UP = "read flat.tif; calibrate pitch=0.5um uncertainty=0.2%; setup b.setup dark=dark.tif flat=flat.tif name=B2"
JUDGING = "beam; expect beam.d_x 9.0um 9.8um"


def counts(light, seed=0, noise=2):
    values = BLACK + GAINS * light + np.random.default_rng(seed).normal(0, noise, X.shape)
    return values.round().clip(0, WHITE).astype("<u2")


def spot(diameter, peak=3000):
    """DIAMETER is in micrometres."""
    return peak * np.exp(-8 * ((X - 41) ** 2 + (Y - 35) ** 2) * (PITCH / diameter) ** 2)


def save(name, light, seed=0, noise=2):
    improc.write(improc.Picture(counts(light, seed, noise), WHITE), name)


def save_exposed(name, light, milliseconds):
    tifffile.imwrite(name, counts(light), description=f"Exposure: {milliseconds} ms", metadata=None)


def make_bench():
    save("dark.tif", 0, noise=0)
    save("flat.tif", 3000, noise=0)
    for name, diameter in {"good": 9.4, "wide": 10.4}.items():
        save(f"{name}.tif", spot(diameter), 1)
    save("bright.tif", spot(9.2, 6000), 2)
    save("empty.tif", 0, 3)


def query(sql, file="line.db"):
    with closing(sqlite3.connect(file)) as database:
        return database.execute(sql).fetchall()


def codes(record):
    return [warning.partition(":")[0] for warning in record["warnings"]]


def pdf_text(name):
    from pypdf import PdfReader

    (page,) = PdfReader(name).pages
    return " ".join(page.extract_text().split())
