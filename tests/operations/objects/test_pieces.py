import numpy as np
from scipy import ndimage

from improc.operations.objects.finding.pieces import Basins, shallow_depths


def blobs():
    return np.pad(ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(90, 120)), 4) > 0, 1)


def test_depths_are_those_of_scipy():
    np.testing.assert_allclose(shallow_depths(blobs()), ndimage.distance_transform_edt(blobs()), rtol=1e-6)


def test_with_no_neck_the_pieces_are_the_connected_parts():
    basins = Basins(blobs(), shallow_depths(blobs()))
    (pieces,) = basins.merged([0])
    parts, count = ndimage.label(blobs(), np.ones((3, 3)))
    assert len(set(zip(pieces[basins.labels].ravel(), parts.ravel(), strict=True))) == len(set(pieces)) == count + 1
