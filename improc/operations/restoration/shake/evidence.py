"""How well a kernel of any kind explains a patch, against no blur at all.

The size of its gain is tested on the power spectrum, which should be a smooth one times the kernel's. Its phase is
tested on the restored scene, which should have a few strong edges and no ringing (Wiggins 1978).
"""

from typing import NamedTuple

import numpy as np

from improc.operations.restoration.blurs import Transfer, gradient, squared
from improc.operations.restoration.model import SpectrumFit, SpectrumModel, lead
from improc.operations.restoration.shake.patch import Patch
from improc.operations.restoration.shake.scene import SceneSpectrum, gradient_power
from improc.values.picture import Array

_GAP_STEPS, _FIT_STEPS = 6, 6
_PRICE_OF_AREA = 5e-4  # for each pixel of a free kernel, since a broad one can imitate the scene's own lines


class Explanation(NamedTuple):
    kernel: Array
    spectrum: float  # the fall in the spectrum's cost, for each frequency
    phase: float  # the rise in sparseness that the kernel's phase brings
    sparseness: float  # log of the restored gradient's mean square over its squared mean; 0.24 for a random field

    @property
    def fit(self) -> float:
        return self.spectrum + self.phase

    @property
    def score(self) -> float:
        """The fit, less what a free kernel of its area would reach by chance."""
        return self.fit - _PRICE_OF_AREA / float((self.kernel**2).sum())


class Evidence:
    def __init__(self, patch: Patch) -> None:
        self.patch, self._model = patch, SpectrumModel(patch.values, max(patch.lost, patch.noise / 10))
        self._unblurred = self._model.fit(np.ones(self._model.fx.shape))

    @property
    def is_periodic(self) -> bool:
        return self._model.is_periodic(self._unblurred)

    def lead(self, kernel: Array) -> float:
        """By how many standard errors the spectrum prefers KERNEL to no blur."""
        return lead(self._fit(kernel), self._unblurred)

    def explain(self, kernel: Array, either_way: bool = False) -> Explanation:
        """EITHER_WAY also tries the kernel's half turn, which has the same spectrum, and returns the better."""
        fit = self._fit(kernel)
        patch, gain = self.patch, self.patch.gain(kernel)
        spectrum, passed = patch.spectrum(gain, steps=_GAP_STEPS), squared(gain)
        power = SceneSpectrum(patch).fit(squared(spectrum) / patch.size, passed, 4 * gradient_power(patch), _FIT_STEPS)
        spectrum *= power / (passed * power + patch.noise**2)

        def sparseness(undo: Array) -> float:
            steps = gradient(patch.back(spectrum * undo))[patch.inside]
            squares = steps[0] ** 2 + steps[1] ** 2 + 1e-12
            squares = squares if patch.unseen is None else squares[~patch.unseen]
            return float(np.log(squares.mean() / np.sqrt(squares).mean() ** 2))

        reached = sparseness(gain.conj())
        if either_way and (turned := sparseness(gain)) > reached:
            kernel, reached = kernel[::-1, ::-1], turned
        saved = (self._unblurred.cost - fit.cost) / len(fit.losses)
        return Explanation(kernel, saved, reached - sparseness(np.abs(gain)), reached)

    def _fit(self, kernel: Array) -> SpectrumFit:
        passed = squared(Transfer(kernel, self._model.shape)[:])
        fit = self._model.fit(passed, self._unblurred)
        # With no blur, the noise's terms may have stood in for the scene's, which makes a poor start.
        return fit if fit.cost < self._unblurred.cost else min(fit, self._model.fit(passed), key=lambda each: each.cost)
