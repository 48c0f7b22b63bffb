"""The lines of a script or a pipe, however it was saved, each given as soon as it has arrived."""

import codecs
import re
from collections.abc import Callable, Iterator

from improc.limits import MAX_LINE_LENGTH
from improc.notices import ImprocError

_CHUNK = 2**16
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def lines_of(read: Callable[[int], bytes]) -> Iterator[str]:
    """Blank lines count, also at the end, since each may answer a question. Ctrl-Z ends the text."""
    pending, after_return = "", False
    for text in _texts(read):
        text, end, _ = text.partition("\x1a")
        *lines, pending = re.split("\r\n?|\n", pending + (text.removeprefix("\n") if after_return else text))
        after_return = text.endswith("\r")
        yield from map(_mended, lines)
        if len(pending) > MAX_LINE_LENGTH:
            raise ImprocError(f"a line is too long; the limit is {MAX_LINE_LENGTH:,} characters")
        if end:
            break
    if pending:
        yield _mended(pending)


def _texts(read: Callable[[int], bytes]) -> Iterator[str]:
    data = read(_CHUNK)
    while 0 < len(data) < 2 and data != b"\n" and (more := read(_CHUNK)):
        data += more
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if not encoding and data[:2].count(0) == 1 < len(data):  # UTF-16 without its mark
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")("replace" if encoding else "surrogateescape")
    while data:
        if text := decoder.decode(data):
            yield text
        data = read(_CHUNK)
    yield decoder.decode(b"", final=True)


def _mended(line: str) -> str:
    """A line that is not UTF-8 is taken to be in the Western Windows code page."""
    try:
        line.encode()
    except UnicodeEncodeError:
        line = line.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
    return line.lstrip("\ufeff")
