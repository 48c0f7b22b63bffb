"""`read` and `write`."""

import numpy as np

from improc.command import command
from improc.files.storage import reading, writing
from improc.kinds import Count, Index, OutputFile, Source
from improc.notices import ImprocError, Undecided
from improc.picture import Picture
from improc.result import Result

_CLASSIC_SIZES = {240 * 4**step: (16 * 2**step, 15 * 2**step) for step in range(5)}


@command(keys="r", allows_nan=True)
def read(
    file: Source, *, width: Count | None = None, height: Count | None = None, offset: Index | None = None
) -> Picture:
    """Make FILE the current picture.

    file: picture file or raw dump
    width: pixels in a row of a raw dump
    height: rows in a raw dump
    offset: bytes before the first pixel
    Example: read scene.pgm
    """
    if isinstance(file, Picture):
        picture = file
    else:
        with reading(file) as stream:
            if file.suffix == ".npy":
                picture = Picture(np.load(stream))
            elif file.suffix in (".pgm", ".png", ".tif", ".jpg"):
                from PIL import Image

                image = Image.open(stream)
                pixels = np.asarray(image.convert("L") if image.mode == "RGB" else image)
                picture = Picture(pixels)
            else:
                data = stream.read()[offset:]
                if not (width and height):
                    if len(data) not in _CLASSIC_SIZES:
                        raise Undecided(f"{file} has {len(data)} bytes, not a classic size; give width= and height=")
                    width, height = _CLASSIC_SIZES[len(data)]
                if len(data) < width * height:
                    raise ImprocError(f"needs {width * height} bytes, has {len(data)}")
                picture = Picture(np.frombuffer(data, np.uint8, width * height).reshape(height, width))
    return picture.with_result(Result(width=picture.width, height=picture.height, frames=1))


@command(keys="w", allows_nan=True)
def write(picture: Picture, file: OutputFile) -> None:
    """Write the picture to FILE.

    file: file to write
    Example: write copy.raw
    """
    with writing(file) as stream:
        if file.suffix == ".npy":
            np.save(stream, picture.pixels)
        elif file.suffix in (".pgm", ".png"):
            from PIL import Image

            Image.fromarray(picture.pixels).save(stream, "PNG" if file.suffix == ".png" else "PPM")
        else:
            stream.write(picture.pixels.data)
