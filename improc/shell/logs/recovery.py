"""Bringing back the work of a session that was killed."""

import json
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from improc.command import Trait
from improc.files.disk.locks import try_lock
from improc.inspection.setups.commands import setup_of
from improc.kinds import Switch
from improc.language.call import Call, find_command
from improc.language.syntax import Word
from improc.notices import Caveat, ImprocError, Notices, counted, listening
from improc.session.fingerprint import file_digest
from improc.session.interpreter import Shell
from improc.session.session import Session
from improc.session.step import Step
from improc.shell.logs.journal import (
    EVENTS,
    FORMAT,
    MAPS,
    MEASURE,
    TABLE,
    Journal,
    discard,
    journals_folder,
    picture_file,
)
from improc.values.curves import Curve
from improc.values.facts import Facts
from improc.values.picture import Picture
from improc.values.result import Measure, Result, Table

_DAMAGE = (OSError, ValueError, LookupError, TypeError, EOFError)


def offer_recovery(shell: Shell) -> Journal | None:
    """Ask about each abandoned journal, newest first. The one that is restored becomes this session's."""
    for folder, stream in _abandoned():
        try:
            stream.seek(0)
            lines = stream.read().split(b"\n")[:-1]  # a kill may have cut the last one short
            if lines and json.loads(lines[0])["format"] > FORMAT:
                stream.close()
                continue
            past, lines = _last_whole_state(folder, lines)
            if past.steps and (wanted := _wants(shell, past, os.fstat(stream.fileno()).st_mtime)) is not False:
                if wanted is None:
                    stream.close()
                    return None
                journal = Journal(shell.session, shell.console.warning)
                journal.take_over(folder, stream, past.restore(shell.session))
                stream.truncate(sum(len(line) + 1 for line in lines))
                _tell(shell)
                return journal
        except _DAMAGE as error:
            shell.console.warning(
                Caveat("journal", f"earlier work cannot be restored, since its journal is damaged ({error})")
            )
        discard(folder, stream)
    return None


def _abandoned() -> Iterator[tuple[Path, BinaryIO]]:
    journals = journals_folder()
    for events in sorted(journals.glob(f"*/{EVENTS}"), reverse=True) if journals else ():
        try:
            # An empty one may be about to be locked by the session that made it.
            stream = events.open("a+b", buffering=0) if events.stat().st_size else None
        except OSError:
            continue
        if stream and try_lock(stream.fileno()):
            yield events.parent, stream
        elif stream:
            stream.close()


def _last_whole_state(folder: Path, lines: list[bytes]) -> tuple["_Past", list[bytes]]:
    """A step is finished once its picture is saved, which comes after its event."""
    events = []
    with suppress(ValueError):
        for line in lines:
            events.append(json.loads(line, object_hook=_typed_entry))
    while not (past := _Past(folder, events)).whole:
        events.pop()
    return past, lines[: len(events)]


def _wants(shell: Shell, past: "_Past", when: float) -> bool | None:
    """None if the question was left unanswered."""
    size, ended = counted(len(past.steps), "step"), time.strftime("%Y-%m-%d %H:%M", time.localtime(when))
    shell.console.say(
        f"A session was cut off at {ended}, after {size}. The last was: {past.steps[-1].call.line()[:200]}"
    )
    while True:
        try:
            return bool(Switch().convert(shell.source.answer("Restore it? (yes or no) [yes]").strip() or "yes"))
        except ValueError:
            shell.console.say("Give yes to restore that work, no to discard it, or Ctrl-C to decide another time.")
        except (KeyboardInterrupt, EOFError):
            return None


def _tell(shell: Shell) -> None:
    session = shell.session
    shell.console.say(f"restored {counted(len(session.steps), 'step')}; `history` shows them")
    for file, digest in {file: digest for step in session.steps for file, digest in step.digests.items()}.items():
        if file_digest(Path(file)) != digest:
            shell.console.warning(
                Caveat("changed-input", f"{file} has changed or gone; the restored work is from before that")
            )
    if session.picture is not None:
        shell.console.preview(session.picture)


def _typed_entry(value: dict[str, Any]) -> object:
    return Measure(*value[MEASURE]) if MEASURE in value else Table(**value[TABLE]) if TABLE in value else value


class _Past:
    """The history that EVENTS tell, without its pictures until it is restored."""

    def __init__(self, folder: Path, events: list[dict[str, Any]]) -> None:
        self._folder = folder
        self.steps: list[Step] = []
        self._undone: list[list[Step]] = []
        self._keepers: dict[str, Step] = {}
        self._numbered: dict[int, Step] = {}
        self._events: dict[Step, dict[str, Any]] = {}
        for event in events[1:]:
            if event["event"] == "step":
                self._add(event)
                continue
            step = self._numbered[event["number"]]
            if event["event"] == "undo":
                start = self.steps.index(step)
                self._undone.append(self.steps[start:])
                del self.steps[start:]
            elif event["event"] == "redo":
                self.steps += self._undone.pop()
            elif event["event"] == "amend" and "caption" in event["texts"]:
                step.call = step.call.with_texts(caption=event["texts"]["caption"][0])
            elif event["event"] == "fingerprint":
                step.fingerprint = event["fingerprint"]

    @property
    def whole(self) -> bool:
        needed = filter(None, [self._last_change(), *self._keepers.values()])
        return all(picture_file(self._folder, step).is_file() for step in needed)

    def restore(self, session: Session) -> set[Step]:
        """Give it all to SESSION, and return the steps whose pictures are on disk."""
        pictures = {
            step: Picture.holding(np.load(file), white, pitch and (pitch[0], pitch[1])).with_facts(self._facts(step))
            for step, event in self._events.items()
            if event["scale"] and (file := picture_file(self._folder, step)).is_file()
            for white, pitch in [event["scale"]]
        }
        for step, picture in pictures.items():
            step.picture = picture if step.changes_picture else None
        # Undo cannot step over a picture that is gone.
        change, gap = self._last_change(), False
        while change:
            if gap := gap or change.picture is None:
                change.take_fingerprint()
                change.picture = None
            change = change.base
        self._load_setups()
        session.keepers, session.kept = self._keepers, {name: pictures[step] for name, step in self._keepers.items()}
        session.restore(self.steps, self._undone, max(self._numbered))
        return set(pictures)

    def _load_setups(self) -> None:
        """From their files. If one has changed or gone, `_tell` says so."""
        setup = None
        for step in [*self.steps, *(step for steps in reversed(self._undone) for step in steps)]:
            if step.call.has(Trait.PREPARES):
                setup = None
                with listening(), suppress(ImprocError):
                    setup = setup_of(step.call)
            step.setup = setup

    def _facts(self, step: Step) -> Facts:
        files = {name: picture_file(self._folder, step, name) for name in MAPS}
        maps = {name: np.load(file) for name, file in files.items() if file.is_file()}
        stored = self._events[step].get("facts") or {}
        facts = Facts(**{name: stored[name] for name in Facts._fields if name in stored}, **maps)
        return facts._replace(curve=facts.curve and Curve(*facts.curve))

    def _last_change(self) -> Step | None:
        return next((step for step in reversed(self.steps) if step.changes_picture), None)

    def _add(self, event: dict[str, Any]) -> None:
        call = Call(find_command(Word(event["command"])), event["texts"])
        step = Step(call, Result(**event["entries"]), Notices(), event["seconds"])
        step.number, step.changes_picture = event["number"], event["changes_picture"]
        step.uses = {name: self._numbered[number] for name, number in event["uses"].items()}
        step.recalled = {name: self._numbered[number] for name, number in event["recalled"].items()}
        step.follow(self._last_change())
        step.digests = event["digests"]
        # The journal's format stores a warning as "code: text".
        step.notices.warnings = [Caveat(*stored.split(": ", 1)) for stored in event["warnings"]]
        step.notices.notes = event["notes"]
        step.notices.inputs = [Path(file) for file in step.digests]
        step.notices.outputs = [Path(file) for file in event["outputs"]]
        step.left_folder(event["folder"])
        self._numbered[step.number], self._events[step] = step, event
        self.steps.append(step)
        if step.call.keeps:
            self._keepers[step.call.keeps] = step
        if step.changes_picture:
            self._undone.clear()
