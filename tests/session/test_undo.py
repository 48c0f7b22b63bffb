"""Undo, redo and kept pictures."""

from improc.session import session
from tests.support import fields, run

FLAT = "pattern flat size=100x100 peak=0; "


def test_undo_and_redo_to_any_depth():
    work = FLAT + "bias 1; " * 200 + "undo; " * 150
    assert fields(work + "info")["max"] == 50
    assert fields(work + "redo; " * 30 + "info")["max"] == 80
    assert "nothing to redo" in run("-c", work + "negative; redo").err


def test_undo_says_when_its_budget_is_spent(monkeypatch):
    monkeypatch.setattr(session, "UNDO_BYTES", 3 * 100 * 100)
    work = FLAT + "bias 1; " * 9 + "undo; " * 3
    assert fields(work + "info")["max"] == 6
    assert "were let go" in run("-c", work + "undo").err


def test_a_kept_picture_stands_for_a_file():
    work = FLAT + "bias 40; keep Forty; bias 20; "
    assert fields(work + "average @forty; info")["max"] == 50
    assert fields(work + "read @FORTY; info")["max"] == 40
    assert "give @forty" in run("-c", work + "read @fifty").err
