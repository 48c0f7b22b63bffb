"""What `write` keeps, says and advises."""

import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import improc
from improc import ImprocError, Picture
from improc.files.disk.storage import dry_run
from improc.files.raw.packings import PACKINGS
from improc.values.facts import Facts
from tests.support import heard, run

pytestmark = pytest.mark.usefixtures("folder")

COUNTS = np.random.default_rng(0).integers(0, 200, (3, 20, 30)).astype(np.uint8)
PATCH = np.pad(np.ones((4, 5), bool), ((3, 13), (20, 5)))
KNOWN = Facts(PATCH, None, False, "`gamma`", "`blur`", 1.5)


@pytest.mark.parametrize("suffix", ["png", "tif", "pgm", "raw"])
@pytest.mark.parametrize("blur", [1.5, np.inf])
def test_facts_survive_a_file(suffix, blur):
    improc.write(Picture(COUNTS[0]).with_facts(KNOWN, blur=blur), f"out.{suffix}")
    again = improc.read(f"out.{suffix}")
    assert np.array_equal(again.saturated, PATCH)
    assert (again.facts.bent_by, again.facts.smoothed_by, again.facts.blur) == ("`gamma`", "`blur`", blur)


@pytest.mark.parametrize("suffix", ["pgm", "raw"])
def test_a_ragged_saturation_map_is_kept_coarsely_and_whole(suffix):
    marks = np.random.default_rng(1).random((601, 803)) < 0.5
    marks[300:] = False
    improc.write(Picture(np.zeros(marks.shape, np.uint8)).with_facts(saturated=marks), f"out.{suffix}")
    again = improc.read(f"out.{suffix}").saturated
    assert again[marks].mean() > 0.99 and not again[320:].any()


def test_a_classic_dump_gets_a_sidecar_for_its_facts():
    improc.write(Picture(np.zeros((15, 16), np.uint8)).with_facts(bent_by="`gamma`"), "out.raw")
    assert improc.read("out.raw").facts.bent_by == "`gamma`"


@pytest.mark.parametrize("suffix", ["bmp", "jpg", "npy", "csv"])
def test_a_format_without_a_label_says_what_it_loses(suffix):
    improc.write(Picture(COUNTS[0]).with_facts(KNOWN), "in.png")
    said = " ".join(run("-c", f"read in.png; write out.{suffix}").out.split())
    assert "is nonlinear and was smoothed and has saturated pixels" in said


@pytest.mark.parametrize(
    ("target", "words"),
    [
        ("x.png", "PNG, 30x20, 8-bit"),
        ("x.tif", "TIFF, 30x20, float"),
        ("x.raw", "a raw dump, 30x20, format=f32le"),
        ("x.gif format=u8", "a raw dump, 30x20, format=u8"),
    ],
)
def test_write_says_what_it_wrote(target, words):
    np.save("in.npy", COUNTS[0].astype(np.float32))
    assert words in run("-c", f"read in.npy; write {target}").out


@pytest.mark.parametrize(("name", "codes"), [("x.GIF", ["raw-dump"]), ("x.xlsx", ["raw-dump"]), ("x.dat", [])])
def test_a_dump_under_the_extension_of_another_format_warns(name, codes):
    assert heard(improc.write, Picture(COUNTS[0]), name)[1] == codes


@pytest.mark.parametrize("format", ["nibble", "u8", "mono10", "mono12p", "i16le", "u16be", "u32le"])
@pytest.mark.parametrize("values", [[[0, 9, 255]], [[0, 300, 65535]], [[-5.5, 1e10, 3]], [[0.5, 1, 2]], [[7e4, 7e4]]])
def test_the_advice_of_a_refused_write_works(format, values):
    np.save("in.npy", Picture(values).pixels)
    done = run("-c", f"read in.npy; write x.raw format={format}")
    if done.status:
        advice = re.search("`(.*?)`", done.err)[1]
        done = run("-c", f"read in.npy; {advice}; write x.raw format={format}")
        if "enhance" in advice and np.ptp(values):
            assert improc.read("x.raw").pixels.max() == (PACKINGS[format].white or 32767)
    assert done.status == 0, done.err


def stack():
    tifffile.imwrite("in.tif", COUNTS, photometric="minisblack")
    return "in.tif", {"frame": 1}


def samples():
    tifffile.imwrite("in.tif", COUNTS, photometric="minisblack", planarconfig="separate")
    return "in.tif", {}


def colour():
    Image.fromarray(np.dstack(COUNTS)).save("in.png")
    return "in.png", {"channel": "red"}


def dump():
    Path("in.raw").write_bytes(COUNTS.tobytes())
    return "in.raw", {"width": 30, "height": 20}


def mosaic():
    improc.write(Picture(COUNTS[0]), "in.raw")
    return "in.raw", {"bayer": "rggb"}


@pytest.mark.parametrize("make", [stack, samples, colour, dump, mosaic])
def test_writing_a_part_over_the_whole_keeps_the_original(make):
    name, options = make()
    before, part = Path(name).read_bytes(), heard(improc.read, name, **options)[0]
    assert heard(improc.write, part, name)[1] == ["original-kept"]
    kept = name.replace(".", ".original.")
    assert Path(kept).read_bytes() == before
    assert np.array_equal(heard(improc.read, kept, **options)[0].pixels, part.pixels)
    assert heard(improc.write, improc.read(name), name)[1] == []


@pytest.mark.parametrize("make", [stack, samples, colour, dump])
def test_the_original_is_kept_though_the_picture_went_through_numpy(make):
    name, options = make()
    part = Picture(heard(improc.read, name, **options)[0].pixels // 2)
    assert heard(improc.write, part, name)[1] == ["original-kept"]


@pytest.mark.parametrize("options", ["width=30 height=20", "width=30 height=59 offset=30", "width=30 bayer=rggb"])
def test_a_dumps_layout_follows_the_picture_through_its_steps(options):
    name, _ = dump()
    done = run("--json", "-c", f"read {name} {options}; bias 1; depth float; flip h; write {name}; write {name}")
    assert ["original-kept" in str(record["warnings"]) for record in done.records[-2:]] == [True, False]


@pytest.mark.parametrize("name", ["a.raw", "a.png", "a.tif", "a.csv", "a.fits", "a.npy", "a.jpg"])
def test_one_grey_picture_simply_replaces_another(name):
    improc.write(Picture(np.uint8(COUNTS[0])), name)
    assert heard(improc.write, Picture(np.uint8(COUNTS[1, :5])), name)[1] == []


def test_a_dump_of_one_frame_can_be_cropped_in_place():
    Path("in.raw").write_bytes(COUNTS[0].tobytes())
    assert heard(improc.write, improc.read("in.raw", width=30).part((0, 0, 5, 5)), "in.raw")[1] == []


def test_an_earlier_original_is_never_replaced():
    for _ in range(2):
        heard(improc.write, improc.read(stack()[0]), "in.tif")
    assert sorted(map(str, Path().iterdir())) == ["in.original.tif", "in.original2.tif", "in.tif"]


def test_no_copy_is_left_by_a_dry_run_or_a_refusal():
    name, _ = colour()
    before = Path(name).read_bytes()
    with dry_run():
        assert heard(improc.write, improc.read(name), name)[1] == ["original-kept"]
    improc.read(name)
    with pytest.raises(ImprocError, match="fractions"):
        improc.write(Picture([[0.5]]), name)
    assert Path(name).read_bytes() == before
    assert sorted(map(str, Path().iterdir())) == ["in.png"]
