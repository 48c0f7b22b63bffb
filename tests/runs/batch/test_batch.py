import gc
import os
import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from improc.runs.batch.ledger import Ledger
from improc.runs.batch.table import save_table
from improc.runs.recipe import Recipe, Stage
from improc.runs.row import Job, Outcome, Row
from improc.session.console import QuietConsole
from improc.session.script import Log
from improc.values.columns import result_cells
from improc.values.result import Measure, Result, Table
from tests.runs.batch.frames import level, make_frames, script, table
from tests.support import fields, run


def batch(*arguments):
    return run("batch", "a.log", "--jobs", "1", *arguments)


def test_a_row_for_each_input_in_order_and_a_bad_frame_stops_nothing(folder):
    make_frames(12)
    Path("in/f5.pgm").write_bytes(b"P5 8 6 255\n")
    Path("in/.hidden").touch()
    script("read $file", "info", "bias $gain", "info", "write out/deep/${stem}_$index.pgm")
    done = run("batch", "a.log", "in", "gain=250", "missing.pgm", "--table", "new/t.csv", "--jobs", "2")
    rows = table("new/t.csv")
    assert (done.status, list(rows[0])[:3]) == (1, ["file", "error", "warnings"])
    assert [Path(row["file"]).stem for row in rows] == [*(f"f{number}" for number in range(12)), "missing"]
    assert [number for number, row in enumerate(rows) if row["error"]] == [5, 12]
    assert rows[5]["error"].startswith("a.log line 1: read: ")
    assert (rows[4]["info.mean"], rows[4]["info_2.mean"], rows[4]["warnings"]) == ("4.0", "254.0", "")
    assert rows[11]["warnings"].startswith("clipped: ")
    assert level("out/deep/f3_3.pgm") == 253
    assert "13 inputs" in done.out and "2 failed" in done.out


def test_a_template_gives_the_numbers_of_a_single_run(samples):
    fields("pattern gaussian; write spot.pgm")
    fields("read nearfield.pgm; bias auto; gaussian cutoff=20; log a.log template=yes")
    done = batch("spot.pgm", "near*.pgm", "--table", "t.csv", "--json")
    radii = [fields(f"read {name}; bias auto; gaussian cutoff=20")["radius"] for name in ("spot.pgm", "nearfield.pgm")]
    assert (done.status, [float(row["gaussian.radius"]) for row in table()]) == (0, radii)
    assert [(record["file"], record["command"]) for record in done.records[2:4]] == [
        ("spot.pgm", "gaussian"),
        ("nearfield.pgm", "read"),
    ]


def test_without_a_table_results_are_printed_and_any_name_will_do(folder):
    make_frames(4)
    names = ["@a.pgm", "a b;$c#.pgm", "x=1.pgm", "~"]
    for number, name in enumerate(names):
        shutil.copy(f"in/f{number}.pgm", name)
    script("read $file", "info")
    lines = batch(*names).out.splitlines()
    assert [line.split(": info: ")[0] for line in lines[:4]] == names
    assert "mean 3," in lines[3]


@pytest.mark.slow
@pytest.mark.parametrize(
    "reading",
    ["read $file", "read $file frame=1", "read $file frame=$frame", "r\n$file", "read $file width=4 height=3"],
)
def test_frames_of_a_stack(folder, reading):
    if "width" in reading:
        Path("s").write_bytes(np.arange(3, dtype="u1").repeat(12).tobytes())
    else:
        import tifffile

        tifffile.imwrite("s", np.arange(3, dtype="u1").repeat(30).reshape(3, 5, 6), photometric="minisblack")
    script(reading, "info", "write out/${stem}_$index.pgm")
    assert batch("s", "--frames", "--table", "t.csv").status == 0
    assert [(row["frame"], row["info.max"]) for row in table()] == [("0", "0"), ("1", "1"), ("2", "2")]
    assert level("out/s_2.pgm") == 2


@pytest.mark.parametrize(
    ("lines", "more", "words"),
    [
        (["read $file", "write out/same.pgm"], [], "would both write out/same.pgm"),
        (["read $file", "histogram save=h.png"], [], "would both write h.png"),
        (["read $file", "write out/$stem.pgm"], ["other"], "would both write"),
        (["read $file", "write $file"], [], "would overwrite the input"),
        (["read $file", "write out/../in/$stem.pgm"], [], "would overwrite the input"),
        (["read $file", "write in/f1$index.pgm"], [], "would overwrite the input"),
        (["read $file", "average dark0.pgm", "write dark$index.pgm"], [], "would overwrite the input"),
        (["read $file", "average dark*.pgm", "write dark$index.pgm"], [], "would overwrite the input"),
        (["r", "$file", "w", "same.pgm"], [], "would both write"),
        (["r", "$file", "w", "$dir/$stem.pgm"], [], "would overwrite the input"),
        (["run inner.log file=$file"], [], "would overwrite the input"),
        (["read $file"], ["--table", "in/f3.pgm"], "the table would overwrite the input"),
        (["read $file"], ["--table", "in"], "cannot write the table"),
        (["read $file"], ["--table", "."], "cannot write the table"),
        (["read $file", "write out/$stem.pgm"], ["in"], "given twice"),
        (["read $file"], ["none*.pgm"], "no files"),
        (["read $file", "write same.pgm"], ["--watch", "other"], "would both write"),
        (["read in/f0.pgm  # not $file", "info"], [], "template=yes"),
        (["read $file", "write out/$stem.pgm", "negativ"], [], "line 3"),
    ],
)
def test_refused_beforehand(folder, lines, more, words):
    make_frames(11)
    make_frames(1, "other")
    shutil.copy("in/f0.pgm", "dark0.pgm")
    script("read $file", "write $dir/$stem.pgm", name="inner.log")
    script(*lines)
    before = {path: path.stat().st_mtime_ns for path in folder.rglob("*")}
    done = batch("in", *more)
    assert (done.status, done.err.count("\n")) == (1, 1)
    assert words in done.err.replace(os.sep, "/")
    assert {path: path.stat().st_mtime_ns for path in folder.rglob("*")} == before


def test_resume_redoes_only_what_is_not_finished_or_has_changed(folder):
    make_frames(4)
    script("read $file", "info", "write $dir/${stem}_out.raw")
    assert batch("in", "--table", "in/t.csv").status == 0
    first = table("in/t.csv")
    assert "would overwrite" in batch("in", "--table", "in/t.csv").err
    Path("in/f1_out.raw").unlink()
    Path("in/f2.pgm").write_bytes(b"P5 1 1 255\n\x63")
    assert "2 finished earlier" in batch("in", "--table", "in/t.csv", "--resume").out
    rows = table("in/t.csv")
    assert (rows[:2] + rows[3:], rows[2]["info.max"], level("in/f1_out.raw")) == (first[:2] + first[3:], "99", 1)
    script("read $file", "negative", "info")
    assert "changed since" in batch("in", "--table", "in/t.csv", "--resume").err


def test_no_text_becomes_a_formula(folder):
    texts = ["=1+1", "+a", "-a", "@a", " =a", "\t=a", "\r=a", "a;=b", "a\n=b"]
    rows = [Row(Job(0, text), [Outcome(error=text)]) for text in texts]
    rows[0].outcomes.append(Outcome("x", result=Result(n=-1.5, s="=µ", l=[{"a": -2}])))
    save_table(rows, Path("t.csv"), frames=False)
    for row in table():
        for piece in (*row["file"].split(";"), *row["error"].split(";"), row["x.s"]):
            assert not piece.strip().startswith(("=", "+", "-", "@")) and piece.isprintable()
    assert [table()[0][column] for column in ("file", "x.n", "x.s", "x.l.1.a")] == ["'=1+1", "-1.5", "'=µ", "-2"]


@pytest.mark.slow
def test_results_do_not_pile_up_in_memory(folder):
    make_frames(1)
    recipe = Recipe([Stage(Log("a.log", ["read $file", "histogram"]))])

    def peak(count):
        ledger = Ledger(recipe, None, resume=False)
        ledger.begin()
        tracemalloc.start()
        for number in range(count):
            ledger.add(recipe.run(Job(number, "in/f0.pgm")))
        gc.collect()  # which empties Python's stock of spare tuples
        tracemalloc.reset_peak()
        save_table(ledger, Path("t.csv"), frames=False)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        ledger.close()
        return most

    peak(1)
    assert peak(300) - peak(30) < 270 * 400  # a row's results take several times this


def test_a_file_that_changes_while_it_is_in_use_fails(folder, monkeypatch):
    make_frames(1)
    report = QuietConsole.report

    def rewrite_after_each_step(console, step, **_):
        report(console, step)
        Path("in/f0.pgm").write_bytes(b"P5 8 7 255\n" + bytes(56))

    recipe = Recipe([Stage(Log("a.log", ["read $file", "info"]))])
    assert recipe.run(Job(0, "in/f0.pgm")).error == ""
    monkeypatch.setattr(QuietConsole, "report", rewrite_after_each_step)
    assert "changed while it was in use" in recipe.run(Job(0, "in/f0.pgm")).error


def test_a_long_table_or_list_fits_a_spreadsheets_cell():
    result = Result(spots=Table(area=Measure(np.arange(5000.0), "px", err=np.ones(5000))), few=[1, 2], all=[0.5] * 9000)
    cells = result_cells("count", result)
    assert (cells["count.spots.rows"], cells["count.spots.mean.area"]) == (5000, 2499.5)
    assert (cells["count.few"], cells["count.all"], cells["count.all.10"]) == ("[1, 2]", "9000 items", 0.5)
    assert len(cells) == 16


def test_a_results_table_is_brief_in_the_batchs_and_whole_in_json(folder):
    make_frames(1)
    script("read $file frame=mean align=yes")
    done = run("batch", "a.log", "in", "--json", "--table", "t.csv")
    assert done.records[0]["shifts"] == [{"frame": 0, "dx": 0, "dy": 0}] and "(tables)" not in done.records[0]
    assert table()[0]["read.shifts.rows"] == "1"
