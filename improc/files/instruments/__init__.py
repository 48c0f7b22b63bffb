"""The files that instruments write, one module a format. docs/instruments.md describes each.

Each module has `open_frames(file) -> Frames`, which may also take `dataset` and `channel`. `header.py` and
`datasets.py` hold what they share.
"""

from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO, NamedTuple


class OpenFile(NamedTuple):
    """Whatever a reader opens in its turn goes on `closing`, and stays open while frames are loaded."""

    path: Path
    stream: BinaryIO
    size: int
    closing: ExitStack
    packed: bool = False  # `stream` is what gzip had packed into the file

    @property
    def plain_path(self) -> Path:
        """What it was called before it was packed."""
        return self.path.with_suffix("") if self.packed and self.path.suffix.lower() == ".gz" else self.path
