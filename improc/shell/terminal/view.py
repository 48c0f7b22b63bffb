"""The command that opens the inspector."""

from improc.command import Trait, command
from improc.notices import ImprocError
from improc.session.interpreter import Shell


@command(keys="d v", traits=Trait.BROWSES)
def view(shell: Shell) -> None:
    """Inspect the picture full screen, with live profiles.

    Arrow keys or the mouse move the cursor; with Shift the arrows take long steps, and with Ctrl they pan. `+`, `-`
    and the wheel zoom, and `0` shows the whole picture. `p` goes to the brightest pixel in sight, and `a` stretches
    the shades over what is in sight. Space, or a drag, marks a rectangle: then `c` crops to it, `s` measures it,
    `x` masks it and `o` masks all outside it. `t` turns the mark into a line, along which `d` measures. These run
    the ordinary commands `crop`, `stats`, `mask` and `caliper`. In a series, `,` and `.` step through the frames,
    and `<` and `>` by ten; the one that you leave on becomes the picture. `q` leaves.

    Example: view
    """
    from improc.shell.terminal.screen import Screen

    picture, screen = shell.session.require_picture(), shell.console
    if not (isinstance(screen, Screen) and screen.attended):
        raise ImprocError("needs a terminal; `show save=FILE` draws the picture anywhere")
    from improc.shell.terminal.browsing import FrameBrowser
    from improc.shell.terminal.inspector import Inspector

    frames = FrameBrowser.of(shell.session)
    asked = Inspector(picture, screen, frames).run()
    if line := "; ".join(filter(None, [frames.line if frames else None, asked])):
        screen.teach(line)
        shell.execute(line)
