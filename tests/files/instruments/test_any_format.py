"""What holds for every format: gzip, other kinds of file, damage, and cost."""

import gzip
import json
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from improc import ImprocError, Picture, probe, read, write
from improc.files.disk import inflating
from improc.files.pictures.opening import opened
from tests.files.instruments import recordings as made
from tests.files.instruments.recordings import FRAMES, put, taken
from tests.support import fields

pytestmark = pytest.mark.usefixtures("folder")

BUILDERS = {
    "cine": made.cine,
    "wcf": made.wcf,
    "seq": made.seq,
    "spe 2": made.spe_2,
    "spe 3": made.spe_3,
    "cih": lambda: made.CIH,
    "cihx": lambda: made.CIHX,
    "mat": made.mat,
    "packed mat": lambda: made.mat(do_compression=True),
    "fits": made.fits,
    "dicom": made.dicom,
    "gzip": lambda: gzip.compress(made.wcf(), mtime=0),
}


@pytest.mark.parametrize("name", [name for name in BUILDERS if name != "gzip"])
def test_an_instruments_file_inside_gzip(name):
    Path("file.mraw").write_bytes(FRAMES.tobytes())
    plain, _ = taken(data := BUILDERS[name](), "file.x")
    picture, _ = taken(gzip.compress(data[:99]) + gzip.compress(data[99:]) + bytes(5), "file.x.gz")
    assert (picture.pixels.tolist(), picture.pitch) == (plain.pixels.tolist(), plain.pitch)


@pytest.mark.parametrize("suffix", ["tif", "png", "pgm", "npy", "csv", "raw"])
def test_our_own_files_inside_gzip(suffix):
    write(Picture(FRAMES[0]), path := Path(f"a.{suffix}"))
    assert taken(gzip.compress(path.read_bytes()), f"{path}.gz")[0].pixels.tolist() == FRAMES[0].tolist()


def test_a_dump_inside_gzip_needs_its_layout():
    data = gzip.compress(FRAMES.tobytes() + bytes(320))
    assert taken(data, width=16, height=10, format="u16le", frame=1)[0].pixels.tolist() == FRAMES[1].tolist()
    for command, advice in ((read, "give width="), (probe, "unpack it")):
        with pytest.raises(ImprocError, match=advice):
            command("file")


def test_gzip_is_bounded_and_checked(monkeypatch):
    data = gzip.compress(made.wcf() + bytes(2**22))
    for bad, reason in (
        (data[:-20], "cut off"),
        (put(data, (len(data) - 8, "I", 1)), "damaged"),
        (gzip.compress(data), "twice"),
    ):
        with pytest.raises(ImprocError, match=reason):
            taken(bad)
    monkeypatch.setattr(inflating, "MAX_UNPACKED_BYTES", 2**20)
    for large in (data, data + gzip.compress(b"a last member that is short")):
        with pytest.raises(ImprocError, match="more than the limit"):
            taken(large)


@pytest.mark.parametrize(
    ("start", "kind"),
    [(b"ZISRAWFILE", "CZI"), (b"\0\0\0\x18ftypheic", "HEIF"), (b"RIFF....WEBP", "WebP"), (b"\xfd7zXZ\0", "compressed")],
)
def test_a_kind_that_is_not_read_is_called_that(start, kind):
    with pytest.raises(ImprocError, match=f"{kind}.*improc does not read"):
        taken(start + bytes(500))


def test_dataset_is_refused_where_there_is_no_choice():
    for data in (made.cine(), bytes(240), b"1,2\n3,4\n"):
        with pytest.raises(ImprocError, match="dataset=x will not do"):
            taken(data, dataset="x")


@pytest.mark.parametrize(
    "data",
    [
        put(made.cine(), (48, "ii", 2**30, 2**30)),
        put(made.cine(), (20, "I", 2**32 - 1)),
        put(made.wcf(), (5612, "ii", 19000, 19000)),
        put(made.wcf(), (12, "i", 2**31 - 1)),
        put(made.seq(), (548, "II", 2**31, 2**31)),
        put(made.seq(), (572, "I", 2**31)),
        made.spe_2((42, "H", 65535), (656, "H", 65535)),
        made.spe_3().replace(b'count="3"', b'count="99999999999"'),
        made.CIH.replace(b": 16\r\nImage", b": 999999\r\nImage"),
        made.fits().replace(b"        16  ", b" 999999999  "),
        made.fits().replace(b"NAXIS   =                    3", b"NAXIS   =           2000000000"),
        made.dicom(Rows=19000, Columns=19000),
        put(made.mat({"a": FRAMES[0]}), (160, "ii", 19000, 19000)),
    ],
    ids=lambda data: repr(data[:4]),
)
def test_an_absurd_size_is_refused_before_memory_is_spent(data):
    Path("file.mraw").write_bytes(FRAMES.tobytes())
    tracemalloc.start()
    try:
        with pytest.raises(ImprocError):
            taken(data)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", BUILDERS)
def test_a_damaged_header_gives_a_picture_or_one_line(name):
    Path("file.mraw").write_bytes(FRAMES.tobytes())
    whole, random, refused = np.frombuffer(BUILDERS[name](), np.uint8), np.random.default_rng(0), 0
    # Headers are mostly blank, so the damage is aimed at the fields that are filled in.
    filled = np.flatnonzero(~np.isin(whole, (0, 32)))
    for trial in range(60):
        data = whole.copy()
        for place in random.choice(filled[: 150 if trial % 2 else None], 2):
            data[place : place + random.integers(1, 5)] = random.choice([0, 1, 57, 127, 128, 255])
        Path("file").write_bytes(data[: random.integers(len(data)) if trial % 6 == 0 else None].tobytes())
        try:
            with opened(Path("file"), {}) as frames:
                assert frames.load(frames.total - 1).size <= 8 * len(whole)
                json.dumps([(info := frames.info(frames.total - 1)).pitch, info.facts.details], allow_nan=False)
        except ImprocError as error:
            refused += 1
            assert type(error).__name__ == "UnknownDump" or str(error).isprintable()
    assert refused


@pytest.mark.parametrize("name", ["spe", "fits", "dicom", "mat", "packed mat"])
def test_one_frame_of_a_long_file_takes_the_memory_of_one(name):
    from astropy.io import fits

    stack = np.zeros((20_000, 10, 16), "u2")
    stack[-1] = FRAMES[0]
    builders = {
        "spe": lambda: made.spe_2((1446, "i", len(stack)))[:4100] + stack.tobytes(),
        "fits": lambda: made.fits(fits.PrimaryHDU(stack)),
        "dicom": lambda: made.dicom(values=stack),
    }
    taken(builders.get(name, lambda: made.mat({"a": stack.transpose(1, 2, 0)}, do_compression=name != "mat"))())
    tracemalloc.start()
    try:
        assert read("file", frame=len(stack) - 1).pixels.tolist() == FRAMES[0].tolist()
        assert tracemalloc.get_traced_memory()[1] < stack.nbytes / 2
    finally:
        tracemalloc.stop()


def test_no_library_is_loaded_for_a_file_that_does_not_need_it():
    Path("file").write_bytes(made.cine())
    code = "import sys, improc; improc.read('file'); print({'astropy', 'pydicom', 'h5py', 'av'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_real_instruments_files(data, monkeypatch):
    monkeypatch.chdir(data / "real" / "lab" / "files")
    for case in map(json.loads, Path("../formats.jsonl").read_text().splitlines()):
        found = fields(case["do"])
        for name, wanted in case["want"].items():
            value, tolerance = wanted if isinstance(wanted, list) else (wanted, 0)
            assert found[name] == pytest.approx(value, abs=tolerance), case["do"]
