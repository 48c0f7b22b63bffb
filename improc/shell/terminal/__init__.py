"""What only a real terminal can do: the prompt, pictures in place, and the inspector."""

import gc
import os
import sys

from improc import __version__
from improc.language import menus
from improc.notices import Caveat
from improc.session.session import Session
from improc.session.source import Source
from improc.shell.terminal.typed import Typed
from improc.shell.text.console import TextConsole

GRAPHICS = ("auto", "kitty", "iterm", "sixel", "blocks", "ascii", "none")

_GREETING = (
    f"improc {__version__}, a terminal image workstation",
    "  read FILE         load a picture or a raw dump; Tab completes names",
    "  pattern gaussian  make a test picture, then try `show` or `beam`",
    "  help              list the commands; a menu key and RETURN asks step by step",
)


def open_console(graphics: str | None, json: bool) -> TextConsole:
    """The console that suits where the output goes. GRAPHICS is the --graphics flag, if it was given."""
    console = TextConsole(json)
    graphics = graphics or os.environ.get("IMPROC_GRAPHICS", "").strip().lower() or "auto"
    if graphics not in GRAPHICS:
        console.warning(Caveat("graphics", f"IMPROC_GRAPHICS={graphics} is ignored; give one of {', '.join(GRAPHICS)}"))
        graphics = "auto"
    if graphics in ("auto", "none") and not (console.stream and console.stream.isatty()):
        return console
    from improc.shell.terminal.screen import Screen

    return Screen(graphics, json)


def open_prompt(session: Session, console: TextConsole) -> Source:
    """Greet the person at the terminal, and return the source of what they type."""
    from improc.shell.terminal.screen import Screen

    console.say(*_GREETING)
    console.previews = True
    if not (isinstance(console, Screen) and console.attended):
        console.say(menus.main_line())
        return Typed(sys.stdin, console.stream)
    # Asked now, the terminal answers while the prompt's library loads.
    console.probe.start(hold=True)
    # Loading makes many objects and no garbage, so looking for some would only delay the first prompt.
    gc.disable()
    try:
        from improc.shell.terminal.prompt import Prompt
    finally:
        gc.freeze()
        gc.enable()
    return Prompt(session, console)
