"""The only state: the current picture, the steps that led to it, and the pictures kept by name."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from improc.command import Parameter
from improc.files.commands import read
from improc.limits import UNDO_BYTES
from improc.notices import ImprocError, Notices, Undecided, listening, note
from improc.picture import Picture
from improc.result import Result
from improc.shell.call import Call


class Step:
    """A command that ran, and what came of it."""

    def __init__(self, call: Call, answer: object, notices: Notices, seconds: float) -> None:
        self.call, self.notices, self.seconds = call, notices, seconds
        self.changes_picture = isinstance(answer, Picture)
        # Let go of when the undo budget is spent.
        self.picture = answer.with_result(None) if isinstance(answer, Picture) else None
        result = answer.result if isinstance(answer, Picture) else answer
        self.result = result if isinstance(result, Result) else Result()


class Session:
    def __init__(self) -> None:
        self.steps: list[Step] = []
        self.kept: dict[str, Picture] = {}
        self._changes: list[Step] = []
        self._undone: list[list[Step]] = []

    @property
    def picture(self) -> Picture | None:
        return self._changes[-1].picture if self._changes else None

    @property
    def previous_picture(self) -> Picture | None:
        """What `undo` would bring back."""
        return self._changes[-2].picture if len(self._changes) > 1 else None

    @property
    def file(self) -> str | None:
        """The name of the file last read."""
        last = self._last_read()
        return last.texts["file"][0] if last else None

    @property
    def unsaved(self) -> bool:
        """Whether the picture has changed since it was last read or written."""
        for step in reversed(self.steps):
            if step.changes_picture or step.call.command.name == "write":
                return step.call.command.name not in ("read", "write")
        return False

    def require_picture(self) -> Picture:
        if self.picture is None:
            raise ImprocError("there is no picture yet; `read FILE` loads one")
        return self.picture

    def attempt(self, call: Call, shell: object = None, on_progress: Callable[[float], None] | None = None) -> Step:
        """Run CALL, and save its figure if it asks. The step counts only once it is given to `keep_step`."""
        call = self._with_recalled(call)
        command, values = call.command, call.values()
        subject = (
            self.require_picture() if command.subject == "picture" else shell if command.subject == "shell" else self
        )
        started = time.perf_counter()
        with listening(on_progress) as notices:
            loaded = {name: self._resolved(command.parameters[name], value) for name, value in values.items()}
            step = Step(call, command.call(subject, loaded), notices, 0)
            if command.draws:
                _export(step.result, values)
        step.seconds = time.perf_counter() - started
        return step

    def keep_step(self, step: Step) -> None:
        """Make STEP part of the history, and its picture the current one."""
        step.result = step.result.without_figure()
        self.steps.append(step)
        if step.changes_picture:
            self._changes.append(step)
            self._undone.clear()
            self._keep_within_budget()

    def undo(self) -> Step:
        """Take back the last change to the picture, with the steps that followed it."""
        if len(self._changes) < 2:
            raise ImprocError("there is nothing to undo")
        if self.previous_picture is None:
            raise ImprocError(f"earlier pictures were let go to keep undo within {UNDO_BYTES >> 20} MiB")
        start = self.steps.index(change := self._changes.pop())
        self._undone.append(self.steps[start:])
        del self.steps[start:]
        return change

    def redo(self) -> Step:
        if not self._undone:
            raise ImprocError("there is nothing to redo")
        steps = self._undone.pop()
        self.steps += steps
        self._changes.append(steps[0])
        return steps[0]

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
        layout = {option: texts for option, texts in last.texts.items() if option != "frame"}
        call = Call(last.command, layout).with_texts(file=name)
        note(f"took the layout of the last dump: {call.line()}")
        picture: Picture = call.command.call(None, call.values())
        return picture

    def _last_read(self) -> Call | None:
        return next((step.call for step in reversed(self._changes) if step.call.command.name == "read"), None)

    def _with_recalled(self, call: Call) -> Call:
        for parameter in call.command.parameters.values():
            if parameter.recall and parameter.name not in call.texts:
                picked = (parameter.recall.pick(step.result) for step in reversed(self.steps))
                if (value := next((each for each in picked if each is not None), None)) is not None:
                    call = call.with_texts(**{parameter.name: parameter.kind.format(value)})
        return call

    def _resolved(self, parameter: Parameter, value: Any) -> Any:
        if parameter.kind.role == "picture":
            return [self.load(name) for name in _expanded(value)] if parameter.repeated else self.load(value)
        if parameter.kind.role == "source" and str(value).startswith("@"):
            return self.load(str(value))
        return value

    def _keep_within_budget(self) -> None:
        # One undo is always possible, however large the picture.
        held = 0
        for age, step in enumerate(reversed(self._changes)):
            if step.picture is None:
                break
            held += step.picture.pixels.nbytes if age else 0
            if held > UNDO_BYTES and age > 1:
                step.picture = None


def _expanded(names: Sequence[str]) -> list[str]:
    """NAMES, with each pattern such as `dark*.raw` replaced by its files in order."""
    from glob import glob

    return [file for name in names for file in ([] if Path(name).exists() else sorted(glob(name))) or [name]]  # noqa: PTH207


def _export(result: Result, values: dict[str, Any]) -> None:
    if ("save" in values or "data" in values) and result.figure:
        from improc.drawing.export import save_data, save_figure

        if "save" in values:
            save_figure(result.figure, values["save"], values.get("caption"))
        if "data" in values:
            save_data(result.figure, values["data"])
