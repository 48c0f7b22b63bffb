"""Files that older libraries read wrongly, and which so set the lower bounds in pyproject.toml."""

import struct

import numpy as np
import pytest

from improc import read


@pytest.mark.parametrize(
    ("bits", "runs", "rows"),
    [
        (8, [1, 7, 0, 2, 2, 1, 1, 9, 0, 0, 0, 1], [[0, 0, 0, 9], [7, 0, 0, 0]]),
        (4, [0, 3, 0x12, 0x30, 1, 0x40, 0, 0, 4, 0x56, 0, 0, 0, 1], [[5, 6, 5, 6], [1, 2, 3, 4]]),
    ],
    ids=["a jump", "an odd number of literal pixels"],
)
def test_run_length_bmp(folder, bits, runs, rows):
    table = b"".join(bytes([level, 0, 0, 0]) for level in range(2**bits))
    bitmap = struct.pack("<IiiHHII16x", 40, 4, 2, 1, bits, 1 if bits == 8 else 2, len(runs))
    start = 54 + len(table)
    (folder / "a").write_bytes(struct.pack("<2sI4xI", b"BM", start + len(runs), start) + bitmap + table + bytes(runs))
    assert read("a", channel="index").pixels.tolist() == rows


@pytest.mark.parametrize(("start", "order"), [(b"MM\0*", "big"), (b"II*\0", "big"), (b"II*\0", "little")])
def test_24_bit_tiff(folder, start, order):
    values, end = np.array([[70_001, 70_300, 71_250, 69_999]]), ">" if start[:2] == b"MM" else "<"
    tags = {256: 4, 257: 1, 258: 24, 259: 1, 262: 1, 273: 8, 277: 1, 278: 1, 279: 12}
    entries = b"".join(struct.pack(f"{end}HHIH2x", tag, 3, 1, value) for tag, value in tags.items())
    pixels = b"".join(int(value).to_bytes(3, order) for value in values[0])
    directory = struct.pack(f"{end}H", 9) + entries + bytes(4)
    (folder / "a").write_bytes(start + struct.pack(f"{end}I", 20) + pixels + directory)
    assert read("a").pixels.tolist() == values.tolist()
