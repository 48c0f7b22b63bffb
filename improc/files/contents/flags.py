"""The values with which X-ray detectors flag the gaps between their modules."""

import numpy as np

from improc.notices import counted, warn
from improc.values.picture import Array

_MOST_FLAGGED = 0.3  # of the pixels
_FAINT = 0.01  # of a 16-bit flag, is the most that the median reaches; a brighter picture may be saturated


def warn_if_flagged(stored: Array, masked: Array | None) -> None:
    """A gap is a whole row or column. Pilatus gives it -1, and its bad pixels -2; Eiger gives both the word's top."""
    if stored.ndim != 2 or stored.dtype.kind not in "iu" or stored.itemsize < 2:
        return
    flag = -1 if stored.dtype.kind == "i" else int(np.iinfo(stored.dtype).max)
    has_gap = any((lines[lines[:, 0] == flag] == flag).all(axis=1).any() for lines in (stored, stored.T))
    if not has_gap or stored.min() < -2:
        return
    flagged = stored < 0 if flag < 0 else stored == flag
    if flagged.mean() > _MOST_FLAGGED or (flag == 2**16 - 1 and np.median(stored) > _FAINT * flag):
        return
    if count := int(np.count_nonzero(flagged if masked is None else flagged & ~masked)):
        advice = f"`mask levels={-2 if flag < 0 else flag},{flag}` leaves them out"
        warn("flagged", f"{counted(count, 'pixel')} hold a detector's flag for a gap, and no count; {advice}")
