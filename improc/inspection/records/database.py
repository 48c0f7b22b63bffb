"""The SQLite file of records. People query its tables, so docs/records.md describes them.

Every later release must read what this one writes. Rows are added in transactions with SQLite's own rollback journal,
so a kill or a full disk leaves the earlier ones whole, and the file is complete by itself whenever it is at rest.
"""

import re
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from improc import __version__
from improc.files.disk.storage import make_folder_for, reading
from improc.inspection.records.record import Heading, Reading, Record
from improc.inspection.verdicts.checks import Check
from improc.notices import ImprocError

FORMAT = 1

_APPLICATION = int.from_bytes(b"impr")  # tells our files from other programs'
_WAIT_SECONDS = 60  # for another program's write, or its query of a large file
_OF_A_VERDICT = "verdict_id INTEGER NOT NULL REFERENCES verdicts"
_TABLES = {
    "verdicts": """(id INTEGER PRIMARY KEY, time TEXT NOT NULL, verdict TEXT NOT NULL, reasons TEXT NOT NULL,
        part TEXT, lot TEXT, operator TEXT, note TEXT, setup TEXT, setup_due TEXT, setup_digest TEXT,
        input TEXT, frame INTEGER, digest TEXT, version TEXT NOT NULL, batch_key TEXT UNIQUE, log TEXT NOT NULL)""",
    "limits": f"""({_OF_A_VERDICT}, number INTEGER NOT NULL, field TEXT NOT NULL, value REAL, uncertainty REAL,
        unit TEXT, meaning TEXT, low REAL, high REAL, rule TEXT, doubts TEXT, allowed TEXT, outcome TEXT NOT NULL,
        PRIMARY KEY (verdict_id, number)) WITHOUT ROWID""",
    "results": f"""({_OF_A_VERDICT}, field TEXT NOT NULL, value REAL, uncertainty REAL, unit TEXT, doubts TEXT,
        PRIMARY KEY (verdict_id, field)) WITHOUT ROWID""",
    "warnings": f"""({_OF_A_VERDICT}, number INTEGER NOT NULL, command TEXT, code TEXT, text TEXT,
        PRIMARY KEY (verdict_id, number)) WITHOUT ROWID""",
}


def append(path: Path, records: Iterable[tuple[Record, str | None]]) -> None:
    """All of RECORDS, or none. Each may come with a key, and is left out if a row has that key already."""
    make_folder_for(path)
    with _opened(path, "rwc", "write") as database:
        database.execute("BEGIN IMMEDIATE")
        if _is_new(database, path):
            _create(database)
        for record, key in records:
            if not database.execute("SELECT 1 FROM verdicts WHERE batch_key = ?", [key]).fetchone():
                _insert(database, record, key)
        database.execute("COMMIT")


@contextmanager
def querying(path: Path) -> Iterator[sqlite3.Connection]:
    """Inside the block the file stays as it was at the start."""
    with reading(path):
        pass  # closed before SQLite opens it, since closing a file lets go of all this process's locks on it
    # Not read-only, so that what a killed writer left half done is rolled back.
    with _opened(path, "rw", "read") as database:
        database.execute("BEGIN")
        if _is_new(database, path):
            raise ImprocError(f"{path} holds no records; give a file that `record` wrote")
        yield database


@contextmanager
def _opened(path: Path, mode: str, action: str) -> Iterator[sqlite3.Connection]:
    # SQLite wants a Windows share's server as part of the path, not as the address's host.
    address = re.sub("^file://(?!/)", "file:////", path.absolute().as_uri()) + f"?mode={mode}"
    try:
        with closing(sqlite3.connect(address, _WAIT_SECONDS, isolation_level=None, uri=True)) as database:
            yield database
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_NOTADB:
            raise _foreign(path) from error
        raise ImprocError(f"cannot {action} {path}: {error}") from error


def _is_new(database: sqlite3.Connection, path: Path) -> bool:
    """It is refused unless it is that, or holds records that this release can read."""
    application, format, tables = (
        database.execute(query).fetchone()[0]
        for query in ("PRAGMA application_id", "PRAGMA user_version", "SELECT count(*) FROM sqlite_master")
    )
    if tables and application != _APPLICATION:
        raise _foreign(path)
    if format > FORMAT:
        newer = f"of format {format}, newer than the format {FORMAT} that improc {__version__} reads"
        raise ImprocError(f"{path} holds records {newer}; upgrade improc")
    return not tables


def _foreign(path: Path) -> ImprocError:
    return ImprocError(f"{path} is not a file of improc's records, and is left as it is; give another name")


def _create(database: sqlite3.Connection) -> None:
    database.execute(f"PRAGMA application_id = {_APPLICATION}")
    database.execute(f"PRAGMA user_version = {FORMAT}")
    for table, columns in _TABLES.items():
        database.execute(f"CREATE TABLE {table} {columns}")
        for change in ("update", "delete"):
            refusal = "BEGIN SELECT RAISE(ABORT, 'records are never changed'); END"
            database.execute(f"CREATE TRIGGER {table}_no_{change} BEFORE {change} ON {table} {refusal}")


def _insert(database: sqlite3.Connection, record: Record, key: str | None) -> None:
    def add(table: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        names, places = ", ".join(columns), ", ".join("?" * len(columns))
        database.executemany(f"INSERT INTO {table} ({names}) VALUES ({places})", rows)

    add("verdicts", [*Heading._fields, "batch_key"], [[*record.heading, key]])
    (row,) = database.execute("SELECT last_insert_rowid()").fetchone()
    checks = ([row, number, *check, check.outcome] for number, check in enumerate(record.checks, 1))
    add("limits", ["verdict_id", "number", *Check._fields, "outcome"], checks)
    add("results", ["verdict_id", *Reading._fields], ([row, *each] for each in record.readings))
    warnings = ([row, number, *warning] for number, warning in enumerate(record.warnings, 1))
    add("warnings", ["verdict_id", "number", "command", "code", "text"], warnings)
