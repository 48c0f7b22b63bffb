"""The pieces of a certificate, and the one A4 page that they are set on."""

import html
import io
import re
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import PIL.Image
from reportlab.lib import colors
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Flowable, Image, KeepInFrame, Paragraph, SimpleDocTemplate, Spacer, Table

from improc import __version__
from improc.notices import printable, warn

_MARGIN, _FRAME_PADDING = 18 * mm, 6  # the second is what reportlab keeps inside the margins
WIDTH = A4[0] - 2 * (_MARGIN + _FRAME_PADDING)

_LOGO = 50 * mm, 18 * mm
_LONGEST_TEXT = 600  # letters; all the page would shrink to make room for more
_PLAIN, _BOLD = "DejaVuSans", "DejaVuSans-Bold"
_GREY, _RULE = colors.HexColor("#596069"), colors.HexColor("#c9cdd2")
_INKS = {"pass": colors.HexColor("#1e7a34"), "fail": colors.HexColor("#c22525"), "invalid": colors.HexColor("#9a6100")}
_TIGHT: list[Any] = [("LEFTPADDING", (0, 0), (-1, -1), 0), ("VALIGN", (0, 0), (-1, -1), "TOP")]


Cell = str | Flowable | list[Flowable]


def pdf(title: str, logo: PIL.Image.Image | None, pieces: Sequence[Flowable]) -> bytes:
    """If the PIECES need more than the page, all are made smaller."""
    heading: list[Flowable] = [text(title, 18, bold=True), image(logo, *_LOGO) if logo else Spacer(0, 0)]
    widths = [WIDTH - _LOGO[0], _LOGO[0]] if logo else [WIDTH, 0]
    style = [*_TIGHT, ("RIGHTPADDING", (1, 0), (1, 0), 0), ("ALIGN", (1, 0), (1, 0), "RIGHT")]
    body = KeepInFrame(0, 0, [Table([heading], widths, style=style), Spacer(0, 4 * mm), *pieces], mode="shrink")
    margins: dict[str, Any] = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), _MARGIN)
    about: dict[str, Any] = {"title": printable(title), "author": "", "subject": "", "creator": f"improc {__version__}"}
    SimpleDocTemplate(stream := io.BytesIO(), pagesize=A4, initialFontName=_PLAIN, **about, **margins).build([body])
    return stream.getvalue()


def text(words: str, size: float = 9, *, bold: bool = False, ink: colors.Color = colors.black) -> Paragraph:
    """WORDS as they are, whatever markup they resemble."""
    font = _font(_BOLD if bold else _PLAIN)
    words = printable(words if len(words) <= _LONGEST_TEXT else words[:_LONGEST_TEXT] + "...")
    if lacking := "".join(letter for letter in dict.fromkeys(words) if ord(letter) not in font.face.charToGlyph):
        warn("lettering", f"the font lacks {lacking}, so their codes are printed instead")
        words = re.sub(f"[{re.escape(lacking)}]", lambda letter: f"[U+{ord(letter[0]):04X}]", words)
    style = ParagraphStyle("", fontName=font.fontName, fontSize=size, leading=1.3 * size, textColor=ink)
    return Paragraph(html.escape(words, quote=False), style)


def aside(words: str) -> Paragraph:
    return text(words, 7.5, ink=_GREY)


def result_name(field: str, meaning: str) -> Cell:
    """A customer knows no field by its name alone."""
    return [text(field), aside(meaning)] if meaning else field


def outcome(verdict: str, size: float = 9) -> Paragraph:
    return text(verdict.upper(), size, bold=True, ink=_INKS[verdict])


def section(heading: str, *pieces: Flowable) -> list[Flowable]:
    return [Spacer(0, 5 * mm), text(heading, 11, bold=True), Spacer(0, 1.5 * mm), *pieces]


def facts(named: Mapping[str, str | Flowable | None], width: float = WIDTH, size: float = 9) -> Table:
    """Each beside its name. Those that are empty are left out."""
    rows = [[text(name, size, ink=_GREY), _cell(value, size)] for name, value in named.items() if value]
    style = [*_TIGHT, ("TOPPADDING", (0, 0), (-1, -1), 1.5), ("BOTTOMPADDING", (0, 0), (-1, -1), 1.5)]
    return Table(rows, [27 * mm, width - 27 * mm], style=style, hAlign="LEFT")


def traceability(named: Mapping[str, str | None]) -> list[Flowable]:
    return section("Traceability", facts({**named, "Software": f"improc {__version__}"}, size=7.5))


def table(shares: Mapping[str, float], rows: Sequence[Sequence[Cell]], size: float = 9) -> Table:
    """SHARES are the columns' headings, each with its part of the width."""
    cells: list[list[Cell]] = [[text(heading, size - 1, ink=_GREY) for heading in shares]]
    cells += [[_cell(each, size) for each in row] for row in rows]
    widths = [WIDTH * share / sum(shares.values()) for share in shares.values()]
    return Table(cells, widths, style=[*_TIGHT, ("LINEBELOW", (0, 0), (-1, -1), 0.4, _RULE)], hAlign="LEFT")


def side_by_side(left: Sequence[Flowable], right: Sequence[Flowable]) -> Table:
    return Table([[list(left), list(right)]], [WIDTH / 2] * 2, style=_TIGHT, hAlign="LEFT")


def image(bitmap: PIL.Image.Image, width: float, height: float) -> Image:
    """As large as fits."""
    bitmap.save(stream := io.BytesIO(), "PNG", compress_level=1)
    scale = min(width / bitmap.width, height / bitmap.height)
    return Image(stream, scale * bitmap.width, scale * bitmap.height, hAlign="LEFT")


def _cell(value: Cell, size: float) -> Cell:
    return text(value, size) if isinstance(value, str) else value


@cache
def _font(name: str) -> TTFont:
    """DejaVu has every European alphabet, and comes with matplotlib."""
    spec = find_spec("matplotlib")
    assert spec and spec.origin
    font = TTFont(name, Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf" / f"{name}.ttf")
    pdfmetrics.registerFont(font)
    return font
