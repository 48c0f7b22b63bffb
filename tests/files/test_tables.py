"""Tables as people write them."""

import tracemalloc

import numpy as np
import pytest

import improc
from improc import ImprocError
from improc.files.text.tables import read_table
from tests.support import heard

LEVEL_64 = np.full((3, 3), 64, np.uint8)


def table(folder, text):
    (path := folder / "table.csv").write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize(
    "text",
    [
        "old,new\n0,0\n64,20\n255,255",
        "new,old\n0,0\n20,64\n255,255",
        "new,old\n(counts),[DN]\n0,0\n20,64\n255,255",
        "Output level;Input level\n0;0\n20;64\n255;255",
        "to,from,remark\n0,0,black\n20,64\n255,255,white",
        "note,new,old\nblack,0,0\n2nd step,20,64\nwhite,255,255",
        "0,0,black\n64,20\n128,90\n255,255",
        "0,0\n64,20,measured on 3 May\n128,90,again\n255,255,white",
        "Curve 7\nold,new,comment\n0,0\n64,20\n255,255\nEnd",
    ],
)
def test_headings_are_followed_and_remarks_skipped(folder, text):
    picture, codes = heard(improc.lut, LEVEL_64, table(folder, text))
    assert (picture.pixels[0, 0], codes) == (20, [])


@pytest.mark.parametrize("heading", ["measured,true", "level,true value", "x,nominal", "Grey level [DN],Exposure"])
def test_the_measured_column_may_come_first(folder, heading):
    assert improc.linearize(LEVEL_64, table(folder, f"{heading}\n0,0\n64,20\n255,255")).pixels[0, 0] == 20


@pytest.mark.parametrize("text", ["0,0\n64,2O\n255,255", "0,0\nsixty,20\n255,255", "0,zero\n64,20\n255,255\n1,1,1"])
def test_a_misspelt_number_is_no_remark(folder, text):
    with pytest.raises(ImprocError):
        improc.lut(LEVEL_64, table(folder, text))


def test_one_column_of_decimal_commas(folder):
    assert "comma" in heard(improc.convolve, LEVEL_64, table(folder, "0,25\n0,5\n0,25\n"))[1]
    assert "comma" in heard(improc.read, table(folder, "1,5\n2,25\n3,5\n"))[1]
    assert "comma" in heard(improc.linearize, LEVEL_64, table(folder, "1,5\n20,25\n130,75\n"))[1]
    for plain in ("0.25\n0.5\n0.25\n", "0;25\n0;5\n0;25\n", "1,2,1\n2,4,2\n"):
        assert heard(improc.convolve, LEVEL_64, table(folder, plain))[1] == []


@pytest.mark.slow
@pytest.mark.parametrize(("cell", "what"), [("1\n", "rows"), ("1,", "cells")])
def test_a_huge_table_is_refused_before_it_is_cut_up(folder, cell, what):
    path = table(folder, cell * 2**20)
    tracemalloc.start()
    try:
        with pytest.raises(ImprocError, match=f"too many {what}"):
            read_table(path)
        assert tracemalloc.get_traced_memory()[1] < 10 * path.stat().st_size
    finally:
        tracemalloc.stop()
