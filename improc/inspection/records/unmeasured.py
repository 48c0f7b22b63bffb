"""A part whose script stopped before its verdict was kept. It is invalid, so that no yield is flattered."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from improc.command import Trait
from improc.inspection.records.record import Heading, Record, now, warnings_in, with_sources
from improc.inspection.verdicts.verdict import input_of, part_name
from improc.language.call import Call
from improc.notices import ImprocError, printable
from improc.session.fingerprint import file_digest
from improc.session.script import Log, Variables
from improc.session.session import Session
from improc.session.step import Step


def has_limits(log: Log, variables: Variables) -> bool:
    survey = log.survey(variables, check=False)
    by_keys = re.search(r"(?im)(^|;)\s*(expect|l\s+e)\s", "\n".join(log.lines) + "\n")
    return any(call.judges for call in survey.calls) or (not survey.complete and bool(by_keys))


def judging_calls(log: Log, variables: Variables) -> list[Call]:
    """Each `expect`, `verdict` and `record`, in order. Among keystrokes, those that are given in one line."""
    with suppress(ImprocError):
        if (survey := log.survey(variables, check=False)).complete:
            return list(filter(_is_judging, survey.calls))
    calls: list[Call] = []
    for line in log.lines:
        with suppress(ImprocError):
            calls += Log("", [line]).survey(variables, check=False).calls
    return list(filter(_is_judging, calls))


def is_judged(calls: Sequence[Call], done: Sequence[Step]) -> bool:
    """Whether a script has come past all its judging CALLS."""
    return 0 < len(calls) <= sum(_is_judging(step.call) for step in done)


def invalid_records(
    calls: Sequence[Call], session: Session, done: Sequence[Step], error: str, file: str | None, frame: int | None
) -> list[tuple[str, Record]]:
    """For each file that the part's verdict was still to go into. FILE and FRAME are what the script was given."""
    reached = sum(_is_judging(step.call) for step in done)
    verdict, targets = None, list[str]()
    for place, call in enumerate(calls):
        if call.files("appended"):
            targets += call.files("appended") if place >= reached else []
        elif targets:
            break
        elif not call.judges:
            verdict = call
    if not verdict:
        return []
    names = verdict.values()
    names["part"] = names.get("part") or part_name(file, frame)
    heading, steps = Heading(now(), "invalid", printable(error), **names), session.steps_on_frame()
    if steps and steps[0] in done and file and Path(file) == Path(input_of(steps[0])[0] or ""):
        record = Record(with_sources(heading, steps, session), warnings=warnings_in(steps))
    else:  # the picture at hand, if any, may be another part's
        setup = {"setup": session.setup.name, "setup_digest": session.setup.digest} if session.setup else {}
        log = "".join(f"{step.call.line(defaults=True)}\n" for step in done)
        digest = file and file_digest(Path(file))
        record = Record(heading._replace(input=file and printable(file), frame=frame, digest=digest, log=log, **setup))
    return [(target, record) for target in targets]


@contextmanager
def recording_failure(log: Log, variables: Variables, session: Session) -> Iterator[None]:
    """Around a script that is run by itself."""
    before = set(session.steps)
    try:
        yield
    except ImprocError as error:
        from improc.inspection.records.database import append

        done = [step for step in session.steps if step not in before]
        calls, stored = judging_calls(log, variables), []
        with suppress(ImprocError):  # the first error is the one to tell
            for target, record in invalid_records(calls, session, done, str(error), variables.get("file"), None):
                append(Path(target).expanduser(), [(record, None)])
                stored.append(target)
        if not stored:
            raise
        raise ImprocError(f"{error}; the part is recorded as invalid in {', '.join(stored)}") from error


def _is_judging(call: Call) -> bool:
    return bool(call.judges or call.files("appended")) or (call.has(Trait.JUDGES) and call.has(Trait.CONCLUDES))
