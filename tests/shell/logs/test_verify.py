import hashlib
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy.fft

import improc
from improc import Picture
from improc.session.fingerprint import beyond_rounding, file_digest, fingerprint
from tests.support import fields, noise_picture, run

HERE = Path(__file__).parent


def verdicts(name="a.log"):
    done = run("run", "--verify", "--json", name)
    return done.status, [record["verdict"] for record in done.records], done.err


def edit(old, new):
    text = Path("a.log").read_text()
    assert old in text
    Path("a.log").write_text(text.replace(old, new))


def contents(folder):
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


def test_the_log_of_the_first_release_still_verifies(folder):
    """Never regenerate version-1.log: it stands for the logs that users already have."""
    (folder / "in put.pgm").write_bytes(b"P5 8 6 255\n" + bytes(range(0, 240, 5)))
    status, found, _ = verdicts(HERE / "version-1.log")
    assert (status, found[:6]) == (0, ["identical"] * 6)
    assert len(found) == 10 and set(found) <= {"identical", "close"}


@pytest.mark.parametrize("name", ["half.raw", "half.tif", "half.npy"])
def test_it_writes_nothing_yet_reads_what_it_would_have_written(samples, name):
    fields(f"read scene.pgm; crop 0 0 50 40; write {name}; read {name}; histogram data=h.csv; log a.log")
    for path in samples.glob("half.*"):
        path.unlink()
    Path("h.csv").write_text("mine")
    before = contents(samples)
    assert verdicts()[:2] == (0, ["identical"] * 5)
    assert contents(samples) == before


def test_a_log_that_overwrote_its_input(samples):
    shutil.copy("scene.pgm", "a.pgm")
    fields("read a.pgm; negative; write a.pgm; read a.pgm; log a.log")
    before = contents(samples)
    status, found, said = verdicts()
    assert (status, found, contents(samples)) == (1, ["different"], before)
    assert "a.log line 3: " in said and "a.pgm has changed (this log overwrites it)" in said
    shutil.copy("scene.pgm", "a.pgm")
    assert verdicts()[:2] == (0, ["identical"] * 4)


def test_one_count_in_one_pixel_of_an_input_is_different(samples):
    fields("read scene.pgm; negative; log a.log")
    data = bytearray(Path("scene.pgm").read_bytes())
    data[5000] ^= 1
    Path("scene.pgm").write_bytes(data)
    status, found, said = verdicts()
    assert (status, found, "scene.pgm has changed" in said) == (1, ["different"], True)
    Path("scene.pgm").unlink()
    assert verdicts()[:2] == (1, ["different"])


def test_an_edited_line_is_never_merely_close(samples):
    fields("read scene.pgm; depth float; bias 1; log a.log")
    edit("bias 1 ", "bias 1.00002 ")
    status, found, said = verdicts()
    assert (status, found[-1]) == (1, "different")
    assert "line 5" in said and "edited" in said and "unchanged" in said


def test_a_line_taken_out_is_never_merely_close(samples):
    fields("read scene.pgm; depth float; bias 0.00002; negative; log a.log")
    edit("bias ", "# bias ")
    status, found, said = verdicts()
    assert (status, found[-1], "another picture" in said) == (1, "different", True)


@pytest.mark.parametrize(("factor", "verdict"), [(1 + 1e-9, "close"), (1.001, "different")])
def test_results(samples, factor, verdict):
    radius = fields("read nearfield.pgm; gaussian cutoff=30")["radius"]
    fields("read nearfield.pgm; gaussian cutoff=30; log a.log")
    edit(repr(radius), repr(radius * factor))
    assert verdicts()[1] == ["identical", verdict]


def test_a_transform_on_another_processor_is_close(samples, monkeypatch):
    fields("read scene.pgm; depth float; fourier; info; log a.log")

    def by_another_route(transform):
        def rounded_differently(*arguments, **options):
            terms = transform(*arguments, **options)
            return terms * np.random.default_rng(0).normal(1, 1e-7, terms.shape)

        return rounded_differently

    for module in (scipy.fft, np.fft):
        for name in ("rfft2", "fft2", "rfft", "fft"):
            monkeypatch.setattr(module, name, by_another_route(getattr(module, name)))
    status, found, _ = verdicts()
    assert (status, found[:3]) == (0, ["identical", "identical", "close"])


def changed(picture, places, by):
    pixels = picture.pixels.copy()
    pixels.flat[places] = pixels.flat[places] + np.asarray(by)
    return picture.with_pixels(pixels)


def off(first, second):
    return beyond_rounding(fingerprint(first), fingerprint(second))


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(("white", "dtype", "step"), [(255, "u1", 10), (65535, "u2", 150), (1, "f4", 0.001)])
def test_rounding_is_close_and_a_few_pixels_or_a_flip_are_not(white, dtype, step, seed):
    chance = np.random.default_rng(seed)
    exact = chance.uniform(0.1, 0.8, (240, 256)) * white
    first, second = (
        Picture((values if white == 1 else values.round()).astype(dtype), white)
        for values in (exact, exact + chance.normal(0, 3e-7 * exact.mean(), exact.shape))
    )
    assert off(first, second) is None
    places = chance.choice(exact.size, 2, replace=False)
    assert off(first, changed(first, places[:1], step))
    assert off(first, changed(first, places, [3 * step, -3 * step]))
    for moved in (first.pixels[::-1], first.pixels[:, ::-1], np.roll(first.pixels, 1, 1)):
        assert off(first, first.with_pixels(moved))
    assert off(first, first.with_pitch((1.0, 1.0)))


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_extreme_values_and_holes(scale):
    picture = Picture(noise_picture(9, 7, "float").pixels.astype(float) * scale)
    holed = changed(picture, [3], np.nan)
    assert off(holed, holed) is None
    assert off(holed, changed(picture, [4], np.nan))


def test_a_large_file_is_sampled(folder, monkeypatch):
    path = folder / "big"
    path.write_bytes(bytes(2**17))
    assert file_digest(path) == "sha256:" + hashlib.sha256(bytes(2**17)).hexdigest()
    monkeypatch.setattr("improc.session.fingerprint.WHOLE_DIGEST_BYTES", 2**16)
    before = file_digest(path)
    path.write_bytes(bytes(2**17 - 1) + b"1")
    assert before.startswith("sampled:") and file_digest(path) != before


def test_lines_without_records(samples):
    improc.write(noise_picture(4, 4), "a.pgm")
    Path("a.log").write_text("read a.pgm\n")
    assert "no records" in verdicts()[2]
    fields("read a.pgm; log a.log")
    Path("a.log").write_text(Path("a.log").read_text() + "info # mine\n")
    assert verdicts()[:2] == (0, ["identical", "unrecorded"])


@pytest.mark.parametrize(("old", "new"), [('"size"', '"x"'), ('"min": ', '"min": "a", "b": '), ('{"size"', "{size")])
def test_a_damaged_record(samples, old, new):
    fields("read scene.pgm; log a.log")
    edit(old, new)
    assert "line 3: the record in its comment is damaged" in verdicts()[2]
    assert run("run", "a.log").status == 0


def test_an_older_log_lacks_newer_fields_and_a_difference_names_both_versions(samples):
    run("-c", "read scene.pgm; stats; log a.log")
    log = samples / "a.log"
    older = re.sub(r', "snr": [^,]*', "", log.read_text().replace(f"improc {improc.__version__}", "improc 0.9.0"))
    log.write_text(older)
    assert '"snr":' not in older and run("run", "--verify", "a.log").status == 0
    log.write_text(older.replace('"pixels": 61440', '"pixels": 61441'))
    said = run("run", "--verify", "a.log").err
    assert "was 61441" in said and "0.9.0" in said and improc.__version__ in said
