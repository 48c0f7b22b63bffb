"""The only state: the current picture, the steps that led to it, and the pictures kept by name."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from itertools import chain, takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from improc.command import Trait
from improc.files.commands import read
from improc.files.sources.series import StoredSeries
from improc.language.call import Call
from improc.notices import ImprocError, Undecided, listening, note, warn
from improc.parameter import Parameter
from improc.session.held import Held
from improc.session.named_files import (
    FilesInUse,
    refuse_split_name,
    save_outputs,
    warn_if_one_of_many,
    with_patterns_expanded,
)
from improc.session.preparation import Preparation
from improc.session.repeatable import Repeatable
from improc.session.step import Finding, Origin, Step, with_forerunners
from improc.values.limits import FIGURE_PIXELS, UNDO_BYTES
from improc.values.picture import Picture
from improc.values.result import Result

if TYPE_CHECKING:
    from improc.files.sources.feed import Feed

Event = Literal["step", "amend", "undo", "redo"]
UNMET_STATUS = 3


class Session:
    """With PROVING it holds what a log or a report needs: digests of the files read, fingerprints and figures."""

    def __init__(self, *, proving: bool = True) -> None:
        self.proving = proving
        self.steps: list[Step] = []
        self.kept: dict[str, Picture] = {}
        self.keepers: dict[str, Step] = {}
        self.drawn: dict[Step, Result] = {}  # the latest results that can still draw their figures
        self.on_event: Callable[[Event, Step], None] = lambda event, step: None
        self.verdicts: set[str] = set()  # all that have been given, even if since undone
        self.setup: Preparation | None = None  # what `use` chose
        self.outbox: list[Any] | None = None  # where `record` leaves its rows, if a batch is to store them
        self.feed: Held[Feed] = Held()  # what `grab` opened
        self.series: Held[StoredSeries] = Held()  # what `frame` opened
        self.commands_are_piped = False
        self._changes: list[Step] = []
        self._undone: list[list[Step]] = []
        self._count = 0
        self._undoable: deque[Step] = deque()  # the changes before the current one that still hold their pictures
        self._undoable_bytes = 0
        self._compared: tuple[Step | None, Step | None, bool] = None, None, False
        self._repeatable: Repeatable | None = None
        self.files = FilesInUse()

    @property
    def status(self) -> int:
        """The exit status of a script that ends here."""
        return UNMET_STATUS if self.verdicts - {"pass"} else 0

    @property
    def picture(self) -> Picture | None:
        return self._changes[-1].picture if self._changes else None

    @property
    def previous_picture(self) -> Picture | None:
        """What `undo` would bring back."""
        return self._changes[-2].picture if len(self._changes) > 1 else None

    @property
    def last_change(self) -> Step | None:
        return self._changes[-1] if self._changes else None

    @property
    def origin(self) -> Origin | None:
        """Of the current picture."""
        return self._changes[-1].origin if self._changes else None

    @property
    def undone_changes(self) -> list[Step]:
        """What `redo` would bring back, nearest first."""
        return [steps[0] for steps in reversed(self._undone)]

    @property
    def file(self) -> str | None:
        """The name of the file last read."""
        last = self._last_read()
        return last.texts["file"][0] if last else None

    @property
    def unsaved(self) -> bool:
        """Whether the picture differs from the one last read or written."""
        on_disk = (step for step in reversed(self.steps) if step.call.has(Trait.READS | Trait.WRITES) and not step.uses)
        last = next(on_disk, None)
        saved = last and (last if last.changes_picture else last.base)
        change = self.last_change
        # Stepping to another frame leaves nothing unsaved.
        while last is saved and change and change.call.has(Trait.REPEATS):
            change = change.base
        if saved is change:
            return False
        if self._compared[:2] != (saved, self.last_change):  # the status bar asks at every key
            self._compared = saved, self.last_change, not _same(saved.picture if saved else None, self.picture)
        return self._compared[2]

    def latest_findings(self) -> Iterator[Finding]:
        """The latest first, with those that a step such as `frame` holds."""
        return (finding for step in reversed(self.steps) for finding in reversed(step.findings()))

    def steps_on_frame(self) -> list[Step]:
        """From the one that took the present frame."""
        opening = next((step for step in reversed(self.steps) if step.opens), None)
        return [opening, *self.steps_after(opening)] if opening else list(self.steps)

    def steps_after(self, step: Step) -> list[Step]:
        """Found from the end, where STEP mostly is."""
        return list(takewhile(lambda each: each is not step, reversed(self.steps)))[::-1]

    def repeatable(self, origin: Origin) -> Repeatable:
        """The steps since ORIGIN that can be done on other frames."""
        if not self._repeatable or self._repeatable.opening is not origin.step:
            if origin.step not in self.steps:
                raise ImprocError(f"`{origin.step.call.line()}` has been undone; give it again, and then the steps")
            self._repeatable = Repeatable(origin.step)
        for step in self.steps_after(self._repeatable.latest):
            self._repeatable.add(step)
        return self._repeatable

    def require_picture(self) -> Picture:
        if self.picture is None:
            raise ImprocError("there is no picture yet; `read FILE` loads one")
        return self.picture

    def attempt(self, call: Call, shell: object = None, on_progress: Callable[[float], None] | None = None) -> Step:
        """Run CALL, and save its figure if it asks. The step counts only once it is given to `keep_step`."""
        call, recalled = self._with_recalled(with_patterns_expanded(call))
        setup = self.setup if self.setup and call.takes_frame else None
        call = setup.completed(call) if setup else call
        command, values = call.command, call.values()
        subject = (
            self.require_picture() if command.subject == "picture" else shell if command.subject == "shell" else self
        )
        if call.has(Trait.WRITES) and self.series.source and self.series.source.would_take(values["file"]):
            self.series.let_go()  # it is about to change, and Windows cannot replace a file that is open
        started = time.perf_counter()
        with listening(on_progress) as notices, self.files.guarding(call):
            for name, texts in call.texts.items():
                command.parameters[name].warn_of_comma(texts[0])
            for name, source in recalled.items():
                self._warn_if_stale(name, source)
            loaded = {name: self._resolved(call, command.parameters[name], value) for name, value in values.items()}
            answer = command.call(subject, loaded)
            step = Step(call, setup.applied(answer, values.get("frame")) if setup else answer, notices, 0)
            save_outputs(command, step.result, values)
        step.seconds = time.perf_counter() - started
        notices.on_progress = None
        step.uses = {name: self.keepers[name] for name in call.uses if name in self.keepers}
        step.recalled = recalled
        return step

    def left_folder(self, folder: str) -> None:
        """The working folder was FOLDER, and has changed."""
        for step in with_forerunners([*self.steps, *self.keepers.values(), *chain(*self._undone)]):
            step.left_folder(folder)
        self._repeatable = None

    def keep_step(self, step: Step) -> None:
        """Make STEP part of the history, and its picture the current one."""
        if self.proving and step.notices.inputs:
            from improc.session.fingerprint import file_digest

            # A batch gives `use` for every frame, and a set-up is several times a frame's size.
            known = self.setup.digest if self.setup and step.call.has(Trait.PREPARES) else None
            step.digests = {str(path): known or file_digest(path) for path in step.notices.inputs}
        self.files.note(step)
        self._count += 1
        step.number, step.setup = self._count, self.setup
        step.follow(self.last_change)
        if self.proving and step.call.command.draws:
            self._hold_figure(step)
        step.result = step.result.without_figure()
        self.steps.append(step)
        if step.verdict:
            self.verdicts.add(step.verdict)
        if step.call.keeps:
            self.keepers[step.call.keeps] = step
        if step.changes_picture:
            for abandoned in self.undone_changes:
                self._let_go(abandoned, prove=bool(self.keepers))  # it can reach a log only through a kept picture
            self._undone.clear()
            self._advance(step)
        self.on_event("step", step)

    def amend(self, step: Step, call: Call) -> None:
        """Add to STEP what was asked after it ran, such as a caption."""
        step.call = call
        self.on_event("amend", step)

    def undo(self) -> Step:
        """Take back the last change to the picture, with the steps that followed it."""
        if len(self._changes) < 2:
            raise ImprocError("there is nothing to undo")
        if (previous := self.previous_picture) is None:
            raise ImprocError(f"earlier pictures were let go to keep undo within {UNDO_BYTES >> 20} MiB")
        change = self._changes.pop()
        self._undone.append([change, *self.steps_after(change)])
        del self.steps[-len(self._undone[-1]) :]
        self._repeatable, self.setup = None, self.steps[-1].setup
        self._undoable.pop()
        self._undoable_bytes -= previous.nbytes
        self.on_event("undo", change)
        return change

    def redo(self) -> Step:
        if not self._undone or self._undone[-1][0].picture is None:
            raise ImprocError("there is nothing to redo")
        steps = self._undone.pop()
        self.steps += steps
        self.setup = steps[-1].setup
        self._advance(steps[0])
        self.on_event("redo", steps[0])
        return steps[0]

    def restore(self, steps: list[Step], undone: list[list[Step]], count: int) -> None:
        """Take up the work of a session that had numbered COUNT steps."""
        self.steps, self._undone, self._count = steps, undone, count
        self.setup = steps[-1].setup
        for step in steps:
            if step.changes_picture:
                self._advance(step)

    def load(self, name: str) -> Picture:
        """A picture that a command names. A dump of unknown layout is taken to be laid out like the last one read."""
        if name.startswith("@"):
            if name[1:].lower() not in self.kept:
                names = ", ".join(f"@{kept}" for kept in self.kept)
                raise ImprocError(f"no picture is kept as {name}; " + (f"give {names}" if names else "use `keep NAME`"))
            return self.kept[name[1:].lower()]
        try:
            return read(Path(name))
        except Undecided as refusal:
            last = self._last_read()
            if not last or "width" not in last.texts:
                raise ImprocError(str(refusal)) from refusal
        call = last.without("frame", "frames", "align").with_texts(file=name)
        note(f"took the layout of the last dump: {call.line()}")
        picture: Picture = call.command.call(None, call.values())
        return picture

    def _last_read(self) -> Call | None:
        reads = (step for step in reversed(self._changes) if step.call.has(Trait.READS) and not step.uses)
        return next((step.call for step in reads), None)

    def _with_recalled(self, call: Call) -> tuple[Call, dict[str, Step]]:
        recalled = {}
        for parameter in call.command.parameters.values():
            if parameter.recall and parameter.name not in call.texts:
                for step, command, result, _ in self.latest_findings():
                    if offer := command.offers.get(parameter.recall.quantity):
                        if "error" in result:
                            raise ImprocError(f"`{command.name}` failed on this frame; give {parameter.name}=")
                        call = call.with_texts(**{parameter.name: parameter.kind.format(offer(result))})
                        recalled[parameter.name] = step
                        break
        return call, recalled

    def _warn_if_stale(self, name: str, source: Step) -> None:
        """NAME was recalled from SOURCE, and holds the pitch that the picture had then."""
        for step in self.steps_after(source):
            if step.call.has(Trait.READS | Trait.GRABS):
                return
            if step.call.has(Trait.CALIBRATES | Trait.PREPARES):
                measured, changed = source.call.command.name, step.call.line()
                warn("stale", f"{name} is from `{measured}`, which ran before `{changed}`; measure again")
                return

    def _resolved(self, call: Call, parameter: Parameter, value: Any) -> Any:
        kind, texts = parameter.kind, call.texts.get(parameter.name, ())
        if kind.role == "picture":
            refuse_split_name(texts)
            pictures = [name if kind.is_word(name) else kind.loaded(name, self.load(name)) for name in texts]
            for name, picture in zip(texts, pictures, strict=True) if parameter.repeated else ():
                warn_if_one_of_many(call, name, picture)
            return pictures if parameter.repeated else pictures[0]
        if kind.role == "source" and texts[0].startswith("@"):
            return self.load(texts[0])
        return value

    def _advance(self, change: Step) -> None:
        if (last := self.last_change) and last.picture is not None:
            self._undoable.append(last)
            self._undoable_bytes += last.picture.nbytes
        self._changes.append(change)
        # One undo is always possible, however large the picture.
        while self._undoable_bytes > UNDO_BYTES and len(self._undoable) > 1:
            oldest = self._undoable.popleft()
            assert oldest.picture is not None
            self._undoable_bytes -= oldest.picture.nbytes
            self._let_go(oldest)

    def _let_go(self, change: Step, *, prove: bool = True) -> None:
        if self.proving and prove:
            change.take_fingerprint()
        change.picture = None

    def _hold_figure(self, step: Step) -> None:
        # A result that can draw holds on to pixels, so only the latest few are kept.
        self.drawn[step] = step.result
        pixels = max((each.pixels.size for each in (self.picture, step.picture) if each is not None), default=0)
        for old in list(self.drawn)[: -max(1, FIGURE_PIXELS // max(pixels, 250_000))]:
            del self.drawn[old]


def _same(first: Picture | None, second: Picture | None) -> bool:
    if first is None or second is None or (first.white, first.pitch) != (second.white, second.pitch):
        return False
    return first.pixels.dtype == second.pixels.dtype and np.array_equal(first.pixels, second.pixels, first.is_float)
