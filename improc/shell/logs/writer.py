"""A session's steps as the lines of a log."""

from collections.abc import Sequence

from improc.command import Trait
from improc.session.route import route
from improc.session.step import Step
from improc.session.version import HEADER
from improc.shell.logs.format import with_record
from improc.shell.logs.grabbed import replayable
from improc.shell.logs.template import Template


def log_text(steps: Sequence[Step], template: Template | None = None) -> str:
    lines = list(HEADER)
    repeated = any(step.call.has(Trait.REPEATS) for step in steps)
    moves = route(template.steps if template else steps)
    for move in moves:
        if isinstance(move, str):
            lines.append(move)
            continue
        if template and move.call.has(Trait.ONCE):
            continue
        if move.call.has(Trait.GRABS):
            move = replayable(move, steps)
        # Where other frames follow, a recalled value is left out, to be recalled afresh from each.
        call = move.call.without(*move.recalled) if template or repeated else move.call
        line = template.line(call) if template else call.line(defaults=True)
        # Without the picture that was at hand, `use` does not do what its record says.
        is_alone = call.has(Trait.PREPARES) and move.base and move.base not in moves
        lines.append(line if is_alone else with_record(line, move))
    return "\n".join(lines) + "\n"
