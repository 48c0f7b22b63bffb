"""Finds commands: improc's own through the generated table, and other packages' through their entry points."""

from functools import cache
from importlib import import_module

from improc.command import Command, declared_commands
from improc.command_table import MODULES
from improc.notices import ImprocError

ENTRY_POINTS = "improc.commands"


def find(name: str) -> Command | None:
    """The command called NAME. For one of improc's own, no more than its module is imported."""
    if name in MODULES:
        import_module(MODULES[name])
    elif name not in declared_commands:
        _load_all()
    return declared_commands.get(name)


def all_commands() -> list[Command]:
    """Every command, in order of name."""
    _load_all()
    return sorted(declared_commands.values(), key=lambda command: command.name)


@cache
def _load_all() -> None:
    from importlib.metadata import entry_points

    # Our own come first, so that a clash is laid at the newcomer's door.
    for module in MODULES.values():
        import_module(module)
    for entry in entry_points(group=ENTRY_POINTS):
        try:
            entry.load()
        except Exception as error:
            raise ImprocError(f"the plug-in {entry.value} cannot be loaded: {error}; mend or uninstall it") from error
