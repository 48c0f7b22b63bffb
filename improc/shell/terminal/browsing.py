"""Looking through a series without changing the session, as `view` does."""

from functools import cached_property

from improc.notices import ImprocError, listening
from improc.runs.recipe import Recipe
from improc.runs.repeating import recipe_of
from improc.runs.row import Job
from improc.runs.series.stored import held_series
from improc.session.session import Session
from improc.session.step import Origin
from improc.values.picture import Picture


class FrameBrowser:
    def __init__(self, session: Session, origin: Origin) -> None:
        self._session, self._origin = session, origin
        self._shown = self._turned_to = origin.frame

    @classmethod
    def of(cls, session: Session) -> "FrameBrowser | None":
        """None unless the picture is one of several frames."""
        return cls(session, session.origin) if session.origin and session.origin.total > 1 else None

    @property
    def place(self) -> str:
        return self._origin._replace(frame=self._shown).place

    @property
    def line(self) -> str | None:
        """The command that makes the frame shown the current picture, unless it is already."""
        return None if self._shown == self._origin.frame else f"frame {self._shown}"

    def move(self, count: int) -> Picture:
        """The frame COUNT further on, after the steps that change it. The next move goes on past one that fails."""
        start = self._turned_to if isinstance(self._turned_to, int) else -count
        self._turned_to = index = min(max(start + count, 0), self._origin.total - 1)
        try:
            with listening():
                row = self._recipe.run_on(Job(0), held_series(self._session, self._origin).load(index).picture)
            if row.picture is None:
                raise ImprocError(row.outcomes[-1].error)
        except ImprocError as error:
            raise ImprocError(f"frame {index}: {error}") from error
        self._shown = index
        return row.picture

    @cached_property
    def _recipe(self) -> Recipe:
        """Without its last measurements, since only the picture is wanted."""
        stages = list(recipe_of(self._session, self._origin).stages)
        while stages and not stages[-1].changes_picture:
            stages.pop()
        return Recipe(stages)
