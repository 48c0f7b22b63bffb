"""No figure, table or log takes the place of an input or of a picture."""

import pytest

from tests.support import run


@pytest.mark.parametrize(
    ("line", "kept"),
    [
        ("read in.png; show save=in.png", "in.png"),
        ("read in.png; show save=./link.png", "in.png"),
        ("read in.png; pseudocolor in.png", "in.png"),
        ("read scene.pgm; subtract in.png; undo; histogram save=in.png", "in.png"),
        ("read in.csv; histogram data=in.csv", "in.csv"),
        ("read in.csv; log in.csv", "in.csv"),
        ("read scene.pgm; write in.csv; log in.csv", "in.csv"),
        ("read scene.pgm; write in.png; show save=in.png", "in.png"),
        ("read scene.pgm; log in.png", "in.png"),
        ("read scene.pgm; linearize wedge.csv; write wedge.csv", "wedge.csv"),
        ("caustic caustic.csv wavelength=633nm data=caustic.csv", "caustic.csv"),
    ],
)
def test_is_refused(samples, line, kept):
    run("-c", "read scene.pgm; write in.png; write in.csv")
    (samples / "link.png").symlink_to("in.png")
    if "link" in line and not (samples / "link.png").is_symlink():
        pytest.skip("this system makes no links")
    before = (samples / kept).read_bytes()
    done = run("-c", line)
    assert done.status == 1 and "would be lost" in done.err
    assert (samples / kept).read_bytes() == before


@pytest.mark.parametrize(
    "line",
    [
        "read scene.pgm; negative; write scene.pgm; write scene.pgm",
        "read scene.pgm; histogram data=h.csv; histogram data=h.csv; log a.log; log a.log",
        "read scene.pgm; design lowpass band=0.1,0.2 weights=w.csv; filter weights=w.csv; "
        "design lowpass band=0.2,0.3 weights=w.csv",
    ],
)
def test_what_was_made_can_be_made_again(samples, line):
    assert run("-c", line).status == 0


@pytest.mark.parametrize("suffix", ["tif", "csv"])
def test_a_batch_whose_table_was_not_named(samples, suffix):
    run("-c", f"read scene.pgm; write a.{suffix}; write b.{suffix}")
    (samples / "info.log").write_text("read $file\ninfo\n")
    before = (samples / f"a.{suffix}").read_bytes()
    done = run("batch", "info.log", "--table", f"a.{suffix}", f"b.{suffix}")
    assert done.status == 1 and f"a.{suffix}" in done.err
    assert (samples / f"a.{suffix}").read_bytes() == before
