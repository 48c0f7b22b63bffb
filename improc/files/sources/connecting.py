"""Which kind of feed a name stands for."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from improc.files.raw.layout import Layout
from improc.files.sources.arrivals import FillingFolder
from improc.files.sources.camera import Camera
from improc.files.sources.dumps import GrowingFile, Pipe, is_pipe
from improc.files.sources.feed import Feed, Playback
from improc.files.sources.folders import names_several
from improc.files.sources.simulated import SimulatedBeam
from improc.notices import ImprocError


def open_feed(source: Path | str, options: Mapping[str, Any]) -> Feed:
    """OPTIONS are those of `read`, and `exposure` in seconds. One that is None counts as left out."""
    path = Path(source)
    layout = [name for name in Layout._fields if options.get(name) is not None]
    if source == "demo" or (path.suffix.lower() == ".cfg" and not names_several(str(path))):
        if layout:
            raise ImprocError(f"{layout[0]}= is for raw frames, and {source} knows its own layout; leave it out")
        return SimulatedBeam(options) if source == "demo" else Camera(path, options)
    if options.get("exposure"):
        raise ImprocError(f"exposure= is for a camera's .cfg file, and {source} has no exposure to set; leave it out")
    if source == "-" or is_pipe(path):
        return Pipe(None if source == "-" else path, options)
    if names_several(str(path)):
        return FillingFolder(str(path), options)
    return GrowingFile(path, options) if layout else Playback(path, options)
