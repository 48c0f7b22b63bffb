"""`ls` and `cd`."""

import os
from pathlib import Path

from improc.command import command
from improc.files.disk.names import in_natural_order, with_folders_escaped
from improc.notices import ImprocError, note
from improc.session.interpreter import Shell
from improc.values.result import Result

_MOST_LISTED = 400  # more would scroll the start away; a pattern narrows the list


@command(keys="s f", asks="")
def ls(shell: Shell, folder: str = ".") -> Result | None:
    """List the files in a folder, or those that fit a pattern.

    folder: a folder, or a pattern such as *.tif
    Example: ls
    Example: ls *.pgm
    """
    names = _names(os.path.expanduser(folder))  # noqa: PTH111 (Path.expanduser raises on an unknown user)
    if shell.console.json:
        return Result(files=names)
    shell.console.say(*_in_columns(names[:_MOST_LISTED], shell.console.width))
    if not 0 < len(names) <= _MOST_LISTED:
        note(f"and {len(names) - _MOST_LISTED} more; `ls *.tif` lists some" if names else "the folder is empty")
    return None


@command(keys="s c")
def cd(shell: Shell, folder: str = "~") -> None:
    """Go to another folder.

    Earlier steps keep to their own files, so the log names those in full.

    folder: folder to go to
    Example: cd .
    """
    if shell.source.variables is not None:
        raise ImprocError("a script cannot change the folder; put $dir before the names instead")
    try:
        before = os.getcwd()  # noqa: PTH109
    except OSError:  # the folder has been deleted, and its files with it
        before = None
    try:
        os.chdir(os.path.expanduser(folder))  # noqa: PTH111
    except (OSError, ValueError) as error:
        raise ImprocError(
            f"cannot go to {folder}: {getattr(error, 'strerror', error)}; `ls` lists the folders"
        ) from error
    if before:
        shell.session.left_folder(before)
    note(str(Path.cwd()))


def _names(place: str) -> list[str]:
    from glob import glob

    try:
        if os.path.isdir(place):  # noqa: PTH112 (Path raises on odd names)
            found = {each.name: each.is_dir() for each in os.scandir(place) if not each.name.startswith(".")}
        elif not (found := {name: Path(name).is_dir() for name in glob(with_folders_escaped(place))}):  # noqa: PTH207
            raise ImprocError(f"there is no {place}; `ls` lists this folder")
    except OSError as error:
        raise ImprocError(f"cannot list {place}: {error.strerror}") from error
    return [f"{name}/" if found[name] else name for name in in_natural_order(found)]


def _in_columns(names: list[str], width: int) -> list[str]:
    column = max(map(len, names), default=0) + 2
    rows = -(-len(names) // max(1, (width - 1) // column))
    return ["".join(name.ljust(column) for name in names[row::rows]).rstrip() for row in range(rows)]
