"""How a log gives a `grab` or a `live`, whose frames can be had again only if they were saved."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path

from improc.command import Trait
from improc.files.sources.series import StoredSeries
from improc.language.call import Call
from improc.language.syntax import as_file_name
from improc.notices import ImprocError, listening, note
from improc.runs.live.target import OFFSETS
from improc.session.fingerprint import file_digest, fingerprint
from improc.session.step import Step
from improc.values.result import Result

# Results that tell how the frames came, not what they held.
_OF_THE_MOMENT = ("frame", "rows", "skipped", "rate", "target_x", "target_y")


def replayable(step: Step, steps: Sequence[Step]) -> Step:
    """STEP with `saved=`, if a file holds its frames now. A `live` gets the number of frames that it took."""
    call, logged = step.call, copy.copy(step)
    if call.has(Trait.REPEATS):
        logged.call = call = call.with_texts(frames=str(step.result["frames"]))
    if "saved" in call.texts:
        return logged
    with listening() as notices:
        found = _recording(call, step, steps) if call.has(Trait.REPEATS) else _saved_frame(step, steps)
    if not found:
        how = "`live write=FILE.tif`" if call.has(Trait.REPEATS) else "`write` straight after `grab`"
        note(f"what `{call.command.name}` took was not saved, so a replay takes new frames; {how} saves it")
        return logged
    file = Path(found.texts["saved"][0]).expanduser()
    digests = {str(path): file_digest(path) for path in notices.inputs if path.name.startswith(file.name)}
    logged.call = found
    logged.digests = step.digests | digests if call.has(Trait.REPEATS) else digests
    entries = {name: entry for name, entry in step.result.entries.items() if name not in _OF_THE_MOMENT}
    if isinstance(summary := entries.get("summary"), dict):  # a key may have moved the target
        entries["summary"] = {name: trend for name, trend in summary.items() if name not in OFFSETS}
    logged.result = Result(**entries)
    return logged


def _saved_frame(step: Step, steps: Sequence[Step]) -> Call | None:
    for call in _candidates(step, steps):
        values = call.values()
        with (
            suppress(ImprocError),
            closing(StoredSeries(values["saved"], values if "frame" in values else {})) as series,
        ):
            picture = series.load(values.get("frame", 0)).picture
            if fingerprint(step.setup.applied(picture) if step.setup else picture) == step.take_fingerprint():
                return call
    return None


def _candidates(step: Step, steps: Sequence[Step]) -> Iterator[Call]:
    """What `write` saved before any step changed the picture, and then the source's own file."""
    for later in steps:
        if later.call.has(Trait.WRITES) and later.base is step:
            yield step.call.with_texts(saved=later.call.files("output")[0])
    for path in step.notices.inputs[:1]:
        place = step.result["frame"] if path == step.call.values()["source"] else 0
        yield step.call.with_texts(saved=as_file_name(str(path)), frame=str(place))


def _recording(call: Call, step: Step, steps: Sequence[Step]) -> Call | None:
    """The replay reads the recording, and must not write over it."""
    path = call.values().get("write")
    if path not in step.notices.outputs or any(
        path in each.notices.outputs for each in steps if each.number > step.number
    ):
        return None
    with suppress(ImprocError), closing(StoredSeries(path, {})) as series:
        if series.total == step.result["frames"]:
            return call.without("write").with_texts(saved=call.texts["write"][0])
    return None
