"""Sweeps over every command, so that a new one is covered without new code."""

import inspect
from collections import Counter

import pytest

from improc import Picture
from improc.catalogue import all_commands
from improc.language.menus import SUBMENUS
from tests.support import run

each_command = pytest.mark.parametrize("command", all_commands(), ids=lambda command: command.name)


def test_no_two_commands_share_keys():
    assert [keys for keys, count in Counter(command.keys for command in all_commands()).items() if count > 1] == []


@each_command
def test_keys_lead_through_the_menus(command):
    *menu, key = command.keys
    assert len(key) == 1
    assert (menu[0] in SUBMENUS and key != "q") if menu else key not in SUBMENUS


@each_command
def test_whatever_returns_a_picture_declares_its_effect(command):
    assert (command.effect is not None) == (inspect.signature(command.declared).return_annotation is Picture)


@each_command
def test_is_explained(command):
    assert command.summary.endswith(".")
    assert command.examples
    assert [name for name, parameter in command.parameters.items() if not parameter.about] == []


@each_command
def test_defaults_survive_being_written_out(command):
    for parameter in command.parameters.values():
        if parameter.default_text is not None:
            assert parameter.accept(parameter.default_text) == parameter.default


@pytest.mark.slow
@pytest.mark.parametrize(
    "example",
    [each for command in all_commands() for each in command.examples if command.subject == "shell" or "save=" in each],
)
def test_examples_that_steer_the_shell_or_save_a_figure_run(example, samples):
    """The sweep of logs runs all the others."""
    done = run("--json", "-c", f"read scene.pgm; {example}")
    # A command that needs a person says so.
    assert done.status == 0 or "needs a terminal" in done.err, done.err
