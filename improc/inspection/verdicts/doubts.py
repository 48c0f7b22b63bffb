"""Which of a session's warnings bear on a result. `values/warnings.py` declares what each code can put in doubt."""

import re
from collections.abc import Iterable

from improc.command import Trait
from improc.files.sources.folders import names_several
from improc.notices import Caveat
from improc.session.step import Origin, Step
from improc.values.columns import split_label
from improc.values.warnings import CODES, OF_FILES, Bearing

# All that these give rests on the pitch, whatever its unit.
_ALL_TO_SCALE = ("na", "flux", "caustic", "propagate", "diffract")
_SCALED = re.compile(r"(_(um|mm|mrad|urad|cm2)|\.through)(_err)?(\.|$)")
_PLACED = re.compile(r"\.((centroid_|drift_|d)?[xy]|angle|tilt|position)(_um)?(\.|$)")
_TOTAL = re.compile(r"(stats(_\d+)?\.(mean|sum|pixels)|\.power|\.background)(\.|$)")
_LEVEL = re.compile(r"stats(_\d+)?\.(?!noise|snr|background)")
_MEAN_WAIST = re.compile(r"(waist|waist_diameter|waist_position|rayleigh)_[um]m")


def codes_behind(step: Step) -> list[str]:
    """Of STEP's warnings, and those of every step that made the pictures and values that it used."""
    codes: dict[str, None] = {}
    waiting, seen = [(step, frozenset[str]())], set[Step]()
    while waiting:
        step, later = waiting.pop()
        if step in seen:
            continue
        seen.add(step)
        later |= {"calibrate"} if step.setup and step.setup.pitch and "setup" in step.result else set()
        warnings = [*step.notices.warnings, *(of_the_file(step.origin) if step.opens and step.origin else ())]
        codes |= {each.code: None for each in warnings if not _is_lifted(each.code, later)}
        later |= {step.call.command.name} if step.changes_picture else set()
        waiting += ((source, frozenset()) for source in (*step.uses.values(), *step.recalled.values()))
        if step.base and step.call.command.subject and not step.opens:
            waiting.append((step.base, later))
    return list(codes)


def of_the_file(origin: Origin) -> list[Caveat]:
    """The warnings that are given once for a file, and hold for all of its frames."""
    if "file" not in origin.step.call.texts or names_several(origin.name):
        return []
    return [warning for warning in origin.step.notices.warnings if warning.code in OF_FILES]


def bearing_on(field: str, codes: Iterable[str]) -> list[str]:
    """Those of CODES that put FIELD in doubt. Of a plug-in's code, the worst is assumed."""
    bearings = {
        Bearing.ALL: True,
        Bearing.SCALE: is_scaled(field),
        Bearing.PLACE: _PLACED.search(field),
        Bearing.MEANS: _MEAN_WAIST.search(field),
        Bearing.DETAIL: not (_PLACED.search(field) or _TOTAL.search(field)),
    }
    # A slope swells the noise of `stats`, and leaves its levels as they are.
    codes = (code for code in codes if not (code == "uneven" and _LEVEL.match(field)))
    return [code for code in codes if code not in CODES or bearings.get(CODES[code].bears_on)]


def is_scaled(field: str) -> bool:
    return bool(_SCALED.search(field)) or split_label(field.partition(".")[0])[0] in _ALL_TO_SCALE


def outdating(field: str, later: Iterable[Step]) -> Step | None:
    """The first of the LATER steps after which FIELD is no longer of the picture at hand."""
    traits = Trait.PREPARES | Trait.CALIBRATES if is_scaled(field) else Trait.PREPARES
    return next((step for step in later if step.opens or (step.call.has(traits) and step.result)), None)


def _is_lifted(code: str, commands: frozenset[str]) -> bool:
    return code in CODES and not commands.isdisjoint(CODES[code].lifted_by)
