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
USUAL_ASPECT = 1.3  # width over height
NAMED = 10  # the logarithm of the odds for a side that the file's name gives
# The same, where only the size is left: for a usual size and for a header, and against each further bit a byte.
_USUAL_SIZE, _HEADER, _PER_BIT = 4.0, -3, -30
_COST_NOISE, _WORST_FORMAT = 0.1, -12  # without rows the costs say little, so no format is ruled out
# Between formats that the bytes cannot tell apart, the commoner wins by this logarithm of the odds.
RARITY = {"u16be": 1, "i16be": 1, "u32be": 1, "i32be": 1, "f32be": 1, "f64be": 1, "mono10packed": 1}


def by_size(size: int, readings: list[Reading], named: list[Sides]) -> Iterator[tuple[Layout, float]]:
    """Named and usual sizes that fill the file, then any shape that does, each with the logarithm of its odds."""
    for cost, format, _ in readings:
        packing = PACKINGS[format]
        odds = max(_PER_BIT * max(0, cost - readings[0].cost - _COST_NOISE), _WORST_FORMAT) - RARITY.get(format, 0)
        odds -= 0.5 * math.sqrt(list(PACKINGS).index(format))  # they are listed roughly from common to rare
        shapes = dict.fromkeys(USUAL_SIZES, _USUAL_SIZE) | dict.fromkeys(named, 2.0 * NAMED)
        pixels, rest = divmod(size * packing.pixels, packing.size)
        widths = np.arange(1, min(2 * math.isqrt(pixels), LONGEST_ROW) + 1)
        for width in [] if rest else widths[pixels % widths == 0].tolist():
            shapes.setdefault((width, pixels // width), -2 * abs(math.log(width * width / pixels / USUAL_ASPECT)))
        for sides, evidence in shapes.items():
            layout = Layout(sides[0], sides[1], format)
            frames, spare = divmod(size, layout.period)
            if frames and (not spare or (spare < layout.period / 8 and (spare in USUAL_HEADERS or sides in named))):
                extras = _HEADER * (spare > 0) - (2 + math.log(frames) / 2) * (frames > 1)
                yield layout._replace(offset=spare), odds + evidence + extras
