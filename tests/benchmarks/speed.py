"""improc against its peers: `python -m tests.benchmarks.speed [SECTION ...]`, on a machine with nothing else to do."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import cv2
import laserbeamsize
import numpy as np
import pexpect
from scipy import ndimage

import improc
from tests.benchmarks.measuring import best_times, laser_spot, peak_bytes, photograph
from tests.benchmarks.peers import SIZE, operations
from tests.support import PROGRAM, ROOT

JOB = "read {}; bias -20; convolve 1,2,1/2,4,2/1,2,1; write {}"
OPENCV_LOOP = """
import glob, cv2, numpy as np
kernel = np.outer([1, 2, 1], [1, 2, 1]) / 16
for name in sorted(glob.glob("in/*.raw")):
    pixels = np.fromfile(name, np.uint8).reshape(480, 640)
    cv2.filter2D(cv2.subtract(pixels, 20), -1, kernel).tofile("out" + name[2:])
"""
BARE_PLOT = "from matplotlib.figure import Figure; f = Figure(); f.subplots().plot([0, 1]); f.savefig('plot.png')"
PEAK_OF_CHILDREN = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], capture_output=True, check=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def process(*arguments):
    return partial(subprocess.run, arguments, check=True, capture_output=True, stdin=subprocess.DEVNULL)


def opencv():
    print(f"Our time over OpenCV's at {SIZE[0]}x{SIZE[1]}, and our peak memory in pictures")
    for bits in (8, 16):
        ratios = []
        for name, (ours, theirs) in operations(bits).items():
            memory = peak_bytes(ours) / (SIZE[0] * SIZE[1] * bits / 8)
            if theirs:
                mine, other = best_times(ours, theirs, least=5)
                ratios.append(mine / other)
                print(f"{bits:3} bits  {name:13} {ratios[-1]:5.2f}  {memory:5.1f}  ({mine * 1e3:.1f} ms)")
        print(f"{bits:3} bits  geometric mean {statistics.geometric_mean(ratios):.2f}, worst {max(ratios):.2f}")


def medians():
    print("scipy's time over ours, for medians of 3 to 15 at 1224x1024")
    for bits in (8, 16):
        picture, ratios = photograph(1224, 1024, bits), []
        for side in range(3, 16, 2):
            started = time.perf_counter()
            ndimage.median_filter(picture.pixels, side, mode="mirror")
            theirs = time.perf_counter() - started
            ratios.append(theirs / best_times(partial(improc.median, picture, side), seconds=0.3)[0])
        print(f"{bits:3} bits ", *(f"{ratio:.0f}" for ratio in ratios))


def beam():
    spot = laser_spot(*SIZE)
    ours, theirs = best_times(partial(improc.beam, spot), partial(laserbeamsize.beam_size, spot.pixels))
    print(f"laserbeamsize's time over ours: {theirs / ours:.0f}")


def classics():
    picture = photograph(256, 240)
    arguments = {
        **dict.fromkeys(("demagnify", "enhance", "fourier", "magnify", "negative"), ()),
        **{"average": (picture,), "bias": ("auto",), "convolve": ("binomial",), "pratt": (40,)},
        **{"resolution": ("64x60",), "threshold": (60, 128, 64)},
    }
    times = {
        name: best_times(partial(getattr(improc, name), picture, *more), seconds=0.1)[0]
        for name, more in arguments.items()
    }
    slowest = max(times, key=times.get)
    print(f"Slowest classic image command at 256x240: {slowest}, {times[slowest] * 1e3:.1f} ms")


def startup():
    improc.write(photograph(256, 240), "frame.raw")
    job = process(*PROGRAM, "-c", JOB.format("frame.raw", "done.raw"))
    ours, theirs = best_times(job, process(sys.executable, "-c", "import numpy"), seconds=6)
    print(f"A whole job over `import numpy`: {ours / theirs:.2f}")

    def until_prompt(*arguments):
        with pexpect.spawn(arguments[0], list(arguments[1:]), env=os.environ | {"TERM": "xterm-256color"}) as child:
            started, child.delaybeforesend = time.perf_counter(), None
            while child.expect_exact(["improc>", "\x1b[c"]):
                child.send("\x1b[?62c")
            return time.perf_counter() - started

    peer = sys.executable, "-c", "import numpy, prompt_toolkit; print('improc>')"
    ours, theirs = np.min([(until_prompt(*PROGRAM), until_prompt(*peer)) for _ in range(12)], axis=0)
    print(f"Start to prompt over `import numpy, prompt_toolkit`: {ours / theirs:.2f}")


def waits():
    improc.write(laser_spot(*SIZE, 16), "spot.tif")
    jobs = {"beam save=": "beam save=beam.png", "beam; report": "beam; report report.html"}
    ours = [process(*PROGRAM, "-c", f"read spot.tif; {line}") for line in jobs.values()]
    bare, *times = best_times(process(sys.executable, "-c", BARE_PLOT), *ours, seconds=12)
    for name, each in zip(jobs, times, strict=True):
        print(f"`{name}` at 5 MP over a process that saves one bare plot: {each / bare:.2f}")
    for size, side in ((SIZE, 31), ((256, 240), 301)):
        picture, small = photograph(*size, 16), photograph(48, 48, 16).pixels
        ours, theirs = best_times(partial(improc.median, picture, side), partial(ndimage.median_filter, small, 31))
        # scipy's time goes with the pixels and the window's area, and it cannot hold the larger window.
        theirs *= picture.pixels.size / small.size * (side / 31) ** 2
        print(f"`median {side}` on {picture}: {ours:.2f} s, and scipy's time over ours is {theirs / ours:.0f}")


def processor_seconds(job):
    """Of the processes that JOB starts, which a busy machine changes less than it does the clock."""
    for file in Path("out").iterdir():
        file.unlink()
    before = os.times()
    job()
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def batch():
    pixels = photograph(640, 480).pixels
    for folder, count in (("in", 1000), ("few", 100), ("out", 0)):
        Path(folder).mkdir()
        for index in range(count):
            np.roll(pixels, index).tofile(f"{folder}/{index:04}.raw")
    Path("job.log").write_text(JOB.format("$file width=640 height=480", "out/$stem.raw").replace("; ", "\n"))
    many, few = ((*PROGRAM, "batch", "job.log", folder) for folder in ("in", "few"))
    jobs = process(*many), process(*few), process(sys.executable, "-c", OPENCV_LOOP)
    ours, tenth, theirs = best_times(*jobs, before=lambda: [file.unlink() for file in Path("out").iterdir()])
    memory = [int(process(sys.executable, "-c", PEAK_OF_CHILDREN, *each)().stdout) for each in (many, few)]
    print(f"A batch of 1000 frames over an OpenCV loop: {ours / theirs:.2f}")
    busy = [processor_seconds(job) for job in (jobs[0], jobs[2])]
    print(f"The same in processor time, all processes together: {busy[0] / busy[1]:.2f}")
    print(f"Ten times the frames: {ours / tenth:.1f} times the time, {memory[0] / memory[1]:.2f} times the memory")


def scaling():
    large = 7740, 6480
    print("At 50 MP: time over that at 5 MP, and peak memory in pictures")
    small = operations(8)
    for name, (ours, _) in operations(8, large).items():
        tenth, whole = best_times(small[name][0], ours, least=1)
        print(f"  {name:13} {whole / tenth:5.1f}  {peak_bytes(ours) / (large[0] * large[1]):5.1f}")


SECTIONS = {each.__name__: each for each in (opencv, medians, beam, classics, startup, waits, batch, scaling)}

if __name__ == "__main__":
    warnings.simplefilter("ignore", improc.ImprocWarning)
    print(f"{os.cpu_count()} cores, numpy {np.__version__}, OpenCV {cv2.__version__}")
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.update(IMPROC_STATE=scratch, PYTHONPATH=str(ROOT))
        del os.environ["OPENBLAS_NUM_THREADS"]  # the processes that are timed start as they would for a user
        os.chdir(scratch)
        for section in sys.argv[1:] or SECTIONS:
            SECTIONS[section]()
        os.chdir(ROOT)
