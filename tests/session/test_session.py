import weakref

import pytest

from improc import ImprocError
from improc.session.console import QuietConsole
from improc.session.interpreter import Shell
from improc.session.session import Session
from improc.session.source import Script
from tests.support import fields


def after(line, session=None):
    session = session or Session()
    Shell(session, QuietConsole(), Script([line])).run()
    return session


def level(session):
    return int(session.picture.pixels[0, 0])


def names(session):
    return [step.call.command.name for step in session.steps]


def test_undo_takes_later_measurements_along_and_redo_brings_them_back():
    session = after("pattern flat 4; bias 1; info; undo")
    assert (level(session), names(session)) == (128, ["pattern"])
    assert (level(after("redo", session)), names(session)) == (129, ["pattern", "bias", "info"])


def test_a_change_ends_redo():
    with pytest.raises(ImprocError, match="nothing to redo"):
        after("pattern flat 4; bias 1; undo; bias 2; redo")


def test_a_failed_command_leaves_no_step():
    session = after("pattern flat 4")
    with pytest.raises(ImprocError):
        after("threshold 9 1 0", session)
    assert (level(session), names(session)) == (128, ["pattern"])


def test_undo_keeps_within_its_budget_and_the_log_is_still_whole(monkeypatch, folder):
    monkeypatch.setattr("improc.session.session.UNDO_BYTES", 250)
    session = after("pattern flat 10" + "; bias 1" * 5 + "; undo; redo; undo; undo; log a.log")
    assert level(session) == 131
    with pytest.raises(ImprocError, match="let go"):
        after("undo", session)
    assert fields("run a.log verify=yes")["identical"] == 4


def test_one_undo_is_possible_however_large_the_picture(monkeypatch):
    monkeypatch.setattr("improc.session.session.UNDO_BYTES", 1)
    assert level(after("pattern flat 10; bias 1; bias 1; undo")) == 129


def test_an_abandoned_branch_holds_no_pixels():
    session = after("pattern flat 4; bias 1; bias 1")
    pixels = weakref.ref(session.picture.pixels)
    shell = Shell(session, QuietConsole(), Script(["undo; undo; negative"]))
    shell.run()
    assert pixels() is None


def test_unsaved(folder):
    session = after("pattern flat 4")
    assert session.unsaved
    assert not after("write a.pgm; info", session).unsaved
    assert after("negative; keep a; read @a", session).unsaved
    assert not after("read a.pgm", session).unsaved
    assert after("read @a", session).file == "a.pgm"


def test_a_file_that_is_named_like_a_kept_picture(folder):
    assert level(after("pattern flat 4; write ./@a.pgm; negative; read ./@a.pgm")) == 128


def test_patterns_are_expanded_in_natural_order_unless_a_file_has_that_name(folder):
    session = after("pattern flat 4; write d10.pgm; write d2.pgm; write d[2].pgm; average d[0-9]*.pgm d[2].pgm")
    assert session.steps[-1].call.line() == "average d2.pgm d10.pgm d[2].pgm"


def test_no_digest_is_taken_unless_a_log_may_need_it(samples):
    assert after("read scene.pgm").steps[0].digests
    assert not after("read scene.pgm", Session(proving=False)).steps[0].digests
