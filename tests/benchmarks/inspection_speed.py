"""What `record` adds to a batch, and how `records` scales. Run `python -m tests.benchmarks.inspection_speed`.

Times are processor seconds, workers included. Needs Linux.
"""

import os
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np

import improc
from improc.inspection.records.database import append
from improc.inspection.records.record import Heading, Reading, Record, now
from improc.inspection.verdicts.checks import Check
from tests.benchmarks.measuring import digitised, laser_spot
from tests.benchmarks.series_speed import cost

JUDGING = "read $file\nbeam\nexpect beam.d_x 1 999\nverdict\n"


def recording(bits, frames=200, turns=4):
    Path(folder := str(bits)).mkdir()
    improc.write(laser_spot(2448, 2048, bits), f"{folder}/0.tif")
    for number in range(1, frames):
        os.link(f"{folder}/0.tif", f"{folder}/{number}.tif")
    improc.write(digitised(np.full((2048, 2448), 0.05), bits, 1), "dark.tif")
    cost("-c", "read dark.tif; calibrate 1um; setup b.setup dark=dark.tif")
    for start, about in {"": "", "use b.setup\n": ", with a set-up"}.items():
        print(f"{frames} frames of 5 MP, {bits}-bit{about}:", added(start + JUDGING, folder, turns), flush=True)


def added(script, folder, turns):
    scripts = {"plain": script, "recorded": script + "record line.db\n"}
    for name, text in scripts.items():
        Path(f"{name}.log").write_text(text)
    runs = [[cost("batch", f"{name}.log", folder, "--table", "t.csv")[0] for name in scripts] for _ in range(turns)]
    plain, recorded = np.min(runs, axis=0)
    return f"{plain:.1f} s, and {recorded / plain - 1:+.1%} with record"


def querying(counts=(1000, 10_000, 100_000)):
    """Each part has two limits and 30 results, as after `beam`."""
    random, seconds = np.random.default_rng(0), []

    def part(number):
        value = random.normal(9.4, 0.1)
        checks = [Check(field, value, 0.03, "um", low=9, high=9.8) for field in ("beam.d_x_um", "beam.d_y_um")]
        readings = [Reading(f"beam.{each}", value, 0.03, "um", "") for each in ("d_x_um", *range(29))]
        return Record(Heading(now(), checks[0].outcome, "", f"SN{number}", "L7", log=JUDGING), checks, readings), None

    for count in (1, *counts):
        append(Path(f"{count}.db"), map(part, range(count)))
        seconds.append(cost("-c", f"records {count}.db lot=L7 field=beam.d_x_um")[0])
    for count, each in zip(counts, seconds[1:], strict=True):
        size = Path(f"{count}.db").stat().st_size / count
        print(f"records, {count} parts of {size:.0f} bytes: {1e6 * (each - seconds[0]) / count:.0f} us a part")


if __name__ == "__main__":
    os.environ["PYTHONPATH"] = str(Path(improc.__file__).parent.parent)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        os.environ["IMPROC_STATE"] = folder
        recording(8)
        recording(16)
        querying()
