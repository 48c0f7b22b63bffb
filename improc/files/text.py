"""Text as editors, spreadsheets and Windows save it."""

import codecs
import re
from pathlib import Path

from improc.files.storage import reading

_CONTROL = r"[\x00-\x08\x0b\x0e-\x19\x1b-\x1f]"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(data: bytes) -> str:
    """The text in DATA, with "\\n" line ends and without a byte-order mark or a closing Ctrl-Z."""
    if encoding := _wide_encoding(data):
        text = data.decode(encoding, "replace")
    else:
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\n").removesuffix("\x1a")


def read_text(path: Path) -> str:
    with reading(path) as stream:
        return decode(stream.read())


def looks_like_text(head: bytes) -> bool:
    """Whether the start of a file has lines or separators, and none of the control codes that pixels soon hit."""
    if not _wide_encoding(head) and re.search(_CONTROL.encode(), head):  # spares most dumps the decoding
        return False
    if re.search(_CONTROL, text := decode(head)):
        return False
    return b"\n" in head or b"\r" in head or bool(re.fullmatch(r'(?:[-+."\w]{0,30}+[,;|\s]++)++.{0,30}', text))


def _wide_encoding(data: bytes) -> str | None:
    if marked := next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None):
        return marked
    # UTF-16 without a mark: in Latin text, nearly every other byte is zero.
    even, odd = data[:400:2], data[1:400:2]
    if 0 not in even and odd.count(0) > 0.8 * len(odd):
        return "utf-16-le"
    if 0 not in odd and even.count(0) > 0.8 * len(even):
        return "utf-16-be"
    return None
