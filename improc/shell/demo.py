"""A first measurement that needs no files."""

from improc.command import command
from improc.session.interpreter import Shell

_TOUR = (
    (
        "Make a laser spot whose size we know: 120 by 90 pixels at 1/e^2, turned by 30 degrees, on a 12-bit camera.",
        "pattern gaussian size=480x360 diameter=120x90 angle=30 depth=12",
    ),
    ("Add a camera's noise.", "noise sigma=25 seed=1"),
    ("Say how large a pixel is. The true diameters are then 450 and 337.5 um.", "calibrate pitch=3.75um"),
    ("Measure it. Each number has its unit and one standard uncertainty.", "beam"),
    ("Now overexpose it, so that the top of the spot is cut off.", "enhance 0 2400"),
    ("The widths come out too large, and a warning says why.", "beam"),
    ("Nothing is lost by a wrong step.", "undo"),
    ("These steps led here. `log FILE` saves them, and `improc batch` runs them on other frames.", "history"),
)


@command(keys="t x")
def demo(shell: Shell) -> None:
    """Walk through the measurement of a generated laser spot.

    Example: demo
    """
    for about, line in _TOUR:
        shell.console.say("", about)
        if shell.source.interactive:
            shell.source.answer(f"Press RETURN to run `{line}`")
        else:
            shell.console.say(f"improc> {line}")
        shell.execute(line)
    shell.console.say(
        "", "For your own frame, start `improc` and type `read FILE`, then `beam`. `help` lists the rest."
    )
