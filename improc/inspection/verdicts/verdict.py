"""`verdict`: every limit on one part, summed up."""

import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

from improc.command import Trait, command
from improc.files.raw.sidecar import SUFFIX as SIDECAR
from improc.inspection.verdicts.checks import Check, worst
from improc.inspection.verdicts.doubts import outdating
from improc.kinds import Text
from improc.notices import ImprocError, counted, printable
from improc.session.session import Session
from improc.session.step import Finding, Step, labelled_findings
from improc.values.result import Result


class _Name(Text):
    """Some systems spell a letter with an accent as two, and the same name must always be found."""

    def convert(self, value: object) -> str:
        return printable(unicodedata.normalize("NFC", str(value).strip()))


Name = Annotated[str, _Name()]


@command(keys="v v", asks="part lot operator note", traits=Trait.JUDGES | Trait.CONCLUDES)
def verdict(
    session: Session,
    *,
    part: Name | None = None,
    lot: Name | None = None,
    operator: Name | None = None,
    note: Name | None = None,
) -> Result:
    """Sum up every limit since the picture was read.

    The `verdict` is invalid if any result is, or else fail if any is outside its limits, or else pass. `record` and
    `certificate` then keep it.

    part: the part's name or serial number; the file's name if left out
    lot: the lot that it belongs to
    operator: who measured it
    note: a remark for the record and the certificate
    Example: stats; expect stats.mean 10 none; verdict part=SN0142 lot=L7 operator=AB
    """
    steps = session.steps_on_frame()
    if not (checks := checks_in(steps)):
        raise ImprocError("there are no limits on this picture; measure it, and give them with `expect`")
    names = {"part": part or part_name(*input_of(steps[0])), "lot": lot, "operator": operator, "note": note}
    return Result(
        verdict=worst(check.outcome for check in checks),
        **{name: text for name, text in names.items() if text},
        limits=len(checks),
        reasons=[check.reason for check in checks if check.reason],
    )


def checks_in(steps: list[Step]) -> list[Check]:
    """Of STEPS, which are all on one frame."""
    return [check for finding in labelled_findings(steps) for check in _checks_of(finding, steps)]


def input_of(opening: Step) -> tuple[str | None, int | None]:
    """The file that the step OPENING took its frame from, and the frame's number if that file holds several."""
    origin = opening.origin
    read = [str(path) for path in opening.notices.inputs if path.suffix != SIDECAR]
    if not origin or origin.is_live:
        return next(iter(read), None), None
    whole = origin.step.call.values()["file"]
    if read and whole not in origin.step.notices.inputs:  # one file of a folder
        return read[-1], None
    return str(whole), origin.frame if isinstance(origin.frame, int) and origin.total > 1 else None


def part_name(file: str | None, frame: int | None) -> str | None:
    return file and _Name().convert(Path(file).stem + ("" if frame is None else f"/{frame}"))


def _checks_of(finding: Finding, steps: list[Step]) -> Iterator[Check]:
    step, command, result, label = finding
    if command.name == "expect":
        check = Check(label) if "error" in result else Check.of(result)
        is_outdated = outdating(check.field, steps[steps.index(step) + 1 :]) and "stale" not in check.allowed
        if is_outdated or "stale" in check.doubts:  # its value may be another part's
            check = check._replace(value=None, uncertainty=None, doubts=check.doubts or "stale")
        yield check
    elif "outside" in result and step.verdict:  # a run of many frames
        doubts = counted(result["invalid"], "invalid frame") if result["invalid"] else ""
        yield Check(f"{label}.outside", result["outside"], high=0, doubts=doubts)
