"""Each code is declared once, and a warning is a value."""

import ast
import json
import pickle

from improc.notices import Caveat
from improc.values.tally import WarningTally
from improc.values.warnings import CODES, GROUPS
from tests.support import ROOT, run


def trees():
    sources = (path for path in (ROOT / "improc").rglob("*.py") if path.name != "warnings.py")
    return [ast.parse(path.read_text(encoding="utf-8")) for path in sources]


def texts_in(node):
    return {each.value for each in ast.walk(node) if isinstance(each, ast.Constant) and isinstance(each.value, str)}


def test_the_codes_given_are_the_codes_declared():
    sources = trees()
    calls = [node for tree in sources for node in ast.walk(tree) if isinstance(node, ast.Call)]
    given = [call.args[0] for call in calls if getattr(call.func, "id", "") in ("warn", "warned", "Caveat")]
    assert {code.value for code in given if isinstance(code, ast.Constant)} - set(CODES) == set()
    assert set(CODES) - set().union(*map(texts_in, sources)) == set()
    assert len(CODES) == sum(map(len, GROUPS.values()))


def test_a_warning_is_its_text_and_keeps_its_parts_between_processes():
    arrived = pickle.loads(pickle.dumps(Caveat("layout", "a: b | c.raw is odd")))
    assert (arrived.code, arrived.text) == ("layout", "a: b | c.raw is odd")
    assert json.dumps([arrived]) == '["layout: a: b | c.raw is odd"]'


def test_a_warning_on_many_frames_is_given_once_with_its_count():
    tally = WarningTally()
    for frame in range(3, 50):
        tally.add(frame, [Caveat("baseline", f"by {frame}"), Caveat("baseline", "again")])
    tally.add(60, [Caveat("smear", "a | b")])
    assert tally.summary(70) == [
        "baseline: 47 of 70 frames (3, 4, 5, 6, 7, ...); frame 3: by 3",
        "smear: 1 of 70 frames (60); frame 60: a | b",
    ]


def test_help_explains_a_code():
    for code in ("saturated", "m2-below-1", "mask"):
        said = " ".join(run("-c", f"help {code}").out.split())
        assert CODES[code].meaning in said and CODES[code].remedy in said


def test_help_puts_a_code_s_meaning_first_and_guesses_at_a_slip():
    assert run("-c", "help saturated").out.startswith("As a warning:")
    assert "did you mean low-signal?" in run("-c", "help low-signl").err
