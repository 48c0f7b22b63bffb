"""`read` and `write`."""

from contextlib import closing
from typing import Annotated, Literal

from improc.command import Trait, command
from improc.counts.caveats import warn_if_non_finite
from improc.effects import OWN
from improc.files.contents.frames import Frames
from improc.files.contents.loading import picture_from
from improc.files.pictures.saving import save_picture
from improc.files.raw.packings import ALIASES, PACKINGS
from improc.files.sources.combining import Combination, combined
from improc.files.sources.ranges import SomeFrames, chosen_frames
from improc.files.sources.series import StoredSeries
from improc.kinds import Choice, Count, Index, OutputFile, Source, Whole
from improc.notices import ImprocError, note
from improc.values.picture import Picture
from improc.values.result import Result

RawFormat = Annotated[str, Choice(*PACKINGS, **ALIASES)]


@command(keys="r", allows_nan=True, effect=OWN, traits=Trait.READS)
def read(
    file: Source,
    *,
    width: Count | None = None,
    height: Count | None = None,
    format: RawFormat | None = None,
    offset: Index | None = None,
    stride: Count | None = None,
    gap: Index | None = None,
    frame: Index | Combination | None = None,
    bits: Annotated[int, Whole(1, 32)] | None = None,
    bayer: Literal["rggb", "bggr", "grbg", "gbrg"] | None = None,
    channel: Literal["red", "green", "blue", "index"] | Index | None = None,
    decimal: Literal["point", "comma"] | None = None,
    index: Literal["none", "row", "column", "both"] | None = None,
    dataset: str | None = None,
    frames: SomeFrames | None = None,
    align: bool | None = None,
    position: Index | None = None,
) -> Picture:
    """Make FILE the current picture.

    Its content tells PNG, TIFF, PGM, BMP, JPEG, .npy, text matrices, FITS, DICOM, HDF5, MATLAB, SPE, WCF, CINE, SEQ,
    Photron and video apart, inside gzip too. Anything else is a raw dump, which needs its layout unless it has a
    sidecar or one of the five classic sizes; `probe` finds the layout. Counts are never rescaled.

    A file of many frames, a folder, or a pattern such as "run/*.png" is a series: `frame` moves through it, and
    `series` does your steps on every frame.

    file: picture file, raw dump, folder or pattern
    width: pixels in a row of a dump
    height: rows in a frame of a dump; all there are if left out
    format: how a dump stores its pixels; u8 if left out
    offset: bytes before the first pixel
    stride: bytes from the start of one row to the next
    gap: bytes between frames
    frame: which frame, from 0, or what to take of all frames at each pixel; the first if left out
    bits: bits in a count, which set the full scale
    bayer: order of a colour mosaic; each 2x2 cell becomes one pixel, its mean
    channel: one colour, a hyperstack's channel from 0, or index for the counts under a colour table
    decimal: the decimal mark of a text matrix, where its numbers leave that open
    index: whether a text matrix starts with a row or column that only numbers the others
    dataset: which picture to take from a file that holds several by name
    frames: the frames that frame=mean and the like take; all if left out
    align: move each of those frames onto the first before they are combined
    position: which position of the stage, from 0, in a file that holds several
    Example: read scene.pgm
    Example: write dump.raw format=mono12p; read dump.raw format=mono12p bits=12
    """
    layout = {"width": width, "height": height, "format": format, "offset": offset, "stride": stride, "gap": gap}
    if not isinstance(frame, str) and (frames or align):
        option = "frames" if frames else "align"
        raise ImprocError(f"{option}= is for combining frames; add frame=mean, median, max, min, std or sum")
    if isinstance(file, Picture):
        if any(value is not None for value in (*layout.values(), dataset, position)):
            raise ImprocError("a kept picture has no layout to give; leave out width=, format= and the like")
        if frame and isinstance(frame, int):
            raise ImprocError(f"frame={frame} will not do; a kept picture is one frame, so leave it out")
        one, total = Frames(1, lambda _: file.pixels, file.white, file.pitch, file.facts).of_channel(channel), 1
        kept = picture_from(one, 0, channel, bayer, bits).with_facts(pitch_source=file.facts.pitch_source)
        picture = combined(lambda _: kept, chosen_frames(frames, 1), frame, False) if isinstance(frame, str) else kept
    else:
        options = {"bits": bits, "bayer": bayer, "channel": channel, "decimal": decimal, "index": index}
        with closing(StoredSeries(file, {**layout, **options, "dataset": dataset, "position": position})) as series:
            total = series.total
            if isinstance(frame, str):
                chosen = series.take_as_whole(chosen_frames(frames, total))
                picture = combined(lambda each: series.load(each, summing=True).picture, chosen, frame, bool(align))
            else:
                picture = series.load(frame or 0).picture
                if frame is None:
                    series.tell_of_frames()
    if total > 1 and frame is None:
        note(f"this is frame 0 of {total}; `frame N` takes another, `series` works on all, and frame=mean averages")
    warn_if_non_finite(picture)
    more = picture.result.entries if picture.result else {}
    return picture.with_result(Result(width=picture.width, height=picture.height, frames=total, **more))


@command(keys="w", allows_nan=True, traits=Trait.WRITES)
def write(picture: Picture, file: OutputFile, *, format: RawFormat | None = None) -> None:
    """Write the picture to FILE.

    The extension picks the format: .png, .tif, .pgm, .bmp, .jpg, .npy, .fits, or text as .csv, .tsv, .txt or .asc. Any
    other makes a raw dump, with the sidecar FILE.improc unless its size describes it. A format that cannot hold every
    value is refused; `depth` converts the picture first. If FILE is there already, and holds several frames,
    channels or colour, the original is kept beside it as NAME.original.EXT.

    file: file to write
    format: how a dump stores its pixels; u8, u16le or floats if left out, as the picture needs
    Example: write copy.raw
    Example: write copy.tif
    Example: write packed.raw format=mono12p
    """
    save_picture(file, picture, format)
