"""Text as editors, spreadsheets and Windows save it: whole, or line by line as it arrives."""

import codecs
import re
from collections.abc import Callable, Iterator

from improc.notices import ImprocError
from improc.values.limits import MAX_LINE_LENGTH

_CONTROL = r"[\x00-\x08\x0b\x0e-\x19\x1b-\x1f]"
_CHUNK = 2**16
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


def decode(data: bytes) -> str:
    """The text in DATA, with "\\n" line ends and without a byte-order mark or a closing Ctrl-Z."""
    text = _mended(_decoder(data).decode(data, final=True)).replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\n").removesuffix("\x1a")


def arriving_lines(read: Callable[[int], bytes]) -> Iterator[str]:
    """Blank lines count, also at the end, since each may answer a question. Ctrl-Z ends the text."""
    pending, after_return = "", False
    for text in _arriving_text(read):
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


def looks_like_text(head: bytes) -> bool:
    """Whether the start of a file has lines or separators, and none of the control codes that pixels soon hit."""
    if is_binary(head):
        return False
    return b"\n" in head or b"\r" in head or bool(re.fullmatch(r'(?:[-+."\w]{0,30}+[,;|\s]++)++.{0,30}', decode(head)))


def is_binary(head: bytes) -> bool:
    return bool(re.search(_CONTROL, decode(head)) if _wide_encoding(head) else re.search(_CONTROL.encode(), head))


def _arriving_text(read: Callable[[int], bytes]) -> Iterator[str]:
    data = read(_CHUNK)
    while 0 < len(data) < 2 and data != b"\n" and (more := read(_CHUNK)):
        data += more
    decoder = _decoder(data)
    while data:
        if text := decoder.decode(data):
            yield text
        data = read(_CHUNK)
    yield decoder.decode(b"", final=True)


def _decoder(head: bytes) -> codecs.IncrementalDecoder:
    wide = _wide_encoding(head)
    return codecs.getincrementaldecoder(wide or "utf-8")("replace" if wide else "surrogateescape")


def _wide_encoding(head: bytes) -> str | None:
    if marked := next((encoding for mark, encoding in _MARKS.items() if head.startswith(mark)), None):
        return marked
    # UTF-16 without a mark: in Latin text, nearly every other byte is zero.
    even, odd = head[:400:2], head[1:400:2]
    if 0 not in even and odd.count(0) > 0.8 * len(odd):
        return "utf-16-le"
    if odd and 0 not in odd and even.count(0) > 0.8 * len(even):
        return "utf-16-be"
    return None


def _mended(text: str) -> str:
    """Text that is not UTF-8 is taken to be in the Western Windows code page."""
    text = text.replace("\ufeff", "")
    try:
        text.encode()
    except UnicodeEncodeError:
        return text.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
    return text
