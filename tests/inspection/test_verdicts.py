"""`verdict`, and the templates that judge other parts."""

from pathlib import Path

import pytest
import tifffile

from tests.inspection.parts import JUDGING, SETTING_UP, counts, spot
from tests.runs.batch.frames import table
from tests.support import fields, run

pytestmark = pytest.mark.usefixtures("bench")


@pytest.mark.parametrize(
    ("line", "verdict", "reasons"),
    [
        (f"read good.tif; {JUDGING}", "pass", []),
        (f"read good.tif; {JUDGING}; expect beam.d_y 1 2; expect beam.x 0 99", "fail", ["above the limit of 2"]),
        (f"read wide.tif; {JUDGING}; read good.tif; {JUDGING}", "pass", []),
        (f"read wide.tif; {JUDGING}; keep a; read @a; expect beam.x 0 99", "fail", ["above the limit of 9.8"]),
        (f"read good.tif; negative; stats; expect stats.mean 0 1; undo; {JUDGING}", "pass", []),
        (f"read bright.tif; {JUDGING}; info; expect info.width 1 2", "invalid", ["saturated", "above"]),
        ("read good.tif; beam; read wide.tif; expect beam.d_x 9um 9.8um", "invalid", ["stale"]),
        (f"read good.tif; {JUDGING}; calibrate 1um", "invalid", ["stale"]),
        (f"read run.tif bits=12; {JUDGING}; frame 1", "fail", ["above the limit of 9.8"]),
        (f"read run.tif bits=12; {JUDGING}; frame 1; frame 0", "pass", []),
        (f"read run.tif bits=12; {JUDGING}; frame 2", "invalid", ["undetermined"]),
        (f"read run.tif bits=12; {JUDGING}; series frames=0-1", "fail", ["series.outside is 1"]),
        (f"read run.tif bits=12; {JUDGING}; series", "invalid", ["1 invalid frame"]),
    ],
)
def test_it_sums_up_every_limit_on_this_part_and_no_other(line, verdict, reasons):
    tifffile.imwrite("run.tif", [counts(light) for light in (spot(9.4), spot(10.4), 0)], photometric="minisblack")
    done = run("--json", "-c", f"use b.setup; {line}; verdict")
    found = done.records[-1]
    assert found["verdict"] == verdict and (verdict == "pass" or done.status == 3)
    assert all(words in reason for words, reason in zip(reasons, found["reasons"], strict=True))


@pytest.mark.parametrize("line", ["", "read good.tif; beam;", f"use b.setup; read good.tif; {JUDGING}; read wide.tif;"])
def test_without_limits_it_is_an_error(line):
    done = run("-c", f"{line} verdict")
    assert done.status == 1 and "no limits" in done.err


def test_a_live_table_has_the_verdict():
    done = run("--json", "-c", "grab demo; beam; expect beam.x none 322; live frames=4 table=t.csv")
    verdicts = ["pass" if float(row["beam.x"]) <= 322 else "fail" for row in table()]
    assert [row["verdict"] for row in table()] == verdicts and {*verdicts} == {"pass", "fail"} and done.status == 3


def template(line):
    done = run("-c", f"{line}; log t.log template=yes")
    assert done.status in (0, 3), done.err
    lines = [line.partition("  #")[0] for line in Path("t.log").read_text().splitlines()[2:]]
    return lines, done.out


@pytest.mark.parametrize(
    "line",
    [
        f"use b.setup; read good.tif; {JUDGING}",
        f"{SETTING_UP}; use b.setup; read good.tif; {JUDGING}",
        f"use b.setup; read bright.tif; {JUDGING}; read good.tif; {JUDGING}",
        f"use b.setup; read good.tif; {JUDGING}; read empty.tif; show",
        f"use b.setup; read good.tif; write copy.tif; read copy.tif; {JUDGING}",
        f"read dark.tif; stats; keep d; read good.tif; subtract @d output=float; calibrate 0.5um; {JUDGING}",
        f"read good.tif; keep p; read dark.tif; keep d; read @p; subtract @d offset=9; calibrate 0.5um; {JUDGING}",
        f"read empty.tif; write d.tif; read good.tif; subtract d.tif output=float; calibrate 0.5um; {JUDGING}",
    ],
)
def test_a_template_judges_the_file_that_it_is_given(line):
    _, said = template(line)
    assert "$file stands for good.tif" in said
    assert [run("run", "t.log", f"file={name}.tif").status for name in ("good", "wide")] == [0, 3]
    assert run("run", "--verify", "t.log", "file=good.tif").status == 0


def test_what_belongs_to_the_bench_stays_whatever_it_is_called():
    for name in ("dark.tif", "flat.tif", "b.setup"):
        Path(f"good-{name}").write_bytes(Path(name).read_bytes())
    lines, said = template(
        "read good-dark.tif; keep d; read good.tif; subtract @d output=float; flatfield good-flat.tif; "
        "beam dark=good-dark.tif; use good-b.setup; stats; expect stats.mean 0 1; "
        "verdict part=A1 lot=L7; record good.db; certificate good.pdf; records good.db"
    )
    assert [line.split()[0] for line in lines if "$" in line] == ["read", "verdict", "certificate"]
    assert lines[-3:] == ["verdict part=$stem lot=L7", "record good.db", "certificate $stem.pdf"]
    assert all(words in said for words in ("$stem stands for A1", "good-dark.tif stays", "do not need: records"))


def test_a_grabbed_frame_is_not_replaced_by_its_dark():
    done = run("-c", "read dark.tif; keep d; grab demo; beam; log t.log template=yes")
    assert done.status == 1 and "grabbed" in done.err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("help pdf", "certificate"),
        ("help yield", "records"),
        ("help tolerance", "verdict"),
        ("help batch", "improc batch"),
    ],
)
def test_help_finds_them(line, words):
    assert words in run("-c", line).out


def test_batch_at_the_prompt_says_how_to_run_one():
    assert "improc batch FILE" in run("-c", "batch t.log *.tif --table t.csv").err


def test_a_part_is_named_after_its_file():
    assert fields(f"use b.setup; read good.tif; {JUDGING}; verdict")["part"] == "good"
