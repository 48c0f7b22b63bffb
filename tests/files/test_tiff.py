"""TIFF's relatives, each written as its maker lays it out."""

import json
import os
import random
import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

import improc
from improc import ImprocError, Picture
from improc.files.formats.tiff import contents
from improc.files.pictures.kept_open import KeptOpen
from improc.files.pictures.opening import opened
from improc.values.facts import Facts
from tests.support import heard, run

pytestmark = pytest.mark.usefixtures("folder")

STACK = np.random.default_rng(0).integers(0, 4000, (12, 6, 8)).astype(np.uint16)
FRAME = STACK[0]


def written(values=FRAME, **options):
    tifffile.imwrite("in.tif", values, **{"photometric": "minisblack", "metadata": None} | options)
    return "in.tif"


def text_tag(code, text):
    return {"extratags": [(code, "s", 0, text.encode("latin-1"), True)]}


def imagej(unit, resolution, tag_unit="NONE"):
    return {"description": f"ImageJ=1.53t\nunit={unit}\n", "resolution": resolution, "resolutionunit": tag_unit}


def ome(attributes, width=8):
    pixels = f'<Pixels DimensionOrder="XYZCT" SizeX="{width}" SizeY="6" {attributes}><TiffData/></Pixels>'
    return {"description": f'<OME xmlns="urn:ome"><Image>{pixels}</Image></OME>'}


def metaseries(state):
    fields = {"state": ("bool", state), "x": ("float", 0.65), "y": ("float", 0.7), "units": ("string", "um")}
    props = "".join(f'<prop id="spatial-calibration-{k}" type="{t}" value="{v}"/>' for k, (t, v) in fields.items())
    return {"description": f"<MetaData><PlaneInfo>{props}</PlaneInfo></MetaData>"}


def seconds_of(name, **options):
    with opened(Path(name), options) as frames:
        return [frames.info(index).seconds for index in range(frames.total)]


FEI = "[Scan]\r\nPixelWidth=6.5e-7\r\nPixelHeight=7e-7\r\n[Image]\r\nResolutionX={}\r\n"
ZEISS = "0\r\n0\r\n0\r\n1e-9\r\n"
GATAN = [(65003, "s", 0, "nm"), (65004, "s", 0, "nm"), (65009, "d", 1, 650.0), (65010, "d", 1, 700.0)]
CALIBRATIONS = {
    "pixels per cm under unit=um": (imagej("um", (20000, 10000), "CENTIMETER"), (0.5, 1), "ImageJ", False),
    "two units": (imagej("micron", (2, 1), "CENTIMETER"), (0.5, 1), "ImageJ", True),
    "an escaped unit": (imagej("\\u00C5", (0.2, 0.2)), (0.0005, 0.0005), "ImageJ", False),
    "a unit for y": (imagej("mm\nyunit=um", (2, 2)), (500, 0.5), "ImageJ", False),
    "no length": (imagej("1/nm", (2, 2), "INCH"), None, "", True),
    "an overflow": (imagej("um", ((2**32 - 1, 1),) * 2, "CENTIMETER"), None, "", False),
    "absurd": (imagej("nm", (1e6, 1e6)), None, "", False),
    "dpi through ImageJ": (imagej("inch", (300, 300), "INCH"), None, "", False),
    "bare dpi": ({"resolution": (254, 127)}, (100, 200), "resolution", True),
    "OME": (ome('PhysicalSizeX="2" PhysicalSizeXUnit="&#xB5;m" PhysicalSizeY="3"'), (2, 3), "OME", False),
    "OME, resized": (ome('PhysicalSizeX="2" PhysicalSizeY="3"', width=16), (2, 3), "OME", True),
    "OME, damaged": (ome('PhysicalSizeX="2" <'), None, "", True),
    "OME, no number": (ome('PhysicalSizeX="two" PhysicalSizeY="3"'), None, "", True),
    "FEI": ({"resolution": (64, 64)} | text_tag(34682, FEI.format(8)), (0.65, 0.7), "FEI", False),
    "FEI, resized": (text_tag(34682, FEI.format(512)), (0.65, 0.7), "FEI", True),
    "Zeiss": (text_tag(34118, ZEISS + "AP_IMAGE_PIXEL_SIZE\r\nSize = 2.5 µm\r\n"), (2.5, 2.5), "Zeiss", False),
    "older Zeiss": (text_tag(34118, ZEISS + "AP_PIXEL_SIZE\r\nSize = 1 nm\r\n"), (0.128, 0.128), "Zeiss", False),
    "MetaMorph": (metaseries("on"), (0.65, 0.7), "MetaMorph", False),
    "MetaMorph, switched off": (metaseries("off"), None, "", False),
    "DigitalMicrograph": ({"extratags": GATAN}, (0.65, 0.7), "DigitalMicrograph", False),
    "Aperio": ({"description": "Aperio Image|MPP = 0.25", "tile": (16, 16)}, (0.25, 0.25), "Aperio", False),
}


@pytest.mark.parametrize("case", CALIBRATIONS)
def test_a_pitch_is_right_or_doubted(case):
    options, pitch, source, doubted = CALIBRATIONS[case]
    picture, codes = heard(improc.read, written(**options))
    assert (picture.pitch, codes) == (pitch and pytest.approx(pitch), ["calibration"] * doubted)
    assert source in improc.info(picture).get("pitch_source", "")
    assert np.array_equal(picture.pixels, FRAME)


def test_each_ome_image_has_its_own_pitch_and_each_plane_its_exposure():
    with tifffile.TiffWriter("in.tif", ome=True) as writer:
        sizes = {"PhysicalSizeX": 650, "PhysicalSizeXUnit": "nm", "PhysicalSizeY": 0.65}
        planes = {"ExposureTime": [10, 20], "ExposureTimeUnit": ["ms"] * 2, "DeltaT": [0.5, 2.0]}
        writer.write(STACK[:2], metadata={"axes": "TYX", "Plane": planes, "Description": "first", **sizes})
        writer.write(STACK[2], metadata={"PhysicalSizeX": 2, "PhysicalSizeY": 3})
    second, third = improc.read("in.tif", frame=1), improc.read("in.tif", frame=2)
    assert (second.pitch, second.facts.details) == ((0.65, 0.65), {"exposure": 0.02, "description": "first"})
    assert (third.pitch, third.facts.details, seconds_of("in.tif")) == ((2, 3), {}, [0.5, 2, None])


def test_one_file_of_an_ome_set_has_the_pitch_of_its_own_image():
    images = "".join(
        f'<Image><Pixels PhysicalSizeX="{size}" PhysicalSizeY="{size}"><TiffData IFD="0">'
        f'<UUID FileName="{size}.tif">urn:{size}</UUID></TiffData></Pixels></Image>'
        for size in (1, 2, 3)
    )
    assert improc.read(written(description=f'<OME UUID="urn:2">{images}</OME>')).pitch == (2, 2)


@pytest.mark.parametrize(
    ("kind", "axes"), [("imagej", "TZCYX"), ("ome", "TZCYX"), ("ome", "TCZYX"), ("ome", "CTZYX"), ("shaped", "ZCTYX")]
)
def test_frames_count_within_a_channel(kind, axes):
    values = STACK.reshape(*({"T": 2, "Z": 2, "C": 3}[axis] for axis in axes[:3]), 6, 8)
    written(values, metadata={"axes": axes}, **{kind: True})
    for index, expected in enumerate(values.take(1, axes.index("C")).reshape(4, 6, 8)):
        picture = improc.read("in.tif", channel=1, frame=index)
        assert (picture.pixels.tolist(), picture.result.frames) == (expected.tolist(), 4)
    assert np.array_equal(improc.read("in.tif", frame=7).pixels, STACK[7])
    assert heard(improc.read, "in.tif", frame="mean")[1] == ["channels"]
    assert heard(improc.read, "in.tif", frame="mean", channel=2)[1] == []


def test_imagej_frames_have_their_times():
    written(STACK.reshape(3, 2, 2, 6, 8), imagej=True, metadata={"axes": "TZCYX", "finterval": 250, "tunit": "ms"})
    assert seconds_of("in.tif", channel=1) == [0, 0, 0.25, 0.25, 0.5, 0.5]


def test_micro_manager():
    with tifffile.TiffWriter("in.tif") as writer:
        for index in range(2):
            fields = {"PixelSizeUm": 0.65, "Exposure-ms": 5 + index, "ElapsedTime-ms": 100 * index}
            fields |= {"Camera": "Cam", "Cam-Gain": "4", "ReceivedTime": "2024-03-01 10:00:00.250 +0100"}
            writer.write(STACK[index], metadata=None, **text_tag(51123, json.dumps(fields)))
    picture = improc.read("in.tif", frame=1)
    details = {"exposure": 0.006, "gain": 4, "time": "2024-03-01T10:00:00.250000+01:00"}
    assert (picture.pitch, picture.facts.details, seconds_of("in.tif")) == ((0.65, 0.65), details, [0, 0.1])


def by_hand(data, entries, next_directory=0):
    """DATA at byte 8, then a directory. An entry is a type, a count, and a number or the bytes that it points to."""
    body, fields = bytearray(data), b""
    for code, (kind, count, value) in sorted(entries.items()):
        if isinstance(value, bytes):
            value, body = 8 + len(body), body + value
        fields += struct.pack("<HHII", code, kind, count, value)
    directory = struct.pack("<H", len(entries)) + fields + struct.pack("<I", next_directory)
    Path("in.tif").write_bytes(b"II*\0" + struct.pack("<I", 8 + len(body)) + body + directory)
    return "in.tif"


GREY_PAGE = {256: (4, 1, 8), 257: (4, 1, 6), 258: (3, 1, 16), 262: (3, 1, 1), 273: (4, 1, 8), 279: (4, 1, 96)}


def stk(planes):
    at = 8 + STACK[:3].nbytes
    data = STACK[:3].tobytes() + struct.pack("<4II", 13, 20, 7, 10, 3) + b"um\0\0"
    settings = struct.pack("<8I", 3, 1, 4, at, 5, at + 8, 6, at + 16)
    times = b"".join(struct.pack("<6I", 0, 1, 2460000, 1000 + 40 * k, 2460000, 0) for k in range(planes))
    texts = b"".join(b"Exposure: %d ms\0" % (10 + k) for k in range(planes))
    tags = {270: (2, len(texts), texts), 33628: (4, 4, settings), 33629: (5, planes, times)}
    return by_hand(data, GREY_PAGE | tags)


def test_a_metamorph_stack():
    picture = improc.read(stk(3), frame=2)
    assert (picture.pixels.tolist(), picture.result.frames, picture.pitch) == (STACK[2].tolist(), 3, (0.65, 0.7))
    assert (picture.facts.details["exposure"], seconds_of("in.tif")) == (0.012, [0, 0.04, 0.08])


def test_a_stack_that_lists_more_frames_than_it_holds_warns():
    assert heard(improc.read, stk(500))[1] == ["cut-off"]


def test_a_page_that_kept_the_description_of_its_stack_is_one_frame():
    name = by_hand(STACK.tobytes(), GREY_PAGE | {270: (2, 22, b'{"shape": [5, 6, 8]}\0\0')})
    assert improc.read(name).result.frames == 1


def lsm(channels, **options):
    info = np.zeros(1, tifffile.TIFF.CZ_LSMINFO)
    info["MagicNumber"], info["StructureSize"], info["DimensionZ"] = 67127628, info.nbytes, 2
    info["VoxelSizeX"], info["VoxelSizeY"] = 2e-7, 3e-7
    with tifffile.TiffWriter("in.tif") as writer:
        for index in range(2):
            tags = [(34412, "B", info.nbytes, info.tobytes(), True)] * (index == 0)
            values = STACK[index * channels :][:channels]
            writer.write(values, planarconfig="separate", metadata=None, extratags=tags, **options)
            writer.write(np.zeros((3, 4), np.uint8), subfiletype=1, metadata=None)
    return "in.tif"


@pytest.mark.parametrize("compression", [None, "lzw"])
def test_an_lsm_keeps_its_channels_as_samples(compression):
    picture, codes = heard(improc.read, lsm(5, photometric="minisblack", compression=compression), frame=1, channel=4)
    assert (picture.pixels.tolist(), picture.result.frames, codes) == (STACK[9].tolist(), 2, [])
    assert picture.pitch == (0.2, 0.3)
    assert heard(improc.read, lsm(3, photometric="rgb"))[1] == ["channels"]


def test_thumbnails_between_many_frames_are_passed_over():
    with tifffile.TiffWriter("in.tif") as writer:
        for frame in STACK:
            writer.write(frame, metadata=None)
            writer.write(frame[::2, ::2], subfiletype=1, metadata=None)
    picture = improc.read("in.tif", frame=11)
    assert (picture.pixels.tolist(), picture.result.frames) == (STACK[11].tolist(), 12)


def test_the_levels_of_a_pyramid_are_not_frames():
    with tifffile.TiffWriter("in.tif") as writer:
        for side in (256, 128, 64):
            writer.write(np.zeros((side, side), np.uint8), tile=(32, 32), metadata=None)
    assert improc.read("in.tif").result.frames == 1


def test_a_raw_picture_is_found_behind_its_preview():
    with tifffile.TiffWriter("in.tif") as writer:
        writer.write(np.zeros((3, 4, 3), np.uint8), subfiletype=1, subifds=1, extratags=[(33434, 5, 1, (1, 50))])
        writer.write(FRAME, photometric="cfa", extratags=[(33422, "B", 4, (1, 0, 2, 1)), (50717, "H", 1, 4095)])
    picture = improc.read("in.tif")
    assert (picture.pixels.tolist(), picture.white, picture.facts.details) == (FRAME.tolist(), 4095, {"exposure": 0.02})
    assert "bayer=grbg" in run("-c", "read in.tif").out


def test_a_chain_of_directories_that_loops_ends():
    assert improc.read(by_hand(FRAME.tobytes(), GREY_PAGE, next_directory=8 + 96)).result.frames == 1


def test_one_frame_of_a_long_file_costs_one_directory(monkeypatch):
    values = np.arange(300, dtype=np.uint16).repeat(4).reshape(300, 2, 2)
    name = written(values, imagej=True, metadata={"axes": "TYX", "Labels": list(map(str, range(300)))})
    with KeptOpen().keeping(Path(name)):
        improc.read(name)
        parsed, parse = [], tifffile.TiffPage.__init__
        with monkeypatch.context() as patch:
            patch.setattr(tifffile.TiffPage, "__init__", lambda *args, **more: parsed.append(1) or parse(*args, **more))
            patch.setattr("improc.files.formats.tiff.contents.chain_of", None)
            picture = improc.read(name, frame=250)
        assert (picture.pixels[0, 0], picture.facts.details, parsed) == (250, {"description": "250"}, [1])
        assert improc.read(written(values[:200] + 1), frame=150).result.frames == 200


def test_a_batch_walks_a_stack_once_and_warns_on_every_frame(monkeypatch):
    name = written(np.stack([FRAME] * 5), imagej=True, metadata={"axes": "TYX", "cf": 0})
    Path("a.log").write_text("read $file")
    walks, walk = [], contents.chain_of
    monkeypatch.setattr(contents, "chain_of", lambda *given: walks.append(1) or walk(*given))
    assert run("batch", "a.log", name, "--frames", "--jobs", "1", "--table", "t.csv").status == 0
    assert Path("t.csv").read_text().count("calibrated-values") == 5
    assert len(walks) <= 2  # to count the frames, and to read them


def test_a_grey_table_keeps_sixteen_bits_and_bends_nothing():
    table = np.tile(np.arange(65536, dtype=np.uint16), (3, 1))
    picture = improc.read(written(photometric="palette", colormap=table))
    assert (picture.pixels.tolist(), picture.facts.bent_by) == (FRAME.tolist(), "")


@pytest.mark.parametrize("suffix", ["tif", "png", "bmp"])
def test_the_counts_under_a_colour_table(suffix):
    counts = (FRAME // 16).astype(np.uint8)
    image = Image.fromarray(counts)
    image.putpalette([level for count in range(256) for level in (min(3 * count, 255), count // 2, 0)])
    image.save(name := f"in.{suffix}")
    assert "channel=index" in improc.read(name).facts.bent_by
    under = improc.read(name, channel="index")
    assert (under.pixels.tolist(), under.white, under.facts.bent_by) == (counts.tolist(), 255, "")
    image.putpalette([255 - count for count in range(256) for _ in range(3)])
    image.save(name)
    assert (improc.read(name).pixels.tolist(), improc.read(name).facts.bent_by) == ((255 - counts).tolist(), "")


def test_jpeg_inside_a_tiff_is_nonlinear():
    assert improc.read(written(np.zeros((16, 16), np.uint8), compression="jpeg")).facts.bent_by == "JPEG coding"


@pytest.mark.parametrize("orientation", range(2, 9))
def test_the_command_named_for_an_orientation_sets_the_picture_upright(orientation):
    image = Image.fromarray((FRAME // 16).astype(np.uint8))
    image.getexif()[274] = orientation
    for name in ("in.jpg", "in.png", "in.tif"):
        image.save(name, exif=image.getexif())
        (warning,) = run("--json", "-c", f"read {name}").records[0]["warnings"]
        assert warning.startswith("orientation")
    run("-c", f"read in.tif; {warning.split('`')[1]}; write out.npy")
    with Image.open("in.png") as turned:
        assert np.array_equal(np.load("out.npy"), ImageOps.exif_transpose(turned))


@pytest.mark.parametrize(("value", "dtype"), [(0.5, np.float32), (0.1, np.float64)])
def test_floats_are_written_in_32_bits_where_that_is_exact(value, dtype):
    np.save("in.npy", np.full((2, 2), value))
    said = run("-c", "read in.npy; write out.tif").out
    stored = tifffile.imread("out.tif")
    assert (stored.dtype, stored[0, 0], "ImageJ cannot" in said) == (dtype, value, dtype == np.float64)


def test_a_written_tiff_keeps_the_details():
    details = {"exposure": 0.02, "gain": 0.0, "time": "2024-03-01T10:00:00", "description": "Faser Nr. 3, 5 µm"}
    improc.write(Picture(FRAME).with_facts(Facts(details=details)), "out.tif")
    assert improc.read("out.tif").facts.details == details


MAKERS = {
    "stk": lambda: stk(3),
    "lsm": lambda: lsm(5, photometric="minisblack"),
    "ome": lambda: written(STACK[:4], ome=True, metadata={"axes": "CYX", "PhysicalSizeX": 2}),
    "imagej": lambda: written(STACK[:4], imagej=True, metadata={"axes": "CYX", "unit": "um"}),
    "zeiss": lambda: written(**CALIBRATIONS["Zeiss"][0]),
}


@pytest.mark.parametrize("maker", MAKERS)
def test_damage_gives_a_picture_or_a_refusal(maker):
    chance, whole = random.Random(maker), Path(MAKERS[maker]()).read_bytes()
    outcomes = set()
    for _ in range(4 * int(os.environ.get("IMPROC_FUZZ_ROUNDS", "12"))):
        data = bytearray(whole)
        for _ in range(chance.randint(1, 4)):
            patch = chance.choice([chance.randbytes(1), b"\0", b"\xff\xff\xff\x7f", b"99999"])
            place = chance.randrange(4, len(data))
            data[place : place + len(patch)] = patch
        Path("bad.tif").write_bytes(data)
        try:
            outcomes.add(type(heard(improc.read, "bad.tif", frame="mean")[0]))
        except ImprocError as error:
            assert "\n" not in str(error)
    assert outcomes == {Picture}
