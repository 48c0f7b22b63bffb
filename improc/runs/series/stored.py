"""The stored series that a session's picture came from."""

from pathlib import Path

from improc.files.disk.storage import located
from improc.files.sources.folders import stamp
from improc.files.sources.series import StoredSeries
from improc.notices import ImprocError, listening
from improc.session.session import Session
from improc.session.step import Origin


def stored_origin(session: Session) -> Origin:
    session.require_picture()
    if not (origin := session.origin):
        raise ImprocError("the picture comes from no file; `read` a file of many frames, a folder or a pattern")
    if origin.is_live:
        raise ImprocError("the picture was grabbed, so use `live`; `live write=FILE.tif` records a series to `read`")
    return origin


def open_series(origin: Origin) -> StoredSeries:
    with listening():  # `read` has said all this
        options = origin.step.call.values()
        return StoredSeries(options["file"], options)


def held_series(session: Session, origin: Origin) -> StoredSeries:
    """Kept from one `frame` to the next until it changes, since opening it takes longer the more frames it has."""
    path: Path = origin.step.call.values()["file"]
    # A pattern has no date of its own. Where its folder has none either, it is looked at afresh each time.
    dated = stamp(located(path)) or stamp(path.parent) or object()
    series = session.series.get((origin.step.call, dated), lambda: open_series(origin))
    if series.several_files:
        series.close()  # the folder's date does not show that the file last used has changed
    return series
