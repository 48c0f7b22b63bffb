"""A result that holds a table: on the screen, as JSON, as CSV, in logs, in reports and after a crash."""

import csv
import json

import numpy as np
import pytest

from improc import Picture, Result
from improc.command import command, declared_commands
from improc.shell.logs.journal import _plain
from improc.shell.logs.recovery import _typed_entry
from improc.values.result import Measure, Table
from tests.support import fields, run

START = "pattern wedge size=30x4; calibrate 2um; "


@pytest.fixture(autouse=True)
def columns():
    @command(keys="t 1", tabulates=True)
    def columns(picture: Picture) -> Result:
        """List the columns."""
        x, means = np.arange(picture.width) * 1.0, picture.pixels.mean(axis=0)
        means[1] = np.nan
        place = Measure.length(x, picture.pitch[0], err=np.full(x.size, 0.25))
        return Result(count=x.size, rows=Table(x=place, mean=means, name=["=1+1"] * x.size, first=x == 0))

    yield
    del declared_commands["columns"]


def test_is_a_list_in_json_and_whole_in_a_safe_csv(folder):
    rows = fields(START + "columns table=t.csv")["rows"]
    assert len(rows) == 30
    assert rows[1] == {"x": 1, "x_err": 0.25, "x_um": 2, "x_um_err": 0.5, "mean": None, "name": "=1+1", "first": False}
    saved = list(csv.DictReader((folder / "t.csv").read_text().splitlines()))
    assert len(saved) == 30 and list(saved[1].values()) == ["1.0", "0.25", "2.0", "0.5", "", "'=1+1", "no"]


def test_prints_briefly_and_appears_in_a_report(folder):
    said = run("-c", START + "columns; report r.html").out.partition("columns:")[2]
    assert "x (um)" in said and "30 rows" in said and len(said.splitlines()) < 12
    assert (folder / "r.html").read_text(encoding="utf-8").count("<td>=1+1</td>") == 30


def test_a_log_records_a_long_one_by_its_fingerprints(folder):
    run("-c", "pattern wedge size=3000x4; calibrate 2um; columns; log a.log")
    assert (folder / "a.log").stat().st_size < 10_000
    assert "3 identical" in run("run", "--verify", "a.log").out


def test_survives_the_journal():
    table = Table(x=Measure.length(np.arange(3.0), 2.0, "place", np.ones(3)), edge=np.array([True, False, False]))
    back = json.loads(json.dumps(_plain(table)), object_hook=_typed_entry)
    assert back.rows() == table.rows() and back.entries(2) == table.entries(2)
