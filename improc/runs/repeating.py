"""The recipe that does a session's steps on other frames."""

import os
from collections.abc import Iterator

from improc.command import Trait
from improc.inspection.verdicts.doubts import of_the_file
from improc.notices import ImprocError, note, warn
from improc.runs.recipe import Recipe, Stage
from improc.session.repeatable import Repeatable, without_outputs
from improc.session.script import Log
from improc.session.session import Session
from improc.session.step import Origin, Step
from improc.values.columns import labels_of, split_label
from improc.values.picture import Picture


def recipe_of(session: Session, origin: Origin) -> Recipe:
    """Of the steps since ORIGIN."""
    since = session.repeatable(origin)
    if since.grab:
        later = f"`{since.grab.call.line()}` came after `{origin.step.call.line()}`, and cannot be done on each frame"
        raise ImprocError(f"{later}; grab and `keep` that picture first")
    steps = since.steps
    labels = dict(zip(steps, labels_of(step.call.command.name for step in steps), strict=True))
    stages = []
    for step, label in labels.items():
        call, needs = without_outputs(step.call), [labels[each] for each in since.needs[step]]
        if needs:  # each frame gives its own
            call = call.without(*step.recalled)
        judged = f"{needs[0]}.{step.result['field'].partition('.')[2]}" if call.judges else ""
        if split_label(call.judges)[1]:  # a measurement that was made twice over is made once here
            name, number = split_label(needs[0])
            call = call.with_texts(field=f"{name}_{number or 1}.{call.texts['field'][0].partition('.')[2]}")
        log, operands = Log("", [call.line()]), dict(_operands(step, session, since))
        stages.append(Stage(log, label, call.command.name, step.changes_picture, operands, needs, judged, step.result))
    if any(step.call.files("appended") for step in session.steps_on_frame()):
        note("`record` is not done on the other frames; `improc batch` records each")
    return Recipe(stages, setup=origin.step.setup, doubts=of_the_file(origin))


def _operands(step: Step, session: Session, since: Repeatable) -> Iterator[tuple[str, Picture]]:
    """The pictures that STEP names, and that are the same for every frame."""
    for path in step.notices.inputs:
        if os.path.realpath(path) in since.written:
            warn("fixed-file", f"{path} was written from one frame, and serves for all; `keep` holds each frame's own")
    for name in step.call.files("picture"):
        if not name.startswith("@"):
            yield name, session.load(name)
    for name in step.call.files("picture", "source"):
        keeper = step.uses.get(name[1:].lower()) if name.startswith("@") else None
        if keeper is None:
            continue
        if (step, keeper) in since.kept_anew:
            if not step.call.has(Trait.READS):
                note(f"{name} is kept anew from each frame; keep it before the last `read` or `grab` to hold it fixed")
        elif session.keepers.get(name[1:].lower()) is keeper:
            yield name, session.load(name)
        elif keeper.base and keeper.base.picture:
            yield name, keeper.base.picture
        else:
            raise ImprocError(f"the {name} that `{step.call.line()}` used is no longer held; do the steps again")
