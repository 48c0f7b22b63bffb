"""The command line, the exit status, and surroundings that are less than ideal."""

import os
import shutil
import subprocess

import pytest

import improc
from improc.session.state import state_folder
from improc.shell.arguments import parse
from tests.support import PROGRAM, run

posix = pytest.mark.skipif(os.name == "nt", reason="needs POSIX streams")


def test_version_and_help():
    assert run("--version") == (0, f"improc {improc.__version__}\n", "")
    for mode, word in [([], "improc batch LOG"), (["run"], "--verify"), (["batch"], "--resume")]:
        done = run(*mode, "--help")
        assert (done.status, word in done.out) == (0, True)
        assert max(map(len, done.out.splitlines())) <= 80


@pytest.mark.parametrize(
    "line",
    ["--nonsense", "a b", "-c", "run", "run a.log b.raw", "batch a.log", "batch a.log b -j 0", "batch a.log b stem=1"],
)
def test_bad_usage_is_status_2(folder, line):
    done = run(*line.split())
    assert (done.status, done.out) == (2, "")


@pytest.mark.parametrize("line", ["-c nonsense", "missing.raw", "run missing.log", "batch missing.log a.raw"])
def test_a_failure_is_one_line_and_status_1(folder, line):
    done = run(*line.split())
    assert (done.status, done.err.count("\n"), done.err[:7]) == (1, 1, "error: ")


@pytest.mark.parametrize("line", ["--json run a.log x=1", "run --json a.log x=1", "run a.log --json x=1"])
def test_options_stand_anywhere(line):
    options = parse(line.split())
    assert (options.mode, options.json, str(options.log), options.settings) == ("run", True, "a.log", ["x=1"])


def test_demo_is_the_shell_command():
    assert parse(["--json", "demo"]).commands == ["demo"]


@pytest.mark.parametrize("name", ["run", "batch", "@a", "~", "a b;$c#"])
def test_a_picture_with_an_awkward_name(samples, name):
    shutil.copy("scene.pgm", name)
    for done in (run("--json", name, "-c", "info"), run("--json", name, typed="info")):
        assert [record["command"] for record in done.records] == ["read", "info"]


def test_a_file_named_run_does_not_hide_the_subcommand(samples):
    (samples / "run").write_text("read scene.pgm")
    assert run("--json", "run", "run").records[0]["width"] == 256


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_pipe_from_windows(samples, encoding):
    assert run(typed="read scene.pgm\r\nwrite “µ 1.pgm”\r\n\x1a".encode(encoding)).status == 0
    assert (samples / "µ 1.pgm").exists()


@posix
def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*PROGRAM, "--json", "-c", "pattern flat; info"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")


@posix
def test_streams_that_were_never_open(folder):
    script = '"$@" -c "pattern flat; info; write a.pgm" <&- >&- 2>&-'
    assert subprocess.run(["sh", "-c", script, "sh", *PROGRAM]).returncode == 0
    assert (folder / "a.pgm").exists()


def test_a_home_that_cannot_be_written(samples, monkeypatch):
    monkeypatch.setenv("IMPROC_STATE", str(samples / "scene.pgm" / "state"))
    assert state_folder() is None
    (samples / "a.log").write_text("read $file")
    assert run("batch", "a.log", "core.pgm").status == 0
    assert "1 finished earlier" in run("batch", "a.log", "core.pgm", "--resume").out
