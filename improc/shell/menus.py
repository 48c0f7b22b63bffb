"""The menus. Each command names its own keys; only the submenus' titles are kept here."""

from improc import catalogue
from improc.command import Command

SUBMENUS = {
    "d": "display",
    "i": "image",
    "m": "measure",
    "p": "point",
    "n": "neighbourhood",
    "g": "geometry",
    "c": "combine",
    "f": "filter",
    "b": "blur",
    "t": "tools",
    "s": "session",
}


def entries(menu: str = "") -> dict[str, Command]:
    """The commands of the submenu with the key MENU, or of the main menu, by key."""
    path = (menu,) if menu else ()
    found = {command.keys[-1]: command for command in catalogue.all_commands() if command.keys[:-1] == path}
    return dict(sorted(found.items()))


def listing(menu: str = "") -> str:
    if menu:
        rows = [f"  {key}  {command.name:<11} {command.summary}" for key, command in entries(menu).items()]
        return "\n".join([*rows, "  q  back"])
    names = SUBMENUS | {key: command.name for key, command in entries().items()}
    return "  ".join(f"{key} {name}" for key, name in names.items())
