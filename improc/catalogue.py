"""Finds the declared commands. No list of them is kept: any module of the package may declare one."""

from functools import cache
from importlib import import_module
from pathlib import Path

from improc.command import Command, declared_commands

_PACKAGE = Path(__file__).parent


@cache
def _declaring_modules() -> dict[str, bytes]:
    """The source of each module that declares commands. Reading them all costs less than importing three."""
    sources = {path: path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py"))}
    return {
        ".".join(("improc", *path.relative_to(_PACKAGE).with_suffix("").parts)): source
        for path, source in sources.items()
        if b"\n@command(" in source
    }


def find(name: str) -> Command | None:
    """The command called NAME, importing no more than its own module."""
    if name not in declared_commands and name.isascii():
        definitions = f"\ndef {name}(".encode(), f"\ndef {name}_(".encode()
        for module, source in _declaring_modules().items():
            if any(definition in source for definition in definitions):
                import_module(module)
    return declared_commands.get(name)


def all_commands() -> list[Command]:
    """Every command, in order of name."""
    for module in _declaring_modules():
        import_module(module)
    return sorted(declared_commands.values(), key=lambda command: command.name)
