"""Pixels that are indices into a colour table."""

import numpy as np

from improc.files.contents.frames import COLOUR_TABLE
from improc.values.facts import Facts
from improc.values.picture import NO_FACTS, Array


def colours_of(indices: Array, table: Array) -> Array:
    """As [y, x, (red, green, blue)]. An index beyond the TABLE is black."""
    indices = indices.view(np.uint8) if indices.dtype == bool else indices
    padded = np.pad(table, ((0, 1), (0, 0)))
    colours: Array = padded.take(indices, axis=0, mode="clip")
    return colours


def table_facts(colours: Array) -> Facts:
    """Of COLOURS that came out of a table. One that gives only greys is a way to store them, and bends nothing."""
    grey = colours.ndim == 2 or all(np.array_equal(colours[..., 0], colours[..., other]) for other in (1, 2))
    return NO_FACTS if grey else Facts(bent_by=COLOUR_TABLE)
