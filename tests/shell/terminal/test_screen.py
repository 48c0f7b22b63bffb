"""A figure and its numbers are on the screen together, and menus fit it."""

import re

import pytest

from improc.catalogue import all_commands
from improc.language import menus
from tests.support import fields

_DRAWN = re.compile("[▀⠁-⣿▁-█]")
MEASUREMENTS = [
    each for each in all_commands() if each.draws and (each.keys[0] in "mo" or each.name in ("gaussian", "gprofile"))
]


def drawn_rows(text):
    return sum(bool(_DRAWN.search(row)) for row in text.splitlines())


def assert_together(shown, line):
    """After LINE, the whole figure and the first numbers of its result are in sight."""
    record, start = fields(line), len(shown.raw)
    numbers = [name for name, value in record.items() if isinstance(value, int | float)][1:]
    chief = [name for name in numbers if not re.fullmatch(rf"({'|'.join(numbers)})_(err|um|um_err)", name)]
    shown.enter(line)
    for name in chief[:5]:
        assert re.search(rf"\b{name} +-?\d", shown.text), f"{line}: no {name} in\n{shown.text}"
    assert drawn_rows(shown.text) >= drawn_rows(shown.raw[start:]) >= 4, f"{line}:\n{shown.text}"


def test_each_measurement_shares_80x24_with_its_chief_numbers(terminal):
    shown = terminal()
    shown.enter("preview no")
    for command in MEASUREMENTS:
        shown.send("\x0c")  # clears the screen
        shown.until(
            lambda: shown.screen.cursor.y == 0 and shown.cursor_line == "improc>" and not drawn_rows(shown.text)
        )
        assert_together(shown, f"read scene.pgm; {command.examples[0]}")


@pytest.mark.parametrize("size", [(80, 24), (100, 36), (132, 43)])
def test_a_beam_with_warnings_fits_too(terminal, size):
    shown = terminal(size=size)
    shown.enter("preview no")
    assert_together(shown, "read nearfield.pgm; gamma 0.8; smooth sigma=4; bias 60; beam")
    assert all(f"warning: {code}" in shown.text for code in ("saturated", "nonlinear", "smoothed"))


@pytest.mark.parametrize("menu", menus.SUBMENUS)
def test_menu_lines_fit_80_columns_whole(menu):
    assert menus.listing(menu, 80) == menus.listing(menu, 500)
