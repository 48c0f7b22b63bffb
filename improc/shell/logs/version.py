"""The line that opens a log."""

import re
from collections.abc import Iterable, Iterator

from improc import __version__
from improc.notices import ImprocError

FORMAT = 1
HEADER = [f"# improc log {FORMAT}", f"# written by improc {__version__}"]


def of_known_format(lines: Iterable[str], name: str) -> Iterator[str]:
    """LINES, unless the first that is not blank shows them to be a log of a newer format."""
    lines = iter(lines)
    for line in lines:
        if (match := re.match(r"\s*#\s*improc\s+log\s+(\d{1,20})", line, re.IGNORECASE)) and int(match[1]) > FORMAT:
            raise ImprocError(
                f"{name} is a log of format {match[1]}, newer than the format {FORMAT} "
                f"that improc {__version__} reads; upgrade improc"
            )
        yield line
        if line.strip():
            break
    yield from lines
