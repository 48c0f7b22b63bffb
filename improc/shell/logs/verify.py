"""Replaying a log without writing anything, and judging each step against its record."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from improc import __version__
from improc.files.disk.storage import dry_run, located
from improc.notices import Caveat, ImprocError, counted
from improc.session.console import Console, QuietConsole
from improc.session.fingerprint import beyond_rounding, file_digest
from improc.session.interpreter import Quit, Shell
from improc.session.script import Log, Variables
from improc.session.session import Session
from improc.session.source import Script
from improc.session.step import Step
from improc.session.version import writer_of
from improc.shell.logs.format import Record, parse, record_of
from improc.shell.logs.unchecked import Unchecked
from improc.shell.text.console import print_json
from improc.values.result import Result

VERDICTS = ("identical", "close", "unrecorded", "unchecked")

# A result is close within this share of itself, this much of zero, or this share of its stated uncertainty.
_RELATIVE, _ABSOLUTE, _OF_UNCERTAINTY = 1e-5, 1e-7, 0.01


def verify(log: Log, variables: Variables, console: Console) -> Result:
    """How many steps got each verdict. The first difference is raised."""
    if not any('"line"' in line or "“line”" in line for line in log.lines):
        raise ImprocError(f"{log.name} has no records to verify against; give a log that `log FILE` wrote")
    survey = log.survey(variables)
    source = Script(log.lines, log.name, variables)
    outputs = {Path(text) for call in survey.calls for text in call.files("output")}
    judge = _Judge(source, console, outputs, writer_of(log.lines))
    with dry_run(), suppress(EOFError, Quit):
        try:
            while True:
                judge.run(source.line())
        except ImprocError as error:
            raise source.locate(error) from error
    tally = ", ".join(f"{judge.tally[verdict]} {verdict}" for verdict in VERDICTS if judge.tally[verdict])
    if unchecked := judge.tally["unchecked"]:
        problem = f"{counted(unchecked, 'step')} cannot be checked, since frames that were grabbed were not saved"
        if unchecked == judge.tally.total():
            raise ImprocError(f"{log.name}: its {problem}; `write` straight after `grab` saves one")
        console.warning(Caveat("unchecked", problem))
    console.say(f"{log.name}: {counted(judge.tally.total(), 'step')}: {tally}")
    return Result(**{verdict: judge.tally[verdict] for verdict in VERDICTS})


class _Judge:
    def __init__(self, source: Script, console: Console, outputs: set[Path], writer: str | None) -> None:
        self.source, self.console, self.outputs = source, console, outputs
        # A better method in a later version is a likely reason for a difference.
        self.versions = (
            f"; improc {writer} wrote the log, and this is {__version__}" if writer not in (None, __version__) else ""
        )
        self.tally = Counter[str]()
        self.unchecked = Unchecked()
        self.heard = QuietConsole()
        self.shell = Shell(Session(), self.heard, source)

    def run(self, line: str) -> None:
        commands, then = parse(line)
        with suppress(ImprocError):  # running the line says what is wrong with it
            calls = Log("", [line]).survey(self.source.variables, check=False).calls
            if sum(map(self.unchecked.includes, calls)):
                self._announce(None, commands, "unchecked", " (cannot be checked: its frame was not saved)")
                return
        try:
            self.shell.execute(line)
        except ImprocError as error:
            if not then:
                raise
            inputs = then["inputs"] if isinstance(then.get("inputs"), dict) else {}
            changed = [name for name, digest in inputs.items() if file_digest(Path(name)) != digest]
            self._announce(None, commands, "different")
            raise ImprocError(f"different: {error}; {self._about(changed)}{self.versions}") from error
        steps = [step for step in self.heard.steps if step.call.command.is_logged]
        self.heard.steps.clear()
        if steps and then is None:
            self._announce(steps[-1], commands, "unrecorded")
        elif steps and then:
            try:
                self._judge(steps[-1], commands, then)
            except (KeyError, TypeError, AttributeError, ArithmeticError, ValueError) as error:
                if isinstance(error, ImprocError):
                    raise
                raise ImprocError("the record in its comment is damaged") from error

    def _judge(self, step: Step, commands: str, then: Record) -> None:
        now = record_of(step, commands)
        # A file that this replay wrote has been judged already, as the picture that went into it.
        known = then.get("inputs", {}).values()
        changed = [
            name for name, digest in step.digests.items() if digest not in known and located(Path(name)) == Path(name)
        ]
        found = list(_differences(then, now, after_close=bool(self.tally["close"])))
        edited = then["line"] != now["line"]
        # Only a close step may hand on another picture; otherwise a line has been added or taken out.
        diverted = then.get("from") != now.get("from") and not self.tally["close"]
        if not found:
            self._announce(step, commands, "identical", f" ({self._about(changed)})" if changed else "")
        elif not (any(found) or changed or edited or diverted):
            self._announce(step, commands, "close")
        else:
            self._announce(step, commands, "different")
            reasons = [next(filter(None, found), "the outcome has changed slightly"), self._about(changed)]
            causes = {
                "the line has been edited": edited,
                "it began with another picture": diverted,
                "an earlier step was only close": self.tally["close"] > 0,
            }
            reasons += [cause for cause, holds in causes.items() if holds]
            raise ImprocError(f"different: {step.call.command.name}: {'; '.join(reasons)}{self.versions}")

    def _about(self, changed: list[str]) -> str:
        remarks = (" (this log overwrites it)" if Path(name) in self.outputs else "" for name in changed)
        changes = [f"the input file {name} has changed{remark}" for name, remark in zip(changed, remarks, strict=True)]
        return "; ".join(changes) or "its input files are unchanged"

    def _announce(self, step: Step | None, commands: str, verdict: str, remark: str = "") -> None:
        self.tally[verdict] += 1
        if self.console.json:
            record = {"command": commands.split()[0], "seconds": 0, "warnings": []} if step is None else step.summary()
            print_json({**record, "log_line": self.source.number, "verdict": verdict})
        self.console.say(f"line {self.source.number}: {verdict:<10} {commands}{remark}")


def _differences(then: Record, now: Record, after_close: bool) -> Iterator[str | None]:
    """Words for each real difference, and None for each that rounding explains."""
    if ("picture" in then) != ("picture" in now):
        yield "it made a picture then or now, but not both times"
    elif "picture" in then:
        yield from _pictures(then["picture"], now["picture"])
    yield from _fields(then.get("results", {}), now.get("results", {}), "", after_close)


def _pictures(then: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str | None]:
    difference = beyond_rounding(then, now)
    if difference or any(then.get(field) != now.get(field) for field in ("digest", "white", "pitch")):
        yield difference


def _fields(then: Mapping[str, Any], now: Mapping[str, Any], prefix: str, after_close: bool) -> Iterator[str | None]:
    # A later release may add fields.
    for field, was in then.items():
        if field in now:
            uncertainty = then.get(field if field.endswith("_err") else f"{field}_err")
            allowed = _OF_UNCERTAINTY * uncertainty if isinstance(uncertainty, float) else 0
            yield from _values(was, now[field], prefix + field, allowed, after_close)
        else:
            yield f"{prefix}{field} is missing"


def _values(was: Any, value: Any, name: str, allowed: float, after_close: bool) -> Iterator[str | None]:
    kinds = {type(was), type(value)}
    if kinds == {dict} and was.keys() == value.keys() == {"numbers"}:
        yield from (words and f"{name} has changed" for words in _pictures(was["numbers"], value["numbers"]))
    elif kinds == {dict}:
        yield from _fields(was, value, f"{name}.", after_close)
    elif kinds == {list} and len(was) == len(value):
        largest = max((abs(item) for item in was if isinstance(item, float)), default=0)
        for number, pair in enumerate(zip(was, value, strict=True), 1):
            yield from _values(pair[0], pair[1], f"{name}.{number}", allowed + _ABSOLUTE * largest, after_close)
    elif was != value:
        # A whole-number result must match exactly, unless an earlier picture was only close.
        rounds = kinds <= {int, float} and (float in kinds or after_close)
        close = rounds and abs(value - was) <= max(_RELATIVE * abs(was), _ABSOLUTE, allowed)
        yield None if close else f"{name} is {str(value)[:80]}, and was {str(was)[:80]}"
