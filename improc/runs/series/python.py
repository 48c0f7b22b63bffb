"""`improc.frames`: a series from Python, where there is no session."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

from improc.counts.caveats import warn_if_non_finite
from improc.files.sources.ranges import chosen_frames
from improc.files.sources.series import StoredSeries
from improc.language.call import find_command
from improc.language.syntax import Word
from improc.notices import ImprocError, warning_the_caller
from improc.values.picture import Picture
from improc.values.result import Result

NOT_FOR_A_SERIES = ("frame", "align")  # the options of `read` that make one picture


class SeriesFrames(Iterator[Picture]):
    """The pictures that are still to come. After one that cannot be read, it goes on with the next."""

    def __init__(self, series: StoredSeries, indices: list[int]) -> None:
        self.series, self._left = series, indices[::-1]

    def __len__(self) -> int:
        return len(self._left)

    def __next__(self) -> Picture:
        if not self._left:
            self.series.close()
            raise StopIteration
        with warning_the_caller() as notices:
            picture = self.series.load(self._left.pop()).picture
            warn_if_non_finite(picture)
        result = Result(width=picture.width, height=picture.height, frames=self.series.total)
        result.warnings = notices.warnings
        return picture.with_result(result)

    def take_rest(self) -> list[int]:
        indices, self._left = self._left[::-1], []
        return indices


def frames(file: str | os.PathLike[str], **options: Any) -> SeriesFrames:
    """The pictures of a file of many frames, a folder or a pattern, each read only when it is wanted.

    The options are those of `read`, and `frames` chooses which are taken.
    """
    if unusable := [name for name in NOT_FOR_A_SERIES if name in options]:
        raise TypeError(f"frames() takes no {unusable[0]}=; frames= chooses the frames, and `read` combines them")
    if isinstance(file, Picture):
        raise ImprocError("a picture is one frame; give a file, a folder or a pattern")
    with warning_the_caller():
        values = checked_options("read", {"file": file, **options})
        series = StoredSeries(values["file"], values)
        try:
            indices = chosen_frames(values.get("frames"), series.total)
        except ImprocError:
            series.close()
            raise
    return SeriesFrames(series, indices)


def checked_options(command: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """OPTIONS, as the COMMAND would take them."""
    parameters = find_command(Word(command)).parameters
    if unknown := options.keys() - parameters.keys():
        raise TypeError(f"got an unexpected keyword argument {unknown.pop()!r}")
    return {name: parameters[name].accept(value) for name, value in options.items()}
