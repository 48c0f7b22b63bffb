"""The steps since `read` or `grab`, made ready to be done on any other frame, in this process or another."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from improc.command import Trait
from improc.notices import ImprocError, Notices, note, warn
from improc.shell.batch.columns import is_number, labels_of, result_cells, unit_of, warnings_cell
from improc.shell.call import Call, find_command
from improc.shell.interpreter import failing_as
from improc.shell.series.origin import Origin
from improc.shell.session import Session
from improc.shell.step import Step
from improc.shell.syntax import Word
from improc.values.picture import Picture
from improc.values.result import Result

Texts = Mapping[str, Sequence[str]]


class Instruction(NamedTuple):
    """A step to do again. It holds its command by name, so that it can be sent to a worker."""

    label: str  # how its columns start
    name: str
    texts: Texts
    changes_picture: bool = False
    operands: Mapping[str, Picture] = {}  # the files and kept pictures that are the same for every frame
    needs: Sequence[str] = ()  # the labels of the steps whose results it takes
    result: Result = Result()  # what it gave on the frame that it was first done on

    @property
    def call(self) -> Call:
        return Call(find_command(Word(self.name)), self.texts)


class Outcome(NamedTuple):
    """What the steps made of one frame."""

    picture: Picture | None  # None if a step that changes the picture failed
    results: dict[str, Result]  # by label
    warnings: list[str]
    errors: dict[str, str]  # by label

    def cells(self) -> dict[str, Any]:
        cells: dict[str, Any] = {
            "error": next(iter(self.errors.values()), ""),
            "warnings": warnings_cell(self.warnings),
        }
        for label, result in self.results.items():
            cells |= result_cells(label, result)
        return cells


class FrameRecipe:
    def __init__(self, session: Session, origin: Origin) -> None:
        if origin.step not in session.steps:
            raise ImprocError(f"`{origin.step.call.line()}` has been undone; give it again, and then the steps")
        self._opening = Instruction("", origin.step.call.command.name, origin.step.call.texts)
        since = session.steps[session.steps.index(origin.step) + 1 :]
        if grabbed := next((each for each in since if each.changes_picture and each.call.has(Trait.GRABS)), None):
            later = f"`{grabbed.call.line()}` came after `{origin.step.call.line()}`, and cannot be done on each frame"
            raise ImprocError(f"{later}; grab and `keep` that picture first")
        anew = _uses_kept_anew(since)
        steps = _worth_repeating(since, {keeper for _, keeper in anew})
        labels = dict(zip(steps, labels_of(step.call.command.name for step in steps), strict=True))
        self.instructions = []
        for step, label in labels.items():
            needed = [source for source in _sources_of_values(step, steps) if source in labels]
            texts = _without_outputs(step, recalling=bool(needed))
            operands = dict(_operands(step, session, anew, since))
            needs, name = [labels[source] for source in needed], step.call.command.name
            self.instructions.append(
                Instruction(label, name, texts, step.changes_picture, operands, needs, step.result)
            )

    def add(self, name: str) -> None:
        """End with the command NAME, without arguments."""
        *_, label = labels_of([*(each.name for each in self.instructions), name])
        self.instructions.append(Instruction(label, name, {}))

    def without_last_measurements(self) -> "FrameRecipe":
        """For when only the picture is wanted."""
        while self.instructions and not self.instructions[-1].changes_picture:
            self.instructions.pop()
        return self

    def apply(self, frame: Picture, warnings: Sequence[str] = ()) -> Outcome:
        """A measurement that fails stops only the steps that need its result. WARNINGS came with the frame."""
        session, outcome = _FrameSession(), Outcome(None, {}, list(warnings), {})
        session.keep_step(Step(self._opening.call, frame, Notices(), 0))
        for each in self.instructions:
            session.operands = each.operands
            try:
                with failing_as(each.name):
                    if lacking := [label for label in each.needs if label in outcome.errors]:
                        raise ImprocError(f"`{lacking[0]}` gave no result on this frame")
                    session.keep_step(step := session.attempt(each.call))
            except ImprocError as error:
                outcome.errors[each.label] = str(error)
                if each.changes_picture:
                    return outcome
            else:
                outcome.results[each.label] = step.result
                outcome.warnings.extend(step.notices.warnings)
        return outcome._replace(picture=session.picture)

    @property
    def judges(self) -> list[Instruction]:
        return [each for each in self.instructions if each.call.has(Trait.JUDGES)]

    def columns(self) -> dict[str, str]:
        """The columns of numbers that the first frame gave, each with its unit."""
        units = {}
        for each in self.instructions:
            for column, cell in result_cells(each.label, each.result).items():
                unit = unit_of(each.result, column.removeprefix(f"{each.label}."))
                if is_number(cell) or unit is not None:
                    units[column] = unit or ""
        return units


def column_judged(judge: Instruction) -> str:
    return f"{judge.needs[0]}.{judge.texts['field'][0].partition('.')[2].lower()}"


class _FrameSession(Session):
    def __init__(self) -> None:
        super().__init__(proving=False)
        self.operands: Mapping[str, Picture] = {}

    def load(self, name: str) -> Picture:
        return self.operands[name] if name in self.operands else super().load(name)


def _uses_kept_anew(steps: list[Step]) -> set[tuple[Step, Step]]:
    """Each step that uses a picture kept from its own frame, with the keeper. After `frame` it is another frame's."""
    pairs, on_this_frame, on_any = set(), set[Step](), set(steps)
    for step in steps:
        if step.call.has(Trait.REPEATS) and step.changes_picture:
            on_this_frame.clear()
        on_this_frame.add(step)
        keepers = on_any if step.call.has(Trait.READS) else on_this_frame
        pairs |= {(step, keeper) for keeper in step.uses.values() if keeper in keepers}
    return pairs


def _worth_repeating(steps: list[Step], keepers: set[Step]) -> list[Step]:
    """Not those that only show or save, nor a measurement that was made already on the same picture."""
    chosen, latest = list[Step](), dict[str, Texts]()
    for step in steps:
        call, texts = step.call, _without_outputs(step, recalling=False)
        if call.has(Trait.REPEATS) or any(each.kind.role == "output" for each in Call(call.command, texts).missing):
            continue
        if step.changes_picture:
            latest.clear()
        elif call.has(Trait.JUDGES):
            if not _sources_of_values(step, chosen):
                continue
        elif step not in keepers and (not step.result or latest.get(call.command.name) == texts):
            continue
        latest[call.command.name] = texts
        chosen.append(step)
    return chosen


def _sources_of_values(step: Step, steps: list[Step]) -> list[Step]:
    """Which of STEPS give the results that STEP judges or recalls."""
    earlier = steps[: steps.index(step)] if step in steps else steps
    if step.call.has(Trait.JUDGES):
        name = step.call.texts["field"][0].partition(".")[0].lower()
        return [each for each in earlier if each.call.command.name == name][-1:]
    recalls = [step.call.command.parameters[name].recall for name in step.recalled]
    offering = (
        [each for each in earlier if recall.quantity in each.call.command.offers] for recall in recalls if recall
    )
    return [sources[-1] for sources in offering if sources]


def _without_outputs(step: Step, *, recalling: bool) -> Texts:
    """With RECALLING also without the values that each frame is to give for itself."""
    parameters = step.call.command.parameters
    return {
        name: texts
        for name, texts in step.call.texts.items()
        if parameters[name].python_name and parameters[name].kind.role != "output"
        if not (recalling and name in step.recalled)
    }


def _operands(
    step: Step, session: Session, anew: set[tuple[Step, Step]], since: list[Step]
) -> Iterator[tuple[str, Picture]]:
    written = {os.path.realpath(path) for each in since for path in each.notices.outputs}
    for path in step.notices.inputs:
        if os.path.realpath(path) in written:
            warn("fixed-file", f"{path} was written from one frame, and serves for all; `keep` holds each frame's own")
    for name in step.call.files("picture", "source"):
        if (keeper := step.uses.get(name[1:].lower()) if name.startswith("@") else None) is None:
            if name in step.call.files("picture"):
                yield name, session.load(name)
        elif (step, keeper) in anew:
            if not step.call.has(Trait.READS):
                note(f"{name} is kept anew from each frame; keep it before the last `read` or `grab` to hold it fixed")
        elif session.keepers.get(name[1:].lower()) is keeper:
            yield name, session.load(name)
        elif keeper.base and keeper.base.picture:
            yield name, keeper.base.picture
        else:
            raise ImprocError(f"the {name} that `{step.call.line()}` used is no longer held; do the steps again")
