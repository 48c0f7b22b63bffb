"""What the batch tests share."""

import csv
import time
from pathlib import Path

import numpy as np

import improc


def make_frames(count, folder="in"):
    """Flat frames whose level is their number."""
    Path(folder).mkdir(exist_ok=True)
    for number in range(count):
        Path(folder, f"f{number}.pgm").write_bytes(b"P5 8 6 255\n" + bytes([number % 256]) * 48)


def script(*lines, name="a.log"):
    Path(name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return name


def table(name="t.csv"):
    with Path(name).open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def level(name):
    return int(np.mean(improc.read(name).pixels))


def until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (answer := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return answer


def outputs():
    return list(Path("out").glob("f*.pgm"))


# Slow enough to be interrupted, on frames that cost nothing to make.
SLOW = ("read $file", "info", "keep small", "enlarge 60", "median 5", "read @small", "write out/$stem.pgm")
