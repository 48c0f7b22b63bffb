"""`probe`, and what `read` does about a dump that it does not know."""

import io
import json
import random
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import improc
from improc import Picture
from improc.files.probing.ranking import Ranking, rank
from improc.files.raw.packings import PACKINGS
from improc.notices import Undecided
from tests.benchmarks.measuring import laser_spot, photograph
from tests.benchmarks.probe_trial import make_sparse_dump, trial
from tests.support import fields, heard, run


def dump(picture, format="u8", name="dump.bin", header=b""):
    Path(name).write_bytes(header + PACKINGS[format].pack(picture.pixels).tobytes())
    return name


def photo(width, height, bits=8):
    return Picture(photograph(width, height, 16).pixels >> 16 - bits, 2**bits - 1)


@pytest.mark.slow
def test_a_slice_of_the_trial():
    tallies, _ = trial(seed=0, count=20, widest=500)
    assert tallies["width and format"]["all"] >= 19


def test_the_real_dumps_under_neutral_names(data, folder):
    for line in (data / "real/files.jsonl").read_text().splitlines():
        if (row := json.loads(line))["file"].startswith("raw/"):
            shutil.copyfile(data / "real" / row["file"], "neutral")
            first = fields("probe neutral")["candidates"][0]
            assert first["command"] == "read neutral " + re.sub(r" frame=\d+", "", row["read"])
            assert first["frames"] == row["frames"]


@pytest.mark.parametrize(
    "format", [name for name in PACKINGS if PACKINGS[name].pixels > 1] + ["u32be", "f32le", "uyvy"]
)
def test_each_format_is_told_from_the_others_and_its_command_runs(folder, format):
    picture = photo(200, 120, (PACKINGS[format].white or 255).bit_length())
    record = fields(f'probe "{dump(picture, format, "my #1.bin")}"')
    first = record["candidates"][0]
    assert (first["width"], first["height"], first["format"], record["warnings"]) == (200, 120, format, [])
    assert fields(f"{first['command']}; info")["sum"] == picture.pixels.sum()


def test_both_byte_orders_are_offered(folder):
    candidates = improc.probe(dump(photo(200, 120, 16), "u16be", header=b"HEADER!")).candidates
    assert {("u16be", 7), ("u16le", 6)} <= {(each["format"], each["offset"]) for each in candidates}
    assert [each["score"] for each in candidates] == sorted((each["score"] for each in candidates), reverse=True)


@pytest.mark.parametrize("data", [bytes(600 * 500), random.Random(0).randbytes(600 * 500)], ids=["blank", "noise"])
def test_weak_evidence_is_owned_up_to_and_the_name_decides(folder, data):
    Path("dark_750x200.raw").write_bytes(data)
    result, codes = heard(improc.probe, "dark_750x200.raw")
    assert (result.candidates[0]["width"], result.candidates[0]["height"], codes) == (750, 200, ["weak-evidence"])


def test_content_outweighs_a_wrong_name(folder):
    assert improc.probe(dump(photo(200, 120), name="a_160x150.raw")).candidates[0]["width"] == 200


def test_any_bytes_give_layouts_that_can_be_read():
    chance = random.Random(0)
    for size in [*range(1, 12), 127, 128, 129, 140, 200, 257, 700, 1500, 5000, 20011]:
        period = chance.randbytes(chance.choice([1, 7, 30, 64, size]))
        data = (period * size)[:size]
        for layout, frames, score in rank(io.BytesIO(data), size, "0x0 3x1").candidates:
            assert (
                layout.load(io.BytesIO(data), frames - 1).shape[:2] == (layout.height, layout.width) and 0 <= score <= 1
            )


def test_a_script_is_refused_with_the_commands_and_a_person_gets_offers(folder):
    done = run("-c", f"read {dump(photo(200, 120, 12), 'mono12p')}")
    assert (done.status, done.err.count("\n")) == (1, 1)
    assert "`read dump.bin width=200 height=120 format=mono12p`" in done.err
    with pytest.raises(Undecided) as refusal:
        improc.read("dump.bin", offset=5)
    assert refusal.value.offers[0] == {"width": "200", "height": "120", "format": "mono12p", "offset": "0"}


def test_a_picture_file_is_no_dump(samples):
    assert "is PGM" in run("-c", "probe scene.pgm").out


@pytest.mark.parametrize(
    ("width", "height", "format"),
    [
        (320, 192, "u8"),
        (240, 256, "u8"),
        (512, 120, "u8"),
        (128, 480, "u8"),
        (192, 160, "u16le"),
        (128, 240, "u16be"),
        (256, 160, "msb12"),
    ],
)
def test_a_classic_size_with_another_layout_is_warned_of(folder, width, height, format):
    record = fields(f"read {dump(photo(width, height, 8 if format == 'u8' else 12), format)}")
    assert record["width"] == 256
    assert f"try `read dump.bin width={width} height={height} format={format}`" in record["warnings"][0]


@pytest.mark.parametrize(("true", "given"), [("u16le", "u8"), ("u16le", "u16be"), ("mono12p", "msb12")])
def test_a_wrong_format_that_fits_the_size_is_warned_of(folder, true, given):
    dump(photo(200, 120, 12), true)
    assert heard(improc.read, "dump.bin", width=200, height=120, format=given)[1] == ["layout"]


def test_what_was_read_before_does_not_change_a_warning(folder, monkeypatch):
    name = dump(photo(320, 192))
    alone = heard(improc.read, name)[1]
    with monkeypatch.context() as patch:  # as for a like frame whose search finds nothing better
        patch.setattr("improc.files.probing.ranking.rank", lambda *_: Ranking([], None))
        assert heard(improc.read, name)[1] == []
    assert [alone, heard(improc.read, name)[1], heard(improc.read, name)[1]] == [["layout"]] * 3


def test_frames_with_the_right_layout_are_not_searched(folder, monkeypatch):
    monkeypatch.setattr("improc.files.probing.ranking.rank", None)
    chance, y = np.random.default_rng(0), np.arange(240)[:, None]
    scene = photo(320, 240, 12).pixels * 0.6 + 500
    noisy, banded = (scene + chance.normal(0, 120, shape) for shape in (scene.shape, y.shape))
    for values in (noisy, banded, scene + 400 * (y % 2), scene / 9 + 1500 + 999 * np.sin(y / 2)):
        for format in ("u16le", "mono12p", "mipi12"):
            name = dump(Picture(np.uint16(values)), format)
            assert heard(improc.read, name, width=320, height=240, format=format)[1] == []


def test_true_classic_pictures_open_without_a_warning(samples):
    y, x = np.mgrid[:240, :256]
    drawn = [
        x,
        y,
        x + y,
        x // 8 + y // 8 & 1,
        y // 5 & 1,
        x & 1,
        127 + 99 * np.sin(0.3 * x + 1.1 * y),
        127 + 99 * np.sin(y),
    ]
    taken = [
        photo(256, 240),
        laser_spot(256, 240),
        *(improc.read(f"{name}.pgm") for name in ("scene", "reticle", "core")),
    ]
    for picture in [*taken, *(Picture(np.uint8(values % 256)) for values in drawn)]:
        assert heard(improc.read, dump(picture))[1] == []


@pytest.mark.slow
def test_mostly_empty_headers_and_tails_are_found_or_doubted():
    tallies, _ = trial(seed=0, count=12, widest=400, make=make_sparse_dump)
    assert tallies["whole layout"]["all"] >= 10
    assert tallies["wrong unwarned"]["all"] + tallies["partly, unwarned"]["all"] == 0


def test_black_side_bars_are_the_pictures_own(samples):
    pixels = np.pad(improc.read("core.pgm").pixels[:, 16:-16], ((0, 0), (16, 16)))
    result, codes = heard(improc.probe, dump(Picture(pixels)))
    assert (result.candidates[0]["width"], codes) == (256, [])


def test_the_stripes_of_a_reticle_are_not_taken_for_rows_in_silence(samples):
    result, codes = heard(improc.probe, dump(improc.read("reticle.pgm")))
    assert result.candidates[0]["width"] == 256 or codes == ["weak-evidence"]


def test_a_usual_size_parts_frames_that_are_unlike_each_other(folder):
    frames = np.split(photo(320, 720).pixels, 3)
    Path("dump.bin").write_bytes(bytes(8).join(frame.tobytes() for frame in frames))
    first = improc.probe("dump.bin").candidates[0]
    assert (first["width"], first["height"], first["gap"]) == (320, 240, 8)
