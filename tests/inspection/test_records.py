"""`record`, `records` and `certificate`."""

import hashlib
import math
import sqlite3
import statistics
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path

import PIL.Image
import pytest
from pypdf import PdfReader

import improc
from tests.inspection.parts import JUDGING, codes, pdf_text, query
from tests.runs.batch.frames import script, table
from tests.support import PROGRAM, fields, run

pytestmark = pytest.mark.usefixtures("bench")


def part(file, names=""):
    return f"read {file}.tif; {JUDGING}; verdict {names}; record line.db"


def recorded(*parts):
    done = run("-c", "; ".join(["use b.setup", *parts]))
    assert done.status in (0, 3), done.err


def level(value, name, limits="10 20", lot="A"):
    return f"pattern flat 4x4 peak={value}; stats; expect stats.mean {limits}; verdict {name} lot={lot}; record line.db"


def test_a_row_holds_all_that_is_needed_to_trace_and_repeat_it():
    recorded(part("good"), part("bright", "part=S2 lot=L7 operator=AB note='a chip'"))
    heading = "part, lot, operator, note, verdict, setup, input, digest, setup_digest, version"
    digests = [f"sha256:{hashlib.sha256(Path(name).read_bytes()).hexdigest()}" for name in ("bright.tif", "b.setup")]
    wanted = ("S2", "L7", "AB", "a chip", "invalid", "B2", "bright.tif", *digests, improc.__version__)
    assert query(f"SELECT {heading} FROM verdicts WHERE id = 2") == [wanted]
    ((time, log),) = query("SELECT time, log FROM verdicts WHERE id = 2")
    assert abs(datetime.fromisoformat(time) - datetime.now(UTC)) < timedelta(minutes=5)
    assert "good.tif" not in log
    _, _, beam, _, verdict = run("--json", "run", script(log)).records
    assert verdict["verdict"] == "invalid" and query("SELECT count(*) FROM verdicts") == [(2,)]
    limit = ("beam.d_x_um", beam["d_x_um"], beam["d_x_um_err"], "um", 9, 9.8, "simple", "invalid")
    assert query("SELECT field, value, uncertainty, unit, low, high, rule, outcome FROM limits")[1] == limit
    other = "SELECT value, uncertainty, doubts FROM results WHERE verdict_id = 2 AND field = 'beam.power'"
    assert query(other) == [(beam["power"], beam["power_err"], "saturated")]
    assert ("beam", "saturated") in query("SELECT command, code FROM warnings WHERE verdict_id = 2")


def test_rows_are_only_ever_added_and_none_twice():
    recorded(part("wide", "part=1"), "record line.db", "log a.log", part("good", "part=1"))
    assert run("run", "--verify", "a.log").status == 0
    assert query("SELECT part, verdict FROM verdicts") == [("1", "fail"), ("1", "pass")]
    for change in ("UPDATE verdicts SET verdict = 'pass'", "DELETE FROM limits"):
        with pytest.raises(sqlite3.IntegrityError):
            query(change)


def test_a_stale_value_is_not_recorded_as_the_next_part_s():
    recorded("read good.tif; beam; read empty.tif; expect beam.d_x 9um 10um; verdict; record line.db")
    assert query("SELECT value, outcome FROM limits") == [(None, "invalid")]


@pytest.mark.parametrize("how", [["run", "a.log", "file=empty.tif"], ["-c", "run a.log file=empty.tif"]])
def test_a_script_that_cannot_measure_its_part_records_it_as_invalid(how):
    script("use b.setup", "read $file", JUDGING, "verdict part=P-$stem lot=L7", "record line.db")
    done = run(*how)
    assert done.status == 1 and "recorded as invalid" in done.err
    assert query("SELECT part, lot, verdict, setup FROM verdicts") == [("P-empty", "L7", "invalid", "B2")]


def test_the_yield_and_the_capability_are_of_each_part_s_latest_row():
    values = [12, 15, 14, 21, 13, 16]
    steps = [level(99, "part=p0"), *(level(value, f"part=p{number}") for number, value in enumerate(values))]
    run("-c", "; ".join([*steps, level(1, "part=other", lot="B"), "use none"]))
    recorded(part("bright", "lot=A").replace("verdict", "stats; verdict"))
    found = fields("records line.db lot=A field=stats.mean table=t.csv save=chart.png")
    assert [found[name] for name in ("parts", "passed", "failed", "invalid", "pass_rate")] == [7, 5, 1, 1, 5 / 7]
    mean, std = statistics.mean(values), statistics.stdev(values)
    moving = statistics.mean(abs(a - b) for a, b in pairwise(values)) / 1.128
    wanted = [mean, std, (20 - mean) / (3 * moving), (20 - mean) / (3 * std)]
    assert [found[name] for name in ("mean", "std", "cpk", "ppk")] == pytest.approx(wanted, rel=1e-3)
    assert found["mean_err"] == pytest.approx(std / math.sqrt(6))
    assert [row["part"] for row in table()] == [*(f"p{number}" for number in range(6)), "bright"]
    assert Path("chart.png").exists()
    assert (fields("records line.db")["parts"], fields("records line.db part=p0")["passed"]) == (8, 1)
    hour = timedelta(hours=1)
    counts = [fields(f"records line.db since={(datetime.now() + each).isoformat()}")["parts"] for each in (-hour, hour)]
    assert counts == [8, 0]


def test_one_limit_serves_and_changed_limits_are_warned_of():
    run("-c", "; ".join([level(12, "", "9 none"), level(14, "", "10 none"), level(16, "", "10 none")]))
    found = fields("records line.db field=stats.mean")
    assert (found["parts"], found["ppk"], codes(found)) == (3, pytest.approx(4 / 6), ["mixed-limits"])
    assert fields("records line.db field=stats.peak")["cpk"] is None


NAMES = ["0042", "1e5", "=1+1", "x'); DROP TABLE verdicts", "<b>a&amp;$x^2$", "Łódź Ελλάδα Жук ħŐ ა Ա"]


@pytest.mark.parametrize("name", NAMES)
def test_names_stay_text(name):
    spelt = "'" + name.replace("'", "''") + "'"
    recorded(part("good", f"part={spelt} lot={spelt}"), f"certificate a.pdf title={spelt}")
    fields(f"records line.db lot={spelt} table=t.csv")
    assert query("SELECT part, typeof(part) FROM verdicts") == [(name, "text")]
    assert table()[0]["part"] == {"=1+1": "'=1+1"}.get(name, name)
    assert pdf_text("a.pdf").count(name) == 3


def test_a_name_is_one_part_however_its_accent_is_spelt():
    recorded(part("wide", "part=Ka\u0308fer"), part("good", "part=K\u00e4fer"))
    assert fields("records line.db")["parts"] == 1


def test_letters_that_the_font_lacks_are_not_dropped():
    assert codes(fields(f"use b.setup; {part('good', 'part=部1')}; certificate a.pdf")) == ["lettering"]
    assert "[U+90E8]1" in pdf_text("a.pdf")


def test_a_certificate_says_what_was_found_and_how_it_was_judged():
    PIL.Image.new("RGBA", (300, 100), "navy").save("logo.png")
    work = "use b.setup; read bright.tif; beam"
    beam = fields(work)
    limits = "expect beam.d_x 1um 20.5um rule=guarded allow=saturated; expect beam.ellipticity 0.95 none"
    run("-c", f"{work}; {limits}; verdict part=S1 lot=L7 operator=AB; certificate a.pdf logo=logo.png")
    text, digest = pdf_text("a.pdf"), hashlib.sha256(Path("bright.tif").read_bytes()).hexdigest()
    value, _, expanded = text.partition("along x ")[2].split()[:3]
    assert (float(value), float(expanded)) == pytest.approx((beam["d_x_um"], 2 * beam["d_x_um_err"]), abs=0.006)
    wanted = ["Verdict INVALID", "S1", "L7", "B2", "µm 1 20.5 guarded PASS", "0.95 – simple INVALID", "k = 2", digest]
    wanted += ["Guarded acceptance", "in spite of the warning “saturated”", improc.__version__, f"{datetime.now():%Y}"]
    assert [words for words in wanted if words not in text] == []
    assert len(PdfReader("a.pdf").pages[0].images) == 2


def test_any_number_of_limits_fits_the_page():
    limits = "; ".join(f"expect beam.d_x 1 {100 + number}" for number in range(70))
    fields(f"read good.tif; beam; {limits}; verdict note={'word-' * 999}; certificate a.pdf")
    assert pdf_text("a.pdf").count("PASS") == 71


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("read good.tif; record new.db", "no verdict yet"),
        ("read wide.tif; certificate a.pdf", "no verdict yet"),
        ("expect beam.x 0 1; record new.db", "since the last verdict"),
        ("record wide.tif", "not a file of improc's records"),
        ("record foreign.db", "not a file of improc's records"),
        ("record newer.db", "format 2, newer"),
        ("records newer.db", "format 2, newer"),
        ("records missing.db", "cannot read"),
        ("records line.db field=d_x_um", "did you mean beam.d_x_um?"),
        ("records line.db since=yesterday", "2027-06-01"),
        ("write line.db", "would be lost"),
        ("certificate a.pdf records=line.db lot=none", "no parts of lot none"),
        ("certificate a.pdf lot=L7", "goes with records="),
        ("certificate a.pdf logo=b.setup", "PNG or JPEG"),
    ],
)
def test_refusals_change_no_file(line, words):
    recorded(part("good").replace("line.db", "newer.db"))
    for file, statement in {"newer.db": "PRAGMA user_version = 2", "foreign.db": "CREATE TABLE verdicts (a)"}.items():
        query(statement, file)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    done = run("-c", f"use b.setup; {part('good')}; {line}")
    assert done.status == 1 and words in done.err
    assert {path: path.read_bytes() for path in Path().iterdir() if path.name != "line.db"} == before


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_loses_no_earlier_row():
    import resource

    recorded(part("good"))
    size = Path("line.db").stat().st_size
    line = "; ".join(level(15, f"part={number} note={'x' * 3000}") for number in range(9))

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (size + 9000, size + 9000))

    done = subprocess.run([*PROGRAM, "-c", line], capture_output=True, text=True, preexec_fn=limit, check=False)
    assert done.returncode == 1 and "cannot write line.db" in done.stderr
    assert fields("records line.db")["parts"] == 1 + done.stdout.count("wrote line.db")
    assert query("PRAGMA integrity_check") == [("ok",)]


def test_a_writer_that_is_killed_loses_no_earlier_row():
    recorded(part("good"))
    killed = """if True:
        import os
        from pathlib import Path
        from improc.inspection.records.database import append
        from improc.inspection.records.record import Heading, Record

        def rows():
            yield from [(Record(Heading("", "pass", "x" * 100_000)), None)] * 100  # more than SQLite holds back
            os._exit(9)

        append(Path("line.db"), rows())
    """
    assert subprocess.run([sys.executable, "-c", killed], check=False).returncode == 9
    assert Path("line.db-journal").exists() and fields("records line.db")["parts"] == 1


@pytest.mark.slow
def test_two_programs_can_record_into_one_new_file():
    lines = ["; ".join(level(15, f"part={who}{number}") for number in range(30)) for who in "ab"]
    programs = [subprocess.Popen([*PROGRAM, "-c", line], stdout=subprocess.DEVNULL) for line in lines]
    assert [each.wait() for each in programs] == [0, 0] and fields("records line.db")["passed"] == 60


def test_the_manual_names_every_column():
    recorded(part("good"))
    manual = (Path(improc.__file__).parent.parent / "docs" / "records.md").read_text(encoding="utf-8")
    with closing(sqlite3.connect("line.db")) as database:
        columns = "SELECT t.name, c.name FROM sqlite_master t, pragma_table_info(t.name) c WHERE t.type = 'table'"
        assert [name for pair in database.execute(columns) for name in pair if f"`{name}`" not in manual] == []
