"""Interactive work, put on disk as it goes.

A journal is a folder: `events`, JSON lines that only grow, and the pictures that the session could still come back to.
It holds what the steps produced, so that recovery runs nothing again, writes nothing, and needs no input file.
"""

import json
import os
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from improc.files.disk.locks import try_lock
from improc.files.disk.storage import writing
from improc.notices import Caveat, ImprocError, listening
from improc.session.session import Event, Session
from improc.session.state import state_folder
from improc.session.step import Step
from improc.values.limits import JOURNAL_BYTES
from improc.values.picture import Picture
from improc.values.result import Measure, Table

FORMAT = 1
EVENTS = "events"
MEASURE, TABLE = "(measure)", "(table)"
MAPS = "saturated", "masked"
_MOST_PICTURES = 200  # for undo, however small they are, since each step looks through them


def journals_folder() -> Path | None:
    return (state := state_folder()) and state / "journals"


def picture_file(folder: Path, step: Step, part: str = "") -> Path:
    """Of the pixels, or of one of the MAPS."""
    return folder / f"{step.number}{part and '-' + part}.npy"


class Journal:
    """Made at the first step, and locked for as long as its session lives."""

    def __init__(self, session: Session, warn: Callable[[Caveat], None]) -> None:
        self._session, self._warn = session, warn
        self._folder = Path()
        self._stream: BinaryIO | None = None
        self._saved: set[Step] = set()
        self._unwritten: list[dict[str, Any]] = []
        self._warned = False

    def take_over(self, folder: Path, stream: BinaryIO, saved: set[Step]) -> None:
        self._folder, self._stream, self._saved = folder, stream, saved

    def record(self, event: Event, step: Step) -> None:
        if event == "step":
            self._unwritten.append(
                _described(step, self._session.kept[step.call.keeps] if step.call.keeps else step.picture)
            )
        else:
            self._unwritten.append({"event": event, "number": step.number, "texts": step.call.texts})
        try:
            with listening():  # these files are no command's outputs
                self._write_events()
                self._save_pictures()
        except KeyboardInterrupt:  # the next event saves what this one did not
            done = step.call.command.name if event == "step" else event
            self._warn(Caveat("interrupted", f"{done} was already done"))
            raise
        except (OSError, ImprocError) as error:
            if not self._warned:
                text = f"work cannot be recovered after a crash ({error}); IMPROC_STATE moves the journal"
                self._warn(Caveat("journal", text))
            self._warned = True

    def close(self) -> None:
        if self._stream:
            with suppress(OSError):
                self._stream.close()

    def discard(self) -> None:
        if self._stream:
            discard(self._folder, self._stream)

    def _write_events(self) -> None:
        stream = self._stream or self._begin()
        data, end = "".join(json.dumps(event) + "\n" for event in self._unwritten).encode(), stream.seek(0, os.SEEK_END)
        try:
            if stream.write(data) != len(data):
                raise OSError("the disk is full")
            self._unwritten = []
        except BaseException:
            stream.truncate(end)
            raise

    def _begin(self) -> BinaryIO:
        if not (journals := journals_folder()):
            raise OSError("the state folder cannot be written")
        self._folder = journals / f"{time.strftime('%Y%m%d-%H%M%S')}-{os.urandom(4).hex()}"
        self._folder.mkdir(parents=True)
        self._stream = (self._folder / EVENTS).open("a+b", buffering=0)
        try_lock(self._stream.fileno())
        self._unwritten.insert(0, {"event": "begin", "format": FORMAT})
        return self._stream

    def _save_pictures(self) -> None:
        wanted = self._wanted()
        for step, picture in wanted.items():
            if step not in self._saved:
                # The pixels go last, since their file marks the step as finished.
                parts = {name: getattr(picture.facts, name) for name in MAPS} | {"": picture.pixels}
                for part, array in parts.items():
                    if array is not None:
                        with writing(picture_file(self._folder, step, part)) as stream:
                            np.save(stream, array)
                self._saved.add(step)
        for step in self._saved - wanted.keys():
            if proof := step.take_fingerprint():
                self._unwritten.append({"event": "fingerprint", "number": step.number, "fingerprint": proof})
                self._write_events()
            for part in ("", *MAPS):
                picture_file(self._folder, step, part).unlink(missing_ok=True)
            self._saved.remove(step)

    def _wanted(self) -> dict[Step, Picture]:
        """The current and kept pictures, then as many for undo and redo as fit."""
        session, earlier = self._session, list[Step]()
        step = session.last_change
        while step and len(earlier) < _MOST_PICTURES:
            earlier.append(step)
            step = step.base
        wanted, room = dict[Step, Picture](), JOURNAL_BYTES
        for step in earlier + session.undone_changes:
            if step.picture is not None and (not wanted or (room := room - step.picture.nbytes) >= 0):
                wanted[step] = step.picture
        return wanted | {keeper: session.kept[name] for name, keeper in session.keepers.items()}


def discard(folder: Path, stream: BinaryIO) -> None:
    import shutil

    with suppress(OSError):
        stream.truncate(0)  # while it is still locked, so that nobody is offered it
    stream.close()
    shutil.rmtree(folder, ignore_errors=True)


def _described(step: Step, picture: Picture | None) -> dict[str, Any]:
    folder = ""
    with suppress(OSError):
        folder = str(Path.cwd())
    return {
        "event": "step",
        "number": step.number,
        "command": step.call.command.name,
        "texts": step.call.texts,
        "folder": folder,
        "seconds": step.seconds,
        "changes_picture": step.changes_picture,
        "scale": picture and _plain([picture.white, picture.pitch]),
        "facts": picture and {name: _plain(fact) for name, fact in picture.facts._asdict().items() if name not in MAPS},
        "entries": _plain(step.result.entries),
        "warnings": step.notices.warnings,
        "notes": step.notices.notes,
        "digests": step.digests,
        "outputs": [str(path) for path in step.notices.outputs],
        "uses": {name: keeper.number for name, keeper in step.uses.items()},
        "recalled": {name: source.number for name, source in step.recalled.items()},
    }


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Table):
        return {TABLE: _plain(value.columns)}
    if isinstance(value, Mapping):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        items = [_plain(item) for item in value]
        return {MEASURE: items} if isinstance(value, Measure) else items
    return value
