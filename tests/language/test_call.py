import pytest

from improc import ImprocError
from improc.language.call import bind, find_command
from improc.language.syntax import split


def call(line):
    first, *rest = split(line)[0]
    return bind(find_command(first), rest)


@pytest.mark.parametrize("line", ["threshold 1 2 3", "THRESHOLD value=3 1 2", "threshold High=2 value=3 low=1"])
def test_values_by_place_or_by_name(line):
    assert call(line).values() == {"low": 1, "high": 2, "value": 3}
    assert call(line).line() == "threshold 1 2 3"


def test_a_gap_makes_later_values_named():
    assert call("enhance high=9").line() == "enhance high=9"


def test_defaults_are_written_out_on_request():
    assert call("gaussian").line() == "gaussian"
    assert call("gaussian").line(defaults=True) == "gaussian cutoff=0 axis=h"


def test_files_by_role():
    assert call("average a 'b c' file=@d").files("picture") == ["@d", "a", "b c"]
    assert call("histogram save=h.png data=h.csv caption=x").files("output") == ["h.png", "h.csv"]


def test_run_takes_any_name():
    assert call("run a.log file='x y' gain=2").values()["variable"] == ["file=x y", "gain=2"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("treshold", "did you mean threshold"),
        ("gaussian cutof=1", "did you mean cutoff"),
        ("bias value=1 value=2", "given twice"),
        ("bias 1 2", "2 is one value too many"),
        ("threshold 1 2", "value is missing"),
        ("bias much", "value=much will not do"),
        ("run a.log frame.raw", "give NAME=VALUE"),
    ],
)
def test_refusals(line, words):
    with pytest.raises(ImprocError, match=words):
        call(line).values()
