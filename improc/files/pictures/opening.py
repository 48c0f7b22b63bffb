"""Deciding what a file is: by its sidecar, its content, the layout given or its size. Its name is a last resort."""

import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from improc.files.contents.frames import Frames
from improc.files.contents.open_file import OpenFile
from improc.files.contents.zeros import ends_in_zeros
from improc.files.disk.decoding import decode, looks_like_text
from improc.files.disk.storage import identity, reading
from improc.files.pictures import signatures
from improc.files.pictures.kept_open import keeper_of
from improc.files.probing.checking import warn_if_contradicted
from improc.files.probing.offers import UnknownDump
from improc.files.raw.layout import CLASSIC_SIZES, Layout, open_dump
from improc.files.raw.packings import PACKINGS
from improc.files.raw.sidecar import read_sidecar, sidecar_path
from improc.notices import ImprocError, Undecided, listening, note, warn
from improc.values.picture import Array

_GZIP = rb"\x1f\x8b\x08[\0-\x1f]"


@contextmanager
def opened(path: Path, options: Mapping[str, Any]) -> Iterator[Frames]:
    """The frames of the file. OPTIONS are those of `read`; one that is None counts as left out."""
    given = {name: options[name] for name in Layout._fields if options.get(name) is not None}
    chosen = [options.get(name) for name in ("channel", "dataset", "decimal", "index")]
    position = options.get("position")

    def open(closing: ExitStack) -> Frames:
        stream = closing.enter_context(reading(path))
        file = OpenFile(path, stream, stream.seek(0, 2), closing, False, *chosen)
        frames = _frames_in(file, given)
        frames = frames._replace(ends_in_zeros=frames.ends_in_zeros or ends_in_zeros(stream, file.size))
        return frames.of_position(position).of_channel(file.channel)

    keeper = None if given else keeper_of(path)  # a dump costs nothing to open
    with ExitStack() as closing:
        frames = (keeper and keeper.frames(path, (chosen, position), open)) or open(closing)
        if told := given | ({"bayer": options["bayer"]} if options.get("bayer") else {}):
            frames = frames._replace(facts=frames.facts._replace(read_with={identity(path): told}))
        yield frames


def count_frames(path: Path, **options: Any) -> int:
    """How many frames `read` would find with OPTIONS, without loading one."""
    with opened(path, options) as frames:
        return frames.total


def kind_of_picture_file(path: Path, stream: BinaryIO, size: int) -> str | None:
    """The name of its format, or None for a dump."""
    with listening(), ExitStack() as closing:
        file = _unpacked(OpenFile(path, stream, size, closing), {})
        format = _format_of(file, {})
        with suppress(Undecided):  # between the pictures in it
            if not _by_content(file, {}):
                format = signatures.TEXT if _as_text(file) else None
        if not format and file.packed:
            raise ImprocError(f"{path} is a dump compressed with gzip; unpack it first")
        return format and format.name


def _frames_in(file: OpenFile, given: dict[str, Any]) -> Frames:
    frames = _by_sidecar(file, given)
    if not frames:
        file = _unpacked(file, given)
        if file.plain_path != file.path:
            frames = _by_sidecar(file._replace(path=file.plain_path), given)
    if not frames and (frames := _by_content(file, given)):
        return frames
    if file.dataset is not None:
        raise ImprocError(f"dataset={file.dataset} will not do, as {file.path} holds only pixels; leave it out")
    return frames or (None if given else _as_text(file)) or _as_dump(file, given)


def _head(stream: BinaryIO) -> bytes:
    stream.seek(0)
    return stream.read(signatures.HEAD_BYTES)


def _unpacked(file: OpenFile, given: dict[str, Any]) -> OpenFile:
    """What gzip has packed into FILE, or else FILE itself."""
    if not re.match(_GZIP, _head(file.stream)):
        return file
    from improc.files.disk.inflating import unzipped

    try:
        stream = unzipped(file.stream, file.closing)
    except ImprocError as error:
        if (given or file.size in CLASSIC_SIZES) and file.path.suffix.lower() != ".gz":
            warn("layout", f"{file.path} starts like gzip but is no whole file of that kind, so it was read as a dump")
            return file
        raise ImprocError(f"cannot read {file.path} as gzip: {error}") from error
    return file._replace(stream=stream, size=stream.seek(0, 2), packed=True)


def _by_sidecar(file: OpenFile, given: dict[str, Any]) -> Frames | None:
    if not (sidecar := read_sidecar(file.path, file.stream, file.size)):
        return None
    if sidecar.layout._replace(**given).options() != sidecar.layout.options():
        warn("layout", f"{sidecar_path(file.path)} says {sidecar.layout}; the layout given was used instead")
        return None
    return open_dump(file.stream, file.size, sidecar.layout)._replace(
        white=sidecar.white, pitch=sidecar.pitch, facts=sidecar.facts
    )


def _format_of(file: OpenFile, given: dict[str, Any]) -> signatures.Format | None:
    return signatures.by_content(_head(file.stream)) or (None if given else signatures.by_name_alone(file.plain_path))


def _by_content(file: OpenFile, given: dict[str, Any]) -> Frames | None:
    path, size = file.path, file.size
    if not size:
        raise ImprocError(f"{path} is empty")
    if not (format := _format_of(file, given)):
        if not given and size not in CLASSIC_SIZES and (kind := signatures.foreign_kind(_head(file.stream))):
            advice = "save it as TIFF, PNG or text, or give the layout of its pixels"
            raise ImprocError(f"{path} is {kind}, which improc does not read; {advice}")
        return None
    if "offset" in given:
        note(f"{path} starts like {format.name}, and offset= reads it as a dump")
        return None
    try:
        frames = format.open(file)
    except ImprocError:
        if format.certain or file.dataset is not None or not (given or size in CLASSIC_SIZES):
            raise
        warn("layout", f"{path} starts like {format.name} but is no whole file of that kind, so it was read as a dump")
        return None
    if given:
        warn("layout", f"{path} is {format.name}, so the layout given was not used; offset= reads it as a dump")
    return frames


def _as_text(file: OpenFile) -> Frames | None:
    head, size = _head(file.stream), file.size
    given = file.decimal or file.numbering
    if not (given or looks_like_text(head)):
        return None
    # Pixels can stay within the printable codes, but they do not spell row after equal row of numbers.
    lines = [re.split(r'[\s,;|"]+', line) for line in decode(head).split("\n")]
    counts = [sum(bool(re.fullmatch(r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?", word)) for word in line) for line in lines]
    commonest = max(set(counts), key=lambda count: count * counts.count(count))
    plainly = commonest > 1 and commonest * counts.count(commonest) > 0.5 * sum(counts)
    plainly &= sum(counts) > sum(bool(word) for line in lines for word in line) / 3
    try:
        return signatures.TEXT.open(file) if given or plainly or size not in CLASSIC_SIZES else None
    except ImprocError:
        if given or plainly or size < min(CLASSIC_SIZES) or signatures.by_suffix(file.plain_path):
            raise
        return None


def _as_dump(file: OpenFile, given: dict[str, Any]) -> Frames:
    path, stream, size = file.path, file.stream, file.size
    kind = signatures.by_suffix(path)
    if not (layout := _completed(given, size)):
        if file.packed:
            advice = "give width=, height= and format=, or unpack it for `probe`"
            raise ImprocError(f"{path} holds a dump of unknown layout ({size} bytes); {advice}")
        raise UnknownDump(path, size, given, kind and kind.name)
    if not given and kind:
        warn(
            "layout", f"{path} is not {kind.name}, whatever its name says; it has a classic size and was read as a dump"
        )
    frames, looked = open_dump(stream, size, layout), False

    def load(index: int) -> Array:
        nonlocal looked
        values = frames.load(index)
        if not looked:
            looked = True
            warn_if_contradicted(path, stream, size, layout.settled(size), values)
        return values

    return frames._replace(load=load)


def _completed(given: dict[str, Any], size: int) -> Layout | None:
    """The layout, where the size settles what was not given."""
    layout = Layout(1, 1)._replace(**given)
    packing, room = PACKINGS[layout.format], size - layout.offset
    if "width" in given and "height" in given:
        return layout
    if "width" in given:
        if layout.stride:
            return layout._replace(height=max(1, (room - layout.row_bytes) // layout.stride + 1))
        return layout._replace(height=max(1, room * packing.pixels // (packing.size * layout.width)))
    if layout.stride:
        return None
    if "height" in given:
        width, rest = divmod(room * packing.pixels, packing.size * layout.height)
        return layout._replace(width=width) if width > 0 and not rest else None
    if layout.format == "u8" and room in CLASSIC_SIZES:
        return layout._replace(width=CLASSIC_SIZES[room][0], height=CLASSIC_SIZES[room][1])
    return None
