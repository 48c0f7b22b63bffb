"""Text as editors, spreadsheets and Windows save it."""

import codecs
from pathlib import Path

from improc.files.storage import reading


def decode(data: bytes) -> str:
    """The text in DATA, with "\\n" line ends and without a byte-order mark or a closing Ctrl-Z."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", "replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("cp1252", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\n").removesuffix("\x1a")


def read_text(path: Path) -> str:
    with reading(path) as stream:
        return decode(stream.read())
