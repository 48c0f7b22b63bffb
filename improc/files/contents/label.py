"""A picture's full scale, pitch and facts as one line of JSON, for the formats that have no field for them.

docs/files.md lists the fields.
"""

import base64
import json
import math
import zlib
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from improc.files.contents.details import details_of
from improc.kernels.blocks import block_sums
from improc.notices import ImprocError
from improc.values.curves import Curve
from improc.values.facts import Facts, if_any, without_lone_pixels
from improc.values.picture import NO_FACTS, Array, Picture, Pitch

VERSION = 1
# A map is made coarser until it takes no more than this, so that a label stays one short line.
_MAP_BYTES = 2000
_LONGEST_CAUSE = 200
_OF_A_SETUP = "name", "digest", "due", "corrections"


def label_of(picture: Picture, **more: object) -> bytes:
    pitch = picture.pitch and [float(side) for side in picture.pitch]
    white = int(picture.white) if picture.white == int(picture.white) < 2**53 else float(picture.white)
    fields = {"improc": VERSION, "width": picture.width, "height": picture.height, "white": white, "pitch_um": pitch}
    return json.dumps(fields | fields_of(picture.facts) | more).encode()


def parse_label(text: bytes | str) -> dict[str, Any]:
    """The checked fields. Raises ValueError for anything else."""
    try:
        fields: dict[str, Any] = json.loads(text)
        if fields["improc"] != VERSION:
            raise ImprocError(f"it is of version {fields['improc']!r:.20}, and this improc reads version {VERSION}")
        if fields["pitch_um"] is not None:
            x, y = fields["pitch_um"]
            fields["pitch_um"] = x, y
        numbers = fields["white"], *(fields["pitch_um"] or ())
        whole = all(type(fields[side]) is int and fields[side] > 0 for side in ("width", "height"))
        if whole and all(0 < float(number) == number < math.inf for number in numbers):
            return fields
    except ImprocError:
        raise
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        pass
    raise ImprocError("it is damaged")


def labelled(text: bytes | str | None, width: int, height: int) -> tuple[float | None, Pitch | None, Facts]:
    """The white, pitch and facts in a label, unless another program has carried it to a picture of another size."""
    try:
        fields = parse_label(text) if text else None
    except ValueError:
        fields = None
    if fields and (fields["width"], fields["height"]) == (width, height):
        return fields["white"], fields["pitch_um"], facts_in(fields)
    return None, None, NO_FACTS


def needs_label(picture: Picture) -> bool:
    """Whether there is more to say of it than its size and full scale."""
    return bool(picture.pitch or fields_of(picture.facts))


def is_plain(picture: Picture, stored: Array) -> bool:
    """Whether the type of STORED, the pixels as written, says all there is to say."""
    return not needs_label(picture) and stored.dtype.kind == "u" and picture.white == 256**stored.itemsize - 1


def fields_of(facts: Facts) -> dict[str, Any]:
    """Pixels that the counts themselves show to be saturated need no field."""
    fields: dict[str, Any] = {}
    if facts.pitch_share:
        fields["pitch_uncertainty"] = float(facts.pitch_share)
    if facts.setup:
        fields["setup"] = dict(facts.setup)
    if facts.bent_by:
        fields["nonlinear"] = facts.bent_by
    if facts.curve:
        fields["curve"] = [float(each) for each in facts.curve]
    if facts.blur:
        fields["smoothed"] = {"by": facts.smoothed_by, "sigma": facts.blur if facts.blur < math.inf else None}
    if facts.saturated is not None and (patches := without_lone_pixels(facts.saturated)).any():
        fields["saturated"] = _packed(patches)
    return fields


def facts_in(fields: Mapping[str, Any]) -> Facts:
    """From a label whose size has been checked. Where a field is damaged, the worst that it could say is taken."""
    facts = Facts(bent_by=str(fields.get("nonlinear") or "")[:_LONGEST_CAUSE])
    with suppress(ValueError, TypeError, KeyError, OverflowError):
        curve = Curve(*map(float, fields["curve"]))
        is_sound = 0 <= curve.black < curve.top <= 1 and (not curve.offset or 0 < curve.offset < curve.gamma - 1)
        if is_sound and 0 < curve.gamma < math.inf:
            facts = facts._replace(curve=curve)
    if fields["pitch_um"]:
        share = fields.get("pitch_uncertainty", 0.0)
        is_sound = isinstance(share, int | float) and 0 <= share <= 1
        facts = facts._replace(pitch_source="improc's label", pitch_share=share if is_sound else 1.0)
    if isinstance(details := fields.get("details"), dict):
        facts = facts._replace(details=details_of(*map(details.get, ("exposure", "gain", "time", "description"))))
    if isinstance(setup := fields.get("setup"), dict):
        facts = facts._replace(setup={name: str(setup.get(name, ""))[:_LONGEST_CAUSE] for name in _OF_A_SETUP})
    if smoothed := fields.get("smoothed"):
        smoothed = smoothed if isinstance(smoothed, dict) else {}
        sigma = smoothed.get("sigma")
        blur = float(sigma) if isinstance(sigma, int | float) and 0 < sigma < 2**53 else math.inf
        facts = facts._replace(smoothed_by=str(smoothed.get("by") or "a filter")[:_LONGEST_CAUSE], blur=blur)
    if saturated := fields.get("saturated"):
        shape = fields["height"], fields["width"]
        try:
            marks = _unpacked(saturated, shape)
        except (ValueError, TypeError, KeyError, zlib.error):
            marks = np.broadcast_to(True, shape)
        facts = facts._replace(saturated=if_any(marks))
    return facts


def _packed(marks: Array) -> dict[str, Any]:
    cell = 1
    while len(data := zlib.compress(np.packbits(marks).tobytes())) > _MAP_BYTES:
        even = np.pad(marks, [(0, side % 2) for side in marks.shape])
        marks, cell = block_sums(even.view(np.uint8), 2, 2) > 0, 2 * cell
    return {"cell": cell, "bits": base64.b64encode(data).decode()}


def _unpacked(field: Mapping[str, Any], shape: tuple[int, int]) -> Array:
    cell = field["cell"]
    if type(cell) is not int or not 0 < cell <= max(shape):
        raise ValueError
    rows, columns = (-(-side // cell) for side in shape)
    data = zlib.decompressobj().decompress(base64.b64decode(field["bits"]), rows * columns // 8 + 1)
    cells = np.unpackbits(np.frombuffer(data, np.uint8))[: rows * columns].reshape(rows, columns)
    return (cells[np.arange(shape[0]) // cell][:, np.arange(shape[1]) // cell] if cell > 1 else cells).astype(bool)
