"""Files' names: their order, and patterns for them."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path

# A number with several points is a date or a version, whose parts are whole.
_NUMBER = re.compile(r"([-+]?)((?<![0-9]\.)[0-9]+\.[0-9]+(?!\.?[0-9])|[0-9]+)")


def in_natural_order(names: Iterable[str]) -> list[str]:
    """frame2 comes before frame10, z_-2 before z_-1, and z_1.25 before z_1.5."""
    parts = {name: _NUMBER.split(name) for name in names}  # text, sign, number, text, ...
    unsigned = {split[at] for split in parts.values() for at in range(0, len(split) - 1, 3) if split[at + 1] != "-"}

    def key(name: str) -> tuple[list[tuple[str, float]], str]:
        split, found = parts[name], []
        for at in range(0, len(split) - 1, 3):
            text, sign, digits = split[at : at + 3]
            # After a letter it is a hyphen, as in frame-2, unless another name has a number there without it.
            follows_number = at > 0 and not text
            is_minus = sign == "-" and (text.endswith(tuple("_= (")) or (text in unsigned and not follows_number))
            number = float(digits) if "." in digits else int(digits)
            found.append((f"{text}0", -number if is_minus else number))
        return [*found, (split[-1], 0)], name

    return sorted(parts, key=key)


def with_folders_escaped(pattern: str) -> str:
    """PATTERN, in which the name of a folder that is there stands for itself, brackets and all."""
    folder = next((str(each) for each in Path(pattern).parents if os.path.isdir(each)), "")  # noqa: PTH112
    return str(Path(glob.escape(folder), Path(pattern).relative_to(folder))) if "[" in folder else pattern
