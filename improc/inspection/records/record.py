"""All that is kept of one part's verdict."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import starmap
from typing import Any, NamedTuple

from improc import __version__
from improc.command import Trait
from improc.inspection.verdicts.checks import Check
from improc.inspection.verdicts.doubts import bearing_on, codes_behind
from improc.inspection.verdicts.verdict import checks_in, input_of
from improc.notices import ImprocError, printable
from improc.session.route import route, steps_behind
from improc.session.session import Session
from improc.session.step import Step, labelled_findings
from improc.values.columns import is_number, result_cells, stated_units

_NOT_MEASURING = Trait.READS | Trait.PREPARES | Trait.CONCLUDES | Trait.ONCE


class Heading(NamedTuple):
    """A row of the table `verdicts`."""

    time: str
    verdict: str
    reasons: str  # one to a line
    part: str | None = None
    lot: str | None = None
    operator: str | None = None
    note: str | None = None
    setup: str | None = None
    setup_due: str | None = None
    setup_digest: str | None = None
    input: str | None = None
    frame: int | None = None
    digest: str | None = None
    log: str = ""
    version: str = __version__


class Reading(NamedTuple):
    field: str
    value: float
    uncertainty: float | None
    unit: str
    doubts: str


class Record(NamedTuple):
    heading: Heading
    checks: Sequence[Check] = ()
    readings: Sequence[Reading] = ()
    warnings: Sequence[tuple[str, str, str]] = ()  # command, code and text

    @classmethod
    def of_lists(cls, heading: list[Any], checks: list[Any], readings: list[Any], warnings: list[Any]) -> "Record":
        """As it comes back from JSON."""
        return cls(Heading(*heading), list(starmap(Check, checks)), list(starmap(Reading, readings)), warnings)


def now() -> str:
    return as_stored(datetime.now(UTC))


def as_stored(time: datetime) -> str:
    """In one zone and to one precision, so that times sort as text."""
    return time.astimezone(UTC).isoformat(timespec="seconds")


def latest_verdict(session: Session) -> list[Step]:
    """The steps on this frame, as far as its `verdict`."""
    steps = session.steps_on_frame()
    last = next((step for step in reversed(steps) if step.verdict), None)
    if not last or not last.call.has(Trait.CONCLUDES):
        problem = "a limit has been given since the last verdict" if any(map(_concludes, steps)) else None
        raise ImprocError(f"{problem or 'this picture has no verdict yet'}; give `verdict` first")
    return steps[: steps.index(last) + 1]


def record_of(session: Session) -> Record:
    steps = latest_verdict(session)
    result, checks = steps[-1].result, checks_in(steps)
    names: dict[str, Any] = {name: result.get(name) for name in ("part", "lot", "operator", "note")}
    heading = Heading(now(), result["verdict"], "\n".join(result["reasons"]), **names)
    allowed = {code for check in checks for code in check.allowed.split(", ")}
    return Record(with_sources(heading, steps, session), checks, list(_readings(steps, allowed)), warnings_in(steps))


def with_sources(heading: Heading, steps: Sequence[Step], session: Session) -> Heading:
    """HEADING with the input, the set-up and the log of STEPS, which are all on one frame."""
    file, frame = input_of(opening := steps[0])
    digests = (opening.origin.step.digests if opening.origin else {}) | opening.digests
    if not (digest := digests.get(file or "")) and (made := opening.take_fingerprint()):
        digest = f"pixels:{made['digest']}"
    picture = next((step.picture for step in reversed(steps) if step.picture), None) or session.picture
    setup = picture.facts.setup if picture else {}
    so_far = session.steps[: len(session.steps) - len(session.steps_after(steps[-1]))]
    moves = route(steps_behind(steps, so_far))
    lines = (move if isinstance(move, str) else move.call.line(defaults=True) for move in moves if not _is_aside(move))
    return heading._replace(
        setup=setup.get("name"),
        setup_due=setup.get("due") or None,
        setup_digest=setup.get("digest"),
        input=file and printable(file),
        frame=frame,
        digest=digest,
        log="".join(f"{line}\n" for line in lines),
    )


def warnings_in(steps: Sequence[Step]) -> list[tuple[str, str, str]]:
    given = ((step.call.command.name, warning) for step in steps for warning in step.notices.warnings)
    return [(command, warning.code, printable(warning.text)) for command, warning in given]


def _readings(steps: Sequence[Step], allowed: set[str]) -> Iterator[Reading]:
    for step, command, result, label in labelled_findings(steps):
        if not result or command.name == "expect" or command.traits & _NOT_MEASURING:
            continue
        cells, units = result_cells(label, result), stated_units(label, result)
        codes = [code for code in codes_behind(step) if code not in allowed]
        for field, value in cells.items():
            if is_number(value) and not field.endswith("_err"):
                doubts = ", ".join(bearing_on(field, codes)) if codes else ""
                yield Reading(field, value, cells.get(f"{field}_err"), units.get(field, ""), doubts)


def _concludes(step: Step) -> bool:
    return bool(step.verdict) and step.call.has(Trait.CONCLUDES)


def _is_aside(move: Step | str) -> bool:
    """A replay of the stored log must not add to the records."""
    return isinstance(move, Step) and move.call.has(Trait.ONCE | Trait.CONCLUDES) and not move.verdict
