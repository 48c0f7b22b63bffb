"""How series, batches and `live` scale. Run `python -m tests.benchmarks.series_speed`; `--quick` makes it shorter.

Times are processor seconds, workers included, so a busy machine changes them little. Needs Linux.
"""

import argparse
import json
import os
import resource
import subprocess
import tempfile
import time
from contextlib import chdir
from pathlib import Path

import numpy as np
import pexpect
import tifffile

import improc
from improc.files.sources.simulated import SimulatedBeam
from improc.kernels.strips import reuse_memory
from tests.support import PROGRAM

MIB = 1024  # in the kilobytes that the system counts memory in


def cost(*arguments):
    """Processor seconds, and the most memory in MiB that any one process held."""
    launcher = "import os, subprocess, sys; subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)"
    # A small process starts it, since a child's peak memory starts from its parent's.
    report = "; import resource; use = resource.getrusage(-1); print(use.ru_utime + use.ru_stime, use.ru_maxrss)"
    command = [PROGRAM[0], "-c", launcher + report, *PROGRAM, *arguments]
    seconds, memory = subprocess.run(command, capture_output=True, check=True, text=True).stdout.split()
    return float(seconds), int(memory) / MIB


def store(count, side):
    frames = np.random.default_rng(0).integers(0, 4096, (count, side, side), np.uint16)
    with tifffile.TiffWriter(f"{count}.tif") as writer:
        for frame in frames:
            writer.write(frame, metadata=None)
    Path(str(count)).mkdir()
    for number, frame in enumerate(frames):
        np.save(f"{count}/{number}.npy", frame)


def scaling(counts, side=96):
    Path("a.log").write_text("read $file\nstats\n")
    for count in counts:
        store(count, side)
    print(f"Frames of {side}x{side}, 16-bit: ms for each further frame, and peak MiB at", *counts, "frames")
    for name, arguments in {
        "series, TIFF": ["-c", "read {}.tif; stats; series table=t.csv"],
        "series, folder": ["-c", "read {}; stats; series table=t.csv"],
        "series write=": ["-c", "read {}.tif; negative; series write=out.tif"],
        "batch --frames, TIFF": ["batch", "a.log", "{}.tif", "--frames", "--table", "b.csv"],
        "read frame=mean": ["-c", "read {}.tif frame=mean"],
        "read frame=median": ["-c", "read {}.tif frame=median"],
    }.items():
        seconds, memory = np.transpose([cost(*(each.format(count) for each in arguments)) for count in counts])
        each = 1000 * np.diff(seconds) / np.diff(counts)
        print(f"  {name:<22}", *(f"{ms:6.2f}" for ms in each), " |", *(f"{mib:5.0f}" for mib in memory), flush=True)


def long_sessions(steps):
    """The series grows with the steps of `frame`. Start-up is taken off, or it would flatter the longer session."""
    for count in (2, 10, steps + 2, 10 * steps + 2):
        store(count, 16)
    print(f"Processor time for {10 * steps} steps over that for {steps}; 10 is linear")
    for name, (first, repeated, last) in {
        "frame next, TIFF": ("read {}.tif; stats", "frame next", ""),
        "frame next, folder": ("read {}; stats", "frame next", ""),
        "series after the steps": ("read 10.tif; stats", "negative", "series"),
    }.items():
        seconds = []
        for count in (0, steps, 10 * steps):
            Path("long.log").write_text("\n".join([first.format(count + 2), *[repeated] * (count + 1), last]))
            seconds.append(cost("run", "long.log")[0])
        start, short, long = seconds
        print(f"  {name:<22} {(long - start) / (short - start):5.1f}   ({long:.1f} s)", flush=True)


def beam_alone(count=150):
    """Processor seconds for a frame of the demo camera."""
    reuse_memory()
    camera, spent = SimulatedBeam({}), 0
    improc.beam(camera.poll(False, 0).picture)
    for _ in range(count):
        picture, started = camera.poll(False, 0).picture, time.process_time()
        improc.beam(picture)
        spent += time.process_time() - started
    return spent / count


def watched(count, size):
    """`live` on a pseudo-terminal: frames a second, processor seconds for a frame, and MiB as it went."""
    line = f"grab demo; beam; live frames={count} table=live.csv"
    shell = ["-c", 'exec "$@" > live.json', "sh", *PROGRAM, "--json", "--graphics", "blocks", "-c", line]
    terminal = {"TERM": "xterm-256color", "COLORTERM": "truecolor", "PYTHONUTF8": "1"}
    child, samples = pexpect.spawn("sh", shell, env=os.environ | terminal, dimensions=size[::-1]), []
    while child.expect([r"\| frame (\d+) \|", pexpect.EOF], timeout=60) == 0:
        status = Path(f"/proc/{child.pid}/stat").read_text().rpartition(")")[2].split()
        seconds = (int(status[11]) + int(status[12])) / os.sysconf("SC_CLK_TCK")
        if memory := int(status[21]) * resource.getpagesize() / MIB**2:
            samples.append((int(child.match[1]), seconds, memory))
    child.wait()
    frames, seconds, memory = np.transpose(samples[2:-2])
    rate = json.loads(Path("live.json").read_text().splitlines()[-1])["rate"]
    return rate, np.polyfit(frames, seconds, 1)[0], np.interp(count * np.array([0.1, 0.25, 0.5, 1]), frames, memory)


def live(counts):
    print("`live` with `beam` on 640x480 in text cells, making the frames and writing table= included")
    for size, count in counts.items():
        before = beam_alone()
        rate, each, memory = watched(count, size)
        alone = (before + beam_alone()) / 2
        print(f"  {size[0]}x{size[1]}, {count} frames at {rate:.0f} a second: {1000 * each:.1f} ms a frame,", end=" ")
        print(f"`beam` alone {1000 * alone:.1f}, so {alone / each:.2f} of its rate")
        print("    MiB after a tenth, a quarter, a half and all:", *(f"{mib:.1f}" for mib in memory), flush=True)


def night(rows):
    """A logger's rows, from small frames on a pipe, so that they come quickly."""
    line = "grab - width=16 height=16; info; live duration=8h table=night.csv"
    frames, memory = np.random.default_rng(0).bytes(256 * rows // 10), []
    with subprocess.Popen([*PROGRAM, "-c", line], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as logger:
        for _ in range(10):
            logger.stdin.write(frames)
            memory.append(int(Path(f"/proc/{logger.pid}/statm").read_text().split()[1]) * resource.getpagesize())
    print(f"A night of {rows} rows: MiB at each tenth:", *(f"{each / MIB**2:.1f}" for each in memory))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--only", choices=["series", "steps", "live", "night"])
    options = parser.parse_args()
    os.environ["PYTHONPATH"] = str(Path(improc.__file__).parent.parent)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        os.environ["IMPROC_STATE"] = folder
        if options.only in (None, "series"):
            scaling((100, 400, 1600) if options.quick else (200, 2000, 6000))
        if options.only in (None, "steps"):
            long_sessions(150 if options.quick else 300)
        if options.only in (None, "live"):
            live({(80, 24): 400 if options.quick else 10_000, (200, 50): 400 if options.quick else 1000})
        if options.only in (None, "night"):
            night(20_000 if options.quick else 100_000)
