"""Looking through a series without changing the session, as `view` does."""

from contextlib import closing

from improc.notices import ImprocError, listening
from improc.shell.series.origin import Origin, origin_of
from improc.shell.series.recipe import FrameRecipe
from improc.shell.series.running import open_series
from improc.shell.session import Session
from improc.values.picture import Picture


class FrameBrowser:
    def __init__(self, session: Session, origin: Origin) -> None:
        self._session, self._origin = session, origin
        self._shown = self._turned_to = origin.frame
        self._recipe: FrameRecipe | None = None

    @classmethod
    def of(cls, session: Session) -> "FrameBrowser | None":
        """None unless the picture is one of several frames."""
        origin = origin_of(session)
        return cls(session, origin) if origin and origin.total > 1 else None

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
            with listening(), closing(open_series(self._origin)) as series:
                self._recipe = self._recipe or FrameRecipe(self._session, self._origin).without_last_measurements()
                outcome = self._recipe.apply(series.load(index).picture)
            if outcome.picture is None:
                raise ImprocError(list(outcome.errors.values())[-1])
        except ImprocError as error:
            raise ImprocError(f"frame {index}: {error}") from error
        self._shown = index
        return outcome.picture
