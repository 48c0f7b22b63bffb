"""The line that opens a log."""

import re
from collections.abc import Iterable, Iterator

from improc import __version__
from improc.notices import ImprocError

FORMAT = 1
HEADER = [f"# improc log {FORMAT}", f"# written by improc {__version__}"]


def writer_of(lines: Iterable[str]) -> str | None:
    """The version of improc that wrote a log."""
    found = (re.match(r"\s*#\s*written by improc\s+([\w.+-]{1,40})", line) for line in lines)
    return next((match[1] for match in found if match), None)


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
