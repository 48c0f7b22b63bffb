"""Whole lots through `batch`."""

import signal
import statistics
import sys
from collections import Counter
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from tests.inspection.parts import JUDGING, pdf_text, query, save, spot
from tests.runs.batch.frames import script, table, until
from tests.support import fields, run

pytestmark = pytest.mark.usefixtures("bench")
STEPS = "use b.setup", "read $file", JUDGING, "verdict lot=L7", "record line.db"


def make_lot(count):
    """Each part's true diameter and verdict. None is so near a limit that noise could decide."""
    Path("lot").mkdir()
    truth, drawn = {}, np.random.default_rng(23).normal(9.45, 0.25, 2 * count)
    for number, diameter in enumerate(drawn[np.abs(drawn[:, None] - [9, 9.8]).min(axis=1) > 0.04][:count].tolist()):
        name, fault = f"SN{number:04}", {7: "saturated", 17: "empty", 27: "cut"}.get(number % 40)
        save(file := Path(f"lot/{name}.tif"), spot(diameter, {"saturated": 7000, "empty": 0}.get(fault, 3000)), number)
        if fault == "cut":
            file.write_bytes(file.read_bytes()[:3000])
        truth[name] = diameter, "invalid" if fault else "pass" if 9 < diameter < 9.8 else "fail"
    return truth


@pytest.mark.slow
def test_the_table_the_records_and_the_lot_s_page_agree_with_the_truth():
    truth = make_lot(200)
    by_hand = f"use b.setup; read good.tif; beam; expect beam.ellipticity 0.95 none; {JUDGING.removeprefix('beam;')}"
    fields(f"{by_hand}; verdict part=good lot=L7; record line.db; log t.log template=yes")
    Path("line.db").unlink()
    done = run("batch", "t.log", "lot", "--table", "t.csv", "--jobs", "2")
    verdicts = [(name, verdict) for name, (_, verdict) in truth.items()]
    passed, failed, invalid = map(Counter(verdict for _, verdict in verdicts).get, ("pass", "fail", "invalid"))
    assert failed > 10 and invalid == 15
    assert done.status == 3 and f"{passed} pass, {failed} fail, {invalid} invalid" in done.out
    assert [(Path(row["file"]).stem, row["verdict"]) for row in table()] == verdicts
    assert query("SELECT part, verdict FROM verdicts WHERE lot = 'L7' AND digest LIKE 'sha256:%'") == verdicts

    sizes = [diameter for diameter, verdict in truth.values() if verdict != "invalid"]
    mean, std = statistics.mean(sizes), statistics.stdev(sizes)
    moving = statistics.mean(abs(a - b) for a, b in pairwise(sizes)) / 1.128
    wanted = [mean, std, (9.8 - mean) / (3 * moving), (9.8 - mean) / (3 * std)]
    found = fields("records line.db lot=L7 field=beam.d_x_um")
    assert [found[name] for name in ("parts", "passed", "failed", "invalid")] == [200, passed, failed, invalid]
    assert [found[name] for name in ("mean", "std", "cpk", "ppk")] == pytest.approx(wanted, abs=0.01)

    fields("certificate lot.pdf records=line.db lot=L7")
    text = pdf_text("lot.pdf")
    assert f"Pass rate {passed / 2:g} % Parts 200 Passed {passed} Failed {failed} Invalid {invalid}" in text
    count, *printed = map(float, text.partition("along x µm ")[2].split()[:7])
    assert (count, printed) == (len(sizes), pytest.approx([*wanted[:2], 9, 9.8, *wanted[2:]], abs=0.015))
    assert [name for name, verdict in verdicts if (name in text) != (verdict != "pass")] == []


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_batch_that_is_killed_and_resumed_records_each_part_once(monkeypatch):
    from tests.runs.batch.test_interruptions import on_opening, started

    truth = make_lot(30)
    batch = "batch", script(*STEPS), "lot", "--table", "t.csv", "--jobs", "1"
    on_opening("SN0029", "[time.sleep(0.01) for _ in iter(lambda: os.path.exists('go'), True)]", monkeypatch)
    with started(*batch) as process:
        until(lambda: "invalid" in run("--json", "-c", "records line.db part=SN0017").out.partition("rows")[2])
        process.send_signal(signal.SIGKILL)
    Path("go").touch()
    for _ in range(2):
        assert run(*batch, "--resume").status == 3
        assert query("SELECT part, verdict FROM verdicts") == [(name, verdict) for name, (_, verdict) in truth.items()]
    save("lot/SN0017.tif", spot(9.4))
    run(*batch, "--resume")
    assert query("SELECT part, verdict FROM verdicts WHERE id > 30") == [("SN0017", "pass")]


def test_an_error_after_the_record_leaves_the_verdict_and_is_an_error():
    done = run("batch", script(*STEPS, "certificate $stem.pdf logo=none.png"), "good.tif", "--table", "t.csv")
    assert (done.status, table()[0]["verdict"], query("SELECT verdict FROM verdicts")) == (1, "pass", [("pass",)])


def test_a_part_is_invalid_among_keystrokes_too():
    lines = "read $file", "m", "b", "l", "e", "beam.d_x", "1", "99"
    done = run("batch", script(*lines), "good.tif", "missing.tif", "--table", "t.csv", "--jobs", "1")
    assert (done.status, [row["verdict"] for row in table()]) == (3, ["pass", "invalid"])


@pytest.mark.parametrize(("old", "new"), [("b.setup", "missing.setup"), ("line.db", "wide.tif")])
def test_a_batch_that_could_only_fail_does_not_start(old, new):
    done = run("batch", script(*(line.replace(old, new) for line in STEPS)), "good.tif", "--table", "t.csv")
    assert done.status == 1 and new in done.err and not Path("line.db").exists() and not Path("t.csv").exists()
