"""Hot and dead pixels, alone or in small clusters."""

from improc.counts.bad_pixels import without_bad_pixels
from improc.operations.beams.iso11146.ellipse import Ellipse
from improc.operations.beams.iso11146.window import Window


def with_bad_pixels_mended(window: Window, guess: Ellipse) -> Window:
    rows, columns = window.place
    pixels, count = without_bad_pixels(window.pixels, spare=(guess.x - columns.start, guess.y - rows.start))
    return window.with_pixels(pixels)._replace(mended=count) if count else window
