"""The parts of a picture on which a blur is sought and checked."""

from collections.abc import Iterator
from copy import copy
from itertools import product

import numpy as np

from improc.operations.restoration import scenes
from improc.operations.restoration.blurs import frequencies
from improc.operations.restoration.levels import Levels
from improc.operations.restoration.shake.patch import Patch
from improc.operations.restoration.spectra import coarsened, mean_power
from improc.values.facts import if_any
from improc.values.picture import Array

_SIDE, _SIDE_PER_REACH = 288, 12  # of a patch; it is larger for a kernel that needs it
_LEAST_NOISE = 0.003  # of the contrast; on a cleaner picture, the error of the model outweighs the noise
_MOST_UNSEEN = 0.6  # with more than this to guess, the pixels are better taken as they stand
_MIDDLE_BAND = 0.15, 0.3  # cycles per pixel
_NOISE_IN_FLOOR = 0.85  # even the weakest frequencies there hold some of the scene


class Parts:
    """Repeated pixels, which have zeros of their own that are no blur, are taken once."""

    def __init__(self, levels: Levels, noise: float) -> None:
        self.repeats = scenes.repeats(levels.sample)
        once = np.s_[:: self.repeats, :: self.repeats]
        self.values, self._noise = levels.sample[once], max(noise, levels.least_noise)
        self._unseen = None if levels.unseen is None else levels.unseen[once]
        self.curve, self.is_bent = levels.curve, bool(levels.picture.facts.bent_by)

    @property
    def side(self) -> int:
        return int(min(self.values.shape))

    def straightened(self, gamma: float) -> "Parts":
        if gamma == 1:
            return self
        new = copy(self)
        new.curve = self.curve._replace(gamma=gamma)
        new.values, new._noise = new.curve.light(self.values), self._noise * new.curve.slope(self.values)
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
        new.values, new._unseen = self.values[place], None if self._unseen is None else if_any(self._unseen[place])
        return new

    def subject_radius(self) -> float:
        step = 1 + self.side // (2 * _SIDE)
        return step * scenes.subject_radius(scenes.without_specks(self.values[::step, ::step]))

    def softness(self) -> float | None:
        """That of the part with most detail."""
        return scenes.softness(self.richest(2 * _SIDE).values, self._noise)

    def patch(self, scale: int, reach: int, gamma: float = 1) -> Patch:
        """The part with most detail, straightened by GAMMA and reduced SCALE times."""
        return self.richest(scale * max(_SIDE, _SIDE_PER_REACH * reach)).straightened(gamma).as_patch(scale, reach)

    def as_patch(self, scale: int, reach: int) -> Patch:
        values, unseen = coarsened(self.values, scale) if scale > 1 else self.values, self._unseen
        if unseen is not None:
            unseen = if_any(unseen[::scale, ::scale][: values.shape[0], : values.shape[1]])
        contrast = 4 * float(values.std()) + self._noise
        values = (values - values.mean()) / contrast
        white = self._noise / scale / contrast
        coloured = max(white, _floor_in_middle_band(values))
        unseen = unseen if unseen is not None and unseen.mean() < _MOST_UNSEEN else None
        return Patch(values, max(coloured, _LEAST_NOISE), reach, unseen, lost=(coloured**2 - white**2) ** 0.5)


def _floor_in_middle_band(values: Array) -> float:
    """JPEG and demosaicing take the noise out of the finest detail, and leave it at lower frequencies."""
    shape = min(64, values.shape[0]), min(64, values.shape[1])
    frequency = np.hypot(*frequencies(shape))
    band = mean_power(values, shape)[(frequency > _MIDDLE_BAND[0]) & (frequency < _MIDDLE_BAND[1])]
    return float(_NOISE_IN_FLOOR * np.sqrt(np.quantile(band, 0.03)))
