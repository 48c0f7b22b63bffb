"""Text matrices and tables, as people save them."""

from pathlib import Path

import numpy as np
import pytest

import improc
from improc import ImprocError, Picture
from improc.files.text.tables import read_matrix, read_table
from tests.support import heard

COUNTS = np.random.default_rng(1).integers(0, 4096, (7, 9))
FRACTIONS = COUNTS / 4 - 100


def rows(values, separator, before=lambda y: "", spell=str):
    return "".join(before(y) + separator.join(map(spell, row)) + "\n" for y, row in enumerate(values.tolist()))


def opened(text, encoding="utf-8", **options):
    Path("matrix.xls").write_bytes(text.encode(encoding))
    return heard(improc.read, "matrix.xls", **options)


def with_comma(value):
    return str(value).replace(".", ",")


NUMBERS = ",".join(map(str, range(9)))
SAME_COUNTS = {
    **{repr(separator): rows(COUNTS, separator) for separator in (",", ";", "\t", " ", ", ", "|", "   ", ",\t")},
    "aligned": rows(COUNTS, "", spell="{:7d}".format),
    "quoted": rows(COUNTS, ",", spell='"{}"'.format),
    "crlf": rows(COUNTS, ",").replace("\n", "\r\n"),
    "cr": rows(COUNTS, ",").replace("\n", "\r"),
    "blank lines": "\n\n" + rows(COUNTS, ";").replace("\n", "\n\n;;;\n"),
    "trailing separators": rows(COUNTS, "\t").replace("\n", "\t\n"),
    "starts in column B": rows(COUNTS, ",", lambda y: ","),
    "titles": "Profiler 2.1, export\nPixel size (µm),4.4\nDate,01.02.2024\n\n" + rows(COUNTS, ","),
    "size line": "9 7\n" + rows(COUNTS, " "),
    "footer": rows(COUNTS, "\t") + "\nExposure:\t0,5\nGain: 2\n\x1a",
    "comments": "# x, y\nsep=;\n" + rows(COUNTS, ";"),
    "index column": rows(COUNTS, ",", lambda y: f"{y + 1},"),
    "index row": NUMBERS + "\n" + rows(COUNTS, ","),
    "both": "," + NUMBERS + "\n" + rows(COUNTS, ",", lambda y: f"{y},"),
    "both, named corner": "y/x," + NUMBERS + "\n" + rows(COUNTS, ",", lambda y: f"{y * 4.4:.1f},"),
    "both, zero corner": "0," + NUMBERS + "\n" + rows(COUNTS, ",", lambda y: f"{y},"),
    "both, no corner": NUMBERS.replace(",", " ") + "\n" + rows(COUNTS, " ", lambda y: f"{y} "),
    "named columns": ",".join("ABCDEFGHI") + "\n" + rows(COUNTS, ","),
    "named index": "Row," + ",".join("ABCDEFGHI") + "\n" + rows(COUNTS, ",", lambda y: f"{y + 512},"),
    "named rows": "," + NUMBERS + "\n" + rows(COUNTS, ",", lambda y: f"Row {y},") + "Total," + NUMBERS,
    "spaced thousands": rows(COUNTS, ";", spell=lambda value: f"{value:,}".replace(",", "\xa0")),
    "html": "<table>" + rows(COUNTS, "</td><td>", lambda y: "<tr><td>").replace("\n", "</td></tr>\n") + "</table>",
}


@pytest.mark.parametrize("form", SAME_COUNTS)
def test_counts_in_every_form(folder, form):
    picture, warnings = opened(SAME_COUNTS[form])
    assert (picture.pixels.tolist(), picture.pixels.dtype, warnings) == (COUNTS.tolist(), np.uint16, [])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp437"])
def test_encodings(folder, encoding):
    assert opened(SAME_COUNTS["titles"], encoding)[0].pixels.tolist() == COUNTS.tolist()


@pytest.mark.parametrize(
    "text",
    [
        *(rows(FRACTIONS, separator, spell=with_comma) for separator in ";\t "),
        "Version\t4.2\n" + rows(FRACTIONS, "\t", spell=with_comma),
        rows(FRACTIONS, ",", spell=lambda value: f'"{with_comma(value)}"'),
        rows(FRACTIONS, ";", spell=lambda value: with_comma(f"{value:.6E}")),
        rows(FRACTIONS, " ", spell="{:.18e}".format),
        rows(FRACTIONS, ",").replace("-", "\u2212"),
    ],
)
def test_fractions(folder, text):
    assert opened(text)[0].pixels.tolist() == FRACTIONS.tolist()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,234\t5,678\n2,500\t987\n", "1,234 on line 1 is ambiguous.*decimal=point or decimal=comma"),
        ("1.234;17\n2.500;987\n", "1.234 on line 1 is ambiguous"),
        (rows(COUNTS, ",", lambda y: f"{500 + y / 2},"), "first column runs evenly from 500 to 503.*index=column"),
        (rows(COUNTS, ",")[:-12], "line 7 has 7 numbers and line 1 has 9"),
        ("5,1\n5,9,3\n7,2,8\n", "line 1 has 2 numbers"),
        ("5,1,4\n5,,3\n7,2,8\n", "line 2 has an empty cell"),
        ("5,1,4\n5,9,3\n,2,8\n", "line 3 has an empty cell"),
        ("5,n/a,4\n5,9,3\n7,2,8\n", "line 1 has 'n/a'"),
        ("5,1,4\n5,9,3\n#DIV/0!,2,8\n", "line 3 has '#DIV/0!'"),
        ("5,1,4\n5,9,3\nFrame two\n7,2,8\n1,1,1\n", "more than one block"),
        ("only words\nhere\n", "no rows of numbers"),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(folder, text, cause):
    with pytest.raises(ImprocError, match=cause):
        opened(text)


def test_options_settle_what_is_unclear(folder):
    assert opened("1,234\t987\n", decimal="point")[0].pixels.tolist() == [[1234, 987]]
    assert opened("1,234\t987\n", decimal="comma")[0].pixels.tolist() == [[1.234, 987]]
    assert opened(rows(COUNTS, ",", lambda y: f"{500 + y / 2},"), index="column")[0].pixels.tolist() == COUNTS.tolist()
    assert opened(SAME_COUNTS["index column"], index="none")[0].width == 10


@pytest.mark.parametrize("ramp", [lambda y, x: x, lambda y, x: y + 1, lambda y, x: x + y, lambda y, x: 9 * y + x])
def test_a_ramp_is_no_index(folder, ramp):
    values = np.fromfunction(ramp, (7, 9), dtype=int)
    assert opened(rows(values, ","))[0].pixels.tolist() == values.tolist()


def test_pixels_that_count_up_survive_being_written(folder):
    values = np.c_[np.arange(7), COUNTS]
    improc.write(Picture(values), "own.csv")
    assert improc.read("own.csv").pixels.tolist() == values.tolist() == np.loadtxt("own.csv", delimiter=",").tolist()


def test_a_kernel_keeps_every_column(folder):
    Path("kernel.txt").write_text("Weights\n1;0,5\n2;7\n3;1\n4;0\n")
    assert read_matrix(Path("kernel.txt")).tolist() == [[1, 0.5], [2, 7], [3, 1], [4, 0]]


@pytest.mark.parametrize(
    "text",
    [
        "File,Z (mm)\na 1.png,1.5\nb.png,20\n",
        'Caustic of 3 May;;\n\n"File";"Z (mm)";\n"a 1.png";1,5;\nb.png;20;\nEnd of data\n',
        "File\tZ\n\tmm\na 1.png\t1.5\nb.png\t20",
    ],
)
def test_tables(folder, text):
    Path("table.csv").write_text(text, "utf-16")
    assert read_table(Path("table.csv")) == (["file", "z (mm)"], [["a 1.png", 1.5], ["b.png", 20]])


@pytest.mark.parametrize(
    ("text", "table"),
    [
        ("", ([], [])),
        ("z d\n", (["z", "d"], [])),
        ("0\n10 20\n30 40\n", ([], [[0], [10, 20], [30, 40]])),
        ("a.png,5mm\nb.png\n", ([], [["a.png", "5mm"], ["b.png"]])),
    ],
)
def test_odd_tables_lose_no_row(folder, text, table):
    Path("table.csv").write_text(text)
    assert read_table(Path("table.csv")) == table
