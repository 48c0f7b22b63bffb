"""What a session needs to know of a set-up. `inspection` makes them."""

from typing import Protocol

from improc.language.call import Call
from improc.values.picture import Picture, Pitch


class Preparation(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def digest(self) -> str: ...

    @property
    def pitch(self) -> Pitch | None: ...

    def completed(self, call: Call) -> Call:
        """A `read` or a `grab`, with the options that it leaves to the set-up."""

    def applied(self, picture: Picture, combination: object = None) -> Picture:
        """COMBINATION is how the picture was made of several frames, such as "sum"."""
