"""A command that ran, and what came of it."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from improc.catalogue import find
from improc.command import Command, Trait
from improc.language.call import Call, in_folder
from improc.notices import Notices
from improc.session.preparation import Preparation
from improc.values.columns import split_label
from improc.values.picture import Picture
from improc.values.result import Result


class Origin(NamedTuple):
    """Where a picture's frame came from."""

    step: "Step"  # the `read` or `grab`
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


class Finding(NamedTuple):
    """One command's result, and the step that holds it."""

    step: "Step"
    command: Command
    result: Result
    label: str  # how its columns start, where a recipe has settled that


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
        self.setup: Preparation | None = None  # the one in use after it
        self.label = ""  # in a recipe
        self._origin_before: Origin | None = None

        # What a log says of it.
        self.digests: dict[str, str] = {}  # of the files it read, by name
        self.fingerprint: dict[str, Any] | None = None

    def follow(self, base: "Step | None") -> None:
        """Take its place after the step that made the picture it began with."""
        self.base = base
        if self.call.has(Trait.READS):  # of a kept picture, or else it is an origin itself
            before = next((keeper.base for keeper in self.uses.values()), None)
        else:
            before = base if self.call.command.subject else None
        self._origin_before = before.origin if before else None

    @property
    def origin(self) -> Origin | None:
        """Of the picture that it made. None for one that was made up."""
        if self.call.has(Trait.GRABS):
            return Origin(self, None)
        if self.call.has(Trait.READS) and not self.uses:
            typed = self.call.texts.get("frame")
            return Origin(self, self.call.command.parameters["frame"].accept(typed[0]) if typed else 0)
        if self.call.has(Trait.REPEATS) and self._origin_before:
            return Origin(self._origin_before.step, self.result["frame"])
        return self._origin_before

    @property
    def opens(self) -> bool:
        """Whether its picture is a new frame, and neither made from the last nor a kept one."""
        is_new = self.call.command.subject is None or self.call.has(Trait.GRABS | Trait.REPEATS)
        return self.changes_picture and is_new and not self.uses

    @property
    def verdict(self) -> str | None:
        """`pass`, `fail` or `invalid`, if it judged anything."""
        return self.result.get("verdict", self.result.get("outcome")) if self.call.has(Trait.JUDGES) else None

    @property
    def rests_on(self) -> list["Step"]:
        """The steps without which it could not be done again."""
        return [*self.uses.values(), *self.recalled.values(), *filter(None, [self.base])]

    def summary(self) -> dict[str, Any]:
        """The object that --json prints."""
        name, seconds = self.call.command.name, round(self.seconds, 6)
        return {"command": name, "seconds": seconds, "warnings": self.notices.warnings, **self.result}

    def findings(self) -> list[Finding]:
        """Its own, after those of the steps that it did again to make its picture, which it holds by their labels."""
        held = self.result.entries if self.changes_picture and self.call.has(Trait.REPEATS) else {}
        again = [
            Finding(self, command, Result(**entry), label)
            for label, entry in held.items()
            if isinstance(entry, dict) and (command := find(split_label(label)[0]))
        ]
        return [*again, Finding(self, self.call.command, self.result, self.label)]

    def left_folder(self, folder: str) -> None:
        """Make its names of files, given in FOLDER, hold from the present one."""
        self.call = self.call.from_folder(folder)
        self.digests = {in_folder(file, folder): digest for file, digest in self.digests.items()}
        for paths in (self.notices.inputs, self.notices.outputs):
            paths[:] = [Path(in_folder(str(path), folder)) for path in paths]

    def take_fingerprint(self) -> dict[str, Any] | None:
        """Of the picture it made. It is taken when first asked for, and outlasts the picture."""
        if self.fingerprint is None and self.picture is not None:
            from improc.session.fingerprint import fingerprint

            self.fingerprint = fingerprint(self.picture)
        return self.fingerprint


def labelled_findings(steps: Iterable[Step]) -> list[Finding]:
    """Each with the label that it would have in a table: `beam`, then `beam_2`."""
    found, uses = [], Counter[str]()
    for finding in (finding for step in steps for finding in step.findings()):
        name = finding.command.name
        uses[name] = split_label(finding.label)[1] or uses[name] + 1
        found.append(finding._replace(label=name if uses[name] == 1 else f"{name}_{uses[name]}"))
    return found


def with_forerunners(steps: Iterable[Step]) -> set[Step]:
    """STEPS, and all that they rest on."""
    found, waiting = set[Step](), list(steps)
    while waiting:
        if (step := waiting.pop()) not in found:
            found.add(step)
            waiting += step.rests_on
    return found
