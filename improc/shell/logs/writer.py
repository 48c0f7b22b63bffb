"""A session's steps as the lines of a log."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from improc.command import Trait
from improc.session.step import Step, with_forerunners
from improc.session.version import HEADER
from improc.shell.logs.format import with_record
from improc.shell.logs.grabbed import replayable
from improc.shell.logs.template import Template


def log_text(steps: Sequence[Step], template: Template | None = None) -> str:
    lines = list(HEADER)
    repeated = any(step.call.has(Trait.REPEATS) for step in steps)
    for move in route(steps):
        if isinstance(move, str):
            lines.append(move)
            continue
        if move.call.has(Trait.GRABS):
            move = replayable(move, steps)
        # Where other frames follow, a recalled value is left out, to be recalled afresh from each.
        call = move.call.without(*move.recalled) if template or repeated else move.call
        lines.append(with_record(call.line(defaults=True, spell=template.spell if template else None), move))
    return "\n".join(lines) + "\n"


def route(steps: Sequence[Step]) -> list[Step | str]:
    """What must run to repeat STEPS: just those, unless they use a picture that was kept on an undone branch.

    Then that branch is there too, with the "undo" and "redo" that leave it.
    """
    if _self_contained(steps):
        return list(steps)
    moves: list[Step | str] = []
    current = None
    for step in sorted(with_forerunners(steps), key=lambda step: step.number):
        moves += [*_way(current, step.base), step]
        current = step if step.changes_picture else step.base
    return [*moves, *_way(current, next((step for step in reversed(steps) if step.changes_picture), None))]


def _self_contained(steps: Sequence[Step]) -> bool:
    # `redo` can move a step past one that ran after it, which must not change what it recalls or reads.
    if any(step.number > after.number for step, after in pairwise(steps)):
        written = {path for step in steps for path in step.notices.outputs}
        if any(step.recalled or written.intersection(step.notices.inputs) for step in steps):
            return False
    keepers: dict[str, Step] = {}
    for step in steps:
        if any(keepers.get(name) is not keeper for name, keeper in step.uses.items()):
            return False
        if step.call.keeps:
            keepers[step.call.keeps] = step
    return True


def _way(start: Step | None, goal: Step | None) -> Iterator[str]:
    """From the picture that START made to GOAL's. One is always an ancestor of the other."""
    while start and goal and start is not goal:
        if start.number > goal.number:
            yield "undo"
            start = start.base
        else:
            yield "redo"
            goal = goal.base
