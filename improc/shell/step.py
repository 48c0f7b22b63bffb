"""A command that ran, and what came of it."""

import re
from pathlib import Path
from typing import Any

from improc.catalogue import find
from improc.command import Command, Trait
from improc.notices import Notices
from improc.shell.call import Call, in_folder
from improc.values.picture import Picture
from improc.values.result import Result


class Step:
    def __init__(self, call: Call, answer: object, notices: Notices, seconds: float) -> None:
        self.call, self.notices, self.seconds = call, notices, seconds
        self.changes_picture = isinstance(answer, Picture)
        # Dropped when undo has used up its memory.
        self.picture = answer.with_result(None) if isinstance(answer, Picture) else None
        result = answer.result if isinstance(answer, Picture) else answer
        self.result = result if isinstance(result, Result) else Result()

        # Where it stands among the session's steps, undone ones included.
        self.number = 0
        self.base: Step | None = None  # the step that made the picture it began with
        self.uses: dict[str, Step] = {}  # for each @NAME, the step that kept it
        self.recalled: dict[str, Step] = {}  # for each parameter that the session filled in, the step it came from

        # What a log says of it.
        self.digests: dict[str, str] = {}  # of the files it read, by name
        self.fingerprint: dict[str, Any] | None = None

    def summary(self) -> dict[str, Any]:
        """The object that --json prints."""
        name, seconds = self.call.command.name, round(self.seconds, 6)
        return {"command": name, "seconds": seconds, "warnings": self.notices.warnings, **self.result}

    def results(self) -> list[tuple[Command, Result]]:
        """Its own, after those of the steps that it did again to make its picture, which it holds by their labels."""
        held = self.result.entries if self.changes_picture and self.call.has(Trait.REPEATS) else {}
        again = ((find(re.sub(r"_\d+$", "", label)), entry) for label, entry in held.items() if isinstance(entry, dict))
        return [*((command, Result(**entry)) for command, entry in again if command), (self.call.command, self.result)]

    def left_folder(self, folder: str) -> None:
        """Make its names of files, given in FOLDER, hold from the present one."""
        self.call = self.call.from_folder(folder)
        self.digests = {in_folder(file, folder): digest for file, digest in self.digests.items()}
        for paths in (self.notices.inputs, self.notices.outputs):
            paths[:] = [Path(in_folder(str(path), folder)) for path in paths]

    def take_fingerprint(self) -> dict[str, Any] | None:
        """Of the picture it made. It is taken when first asked for, and outlasts the picture."""
        if self.fingerprint is None and self.picture is not None:
            from improc.shell.logs.fingerprint import fingerprint

            self.fingerprint = fingerprint(self.picture)
        return self.fingerprint
