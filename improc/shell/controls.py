"""Commands that steer the session instead of working on the picture."""

import re
from contextlib import suppress

from improc.command import Trait, command
from improc.notices import ImprocError, note
from improc.session.interpreter import Quit, Shell
from improc.session.session import Session


@command(keys="s u", traits=Trait.REWINDS)
def undo(shell: Shell) -> None:
    """Take back the last change to the picture.

    Example: negative; undo
    """
    note(f"took back {shell.session.undo().call.line()}")


@command(keys="s r", traits=Trait.REWINDS)
def redo(shell: Shell) -> None:
    """Bring back the change that was last undone.

    Example: negative; undo; redo
    """
    note(f"brought back {shell.session.redo().call.line()}")


@command(keys="s k", traits=Trait.KEEPS)
def keep(session: Session, name: str) -> None:
    """Keep the picture under a name, for use as @NAME.

    @NAME then stands for it wherever a picture file can.

    name: name to keep it under
    Example: keep before; negative; average @before
    """
    if not re.fullmatch(r"@?[\w.-]+", name):
        raise ImprocError(f"name={name} will not do; give letters, digits, dots, dashes or underscores")
    session.kept[name.removeprefix("@").lower()] = session.require_picture()


@command(keys="s p")
def preview(shell: Shell, show: bool = True) -> None:
    """Turn the small picture that follows each change on or off.

    show: show a small picture after each change
    Example: preview no
    """
    shell.console.previews = show


@command(keys="q", traits=Trait.QUITS | Trait.BROWSES)
def quit(shell: Shell) -> None:
    """Leave improc, or end a script.

    Example: quit
    """
    with suppress(EOFError):  # a second Ctrl-D means yes
        if shell.source.interactive and shell.session.unsaved and not shell.confirm("The picture is not saved. Quit?"):
            return
    raise Quit
