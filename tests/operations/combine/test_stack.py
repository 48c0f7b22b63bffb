import tracemalloc

import numpy as np
import pytest

import improc
from improc import ImprocError
from tests.support import DEPTHS, assert_holds, noise_picture


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("count", [2, 3, 4, 7, 12, 33, 300])
@pytest.mark.parametrize("size", [(1, 1), (23, 9)])
def test_against_numpy(depth, count, size):
    frames = [noise_picture(*size, depth, seed) for seed in range(count)]
    cube = np.array(frames, float)
    for method in ("median", "mean", "max", "min"):
        assert_holds(improc.stack(frames[0], method, *frames[1:]), getattr(np, method)(cube, axis=0), frames[0])
    assert_holds(improc.average(*frames), cube.mean(axis=0), frames[0])


def test_a_stack_needs_a_file():
    with pytest.raises(ImprocError, match="file is missing"):
        improc.stack(noise_picture(2, 2), "mean")


@pytest.mark.parametrize("method", ["median", "mean"])
def test_many_frames_are_not_copied(method, monkeypatch):
    monkeypatch.setenv("IMPROC_THREADS", "1")
    frames = [noise_picture(1500, 1400)] * 20
    tracemalloc.start()
    improc.stack(frames[0], method, *frames[1:])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * frames[0].pixels.nbytes
