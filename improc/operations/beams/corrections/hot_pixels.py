"""Hot and dead pixels, alone or in small clusters."""

import numpy as np

from improc.counts.bad_pixels import without_bad_pixels
from improc.counts.levels import sample
from improc.operations.beams.iso11146.ellipse import Ellipse
from improc.operations.beams.iso11146.window import Window


def with_bad_pixels_mended(window: Window, guess: Ellipse, is_bent: bool) -> Window:
    # A gamma spreads the dark levels most, so that their flicker looks large.
    step = float(np.diff(np.unique(sample(window.pixels))[:2]).sum()) if is_bent else 0
    rows, columns = window.place
    pixels, count = without_bad_pixels(window.pixels, spare=(guess.x - columns.start, guess.y - rows.start), step=step)
    return window.with_pixels(pixels)._replace(mended=count) if count else window
