"""Which of a session's steps must run again to repeat some of its work."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from improc.command import Trait
from improc.session.step import Step, with_forerunners


def steps_behind(wanted: Iterable[Step], steps: Sequence[Step]) -> list[Step]:
    """Those of STEPS on the same frames as the WANTED, on the frames that these draw on, and their set-ups' `use`."""
    frame_of: dict[Step, list[Step]] = {}
    use_before: dict[Step, Step] = {}
    frame, use = list[Step](), None
    for step in steps:
        if step.changes_picture and (step.call.command.subject is None or step.call.has(Trait.GRABS)):
            frame = []
            use_before |= {step: use} if use else {}
        frame.append(step)
        frame_of[step] = frame
        use = step if step.call.has(Trait.PREPARES) else use
    needed, waiting = set[Step](), list(wanted)
    while waiting:
        if (step := waiting.pop()) not in needed:
            needed.update(frame := frame_of.get(step, [step]))
            waiting += (other for each in frame for other in (*each.uses.values(), *each.recalled.values()))
    needed |= {use for step, use in use_before.items() if step in needed}
    return [step for step in steps if step in needed]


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
