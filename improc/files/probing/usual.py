"""What is usual among dumps, and the layouts which that suggests when the content shows no rows."""

import math
from collections.abc import Iterator

import numpy as np

from improc.files.probing.coding import Reading
from improc.files.probing.periods import LONGEST_ROW
from improc.files.raw.layout import CLASSIC_SIZES, Layout
from improc.files.raw.packings import PACKINGS

Sides = tuple[int, int]

USUAL_HEADERS = [2**power for power in range(2, 17)]
USUAL_SIZES = [
    *CLASSIC_SIZES.values(),
    *[(side, side) for side in (128, 256, 512, 1024, 2048, 4096)],
    *[(320, 240), (320, 256), (640, 480), (640, 512), (720, 480), (720, 540), (720, 576), (752, 480), (768, 576)],
    *[(800, 600), (1024, 768), (1280, 720), (1280, 960), (1280, 1024), (1296, 972), (1392, 1040), (1440, 1080)],
    *[(1600, 1200), (1920, 1080), (1920, 1200), (2048, 1536), (2448, 2048), (2560, 2160), (2592, 1944), (4096, 3000)],
]
USUAL_ASPECT = 4 / 3
TALLEST, FLATTEST = 1 / 5, 8  # the widths over heights that a camera could have
NAMED = 10  # the evidence for a size that the file's name gives
_USUAL_SIZE, _UNUSUAL = 4, -3  # where only the size is left: for a usual one, and against a header or several frames
PER_BIT = 25  # for each bit a byte that a format saves; far less than the bytes coded would give, as costs are rough


def rarity(format: str) -> int:
    """Between formats that the bytes cannot tell apart, the commoner wins by this evidence."""
    return int(format.endswith("be") or format == "mono10packed")


def by_size(size: int, readings: list[Reading], named: list[Sides]) -> Iterator[tuple[Layout, float]]:
    """Named and usual sizes that fill the file, then any shape that does, each with its evidence."""
    for cost, format, _ in readings:
        packing = PACKINGS[format]
        for_format = -PER_BIT * (cost - readings[0].cost) - rarity(format)
        shapes: dict[Sides, float] = dict.fromkeys(USUAL_SIZES, _USUAL_SIZE) | dict.fromkeys(named, 2 * NAMED)
        pixels, rest = divmod(size * packing.pixels, packing.size)
        widths = np.arange(1, min(2 * math.isqrt(pixels), LONGEST_ROW) + 1)
        for width in [] if rest else widths[pixels % widths == 0].tolist():
            shapes.setdefault((width, pixels // width), -2 * abs(math.log(width * width / pixels / USUAL_ASPECT)))
        for sides, evidence in shapes.items():
            layout = Layout(sides[0], sides[1], format)
            frames, header = divmod(size, layout.period)
            plausible = header < layout.period / 8 and (header in USUAL_HEADERS or sides in named)
            if frames and (plausible or not header):
                evidence += _UNUSUAL * ((header > 0) + (frames > 1)) - math.log(frames) / 2
                yield layout._replace(offset=header), for_format + evidence
