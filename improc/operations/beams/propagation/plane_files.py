"""The position along the beam of each picture in a folder."""

import re
from collections.abc import Sequence
from pathlib import Path

from improc.notices import ImprocError, note
from improc.values.units import micrometres_in

# The decimal mark may be a p, and after z an underscore too.
_LENGTH = re.compile(r"(?P<z>(?<![a-z])z[ _=]?)?(?P<sign>[-−+]?)(\d+(?:(?(z)[.,p_]|[.,p])\d+)?) ?([uµμcm]?m)(?![a-z])")
_ADVICE = "name them like z_12.5mm.tif, or give start= and step="


def positions_of(files: Sequence[str], start: float | None, step: float | None) -> list[float]:
    """In micrometres."""
    if step is not None:
        if not step:
            raise ImprocError("step=0 will not do; give the distance from one picture to the next")
        return [(start or 0) + number * step for number in range(len(files))]
    if start is not None:
        raise ImprocError("start= goes with step=, as in start=100mm step=5mm")
    names = [Path(file).stem.lower() for file in files]
    found = [list(_LENGTH.finditer(name)) for name in names]
    if bare := [file for file, lengths in zip(files, found, strict=True) if not lengths]:
        raise ImprocError(f"the name {Path(bare[0]).name} holds no position with its unit; {_ADVICE}")
    # Of several lengths in a name, such as a lens's, the position is the one that changes.
    slots = [slot for slot in zip(*found, strict=False) if len({_micrometres(each, True) for each in slot}) > 1]
    slots = [slot for slot in slots if all(each["z"] for each in slot)] or slots
    if len(slots) != 1:
        raise ImprocError(f"{'more than one length' if slots else 'no length'} changes from name to name; {_ADVICE}")
    is_hyphen = all(each["sign"] == "-" and each.string[: each.start("sign")][-1:].isalnum() for each in slots[0])
    if is_hyphen:
        note("the dash before every position was taken for a hyphen; z_-5mm is a negative one")
    return [_micrometres(each, not is_hyphen) for each in slots[0]]


def _micrometres(length: re.Match[str], signed: bool) -> float:
    size = float(re.sub("[,p_]", ".", length[3])) * (micrometres_in(length[4]) or 0)
    return -size if signed and length["sign"] in ("-", "−") else size
