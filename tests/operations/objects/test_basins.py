import numpy as np
import pytest
from scipy import ndimage
from skimage.morphology import h_maxima

from improc.operations.objects.particles.basins import watershed


@pytest.mark.parametrize("depth", [0.01, 0.1, 0.3])
def test_there_is_one_hill_for_each_summit_of_that_depth(depth):
    relief = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(60, 70)), 1.5)
    labels = watershed(np.pad(relief, 1), np.pad(relief > -9, 1), lambda top, way: top - way > depth)[1:-1, 1:-1]
    assert sorted(labels[h_maxima(relief, depth) > 0]) == list(range(1, labels.max() + 1))


def test_a_plateau_is_one_hill():
    chosen = np.pad(np.tri(20, dtype=bool)[::-1], 1)
    np.testing.assert_array_equal(watershed(np.ones(chosen.shape), chosen, lambda top, way: way < top), chosen)
