"""Where the current picture's frame came from."""

from typing import NamedTuple

from improc.command import Trait
from improc.shell.session import Session
from improc.shell.step import Step


class Origin(NamedTuple):
    step: Step  # the `read` or `grab`
    frame: int | str | None  # its place in a stored series, or how its frames were combined

    @property
    def is_live(self) -> bool:
        return self.step.call.has(Trait.GRABS)

    @property
    def name(self) -> str:
        return next(self.step.call.texts[name][0] for name in self.step.call.command.parameters)

    @property
    def total(self) -> int:
        """How many frames `frame` can take."""
        return 1 if self.is_live else int(self.step.result["frames"])

    @property
    def place(self) -> str:
        if self.total == 1:
            return ""
        if isinstance(self.frame, str):
            return f"{self.frame} of {self.step.call.texts.get('frames', [f'{self.total} frames'])[0]}"
        return f"frame {self.frame} of {self.total}"


def origin_of(session: Session) -> Origin | None:
    """Found by going back through the changes, and through kept pictures. None for a picture that was made up."""
    step, frame = session.last_change, None
    while step:
        if step.call.has(Trait.REPEATS):
            frame = step.result["frame"] if frame is None else frame
            step = step.base
        elif step.call.has(Trait.READS) and step.uses:
            step = next(iter(step.uses.values())).base
        elif step.call.has(Trait.READS):
            return Origin(step, step.call.values().get("frame", 0) if frame is None else frame)
        elif step.call.has(Trait.GRABS):
            return Origin(step, None)
        else:
            step = step.base if step.call.command.subject else None
    return None
