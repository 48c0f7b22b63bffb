import numpy as np
from pytest import approx

from improc.counts.gaps import with_gaps_filled


def test_a_gap_in_a_slope_is_bridged_whatever_it_held():
    y, x = np.indices((41, 53))
    slope, known = x + 2.0 * y, np.hypot(x - 25, y - 20) > 4
    filled = with_gaps_filled(np.where(known, slope, 1e30), known)
    assert np.array_equal(filled[known], slope[known])
    assert filled == approx(slope, abs=3)
