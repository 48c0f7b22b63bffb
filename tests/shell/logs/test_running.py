from pathlib import Path

import pytest

from tests.support import fields, run


def script(*lines, name="a.log"):
    Path(name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    return name


def test_variables(samples):
    script("read $file", "bias $Gain", "write $dir/${stem}_$tag.pgm")
    assert run("run", "a.log", "file=scene.pgm", "gain=5", "tag=a b; c=#$d").status == 0
    assert fields("read 'scene_a b; c=#$d.pgm'; info")["sum"] == fields("read scene.pgm; bias 5; info")["sum"]


@pytest.mark.parametrize(
    "bad", ["treshold 1 2 3", "bias much", "bias $gain", 'read "a', "i t 1 2", "run inner.log", "read @x"]
)
def test_a_mistake_on_line_40_is_found_before_line_1_writes(samples, bad):
    script("negativ", name="inner.log")
    done = run("run", script("read scene.pgm; write out.pgm", *["negative"] * 38, bad))
    assert (done.status, done.out, Path("out.pgm").exists()) == (1, "", False)
    assert "a.log line 40: " in done.err


def test_keystrokes_with_a_blank_last_answer(samples):
    done = run("--json", "run", script("r", "$file", "i", "n", "d", "h", "0", ""), "file=scene.pgm")
    assert (done.status, [record["command"] for record in done.records]) == (0, ["read", "negative", "histogram"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_saved_on_windows(samples, encoding):
    fields("read scene.pgm; write 'µ 1.pgm'; read 'µ 1.pgm'; log a.log")
    text = Path("a.log").read_text("utf-8").replace(' "', " “").replace('"', "”").replace("\n", "\r\n")
    Path("a.log").write_bytes((text + "\x1a").encode(encoding))
    assert fields("run a.log verify=yes")["identical"] == 3


def test_a_newer_format_is_refused_by_name(samples):
    script("# improc log 2", "read scene.pgm; write out.pgm", name="new.log")
    for done in run("run", "new.log"), run("batch", "new.log", "scene.pgm"), run("-c", "run new.log"):
        assert (done.status, "new.log is a log of format 2" in done.err) == (1, True)
    assert run(typed=Path("new.log").read_text()).status == 1
    assert not Path("out.pgm").exists()


def test_from_the_menu_it_carries_on_and_quit_ends_only_the_script(samples):
    script("negative", "quit", "nonsense")
    done = run("--json", typed="read scene.pgm\ns\nx\na.log\nhistory\n")
    assert done.records[-1]["lines"] == ["read scene.pgm", "negative"]


@pytest.mark.parametrize("lines", [["run a.log"], ["s", "x", "a.log"]])
def test_a_script_that_runs_itself(folder, lines):
    done = run("run", script(*lines))
    assert (done.status, done.err.count("\n"), "16 deep" in done.err) == (1, 1, True)
    assert len(done.err) < 200


def test_kept_pictures_pass_between_scripts_and_the_session(samples):
    script("read @mine", "negative", "keep inner", name="inner.log")
    script("run inner.log", "read @inner")
    assert (
        fields("read scene.pgm; keep mine; run a.log; info")["sum"] == fields("read scene.pgm; negative; info")["sum"]
    )


def test_a_picture_is_no_script(samples):
    assert run("run", "scene.pgm").status == 1


def test_a_log_for_packed_frames_on_a_16_bit_dump(folder):
    fields("pattern wedge 64x60 depth=10; write a.raw format=mono10p; write b.raw format=u16le")
    for sidecar in folder.glob("*.improc"):
        sidecar.unlink()
    fields("read a.raw width=64 height=60 format=mono10p; log a.log template=yes")
    done = run("run", "--json", "a.log", "file=b.raw")
    assert done.status == 1 or done.records[0]["warnings"]
