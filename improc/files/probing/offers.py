"""Candidates as `read` commands, and the refusal that carries them."""

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from improc.files.disk.storage import reading
from improc.files.raw.layout import Layout
from improc.notices import ImprocError, Undecided


def read_command(path: Path, layout: Layout) -> str:
    name = str(path)
    if re.search(r"""[\s;#=$"'“”„‘’]""", name):
        mark = "'" if "$" in name else '"'
        name = mark + name.replace(mark, 2 * mark) + mark
    return f"read {name} {layout}"


class UnknownDump(Undecided):
    """The probe runs only when the message or the offers are wanted, since a caller may know a layout to try."""

    def __init__(self, path: Path, size: int, given: Mapping[str, Any], named_as: str | None) -> None:
        self._path, self._size, self._given, self._named_as = path, size, given, named_as

    @cached_property
    def _found(self) -> tuple[list[Layout], bool]:
        from improc.files.probing.ranking import rank

        try:
            with reading(self._path) as stream:
                ranking = rank(stream, self._size, self._path.name)
        except ImprocError:
            return [], True
        layouts = [candidate.layout for candidate in ranking.candidates]
        return sorted(layouts, key=lambda layout: layout._replace(**self._given) != layout), bool(ranking.doubt)

    @cached_property
    def offers(self) -> Sequence[Mapping[str, str]]:  # type: ignore[override]
        # An offer is added to what was typed, so it must overrule all of that.
        whole = [(layout, layout._replace(stride=layout.stride or layout.row_bytes)) for layout in self._found[0]]
        return [{name: str(getattr(full, name)) for name in self._given} | layout.options() for layout, full in whole]

    def __str__(self) -> str:
        layouts, weak = self._found
        what = f"is not {self._named_as}, whatever its name says" if self._named_as else "is a dump of unknown layout"
        start = f"{self._path} ({self._size} bytes) {what}; give width=, height= and format="
        commands = " or ".join(f"`{read_command(self._path, layout)}`" for layout in layouts[:3])
        return f"{start}. {'On weak evidence, perhaps' if weak else 'Most likely'}: {commands}" if layouts else start

    def __reduce__(self) -> tuple[Any, ...]:
        return Undecided, (str(self), self.offers)
