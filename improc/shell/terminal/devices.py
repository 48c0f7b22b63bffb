"""The keyboard and the screen, as prompt_toolkit wants them."""

import os
import sys
from functools import cache

from prompt_toolkit.input import Input, create_input
from prompt_toolkit.input.typeahead import store_typeahead
from prompt_toolkit.output import ColorDepth, Output, create_output
from prompt_toolkit.styles import Style

from improc.shell.terminal.screen import Screen

STYLE = Style.from_dict(
    {
        "prompt": "bold",
        "key": "bold ansicyan",
        "current": "bold underline",
        "status": "reverse",
        "auto-suggestion": "#808080",
    }
)


@cache
def devices(screen: Screen) -> tuple[Input, Output]:
    keyboard, output = create_input(sys.stdin), create_output(screen.stream)
    if sys.platform != "win32":
        from prompt_toolkit.input.vt100 import Vt100Input
        from prompt_toolkit.output.vt100 import Vt100_Output

        assert isinstance(keyboard, Vt100Input) and isinstance(output, Vt100_Output)
        read = keyboard.stdin_reader.read
        keyboard.stdin_reader.read = lambda count=1024: screen.probe.sift(read(count))  # type: ignore[method-assign]
        # Nothing here needs the cursor's position, and asking costs a round trip at every prompt.
        output.enable_cpr = False
    return keyboard, output


def catch_up(keyboard: Input) -> None:
    """Hand over what was typed while the probe was listening."""
    if sys.platform != "win32":
        with keyboard.raw_mode():
            store_typeahead(keyboard, keyboard.read_keys())


def colour_depth(screen: Screen) -> ColorDepth | None:
    if screen.colour_bits:
        return ColorDepth.DEPTH_24_BIT if screen.colour_bits == 24 else ColorDepth.DEPTH_8_BIT
    return ColorDepth.DEPTH_1_BIT if os.environ.get("NO_COLOR") else None
