"""Cutting text into cells: which separator it uses, and which decimal mark."""

import csv
import re
from collections.abc import Container, Iterator
from typing import NamedTuple

from improc.notices import ImprocError, Undecided, warn

_GROUPED = r"[-+]?[1-9]\d{0,2}(?:%s\d{3})+"
_NUMERIC_LINE = re.compile(r"""[-+\d\s.,;|"'’eE]*+""")
# In order of precedence: a comma may be a decimal mark, and a space may be padding.
_SEPARATORS = {
    ";": r";\s*[^\s;]",
    "\t": r"[^,\s] *\t\s*[^,\s]",
    "|": r"[^|]\|\s*[^\s|]",
    " ": r"^[-+\d.,eE]*\d +[-+.]?\d[-+\d\s.,eE]*$",
    ",": r",\s*[^\s,]",
}
_SAMPLE_LINES = 200


class Line(NamedTuple):
    """`cells` are as written, without empty ones at the end; `spelt` has their numbers as Python spells them."""

    number: int
    cells: list[str]
    spelt: list[str]


def lines_of(text: str, decimal: str | None = None, one_column_rows: Container[int] | None = None) -> Iterator[Line]:
    """The lines that are neither blank nor comments. DECIMAL is "point" or "comma", or None to find out.

    one_column_rows: the lengths at which a single column would do; any, if None
    """
    text = _without_markup(text).replace("\u2212", "-")
    numbered = [
        (number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip() and not re.match(r'\s*(?:#(?![A-Z/0]+[!?]|N/A|#+[,;\t])|"?sep=.\W*$)', line)
    ]
    lines = [line for _, line in numbered]
    separator = _separator(lines, decimal)
    if separator == "," and not decimal and (one_column_rows is None or len(lines) in one_column_rows):
        _warn_if_one_column(lines, may_count_steps=one_column_rows is not None)
    comma = (decimal or _decimal_mark(numbered, separator)) == "comma"
    for number, line in numbered:
        if cells := _split(line, separator):
            joined = "\0".join(cells)
            plain = not comma and joined.isascii() and not any(mark in joined for mark in ",' _")
            yield Line(number, cells, cells if plain else [_respelt(cell, comma) for cell in cells])


def number_in(spelt: str) -> float | None:
    try:
        return float(spelt)
    except ValueError:
        return None


def _without_markup(text: str) -> str:
    """Some programs save an HTML table and call it .xls."""
    if not (text.lstrip().startswith("<") and re.search("(?i)<table", text)):
        return text
    text = re.sub(r"(?i)</t[dh]>", "\t", " ".join(text.replace("&nbsp;", " ").split()))
    return re.sub(r"<[^<>]*>", "", re.sub(r"(?i)</tr>|<table[^<>]*>", "\n", text))


def _separator(lines: list[str], decimal: str | None) -> str:
    sample = [line.strip()[:2000] for line in lines[:: len(lines) // _SAMPLE_LINES + 1]]
    # Titles and footers have punctuation of their own, so rows of numbers decide where there are any.
    sample = [line for line in sample if _NUMERIC_LINE.fullmatch(line) and re.search(r"\d\W+\d", line)] or sample
    for separator, pattern in _SEPARATORS.items():
        if separator == "," and decimal == "comma" and not any('"' in line for line in sample):
            continue
        if 2 * sum(len(line) for line in sample if re.search(pattern, line)) > sum(map(len, sample)):
            return separator
    trailing = [line[-1] for line in sample if line[-1] in ";,"]
    return trailing[0] if len(trailing) == len(sample) > 0 and not any(" " in line for line in sample) else " "


def _warn_if_one_column(lines: list[str], *, may_count_steps: bool) -> None:
    """Rows such as `0,25` are read as two whole numbers, unless a heading of two names has settled it anyway."""
    rows = [line.strip() for line in lines[:: len(lines) // _SAMPLE_LINES + 1] if "," in line]
    if rows and all(re.fullmatch(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?", row) for row in rows):
        if may_count_steps and len(rows) > 2 and all(row.startswith(f"{step},") for step, row in enumerate(rows)):
            return
        row = rows[0]
        spellings = f"write {row.replace(',', '.')} for one number, or {row.replace(',', ';')} for two"
        warn("comma", f"rows such as {row} were read as two columns; {spellings}")


def _split(line: str, separator: str) -> list[str]:
    if separator == " " and '"' not in line:
        return line.rstrip(" \t;").split()
    if '"' in line:
        line = line.strip().replace("\t", " ") if separator == " " else line
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise ImprocError(f"a line with quotes cannot be split ({error})") from error
    else:
        cells = line.split(separator)
    cells = list(map(str.strip, cells))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _decimal_mark(lines: list[tuple[int, str]], separator: str) -> str:
    """Decided by the first number that can be read in only one way, such as 0,125 or 1.5 or 1,234.5."""
    doubtful: dict[str, tuple[int, str]] = {}
    whole = marked = 0
    for number, line in lines:
        if separator == "," and '"' not in line:
            continue
        if "," not in line and "." not in line:
            whole += bool(_NUMERIC_LINE.fullmatch(line))
            continue
        cells = _split(line, separator)
        numbers = [cell for cell in cells if re.fullmatch(r"[-+]?[\d.,]*\d(?:[eE][-+]?\d+)?", cell)]
        if (
            len(numbers) < len(cells)
            and len(numbers) < 2
            and len(cells) < len(_split(lines[len(lines) // 2][1], separator))
        ):
            continue  # a title or a footer, such as "Version 4.2"
        for cell in numbers:
            if not (marks := re.findall("[.,]", cell)):
                whole += 1
            elif not re.fullmatch(_GROUPED % re.escape(marks[-1]), cell):
                if marks.count(marks[-1]) == 1:  # anything else is a date or a version
                    return "comma" if marks[-1] == "," else "point"
            elif len(marks) > 1:
                return "point" if marks[-1] == "," else "comma"
            else:
                marked += 1
                doubtful.setdefault(marks[-1], (number, cell))
    if "," in doubtful and separator == ";" and "." not in doubtful:
        if whole:
            warn("decimal-mark", f"{doubtful[','][1]} on line {doubtful[','][0]} was read with a decimal comma")
        return "comma"
    # Points before three digits are decimals, unless they stand among whole numbers as thousands would.
    among_whole = whole and (separator == ";" or (separator == "\t" and marked >= 10 and whole > len(lines)))
    if "," in doubtful or (doubtful and among_whole):
        number, cell = doubtful.get(",") or doubtful["."]
        raise Undecided(
            f"{cell} on line {number} is ambiguous: its mark may be a decimal one or separate thousands",
            [{"decimal": "point"}, {"decimal": "comma"}],
        )
    return "point"


def _respelt(cell: str, comma: bool) -> str:
    thousands = r"[.\s'’]" if comma else r"[,\s'’]"
    if re.fullmatch(_GROUPED % thousands + r"(?:[.,]\d*)?", cell):
        cell = re.sub(thousands, "", cell)
    elif "_" in cell or (comma and "." in cell):
        return ""
    return cell.replace(",", ".") if comma else cell
