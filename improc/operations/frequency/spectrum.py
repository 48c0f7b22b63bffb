"""Sharp peaks in a picture's spectrum."""

import numpy as np

from improc.kernels.peaks import hann
from improc.notices import warn
from improc.values.picture import Array

Wave = tuple[float, float]  # cycles per pixel across and down

_LONGEST_SIDE = 1536
_MOST_PEAKS = 24
# A peak's amplitude over its surroundings: for `auto` to find it, and for a given frequency to be moved onto it.
_STRIKING, _CLEAR = 7.0, 4.0
# With fewer cycles than this in the frame, a wave cannot be told from the scene.
_LEAST_CYCLES = 6
_AROUND = np.r_[-10:-2, 3:11]


class Spectrum:
    """Amplitudes of the middle of a picture, under a Hann window."""

    def __init__(self, pixels: Array) -> None:
        from scipy import fft

        top, left = (max(0, side - _LONGEST_SIDE) // 2 for side in pixels.shape)
        values = pixels[top : top + _LONGEST_SIDE, left : left + _LONGEST_SIDE].astype(np.float64)
        values /= np.abs(values).max() or 1
        down, across = map(hann, values.shape)
        windowed = (values - values.mean()) * down[:, None] * across
        self._sizes: Array = np.abs(fft.fft2(windowed.astype(np.float32)))
        # Rounding a clean wave leaves faint harmonics, which are not worth a notch.
        self._floor = 1e-4 * float(self._sizes.max()) + 1e-7 * values.size

    def peaks(self) -> list[Wave]:
        """The waves that stand out, the strongest first."""
        from scipy import ndimage

        sizes, (height, width) = self._sizes, self._sizes.shape
        usual = np.exp(ndimage.uniform_filter(np.log(sizes + self._floor), 15, mode="wrap"))
        y, x = np.nonzero((sizes > 4 * usual) & (sizes == ndimage.maximum_filter(sizes, 5, mode="wrap")))
        # Of each peak and its mirror image, one is enough.
        keep = (x * height + y <= -x % width * height + -y % height) & (
            np.hypot(np.minimum(x, width - x), np.minimum(y, height - y)) >= _LEAST_CYCLES
        )
        y, x = y[keep], x[keep]
        order = np.argsort(-sizes[y, x] / usual[y, x])[:500]
        found = sorted(
            ((y[i], x[i]) for i in order if self._standing(y[i], x[i]) > _STRIKING), key=lambda at: -sizes[at]
        )
        if len(found) > _MOST_PEAKS:
            warn(
                "many-peaks",
                f"only the strongest {_MOST_PEAKS} of {len(found)} peaks were removed; the scene may repeat",
            )
        return [self._wave(*at) for at in found[:_MOST_PEAKS]]

    def peak_near(self, wave: Wave) -> Wave | None:
        y, x = (
            np.arange(round(at * side - reach), round(at * side + reach) + 1) % side
            for at, side in zip(wave[::-1], self._sizes.shape, strict=True)
            for reach in [max(1, min(0.005, float(np.hypot(*wave)) / 4) * side)]
        )
        row, column = np.unravel_index(self._sizes[np.ix_(y, x)].argmax(), (len(y), len(x)))
        return self._wave(y[row], x[column]) if self._standing(y[row], x[column]) > _CLEAR else None

    def _standing(self, y: int, x: int) -> float:
        """A bin over its surroundings in whichever direction they are highest, since a straight edge gives a streak."""
        height, width = self._sizes.shape
        outward = np.array([(y + height // 2) % height - height // 2, (x + width // 2) % width - width // 2])
        usual = self._floor
        for down, across in [(0, 1), (1, 0), (1, 1), (1, -1), outward / max(1, np.abs(outward).max())]:
            if (height >= 16 or not down) and (width >= 16 or not across):
                rows, columns = (np.rint(at + step * _AROUND).astype(int) for at, step in ((y, down), (x, across)))
                usual = max(usual, float(np.median(self._sizes[rows % height, columns % width])))
        return float(self._sizes[y, x]) / usual if max(height, width) >= 16 else 0.0

    def _wave(self, y: int, x: int) -> Wave:
        """The frequency between the bins, by the formula that is exact under a Hann window."""
        found = []
        for line, at in ((self._sizes[y], x), (self._sizes[:, x], y)):
            before, own, after = line.take([at - 1, at, at + 1], mode="wrap").tolist()
            found.append((at + 2 * (after - before) / (before + 2 * own + after)) / len(line))
        fx, fy = (round(float(0.5 - (0.5 - each) % 1), 7) for each in found)
        # A wave and its mirror image are the same; give the one whose larger part is positive.
        return (fx + 0.0, fy + 0.0) if max(fx, fy, key=abs) >= 0 else (0.0 - fx, 0.0 - fy)
