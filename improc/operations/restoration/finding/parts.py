"""The parts of a picture on which a blur is sought and checked."""

from collections.abc import Iterator
from copy import copy
from itertools import product

import numpy as np

from improc.operations.restoration.finding import scenes
from improc.operations.restoration.model.fourier import frequencies
from improc.operations.restoration.model.scaling import Scaled
from improc.operations.restoration.model.spectra import coarsened, mean_power, tile_shape
from improc.operations.restoration.shake.periodic import PeriodicPatch
from improc.values.facts import if_any
from improc.values.picture import Array

_SIDE = 288  # of a patch; it holds edges enough for a kernel, and the time grows with its area
_LEAST_NOISE = 0.003  # of the contrast; on a cleaner picture, the error of the model outweighs the noise
_MOST_UNSEEN = 0.6  # with more than this to guess, the pixels are better taken as they stand
_MIDDLE_BAND = 0.15, 0.3  # cycles per pixel; above most of a blurred scene, and below what JPEG drops
_NOISE_IN_FLOOR = 0.85  # even the weakest frequencies there hold some of the scene


class Parts:
    """Repeated pixels, which have zeros of their own that are no blur, are taken once."""

    def __init__(self, whole: Scaled, noise: float) -> None:
        self.repeats = scenes.repeats(whole.sample)
        once = np.s_[:: self.repeats, :: self.repeats]
        self.values = whole.sample[once]
        self.curve = whole.curve
        self.is_bent = bool(whole.picture.facts.bent_by)
        self.least_noise = whole.least_noise
        self._noise = max(noise, whole.least_noise)
        self._unseen = None if whole.unseen is None else whole.unseen[once]

    @property
    def side(self) -> int:
        return int(min(self.values.shape))

    def straightened(self, gamma: float) -> "Parts":
        if gamma == 1:
            return self
        new = copy(self)
        new.curve = self.curve._replace(gamma=gamma)
        new.values = new.curve.light(self.values)
        new._noise = self._noise * new.curve.slope(self.values)
        return new

    def quarters(self) -> Iterator["Parts"]:
        for place in product(*([slice(side // 2), slice(side // 2, None)] for side in self.values.shape)):
            quarter = self._cut(place)
            if quarter._unseen is None or quarter._unseen.mean() < _MOST_UNSEEN:
                yield quarter

    def richest(self, side: int) -> "Parts":
        return self._cut(scenes.richest(self.values, side, self._unseen))

    def _cut(self, place: tuple[slice, ...]) -> "Parts":
        new = copy(self)
        new.values = self.values[place]
        new._unseen = None if self._unseen is None else if_any(self._unseen[place])
        return new

    def subject_radius(self) -> float:
        step = 1 + self.side // (2 * _SIDE)
        return step * scenes.subject_radius(scenes.without_specks(self.values[::step, ::step]))

    def softness(self) -> float | None:
        """That of the part with most detail."""
        return scenes.softness(self.richest(2 * _SIDE).values, self._noise)

    def patch(self, scale: int, reach: int, gamma: float = 1) -> PeriodicPatch:
        """The part with most detail, straightened by GAMMA and coarsened SCALE times."""
        side = max(_SIDE, 6 * 2 * reach)  # a large kernel needs six times its own
        return self.richest(scale * side).straightened(gamma).as_patch(scale, reach)

    def as_patch(self, scale: int, reach: int) -> PeriodicPatch:
        values = coarsened(self.values, scale)
        contrast = 4 * float(values.std()) + self._noise
        values = (values - values.mean()) / contrast
        white = self._noise / scale / contrast
        coloured = max(white, _floor_in_middle_band(values))
        unseen = None
        if self._unseen is not None and self._unseen.mean() < _MOST_UNSEEN:
            unseen = if_any(self._unseen[::scale, ::scale][: values.shape[0], : values.shape[1]])
        return PeriodicPatch(values, max(coloured, _LEAST_NOISE), reach, unseen, lost=(coloured**2 - white**2) ** 0.5)


def _floor_in_middle_band(values: Array) -> float:
    """JPEG and demosaicing take the noise out of the finest detail, and leave it at lower frequencies."""
    shape = tile_shape(values, 64)
    frequency = np.hypot(*frequencies(shape))
    band = mean_power(values, shape)[(frequency > _MIDDLE_BAND[0]) & (frequency < _MIDDLE_BAND[1])]
    return float(_NOISE_IN_FLOOR * np.sqrt(np.quantile(band, 0.03)))
