"""How often `probe` names a dump's layout first: python -m tests.benchmarks.probe_trial [SEED [COUNT [sparse]]]."""

import io
import sys
import time
from collections import Counter
from functools import cache
from typing import NamedTuple

import numpy as np
from PIL import Image
from skimage import data

from improc.files.probing.ranking import rank
from improc.files.raw.layout import Layout
from improc.files.raw.packings import DISTINCT_FORMATS, PACKINGS

PHOTOGRAPHS = (
    "astronaut brick camera cell chelsea clock coffee coins grass gravel hubble_deep_field moon page rocket text"
)
PACKED = [name for name in DISTINCT_FORMATS if name.startswith(("mono", "mipi", "msb"))]
USUAL_WIDTHS = [64, 128, 256, 320, 512, 640, 752, 1024, 1280, 1296, 1392, 1600, 1920, 2048, 2448]


class Dump(NamedTuple):
    data: bytes
    layout: Layout
    frames: int
    traits: list[str]


@cache
def photograph(name):
    return Image.fromarray(getattr(data, name)()).convert("RGB")


def scene(random, width, height, mosaic):
    """Part of a photograph, from 0 to 1."""
    image = photograph(str(random.choice(PHOTOGRAPHS.split())))
    across, down = (random.uniform(0.5, 1) * side for side in image.size)
    left, top = random.uniform(0, image.width - across), random.uniform(0, image.height - down)
    box = left, top, left + across, top + down

    def resized(band):
        return np.asarray(band.convert("F").resize((width, height), Image.Resampling.BICUBIC, box)) / np.float32(255)

    if not mosaic:
        return resized(image)
    red, green, blue = map(resized, image.split())
    green[::2, ::2], green[1::2, 1::2] = 0.6 * red[::2, ::2], 0.75 * blue[1::2, 1::2]
    return green


def beam(random, width, height):
    """A lone spot, round or a tilted ellipse, perhaps a ring or saturated, on a level or clipped background."""
    y, x = np.ogrid[:height, :width]
    x, y = np.float32(x - random.uniform(0.25, 0.75) * width), np.float32(y - random.uniform(0.25, 0.75) * height)
    radius = max(4, min(width, height) * np.exp(random.uniform(np.log(0.03), np.log(0.35))))
    cos, sin = np.cos(angle := random.uniform(0, np.pi)).item(), np.sin(angle).item()
    squash = float(random.choice([1, random.uniform(1, 2.2)]))
    squared = ((x * cos + y * sin) ** 2 + ((y * cos - x * sin) * squash) ** 2) / float(radius) ** 2
    spot = np.exp(-2 * squared) * (5.4 * squared if random.random() < 0.15 else 1)
    return random.uniform(0.3, 1.2) * spot + float(random.choice([0, 0.02, 0.05, 0.1], p=[0.15, 0.25, 0.4, 0.2]))


def filler(random, count):
    kind = random.choice(["zeros", "random", "text"])
    if kind == "text":
        return (b"camera=lab 3; exposure=0.0125; gain=2\n" * 3).ljust(count, b"\0")[:count]
    return random.bytes(count) if kind == "random" else bytes(count)


def make_dump(seed, widest=2500):
    random = np.random.default_rng(seed)
    depth = random.choice(["8-bit", "16-bit", "packed"])
    format = str({"8-bit": "u8", "16-bit": random.choice(["u16le", "u16be"]), "packed": random.choice(PACKED)}[depth])
    packing = PACKINGS[format]
    width = int(np.exp(random.uniform(np.log(60), np.log(widest))))
    if random.random() < 0.3:
        width = int(random.choice([usual for usual in USUAL_WIDTHS if usual <= widest]))
    width += -width % packing.pixels
    height = max(40, int(width * random.uniform(0.4, 1.1)))
    bits = int(random.choice([10, 12, 14, 16])) if depth == "16-bit" else (packing.white or 255).bit_length()
    shift = 16 - bits if depth == "16-bit" and random.random() < 0.3 else 0
    subject = str(random.choice(["photograph", "beam", "mosaic"], p=[0.45, 0.45, 0.1]))
    values = beam(random, width, height) if subject == "beam" else scene(random, width, height, subject == "mosaic")
    noise = float(random.choice([0, 0.001, 0.004, 0.01, 0.03], p=[0.1, 0.2, 0.3, 0.3, 0.1]))
    frames = int(random.integers(2, 6)) if random.random() < 0.2 and width < 1000 else 1

    row_bytes = stride = packing.bytes_for(width)
    if random.random() < 0.35:
        alignment = int(random.choice([4, 16, 32, 64]))
        stride += -stride % alignment or int(random.choice([4, 8, 12, 24, 32]))
    offset = int(random.choice([0, 2 ** random.integers(4, 13), random.integers(1, 3000)], p=[0.5, 0.25, 0.25]))
    gap = int(random.choice([0, 8, 64], p=[0.6, 0.2, 0.2])) if frames > 1 else 0
    padding = random.choice([0, 255, -1], p=[0.75, 0.1, 0.15])
    parts = []
    for _ in range(frames):
        noisy = values + noise * random.standard_normal(values.shape, np.float32)
        counts = (noisy.clip(0, 1) * (2**bits - 1)).round().astype(np.uint16) << shift
        rows = (
            random.integers(0, 256, (height, stride), np.uint8)
            if padding < 0
            else np.full((height, stride), padding, np.uint8)
        )
        rows[:, :row_bytes] = packing.pack(counts).reshape(height, -1)
        parts += [filler(random, gap if parts else offset), rows.tobytes()]
    traits = [str(depth), subject, f"noise {noise:.1%}"]
    traits += (
        ["header"] * (offset > 0)
        + ["padded"] * (stride > row_bytes)
        + ["frames"] * (frames > 1)
        + ["high bits"] * (shift > 0)
    )
    layout = Layout(width, height, format, offset, stride if stride > row_bytes else None, gap)
    return Dump(b"".join(parts), layout, frames, traits)


def make_sparse_dump(seed, widest=2500):
    """One frame between a header and a tail that are mostly zeros, as instruments write them."""
    random = np.random.default_rng([*seed, 1])
    while (dump := make_dump([*seed, int(random.integers(2**30))], widest)).frames > 1 or dump.layout.stride:
        pass

    def mostly_empty(count, start):
        block = bytearray(start.ljust(count, b"\0"))
        for _ in range(random.integers(0, 4)):
            length = int(random.integers(2, count // 6 + 3))
            place = int(random.integers(0, count - length - 8))
            block[place : place + length] = random.bytes(length)
        return bytes(block)

    header, tail = (4 * int(random.integers(16, 1500)) for _ in range(2))
    data = mostly_empty(header, b"HEAD0001") + dump.data[dump.layout.offset :] + mostly_empty(tail, b"")
    return Dump(data, dump.layout._replace(offset=header), 1, [trait for trait in dump.traits if trait != "header"])


def trial(seed, count, widest=2500, tell=lambda text: None, make=make_dump):
    """How many dumps of each trait there were, and for how many the first candidate was right in each sense."""
    senses = "dumps", "width and format", "whole layout", "wrong unwarned", "partly, unwarned", "right, doubted"
    tallies, slowest = {name: Counter() for name in senses}, 0
    for number in range(count):
        dump = make([seed, number], widest)
        started = time.process_time()
        ranking = rank(io.BytesIO(dump.data), len(dump.data), "dump.raw")
        slowest = max(slowest, time.process_time() - started)
        first = ranking.candidates[0].layout if ranking.candidates else Layout(1, 1)
        right = (first.width, first.format) == (dump.layout.width, dump.layout.format)
        whole, sure = first == dump.layout, not ranking.doubt
        verdicts = True, right, whole, sure and not right, sure and right and not whole, whole and not sure
        for tally, counts in zip(tallies.values(), verdicts, strict=True):
            tally.update(["all", *dump.traits] * counts)
        if first != dump.layout:
            verdict = f"{'near' if right else 'MISS'} {number}{' (doubted)' * bool(ranking.doubt)}"
            tell(f"{verdict}: {dump.layout} ({', '.join(dump.traits)}) -> {first}")
    return tallies, slowest


if __name__ == "__main__":
    seed, count, kind = [*sys.argv[1:], *["1", "200", "usual"][len(sys.argv) - 1 :]]
    tallies, slowest = trial(
        int(seed), int(count), tell=print, make=make_sparse_dump if kind == "sparse" else make_dump
    )
    print(f"{'':12}", *(f"{name:>17}" for name in tallies))
    for trait in sorted(tallies["dumps"]):
        print(f"{trait:12}", *(f"{tally[trait]:17}" for tally in tallies.values()))
    print(f"slowest: {slowest:.2f} s of CPU")
