"""The menus. Each command names its own keys; only the submenus' titles are kept here."""

import textwrap

from improc.catalogue import all_commands
from improc.command import Command

SUBMENUS = {
    "d": "display",
    "i": "image",
    "m": "measure",
    "o": "objects",
    "p": "point",
    "n": "neighbourhood",
    "g": "geometry",
    "c": "combine",
    "f": "filter",
    "b": "blur",
    "l": "live",
    "v": "verdict",
    "t": "tools",
    "s": "session",
}
# Written out, so that the first prompt need not load every command. A test holds it to the declarations.
MAIN = {**SUBMENUS, "r": "read", "w": "write", "h": "help", "q": "quit"}


def entries(menu: str = "") -> dict[str, Command]:
    """The commands of the submenu with the key MENU, or of the main menu, by key."""
    path = (menu,) if menu else ()
    found = {command.keys[-1]: command for command in all_commands() if command.keys[:-1] == path}
    return dict(sorted(found.items()))


def main_line() -> str:
    return "  ".join(f"{key} {name}" for key, name in MAIN.items())


def listing(menu: str, width: int) -> list[str]:
    """A submenu, one line to a command."""
    commands = entries(menu)
    column = max((len(command.name) for command in commands.values()), default=0)
    room = max(10, width - column - 8)  # at 80 columns, a test holds every summary to this
    rows = [
        f"  {key}  {command.name:<{column}}  {textwrap.shorten(command.summary, room, placeholder='...')}"
        for key, command in commands.items()
    ]
    return [*rows, "  q  back"]
