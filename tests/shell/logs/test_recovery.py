import os
import signal
from pathlib import Path

import pytest

import improc
from improc.session.interpreter import Shell
from improc.session.session import Session
from improc.session.source import Script
from improc.shell.logs.journal import Journal, journals_folder
from improc.shell.logs.recovery import offer_recovery
from improc.shell.logs.writer import log_text
from improc.shell.text.console import TextConsole
from tests.support import PROGRAM, fields


class Desk(TextConsole):
    """A session as the prompt sets it up. Closing its journal is all that a kill does."""

    def __init__(self, *answers):
        super().__init__()
        self.said, self.session = "", Session()
        self.shell = Shell(self.session, self, Script(answers))
        self.journal = offer_recovery(self.shell) or Journal(self.session, self.warning)
        self.session.on_event = self.journal.record

    def write(self, text, stream):
        self.said += text

    def killed_after(self, line):
        self.shell.execute(line)
        self.journal.close()
        return self.session


def pixels(session):
    return session.picture.pixels.tolist(), session.picture.white, session.picture.pitch


def test_everything_comes_back_and_nothing_is_written_again(samples):
    work = (
        "read nearfield.pgm; calibrate pitch=2um; gaussian cutoff=30; negative; keep a; undo; average @a; write out.pgm"
    )
    before = Desk().killed_after(work + "; depth float; undo")
    Path("out.pgm").unlink()
    desk = Desk("")
    assert (pixels(desk.session), log_text(desk.session.steps)) == (pixels(before), log_text(before.steps))
    assert not Path("out.pgm").exists()
    assert desk.killed_after("redo; propagate distance=1mm wavelength=1um; log a.log").picture.is_float
    assert fields("run a.log verify=yes")["identical"] == 9
    assert len(Desk("yes").killed_after("undo; undo; read @a").steps) == 4


def test_an_input_that_has_changed_is_neither_trusted_nor_needed(samples):
    before = Desk().killed_after("read scene.pgm; negative; write scene.pgm; bias 3")
    desk = Desk("y")
    assert pixels(desk.killed_after("")) == pixels(before)
    assert "scene.pgm has changed" in desk.said


def test_a_live_sessions_journal_is_left_alone(samples):
    live = Desk()
    live.shell.execute("read scene.pgm")
    assert not Desk("yes").said
    live.killed_after("negative")
    assert len(Desk("yes").killed_after("").steps) == 2


def test_no_discards_it_and_no_answer_keeps_it(samples):
    Desk().killed_after("read scene.pgm")
    assert Desk().said and Desk("read core.pgm", "no").session.picture is None
    assert not list(journals_folder().iterdir())


def test_a_kill_in_the_middle_of_journalling(samples):
    Desk().killed_after("pattern flat 4; bias 1; bias 1")
    (journal,) = journals_folder().iterdir()
    (journal / "3.npy").unlink()
    with (journal / "events").open("ab") as events:
        events.write(b'{"event": "st')
    assert Desk("yes").killed_after("bias 10").picture.pixels[0, 0] == 139
    assert Desk("yes").killed_after("undo").picture.pixels[0, 0] == 129


def test_ctrl_c_while_journalling_says_that_the_step_counts(samples, monkeypatch):
    desk = Desk()
    desk.shell.execute("pattern flat 4")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("numpy.save", lambda *_: signal.default_int_handler(signal.SIGINT, None))
        desk.shell.execute("bias 1")
    desk.killed_after("info")
    assert "bias was already done" in desk.said
    assert Desk("yes").killed_after("").picture.pixels[0, 0] == 129


def test_a_damaged_journal_does_not_stop_the_start(samples):
    Desk().killed_after("read scene.pgm")
    next(journals_folder().glob("*/1.npy")).write_bytes(b"rubbish")
    desk = Desk("yes")
    assert ("damaged" in desk.said, desk.session.steps) == (True, [])


def test_the_journal_stays_small_and_the_log_whole(folder, monkeypatch):
    monkeypatch.setattr("improc.shell.logs.journal.JOURNAL_BYTES", 200)
    Desk().killed_after("pattern flat 10" + "; bias 1" * 9)
    assert len(list(journals_folder().glob("*/*.npy"))) == 3
    Desk("yes").killed_after("undo; undo; log a.log")
    assert fields("run a.log verify=yes")["identical"] == 8


def test_restored_in_another_folder(samples, monkeypatch):
    Desk().killed_after("read scene.pgm; negative")
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    Desk("yes").killed_after("log a.log")
    assert fields("run a.log verify=yes")["identical"] == 2


def test_without_a_state_folder_work_goes_on(samples, monkeypatch):
    monkeypatch.setenv("IMPROC_STATE", str(samples / "scene.pgm" / "state"))
    desk = Desk()
    assert len(desk.killed_after("read scene.pgm; negative").steps) == 2
    assert desk.said.count("warning: journal") == 1


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("ending", ["kill", "dropped connection"])
def test_the_real_program(samples, ending):
    import pexpect

    def start():
        # With the hang-up signal ignored, as under nohup, a dropped connection looks like Ctrl-D.
        environment = os.environ | {"TERM": "dumb", "IMPROC_GRAPHICS": "none"}
        return pexpect.spawn(PROGRAM[0], PROGRAM[1:], env=environment, timeout=120, ignore_sighup=True)

    first = start()
    first.expect("improc>")
    first.sendline("read scene.pgm; negative; info")
    first.expect("std")
    if ending == "kill":
        first.kill(signal.SIGKILL)
    else:
        first.ptyproc.fileobj.close()
    first.wait()
    second = start()
    second.expect("Restore it")
    second.sendline("yes")
    second.expect("restored 3 steps")
    second.sendline("write out.pgm; quit")
    second.expect(pexpect.EOF)
    assert (improc.read("out.pgm").pixels == 255 - improc.read("scene.pgm").pixels).all()
    assert not list(journals_folder().iterdir())


def test_what_the_picture_knew_comes_back(samples):
    before = Desk().killed_after("read nearfield.pgm; bias 90; bias -90; gamma 0.7; sharpen; mask circle=9,9,5").picture
    after = Desk("").killed_after("").picture
    assert (after.facts.bent_by, after.facts.blur) == ("`gamma`", before.facts.blur)
    assert (after.masked == before.masked).all() and (after.saturated == before.saturated).all()
