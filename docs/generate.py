"""Writes the files that come from the command declarations. Run `python docs/generate.py` after changing one."""

import contextlib
import importlib
import inspect
import pkgutil
import subprocess
import sys
import textwrap
from pathlib import Path

import improc
from improc import kinds
from improc.command import Command, declared_commands
from improc.language.menus import SUBMENUS
from improc.parameter import DRAWING_OPTIONS, Parameter
from improc.runs.series.python import NOT_FOR_A_SERIES, frames
from improc.values.warnings import GROUPS

ROOT = Path(__file__).parent.parent

_INTRODUCTION = """\
# Commands

<!-- Written by docs/generate.py from the declarations. -->

Every parameter can be given by name. Those in capitals can also be given by place, and those in brackets can be left
out. The letters beside a name are its menu keys. `help COMMAND` shows the same text. The examples run in `samples/`,
after `read scene.pgm`.
"""

_WARNINGS_INTRODUCTION = """\
# Warnings

<!-- Written by docs/generate.py from the declarations. -->

A warning is a code that never changes, then a text for the case at hand: `saturated: 46 pixels are at full scale`. It
bears on the results of the command that gave it, and on those measured on a picture that this command made. A warning
on many frames is shown once, with its count. `help CODE` shows the same as this list.
"""

_STUB_HEAD = '''\
"""The types of the Python API. Written by docs/generate.py from the declarations."""

from collections.abc import Sequence
from os import PathLike
from typing import Any, Literal

from numpy.typing import ArrayLike

from improc.drawing.export import save_figure as save_figure
from improc.notices import ImprocError as ImprocError
from improc.notices import ImprocWarning as ImprocWarning
from improc.runs.pointing.python import stability as stability
from improc.runs.series.python import SeriesFrames
from improc.values.picture import Picture as Picture
from improc.values.result import Result as Result

__version__: str
'''


def all_commands() -> list[Command]:
    """Those that the package's own modules declare, whatever the table says and whatever plug-ins are installed."""
    for module in pkgutil.walk_packages(improc.__path__, "improc."):
        if module.name != "improc.__main__":
            # A module that needs a missing extra declares no command, or the start would fail too.
            with contextlib.suppress(ModuleNotFoundError):
                importlib.import_module(module.name)
    own = (each for each in declared_commands.values() if each.declared.__module__.startswith("improc."))
    return sorted(own, key=lambda command: command.name)


def command_table() -> str:
    rows = "".join(f'    "{each.name}": "{each.declared.__module__}",\n' for each in all_commands())
    about = "The module of each command. Written by docs/generate.py from the declarations."
    return f'"""{about}"""\n\nMODULES = {{\n{rows}}}\n'


def reference() -> str:
    menus = {"": "main", **SUBMENUS}
    groups = {key: [each for each in all_commands() if "".join(each.keys[:-1]) == key] for key in menus}
    lines = [_INTRODUCTION, "| Menu | Commands |", "|---|---|"]
    for key, commands in groups.items():
        links = ", ".join(f"[{each.name}](#{each.name})" for each in commands)
        lines.append(f"| {f'`{key}` ' if key else ''}{menus[key]} | {links} |")
    lines += ["", "Commands that draw share these options; `data=` is for graphs.", "", *_table(DRAWING_OPTIONS)]
    for key, commands in groups.items():
        lines += ["", f"## The {menus[key]} menu"]
        lines += [line for each in commands for line in _entry(each)]
    return "\n".join(lines) + "\n"


def _entry(command: Command) -> list[str]:
    lines = ["", f"### {command.name}", "", f"`{command.usage}` (`{' '.join(command.keys)}`)", "", command.summary]
    for paragraph in command.details:
        lines += ["", paragraph]
    if own := [each for each in command.parameters.values() if each not in DRAWING_OPTIONS]:
        lines += ["", *_table(own)]
    return [*lines, "", "```", *command.examples, "```"]


def _table(parameters) -> list[str]:
    def row(each: Parameter) -> str:
        default = f"`{each.default_text}`" if each.default_text else ""
        cells = f"`{each.name}`", each.about, each.kind.expects(), default
        return f"| {' | '.join(cell.replace('|', '&#124;') for cell in cells)} |"

    return ["| Parameter | Meaning | Takes | Default |", "|---|---|---|---|", *map(row, parameters)]


def warning_list() -> str:
    lines = [_WARNINGS_INTRODUCTION]
    for title, group in GROUPS.items():
        lines += [f"## {title}", "", "| Code | Meaning | Remedy | Bears on |", "|---|---|---|---|"]
        lines += [
            f"| `{name}` | {each.meaning} | {each.remedy} | {each.bears_on.value} |" for name, each in group.items()
        ]
        lines += [""]
    return "\n".join(lines)


def stub() -> str:
    text = _STUB_HEAD + "".join(_signature(each) for each in all_commands() if each.in_python_api) + _frames()
    ruff = [sys.executable, "-m", "ruff", "format", "--stdin-filename", "improc/__init__.pyi"]
    return subprocess.run(ruff, input=text, capture_output=True, encoding="utf-8", check=True, cwd=ROOT).stdout


def _signature(command: Command) -> str:
    own = [each for each in command.parameters.values() if each.python_name]
    first = ["picture: Picture | ArrayLike"] if command.subject else []
    answer = inspect.signature(command.declared, eval_str=True).return_annotation
    return _definition(command.name, first, own, getattr(answer, "__name__", answer), command.summary)


def _frames() -> str:
    """Its options are those of `read`."""
    options = dict(declared_commands["read"].parameters)
    options["frames"] = options["frames"]._replace(about="the frames to take; all if left out")
    own = [each for each in options.values() if each.name not in ("file", *NOT_FOR_A_SERIES)]
    return _definition("frames", ["file: str | PathLike[str]"], own, "SeriesFrames", frames.__doc__.partition("\n")[0])


def _definition(name: str, first: list[str], own: list[Parameter], answer: str, summary: str) -> str:
    words = list(first)
    for each in own:
        if not each.positional and not any(word.startswith("*") for word in words):
            words.append("*")
        types = dict.fromkeys([*_types(each.kind), *["None"] * (each.default is None)])
        default = "" if each.required or each.repeated else " = None" if each.default is None else " = ..."
        words.append(f"{'*' * each.repeated}{each.python_name}: {' | '.join(types)}{default}")
    head = f"def {name}({', '.join(words)}) -> {answer}:"
    indents = {"initial_indent": " " * 4, "subsequent_indent": " " * 8}
    about = "".join("\n" + textwrap.fill(f"{each.python_name}: {each.about}", 120, **indents) for each in own)
    return f'\n{head}\n    """{summary}\n{about}\n    """\n'


def _types(kind: kinds.Kind) -> list[str]:
    """What a caller may pass, which is more than the checked value that the declared function receives."""
    if isinstance(kind, kinds.Either):
        return [name for each in kind.kinds for name in _types(each)]
    if isinstance(kind, kinds.Switch):
        return ["bool"]
    if isinstance(kind, kinds.Choice):
        return [f"Literal[{', '.join(map(repr, dict.fromkeys(kind.spellings.values())))}]"]
    if isinstance(kind, kinds.Number):
        return ["int" if kind.whole else "float"]
    if isinstance(kind, kinds.File):
        return ["str", "PathLike[str]", *["Picture"] * (kind.role == "source")]
    plain = {
        kinds.Operand: ["Picture", "ArrayLike"] if type(kind) is kinds.Operand else ["Any"],
        kinds.Text: ["str"],
        kinds.Distance: ["float", "str"],
        kinds.Rectangle: ["Sequence[int]", "str"],
    }
    usual = ["ArrayLike", *["PathLike[str]"] * bool(kind.role)]
    return next((names for base, names in plain.items() if isinstance(kind, base)), usual)


GENERATED = {
    "improc/command_table.py": command_table,
    "improc/__init__.pyi": stub,
    "docs/commands.md": reference,
    "docs/warnings.md": warning_list,
}

if __name__ == "__main__":
    for name, make in GENERATED.items():
        (ROOT / name).write_text(make(), encoding="utf-8", newline="\n")
