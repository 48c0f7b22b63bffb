"""Which lines of a log rest on a grabbed frame that was not saved, and so cannot be verified."""

from improc.command import Trait
from improc.language.call import Call
from improc.values.columns import split_label


class Unchecked:
    """It is told of each call in turn. The source of the frames is never opened."""

    def __init__(self) -> None:
        self._picture_unknown = self._history_unknown = self._is_grabbed = False
        self._kept: set[str] = set()
        self._commands: set[str] = set()  # those whose latest result is unknown

    def includes(self, call: Call) -> bool:
        command, is_live = call.command, call.has(Trait.GRABS) and call.has(Trait.REPEATS)
        unsaved = call.has(Trait.GRABS) and "saved" not in call.texts
        if (unsaved and not is_live) or self._kept.intersection(call.uses):
            self._picture_unknown = self._history_unknown = True
        elif call.has(Trait.REWINDS):
            self._picture_unknown |= self._history_unknown
        elif command.effect and (command.subject is None or call.has(Trait.GRABS)):
            self._picture_unknown = False
        judged = split_label(call.judges)[0]
        self._is_grabbed = call.has(Trait.GRABS) if call.takes_frame else self._is_grabbed
        if command.name == "stability" and "file" not in call.texts and self._is_grabbed:
            judged = "live"  # whose frames it takes
        unknown = (unsaved or self._picture_unknown or judged in self._commands) and not call.has(Trait.QUITS)
        (self._commands.add if unknown else self._commands.discard)(command.name)
        if call.keeps:
            (self._kept.add if unknown else self._kept.discard)(call.keeps)
        return unknown
