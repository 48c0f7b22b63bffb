"""What is written as CSV."""

import codecs
from contextlib import closing
from pathlib import Path

from improc.files.text.spreadsheet import GrowingTable, write_table
from tests.support import fields

ROWS = [{"file": "a", "x": -1.5}, {"file": "=x", "x": 2, "ok": True}, {"file": "Käfer", "ok": False}, {"file": "b"}]
TEXT = "file,x,ok\na,-1.5,\n'=x,2,yes\nKäfer,,no\nb,,\n"


def test_a_table_is_the_same_whole_or_grown_and_is_marked_for_a_late_name(folder):
    write_table(Path("whole.csv"), lambda: ROWS)
    with closing(GrowingTable(Path("grown.csv"))) as growing:
        growing.add(ROWS[0])
        assert Path("grown.csv").read_bytes() == b"file,x\na,-1.5\n"
        for row in ROWS[1:]:
            growing.add(row)
    assert Path("whole.csv").read_bytes() == Path("grown.csv").read_bytes() == codecs.BOM_UTF8 + TEXT.encode()


def test_a_graphs_data_is_plain_utf8(folder):
    fields("pattern gaussian; calibrate pitch=2um; scan h 5 data=d.csv")
    assert Path("d.csv").read_text(encoding="utf-8").startswith("x (µm),counts\n")
