"""Files that end in zeros, because their room was taken first and the writer stopped, or a copy was broken off."""

from typing import BinaryIO

import numpy as np

from improc.notices import counted, warn
from improc.values.picture import Array

_LEAST_BYTES = 16  # no format's last field is longer
_BLOCK = 2**16
_LEAST_BEFORE = 2**12  # pixels that must lack a value, for it to be unlikely at the end
_STORED_AS_ZERO = (0, 2**15)  # FITS stores counts less half their range


def ends_in_zeros(stream: BinaryIO, size: int) -> bool:
    place = stream.tell()  # a library that reads the stream may count on it
    stream.seek(max(size - _LEAST_BYTES, 0))
    found = stream.read(_LEAST_BYTES) == bytes(_LEAST_BYTES)
    stream.seek(place)
    return found


def size_without_zeros(stream: BinaryIO, size: int) -> int:
    """For compressed data, which never ends so: a file that does was in effect cut off where its zeros start."""
    place, end = stream.tell(), size
    while end:
        start = stream.seek(max(end - _BLOCK, 0))
        if (end := start + len(stream.read(end - start).rstrip(b"\0"))) > start:
            break
    stream.seek(place)
    return end if size - end >= _LEAST_BYTES else size


def is_blank(values: Array) -> bool:
    """Whether they are all the same, or all NaN."""
    first = values.flat[0]
    return bool((values == first).all() if first == first else np.isnan(values).all())


def lost_pixels(values: Array, masked: Array | None) -> int:
    """How many of the last VALUES of a file that ends in zeros are those zeros, and no measurement.

    They are a run of one value that the pixels before it lack. Rows may be stored from the foot up, and columns first.
    """
    lost = 0
    for plane in np.moveaxis(np.atleast_3d(values), 2, 0):
        for stored in (plane, plane[::-1], plane.T):
            if (last := stored[-1, -1]) not in _STORED_AS_ZERO:
                continue
            run = int((stored != last).ravel()[::-1].argmax())
            # A drawing's black border is no loss, and nor is a dark corner that the camera clips.
            before = stored.ravel()[: stored.size - run][-max(run, _LEAST_BEFORE) :]
            is_noisy = 4 * np.count_nonzero(before[1:] != before[:-1]) >= before.size - 1
            if is_noisy and not (before == last).any():
                lost = max(lost, run)
    return lost if masked is None or lost > np.count_nonzero(masked) else 0


def warn_if_lost(values: Array, masked: Array | None) -> None:
    """For the VALUES of a frame in a file that ends in zeros."""
    if is_blank(values) and values.flat[0] in _STORED_AS_ZERO:
        warn("blank-frames", "the frame is blank, and the file ends in zeros; it may never have been written")
    elif lost := lost_pixels(values, masked):
        warn("zero-tail", f"the file ends in zeros, in place of {counted(lost, 'pixel')}; copy it again")
