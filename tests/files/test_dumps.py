"""Raw dumps: packings against fixed bytes, layouts, frames and sidecars."""

import struct
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import improc
from improc import ImprocError, Picture
from improc.files.pictures.colour import write_colour
from improc.files.pictures.opening import count_frames
from improc.files.raw.packings import PACKINGS
from tests.benchmarks.measuring import peak_bytes
from tests.support import fields, heard, noise_picture, run

TEN, TWELVE = [677, 318, 963, 88], [2748, 291]
EXAMPLES = {
    "mono10p": ("A5 FA 34 3C 16", TEN, 1023),
    "mono12p": ("BC 3A 12", TWELVE, 4095),
    "mono10packed": ("A9 21 4F F0 03 16", TEN, 1023),
    "mono12packed": ("AB 3C 12", TWELVE, 4095),
    "mipi10": ("A9 4F F0 16 39", TEN, 1023),
    "mipi12": ("AB 12 3C", TWELVE, 4095),
    "msb10": ("A9 53 EF 0C 58", TEN, 1023),
    "msb12": ("AB C1 23", TWELVE, 4095),
    "nibble": ("1F", [1, 15], 15),
    "u8": ("01 FF", [1, 255], 255),
    "u16le": ("01 FF", [65281], 65535),
    "u16be": ("01 FF", [511], 65535),
    "i16le": ("FE FF", [-2], 32767),
    "i16be": ("80 00", [-32768], 32767),
    "u32le": ("FF FF FF FF", [2**32 - 1], 2**32 - 1),
    "u32be": ("01 00 00 01", [2**24 + 1], 2**32 - 1),
    "f32le": ("00 00 C0 3F", [1.5], 255),
    "f32be": ("BF C0 00 00", [-1.5], 1),
    "yuyv": ("10 80 20 80", [16, 32], 255),
    "uyvy": ("80 10 80 20", [16, 32], 255),
    "rgb24": ("07 07 07", [7], 255),
    "rgbx": ("07 07 07 00", [7], 255),
}


def dump(data, name="dump.raw"):
    Path(name).write_bytes(bytes(data))
    return name


@pytest.mark.parametrize("format", EXAMPLES)
def test_fixed_bytes_both_ways(folder, format):
    text, values, white = EXAMPLES[format]
    picture = improc.read(dump(bytes.fromhex(text)), width=len(values), height=1, format=format)
    assert (picture.pixels.tolist(), picture.white) == ([values], white)
    assert picture.is_float == (format[0] in "if" or "32" in format)
    improc.write(picture, "out.raw", format=format)
    assert Path("out.raw").read_bytes() == bytes.fromhex(text)


@pytest.mark.slow
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(st.sampled_from(list(PACKINGS)), st.integers(1, 11), st.integers(1, 5), st.integers(0, 99))
def test_every_layout_reads_back_with_or_without_its_sidecar(folder, format, width, height, seed):
    depth = (PACKINGS[format].white or (255 if format[1] not in "136" else 32767)).bit_length()
    picture = noise_picture(width, height, str(depth), seed).with_pitch((3.45, 0.1 + seed))
    improc.write(picture, "out.bin", format=format)
    again, warnings = heard(improc.read, "out.bin")
    assert (again.pixels.tolist(), again.white, again.pitch) == (picture.pixels.tolist(), picture.white, picture.pitch)
    Path("out.bin.improc").unlink()
    bare, more = heard(improc.read, "out.bin", width=width, height=height, format=format)
    assert (bare.pixels.tolist(), warnings + more) == (picture.pixels.tolist(), [])


def test_padding_is_dropped_before_unpacking(folder):
    row = bytes.fromhex("A9 4F F0 16 39") * 324 + b"\xee" * 12
    picture, warnings = heard(improc.read, dump(row * 3), width=1296, height=3, format="mipi10", stride=1632)
    assert (picture.pixels.tolist(), warnings) == ([TEN * 324] * 3, [])


@pytest.mark.parametrize("data", ["AB C1 23 45 6A BC 12 34 56", "AB C1 23 45 60 AB C1 23 45 60"])
def test_packed_rows_that_end_within_a_byte(folder, data):
    picture = improc.read(dump(bytes.fromhex(data)), width=3, height=2, format="msb12")
    assert picture.pixels.tolist() == [[0xABC, 0x123, 0x456]] * 2


def test_fortran_records(folder):
    stack = np.arange(24, dtype="<u2").reshape(2, 3, 4)
    for records, options in ((stack.reshape(6, 4), {"stride": 16}), (stack, {"gap": 8})):
        mark = struct.pack("<i", records[0].nbytes)
        dump(b"".join(mark + record.tobytes() + mark for record in records))
        picture, warnings = heard(
            improc.read, "dump.raw", width=4, height=3, format="u16le", offset=4, frame=1, **options
        )
        assert (picture.pixels.tolist(), picture.result.frames, warnings) == (stack[1].tolist(), 2, [])


def test_the_mean_of_frames(folder):
    mean = improc.read(dump([1, 255, 2, 255, 2, 254, 2, 254]), width=2, height=1, frame="mean")
    assert (mean.pixels.tolist(), mean.white, mean.is_float) == ([[1.75, 254.5]], 255, True)
    assert count_frames(Path("dump.raw"), width=2, height=1) == 4
    with pytest.raises(ImprocError, match="holds 4 frames"):
        improc.read("dump.raw", width=2, height=1, frame=4)


@pytest.mark.slow
def test_one_frame_of_a_large_file_costs_one_frame(folder):
    with Path("large.raw").open("wb") as stream:
        stream.seek(999 * 2**16)
        stream.write(b"\7" * 2**16)
    assert improc.read("large.raw", width=256, height=256, frame=999).pixels.min() == 7
    assert peak_bytes(lambda: improc.read("large.raw", width=256, height=256, frame=999)) < 2**20
    assert peak_bytes(lambda: improc.read("large.raw", width=256, height=256, frame="mean")) < 2**21


def test_too_few_bytes_are_refused_with_what_would_fit(folder):
    done = run("-c", f"read {dump(range(24))} width=4 height=4 format=u16le")
    assert done.status == 1
    assert all(words in done.err for words in ("needs 32 bytes, has 24", "mono12p", "height=3"))


def test_a_layout_for_other_frames_is_warned_of(folder):
    dump(noise_picture(16, 12, "16").pixels.data)
    assert heard(improc.read, "dump.raw", width=16, height=12, format="mipi10")[1] == ["left-over"]


@pytest.mark.parametrize("options", [{"width": 4}, {"height": 6}])
def test_the_size_gives_the_other_side(folder, options):
    assert improc.read(dump(range(48)), format="u16le", **options).pixels.shape == (6, 4)


@pytest.mark.parametrize("options", ["width=999999 height=999999", "width=4 height=2 stride=3", "width=2 offset=1e15"])
def test_impossible_layouts_are_refused(folder, options):
    done = run("-c", f"read {dump(range(48))} {options}")
    assert (done.status, "unexpected" in done.err) == (1, False)


def test_bits_set_the_full_scale_and_never_rescale(folder):
    picture = improc.read(dump([0, 63]), width=2, height=1, bits=6)
    assert (picture.pixels.tolist(), picture.white) == ([[0, 63]], 63)
    with pytest.raises(ImprocError, match="counts reach 63"):
        improc.read("dump.raw", width=2, height=1, bits=5)


@pytest.mark.parametrize(
    ("bayer", "channel", "value"),
    [
        ("rggb", None, 26),
        ("rggb", "red", 10),
        ("bggr", "red", 41),
        ("grbg", "red", 20),
        ("gbrg", "red", 31),
        ("rggb", "green", 26),
    ],
)
def test_bayer_cells(folder, bayer, channel, value):
    assert improc.read(dump([10, 20, 31, 41]), width=2, height=2, bayer=bayer, channel=channel).pixels.tolist() == [
        [value]
    ]


@pytest.mark.parametrize("name", ["c.png", "c.tif", "c.bmp", "c.ppm", "c.raw"])
def test_colour_is_written_and_read_by_channel_or_as_luma(folder, name):
    write_colour(Path(name), np.array([[[200, 100, 50], [0, 0, 255]]], np.uint8))
    assert [improc.read(name, channel=each).pixels[0, 0] for each in ("red", "green", "blue")] == [200, 100, 50]
    assert improc.read(name).pixels.tolist() == [[124, 29]]
    assert name != "c.raw" or Path(name).read_bytes() == bytes([200, 100, 50, 0, 0, 0, 255, 0])


SIDECAR = (
    b'{"improc": 1, "width": 2, "height": 1, "white": 4095, "pitch_um": [2.5, 5.0], '
    b'"format": "u16le", "bytes": 4, "crc32": 2590202010}\n'
)


def test_the_sidecar_is_fixed_for_ever(folder):
    improc.write(Picture([[1, 4095]], 4095, (2.5, 5)), "out.raw")
    assert (Path("out.raw").read_bytes(), Path("out.raw.improc").read_bytes()) == (b"\1\0\xff\x0f", SIDECAR)
    dump(SIDECAR, "old.raw.improc")
    picture = improc.read(dump(b"\1\0\xff\x0f", "old.raw"))
    assert (picture.pixels.tolist(), picture.white, picture.pitch) == ([[1, 4095]], 4095, (2.5, 5))


def test_a_float_picture_of_a_classic_length_comes_back_as_it_was(folder):
    improc.write(noise_picture(128, 120, "float"), "out.raw")
    assert Path("out.raw").stat().st_size == 61440
    assert str(improc.read("out.raw")) == str(improc.read("out.raw", width=128, height=120)) == "128x120 float"
    assert heard(improc.read, "out.raw", width=256, height=240)[1][0] == "layout"
    improc.write(noise_picture(256, 240), "out.raw")
    assert [path.name for path in folder.iterdir()] == ["out.raw"]


@pytest.mark.parametrize("sidecar", [None, b"", b"[1]", SIDECAR, SIDECAR.replace(b'c": 1', b'c": 2')])
def test_a_stale_or_damaged_sidecar_never_misleads(folder, sidecar):
    improc.write(noise_picture(128, 120, "float"), "out.raw")
    dump(noise_picture(256, 240).pixels.data, "out.raw")
    if sidecar is not None:
        dump(sidecar, "out.raw.improc")
    record = fields("read out.raw")
    assert (record["width"], [warning[:13] for warning in record["warnings"]]) == (256, ["stale-sidecar"])
