"""A picture's full scale, pitch and facts as one line of JSON, for the formats that have no field for them."""

import math
from typing import Any

from improc.files.contents.stored_facts import facts_in, fields_of
from improc.notices import ImprocError
from improc.values.facts import Facts
from improc.values.picture import NO_FACTS, Array, Picture, Pitch

VERSION = 1


def label_of(picture: Picture, **more: object) -> bytes:
    import json

    pitch = picture.pitch and [float(side) for side in picture.pitch]
    white = int(picture.white) if picture.white == int(picture.white) < 2**53 else float(picture.white)
    fields = {"improc": VERSION, "width": picture.width, "height": picture.height, "white": white, "pitch_um": pitch}
    return json.dumps(fields | fields_of(picture.facts) | more).encode()


def parse_label(text: bytes | str) -> dict[str, Any]:
    """The checked fields. Raises ValueError for anything else."""
    import json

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
