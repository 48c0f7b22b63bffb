"""The log as it is stored: a version line, then commands, each with a record of what it produced.

Every later release must read what this one writes. docs/logs.md describes the format.
"""

import json
import re
import zlib
from typing import Any

import numpy as np

from improc.language.syntax import cut_comment
from improc.notices import ImprocError
from improc.session.fingerprint import fingerprint
from improc.session.step import Step
from improc.values.picture import Picture
from improc.values.result import Table

Record = dict[str, Any]

_LONGEST_RESULT = 2000  # characters; a longer list of numbers is recorded by its fingerprint
_LONGEST_TABLE = 20  # rows; a longer table is recorded by a fingerprint of each column


def record_of(step: Step, commands: str) -> Record:
    """What STEP produced, when it was written as COMMANDS."""
    before = step.base.take_fingerprint() if step.base and step.call.command.subject else None
    record = {
        "picture": step.take_fingerprint(),
        "results": {field: _shortened(value, step.result.entries.get(field)) for field, value in step.result.items()},
        "warnings": step.notices.warnings,
        "notes": step.notices.notes,
        "inputs": step.digests,
        "from": before and before["digest"][:8],
        "line": f"{zlib.crc32(commands.encode(errors='backslashreplace')):08x}",
    }
    return {part: content for part, content in record.items() if content}


def with_record(commands: str, step: Step) -> str:
    return f"{commands}  # {json.dumps(record_of(step, commands), allow_nan=False)}"


def parse(line: str) -> tuple[str, Record | None]:
    """The commands on LINE, and its record if it has one."""
    commands, comment = cut_comment(line)
    if not (commands and re.match(r'\{["“”]', comment)):
        return commands, None
    try:
        # Records are written in ASCII, so curly quotes are a word processor's doing. A remark may follow.
        return commands, json.JSONDecoder().raw_decode(re.sub("[“”]", '"', comment))[0]
    except (ValueError, RecursionError) as error:
        raise ImprocError("the record in its comment is damaged") from error


def _shortened(value: object, entry: object) -> object:
    if isinstance(entry, Table) and len(entry) > _LONGEST_TABLE:
        return {name: _column_record(column) for name, column in entry.fields.items()}
    if not isinstance(value, list) or len(json.dumps(value)) <= _LONGEST_RESULT:
        return value
    return _by_fingerprint(value) or value


def _column_record(column: list[Any]) -> object:
    return _by_fingerprint(column) or f"{zlib.crc32(json.dumps(column).encode()):08x}"


def _by_fingerprint(values: list[Any]) -> Record | None:
    try:
        numbers = np.array(values, np.float64)
    except (ValueError, TypeError):
        return None
    return {"numbers": fingerprint(Picture(numbers.reshape(len(numbers), -1), 1))}
