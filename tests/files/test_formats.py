"""Picture files: round trips, other programs' habits, and damage."""

import io
import os
import random
import struct
import warnings
import zlib
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from PIL import Image, PngImagePlugin

import improc
from improc import ImprocError, Picture
from tests.support import heard, noise_picture, pictures, run

ROUNDS = int(os.environ.get("IMPROC_FUZZ_ROUNDS", "12"))
KEEP_SCALES = ["png", "pgm", "tif", "raw"]
STACK = np.random.default_rng(0).integers(0, 60000, (3, 6, 8)).astype(np.uint16)


def saved(data, name="file"):
    Path(name).write_bytes(data)
    return name


@pytest.mark.slow
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=300)
@given(
    pictures(),
    st.sampled_from([*KEEP_SCALES, "bmp", "npy", "csv", "txt"]),
    st.none() | st.tuples(st.floats(1e-3, 1e4), st.floats(1e-3, 1e4)),
)
def test_what_can_be_written_reads_back_exactly(folder, picture, suffix, pitch):
    try:
        improc.write(picture.with_pitch(pitch), f"out.{suffix}")
    except ImprocError as error:
        assert "depth" in str(error)
        assert suffix in ("png", "pgm", "bmp") if picture.is_float else (suffix == "bmp" and picture.pixels.max() > 255)
        return
    again, codes = heard(improc.read, f"out.{suffix}")
    assert (again.pixels.tolist(), again.is_float, codes) == (picture.pixels.tolist(), picture.is_float, [])
    if suffix in KEEP_SCALES:
        assert (again.white, again.pitch, again.pixels.dtype) == (picture.white, pitch, picture.pixels.dtype)


@pytest.mark.parametrize("suffix", ["tif", "npy", "csv", "raw"])
def test_nan_and_doubles_survive_and_are_counted(folder, suffix):
    values = np.array([[np.nan, 0.1, -np.inf], [1e300, 2**40 + 1, 0]])
    improc.write(Picture(values), f"out.{suffix}")
    again, codes = heard(improc.read, f"out.{suffix}")
    assert np.array_equal(again.pixels, values, equal_nan=True) and codes == ["non-finite"]


@pytest.mark.parametrize("suffix", ["png", "tif", "bmp", "pgm"])
def test_pillow_reads_what_is_written(folder, suffix):
    improc.write(picture := noise_picture(7, 5).with_pitch((2, 3)), f"out.{suffix}")
    with Image.open(f"out.{suffix}") as image:
        assert np.asarray(image).tolist() == picture.pixels.tolist()


def test_jpeg_is_close(samples):
    improc.write(picture := improc.read("scene.pgm"), "out.jpg")
    assert np.abs(improc.read("out.jpg").pixels.astype(int) - picture.pixels).mean() < 2


@pytest.mark.parametrize("target", ["x.bmp", "x.jpg", "x.raw format=u8", "x.raw format=mono12p", "x.raw format=i16le"])
def test_a_write_that_would_lose_range_is_refused(folder, target):
    np.save("wide.npy", np.array([[1, 300, 40000]], np.uint16))
    done = run("-c", f"read wide.npy; write {target}")
    assert (done.status, "`depth" in done.err, [path.name for path in folder.iterdir()]) == (1, True, ["wide.npy"])


@pytest.mark.parametrize(
    "data",
    [
        b"P5 3 1 4095\n" + struct.pack(">3H", 1, 1000, 4095),
        b"P5\r\n# made on Windows\r\n3 1\r\n4095\r\n" + struct.pack(">3H", 1, 1000, 4095),
        b"P2\n3 1 # size\n4095\n1 1000\n4095\n",
    ],
)
def test_pgm_counts_are_kept(folder, data):
    picture, codes = heard(improc.read, saved(data))
    assert (picture.pixels.tolist(), picture.white, codes) == ([[1, 1000, 4095]], 4095, [])


def test_a_pgm_whose_first_count_is_white_space(folder):
    assert improc.read(saved(b"P5 2 1 255\n\n ")).pixels.tolist() == [[10, 32]]


@pytest.mark.parametrize(
    "options",
    [
        {"compression": "lzw"},
        {"tile": (16, 16)},
        {"byteorder": ">"},
        {"bigtiff": True},
        {"imagej": True, "truncate": True},
    ],
)
def test_tiff_stacks(folder, options):
    tifffile.imwrite("stack.tif", STACK, photometric="minisblack", **options)
    last = improc.read("stack.tif", frame=2)
    assert (last.pixels.tolist(), last.result.frames, last.pitch) == (STACK[2].tolist(), 3, None)
    np.testing.assert_allclose(improc.read("stack.tif", frame="mean").pixels, STACK.mean(axis=0), rtol=1e-7)


@pytest.mark.parametrize("array", [STACK, np.asfortranarray(STACK), STACK.astype(">i4"), STACK.astype("i8")])
def test_npy_stacks(folder, array):
    np.save("stack.npy", array)
    picture = improc.read("stack.npy", frame=1)
    assert (picture.pixels.tolist(), picture.is_float) == (STACK[1].tolist(), array.dtype.kind == "i")


@pytest.mark.parametrize(
    ("options", "pitch"),
    [
        ({"imagej": True, "resolution": (0.1, 0.05), "metadata": {"unit": "um"}}, (10, 20)),
        ({"imagej": True, "resolution": (100, 50), "metadata": {"unit": "mm"}}, (10, 20)),
        ({"imagej": True, "resolution": (3, 3), "metadata": {"unit": "pixel"}}, None),
        ({"ome": True, "metadata": {"PhysicalSizeX": 10, "PhysicalSizeY": 20}}, (10, 20)),
        ({"resolution": (1000, 500), "resolutionunit": "CENTIMETER"}, (10, 20)),
        ({"resolution": (72, 72), "resolutionunit": "INCH"}, None),
    ],
)
def test_tiff_calibration(folder, options, pitch):
    tifffile.imwrite("in.tif", STACK[0], **options)
    assert improc.read("in.tif").pitch == pitch


def test_the_pitch_is_written_as_imagej_reads_it(folder):
    improc.write(Picture(STACK[0], pitch=(10, 20)), "out.tif")
    with tifffile.TiffFile("out.tif") as tiff:
        assert (tiff.imagej_metadata["unit"], tiff.pages[0].resolution) == ("micron", (0.1, 0.05))


def test_lowest_is_white_keeps_its_counts(folder):
    tifffile.imwrite("in.tif", STACK[0], photometric="miniswhite")
    assert "lowest value as white" in run("-c", "read in.tif").out
    assert improc.read("in.tif").pixels.tolist() == STACK[0].tolist()


def test_one_bit_png(folder):
    Image.fromarray(np.array([[True, False]])).save("in.png")
    assert (improc.read("in.png").pixels.tolist(), improc.read("in.png").white) == ([[1, 0]], 1)


def test_content_decides_and_not_the_name_or_size(folder):
    improc.write(picture := noise_picture(20, 10), "in.png")
    assert (
        improc.read(saved(Path("in.png").read_bytes().ljust(3840, b"\0"), "x.raw")).pixels.tolist()
        == picture.pixels.tolist()
    )
    assert improc.read(saved(b"7,1\n4,9\n".ljust(240), "y.raw")).pixels.tolist() == [[7, 1], [4, 9]]


@pytest.mark.parametrize("start", [b"BM", b"P5", b"P5\n", b"P5 99 99 255\n", b"II*\0", b"\xff\xd8\xff\xe0", b"1,2\n"])
def test_a_classic_dump_that_starts_like_a_picture_file(folder, start):
    data = start + noise_picture(64, 60).pixels.tobytes()[len(start) :]
    assert improc.read(saved(data)).pixels.tobytes() == data


@pytest.mark.parametrize("levels", [b"0", b"\n", b" ", b"0123456789", b",-./012345", b"\t\n\r", b"\n2", b"\n 01"])
def test_a_classic_dump_whose_levels_are_printable(folder, levels):
    data = bytes(random.Random(0).choices(levels, k=3840))
    assert improc.read(saved(data)).pixels.tobytes() == data


def png_claiming(width, height):
    header = b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n\0\0\0\r" + header + struct.pack(">I", zlib.crc32(header)) + b"\0\0\0\0IEND\xaeB`\x82"


def npy_of(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"", "is empty"),
        (b"P5 999999 999999 255\n", "999999x999999"),
        (b"P5 15000 15000 255\n1234", "needs 225000019 bytes, has 23"),
        (png_claiming(2**31 - 1, 2**31 - 1), "limits"),
        (png_claiming(15000, 15000), "header is wrong"),
        (npy_of(np.array([[None]])), "object"),
        (npy_of(np.zeros((2, 2), complex)), "complex"),
        (b"GIF89a" + bytes(99), "GIF"),
        (bytes(range(251)), "is not PNG"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(folder, data, words):
    done = run("-c", f"read {saved(data, 'x.png')}")
    assert (done.status, done.err.count("\n"), words in done.err) == (1, 1, True), done.err


def whole_file(kind):
    if kind.endswith("stack"):
        tifffile.imwrite("whole.tif", STACK, photometric="minisblack", compression="lzw" if "lzw" in kind else None)
        return Path("whole.tif").read_bytes()
    if kind == "plain":
        return b"P2\n# comment\n3 2\n300\n1 2 3\n100 200 300\n"
    if kind == "pbm":
        return b"P1\n# comment\n3 2\n1 0 1\n011\n"
    if kind == "titled":
        return b'Title;1,5\n;0;1;2;3\n0;1,5;"2";3;9\n1;4;5,25;6;1\n2;7;8;1e3;4\n\nEnd: 3\n'
    improc.write(noise_picture(9, 7, "6").with_pitch((1, 2)), f"whole.{kind}")
    return Path(f"whole.{kind}.improc" if kind == "raw" else f"whole.{kind}").read_bytes()


@pytest.mark.parametrize("kind", ["png", "tif", "pgm", "bmp", "jpg", "npy", "stack", "lzw stack"])
def test_a_cut_off_file_is_refused(folder, kind):
    data = whole_file(kind)
    for length in range(20, len(data) - 20, 23):
        if length not in (240, 960):
            with pytest.raises(ImprocError):
                improc.read(saved(data[:length]), frame="mean")


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", ["png", "tif", "pgm", "bmp", "jpg", "npy", "stack", "lzw stack", "plain", "pbm", "csv", "titled", "raw"]
)
def test_damage_gives_a_picture_or_one_line(folder, capfd, kind):
    chance, whole = random.Random(os.environ.get("IMPROC_FUZZ_SEED", "0") + kind), whole_file(kind)
    for _ in range(2 * ROUNDS):
        data = bytearray(whole)
        for _ in range(chance.randint(1, 4)):
            place = chance.randrange(min(len(data), chance.choice([40, 200, 9999])))
            patch = chance.choice(
                [chance.randbytes(1), b"\0", b"\xff", b"\xff\xff\xff\x7f", b"", *(bytes([c]) for c in b'9-,;."\n e')]
            )
            data[place : place + (len(patch) or 3)] = patch
        saved(data, "whole.raw.improc" if kind == "raw" else "whole.raw")
        with warnings.catch_warnings(record=True, action="always") as caught:
            done = run("--json", "-c", "read whole.raw")
        error = done.err.partition("error: ")[2]
        assert error.count("\n") == done.status and "unexpected" not in error, (error, bytes(data))
        assert (caught, capfd.readouterr().err) == ([], "")


@pytest.mark.parametrize("data", [b"P1\n# bits\n3 2\n1 0 0\n011\n", b"P4 3 2\n\x80\x60", b"P4\r\n3 2\r\n\x80\x60"])
def test_pbm_bits_are_kept(folder, data):
    picture, codes = heard(improc.read, saved(data))
    assert (picture.pixels.tolist(), picture.white, codes) == ([[1, 0, 0], [0, 1, 1]], 1, [])


def png_with(chunks=(), **texts):
    info = PngImagePlugin.PngInfo()
    for kind, body in chunks:
        info.add(kind, body)
    for keyword, text in texts.items():
        info.add_text(keyword.replace("_", " "), text, zip=len(text) > 8)
    Image.fromarray(np.zeros((2, 2), np.uint8)).save("in.png", pnginfo=info)
    return improc.read("in.png").facts


def test_a_png_that_declares_a_gamma_is_nonlinear(folder):
    assert png_with([(b"gAMA", (100000).to_bytes(4))]).bent_by == ""
    assert "gamma of 2.2" in png_with([(b"gAMA", (45455).to_bytes(4))]).bent_by
    assert "sRGB" in png_with([(b"sRGB", b"\0")]).bent_by


def test_the_details_of_a_png_and_a_jpeg(folder):
    found = png_with(Description="Laser\n→ 3\x1b", Exposure="250 µs", Gain="2", Creation_Time="2024:03:01 10:00:00")
    assert found.details == {"exposure": 250e-6, "gain": 2, "time": "2024-03-01T10:00:00", "description": "Laser → 3"}
    exif = Image.Exif()
    exif.get_ifd(0x8769).update({33434: 0.02, 36867: "2024:03:01 10:00:00"})
    Image.new("L", (8, 8)).save("in.jpg", exif=exif)
    facts = improc.read("in.jpg").facts
    assert (facts.details, facts.bent_by) == ({"exposure": 0.02, "time": "2024-03-01T10:00:00"}, "JPEG coding")


@pytest.mark.parametrize(("format", "white"), [("mono10", 1023), ("y12", 4095), ("y16", 65535)])
def test_the_names_that_cameras_give_to_unpacked_words(folder, format, white):
    picture = improc.read(saved(struct.pack("<2H", 7, 1000)), width=2, format=format)
    assert (picture.pixels.tolist(), picture.white) == ([[7, 1000]], white)


def listed(order, heading="x y z\n", gap=""):
    lines = (f"{x / 2 - 1} {y * 3} {STACK[0, y, x]}\n" + gap * (x == 7) for y, x in order)
    return saved((heading + "".join(lines)).encode(), "in.txt")


def test_columns_of_x_y_and_value(folder):
    points = list(np.ndindex(6, 8))
    for order, gap in ((points, "\n"), (points[::-1], ""), (sorted(points, key=lambda point: point[1]), "")):
        picture, codes = heard(improc.read, listed(order, gap=gap))
        assert (picture.pixels.tolist(), picture.is_float, codes) == (STACK[0].tolist(), False, [])
    assert improc.read(listed(points, "y x z\n")).pixels.tolist() == STACK[0].T.tolist()
    with pytest.raises(ImprocError, match="47 points for 8x6 places"):
        improc.read(listed(points[:-1]))
    table = improc.read(listed(points), index="none")
    np.savetxt("turned.txt", table.pixels[:, ::-1])
    with pytest.raises(ImprocError, match="put the value last"):
        improc.read("turned.txt")
    improc.write(table, "out.csv")
    assert improc.read("out.csv").pixels.shape == (48, 3)
