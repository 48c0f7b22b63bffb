"""The picture itself."""

from improc.command import command
from improc.figure import Figure, Image
from improc.picture import Picture
from improc.result import Result


@command(keys="d s", draws="picture", allows_nan=True)
def show(picture: Picture) -> Result:
    """Show the picture.

    Example: show
    """
    return Result(lambda: Figure([Image(picture.pixels, pitch=picture.pitch)]))
