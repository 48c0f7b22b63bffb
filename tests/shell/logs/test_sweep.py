"""Every command's logged line replays to the same picture and results, so a new one is covered without new code."""

import json

import pytest

from improc.catalogue import all_commands
from improc.session.console import QuietConsole
from improc.session.interpreter import Shell
from improc.session.script import Log
from improc.session.session import Session
from improc.session.source import Script
from tests.support import run

LOGGED = [command for command in all_commands() if command.subject != "shell"]


def outcome(session):
    picture = session.picture
    results = [(step.call.command.name, dict(step.result), step.notices.warnings) for step in session.steps]
    return picture.pixels.dtype, picture.pixels.shape, picture.pixels.tobytes(), picture.white, picture.pitch, results


@pytest.mark.slow
@pytest.mark.parametrize("command", LOGGED, ids=lambda command: command.name)
def test_the_logged_line_replays(command, samples, monkeypatch):
    monkeypatch.setattr("improc.drawing.export.save_figure", lambda *_: None)  # drawing is slow, and tested elsewhere
    for example in command.examples:
        first, second = Session(), Session()
        Shell(first, QuietConsole(), Script([f"read scene.pgm; {example}; log sweep.log"])).run()
        Log.load(samples / "sweep.log").run(second, QuietConsole(), {})
        assert outcome(second) == outcome(first), example
        assert first.status == 0 and json.dumps([step.summary() for step in first.steps], allow_nan=False), example
    verdicts = [record["verdict"] for record in run("run", "--verify", "--json", "sweep.log").records]
    assert set(verdicts) == {"identical"} and len(verdicts) >= len(first.steps)
