"""The certificate of one part."""

import PIL.Image
from reportlab.lib.units import mm
from reportlab.platypus import Flowable

from improc.drawing.bitmap import burn_scale_bar, picture_bitmap
from improc.drawing.shading import plain_image
from improc.inspection.certificates import page, wording
from improc.inspection.records.record import Heading, Record
from improc.inspection.verdicts.checks import COVERAGE, Check
from improc.values.picture import Picture
from improc.values.warnings import CODES

_BITMAP = 640, 480  # pixels; about 200 to the inch at the size printed
_COLUMNS = {"Result": 3.2, "Value": 1.4, "U (k = 2)": 1.4, "Unit": 1.1, "Lower limit": 1.4, "Upper limit": 1.4}
_COLUMNS |= {"Rule": 1.3, "Outcome": 1.4}


def about_part(record: Record, picture: Picture | None) -> list[Flowable]:
    heading = record.heading
    pieces: list[Flowable] = [page.side_by_side([_summary(heading)], _picture(picture) if picture else [])]
    pieces += page.section("Results", page.table(_COLUMNS, list(map(_row, record.checks))))
    if remarks := _remarks(record):
        pieces += page.section("Remarks", *map(page.text, remarks))
    rules = [words for rule, words in wording.RULES.items() if any(check.rule == rule for check in record.checks)]
    pieces += page.section("Decision rule", *map(page.text, [*rules, wording.UNCERTAINTY]))
    source = heading.input and heading.input + ("" if heading.frame is None else f", frame {heading.frame}")
    traces = {"Input": source, "Input digest": heading.digest, "Set-up digest": heading.setup_digest}
    return pieces + page.traceability(traces)


def _summary(heading: Heading) -> Flowable:
    named: dict[str, str | Flowable | None] = {
        "Verdict": page.outcome(heading.verdict, 20),
        "Part": heading.part,
        "Lot": heading.lot,
        "Date": wording.local_time(heading.time),
        "Operator": heading.operator,
        "Set-up": heading.setup,
        "Set-up due": heading.setup_due,
        "Note": heading.note,
    }
    return page.facts(named, page.WIDTH / 2)


def _row(check: Check) -> list[page.Cell]:
    measured = wording.value_and_error(check.value, check.uncertainty and COVERAGE * check.uncertainty)
    limits = map(wording.limit_text, (check.low, check.high))
    name = page.result_name(check.field, check.meaning)
    return [name, *measured, wording.unit_sign(check.unit), *limits, check.rule, page.outcome(check.outcome)]


def _remarks(record: Record) -> list[str]:
    """Why a result did not pass where the table does not show it, and each warning that was overlooked."""
    remarks = []
    for check in record.checks:
        if check.outcome == "fail" and check._replace(rule="simple").outcome == "pass":
            remarks.append(f"{check.field} is within its limits, but by less than U.")
        if check.outcome == "invalid" and not check.doubts:
            remarks.append(f"{check.field} could not be determined.")
        for codes, effect in ((check.doubts, "is invalid because of"), (check.allowed, "was judged in spite of")):
            remarks += [f"{check.field} {effect} {_explained(code)}" for code in codes.split(", ") if code]
    return remarks


def _explained(code: str) -> str:
    return f"the warning “{code}”. {CODES[code].meaning.replace('`', '')}" if code in CODES else f"{code}."


def _picture(picture: Picture) -> list[Flowable]:
    shown = plain_image(picture)
    colours = picture_bitmap(shown, *_BITMAP)
    bar = burn_scale_bar(colours, shown).replace("um", "µm")
    caption = ", ".join(filter(None, [f"{picture.width} × {picture.height} pixels", bar and f"scale {bar}"]))
    return [page.image(PIL.Image.fromarray(colours), page.WIDTH / 2, 62 * mm), page.aside(caption)]
