"""`grab demo`: a camera that needs no hardware, looking at a beam that wanders, breathes and dims."""

import math
import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from improc.files.sources.dumps import picture_of
from improc.files.sources.feed import Feed
from improc.files.sources.series import TimedFrame
from improc.values.facts import Facts

_WIDTH, _HEIGHT, _WHITE, _PITCH = 640, 480, 4095, 5.0  # a common 12-bit camera
_BASELINE, _NOISE = 100, 8  # counts
_PEAK, _EXPOSURE = 2800, 0.01  # counts at this many seconds, before it breathes and dims
_FRAME_SECONDS = 0.04  # video's 25 a second


def beam_at(seconds: float) -> tuple[float, float, float, float, float]:
    """Its centre and 4-sigma diameters in pixels, and its share of the full power."""

    def wave(period: float) -> float:
        return math.sin(2 * math.pi * seconds / period)

    x, y = _WIDTH / 2 + 60 * wave(17) + 8 * wave(2.3), _HEIGHT / 2 + 35 * wave(11) + 6 * wave(3.1)
    return x, y, 120 + 6 * wave(13), 90 + 4 * wave(7), 0.85 + 0.15 * wave(19)


class SimulatedBeam(Feed):
    """A frame is made when it is asked for. The newest is of the present moment, and the next of 40 ms later."""

    is_camera = True

    def __init__(self, options: Mapping[str, Any]) -> None:
        super().__init__("demo")
        self._options, self.exposure = options, options.get("exposure") or _EXPOSURE
        self._random = np.random.default_rng(0)
        # Fresh noise would cost more than measuring the frame, so each takes another stretch of this.
        self._noise = _BASELINE + 0.5 + _NOISE * self._random.standard_normal(2 * _WIDTH * _HEIGHT, np.float32)
        self._seconds, self._made_at = -_FRAME_SECONDS, time.monotonic()

    def expose(self, seconds: float) -> None:
        self.exposure = seconds

    def poll(self, newest: bool, wait: float) -> TimedFrame:
        now = time.monotonic()
        self._seconds += now - self._made_at if newest and self.arrived else _FRAME_SECONDS
        self._made_at, self.arrived = now, self.arrived + 1
        x, y, d_x, d_y, power = beam_at(self._seconds)
        peak = _PEAK * power * self.exposure / _EXPOSURE * math.prod(beam_at(0)[2:4]) / (d_x * d_y)
        # The tails are cut off before they reach numbers so small that they are slow to multiply.
        across = np.exp(np.maximum(-8 * ((np.arange(_WIDTH) - x) / d_x) ** 2, -30)).astype(np.float32)
        down = (peak * np.exp(np.maximum(-8 * ((np.arange(_HEIGHT) - y) / d_y) ** 2, -30))).astype(np.float32)
        light, start = np.outer(down, across), self._random.integers(_WIDTH * _HEIGHT)
        light += self._noise[start : start + light.size].reshape(light.shape)
        counts = np.minimum(light, _WHITE, out=light).astype(np.uint16)
        facts = Facts(details={"exposure": self.exposure}, pitch_source="the camera")
        return TimedFrame(picture_of(counts, _WHITE, self._options, pitch=(_PITCH, _PITCH), facts=facts), self._seconds)
