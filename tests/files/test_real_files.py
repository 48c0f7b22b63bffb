"""Other people's files open with the fields that their sources give."""

import json

import pytest

from tests.support import run


def rows(data):
    return [row for line in (data / "real/files.jsonl").read_text().splitlines() if "read" in (row := json.loads(line))]


def test_every_listed_file_opens_with_its_fields(data):
    for row in rows(data):
        done = run("--json", "-c", f'read "{data / "real" / row["file"]}" {row["read"]}; info')
        assert done.status == 0, done.err
        found = done.records[0] | done.records[1]
        expected = {
            name: row[name] for name in ("width", "height", "frames", "sum", "white", "pitch_x_um") if name in row
        }
        assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-9), row["file"]
        codes = [warning.partition(":")[0] for warning in done.records[0]["warnings"]]
        assert codes == (["left-over"] if "trailing bytes" in row["note"] else []), row["file"]
