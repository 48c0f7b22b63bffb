"""Completion, hints and help, without a terminal."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from prompt_toolkit.completion import CompleteEvent
from prompt_toolkit.document import Document

from improc.catalogue import all_commands
from improc.language import menus
from improc.session.session import Session
from improc.shell.terminal import hints
from improc.shell.terminal.completion import LineCompleter
from improc.shell.text.prose import wrap
from tests.support import noise_picture, run


def completed(text):
    session = Session()
    session.kept["dark"] = noise_picture(2, 2)
    found = LineCompleter(session).get_completions(Document(text), CompleteEvent())
    return [text[: len(text) + each.start_position] + each.text for each in found]


def hinted(text, width=79):
    lines = hints.for_line(text, "", noise_picture(2, 2, "12"), width)
    return ["".join(piece for _, piece in line) for line in lines]


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("negative; THRESH", ["negative; threshold"]),
        ("show pal", ["show palette="]),
        ("show palette=dim", ["show palette=dimprp"]),
        ("show log=yes l", []),
        ("d s log=", ["d s log=yes", "d s log=no"]),
        ("bias a", ["bias auto"]),
        ("read nearfield.pg", ["read nearfield.pgm"]),
        ("read file='nearfield.pg", ["read file=nearfield.pgm"]),
        ("average scene.pgm @", ["average scene.pgm @dark"]),
        ("help thresh", ["help threshold"]),
        ("read nowhere/", []),
        ("show # pal", []),
    ],
)
def test_completion(samples, text, lines):
    assert completed(text) == lines


def test_hints_follow_the_argument_being_typed():
    assert hinted("threshold 1 ")[1].startswith("high: ")
    assert hinted("threshold high=3 1 ")[1].startswith("value: ")
    assert "0 to 4095" in hinted("i t ")[1]
    assert "did you mean threshold" in hinted("thresold 1")[0]


@given(st.lists(st.sampled_from([*"idq ;#=\"'“@$~/\0\n\uffff", "read ", "show ", "save=", "help "]), max_size=8))
def test_no_half_typed_line_upsets_them(pieces):
    text = "".join(pieces)
    assert all(line.isprintable() and len(line) <= 79 for line in hinted(text))
    assert all(isinstance(line, str) for line in completed(text))


def test_a_table_is_squeezed_or_wrapped_under_its_last_column():
    assert wrap("x  1                    centroid", 30) == ["x  1                 centroid"]
    assert wrap("name   one two three four five six", 30) == ["name   one two three four", "       five six"]


def test_the_main_menu_line_matches_the_declarations():
    assert menus.SUBMENUS | {key: command.name for key, command in menus.entries().items()} == menus.MAIN


def test_every_command_has_a_page_that_fits_with_its_options_and_examples():
    for command in all_commands():
        page = run("-c", f"help {command.name}").out
        assert max(map(len, page.splitlines())) < 80, command.name
        words = " ".join(page.split())
        assert all(f"\n  {name} " in page for name in command.parameters)
        assert all(example in words for example in command.examples)


@pytest.mark.parametrize(
    ("topic", "expected"),
    [("specks", "pratt"), ("dark level", "bias"), ("image", "t  threshold"), ("i t", "threshold LOW HIGH VALUE")],
)
def test_search_menus_and_keys(topic, expected):
    assert expected in run("-c", f"help {topic}").out


def test_a_fruitless_search_guesses():
    assert "did you mean threshold" in run("-c", "help treshold").err
