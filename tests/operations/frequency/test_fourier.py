import numpy as np
import pytest

import improc


@pytest.mark.parametrize(("zoom", "scale"), [(1, 1), (4, 50)])
def test_highest_gives_back_the_absolute_heights(zoom, scale):
    pixels = np.random.default_rng(0).uniform(0, 255, (16, 16))
    power = np.abs(np.fft.fft2(np.sqrt(pixels), (16 * zoom, 16 * zoom))) ** 2
    pattern = improc.fourier(pixels, zoom=zoom, scale=scale)
    assert pattern.result.highest == pytest.approx(power.max())
    assert pattern.pixels[7:, 7:] * pattern.result.highest / (pattern.white * scale) == pytest.approx(power[:9, :9])
