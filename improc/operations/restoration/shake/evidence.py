"""How well a kernel of any kind explains a patch, against no blur at all.

The size of its gain is tested on the power spectrum, which should be a smooth one times the kernel's. Its phase is
tested on the restored scene, which should have a few strong edges and no ringing (Wiggins 1978).
"""

from typing import NamedTuple

import numpy as np

from improc.operations.restoration.model.fourier import Transfer, gradient, squared
from improc.operations.restoration.model.spectrum_fit import SpectrumFit, SpectrumModel, lead
from improc.operations.restoration.shake.periodic import PeriodicPatch
from improc.operations.restoration.shake.scene import SceneSpectrum, gradient_power
from improc.values.picture import Array

BELIEVED_SCORE = 0.05  # in tuning, every kernel that did harm scored under twice this
CHANCE = 0.03  # two kernels that explain a picture equally well can differ by this much in fit
_CHANCE_SHARE = 0.12  # and by this share of it; free kernels gain no more over a straight blur that is right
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
    def __init__(self, patch: PeriodicPatch) -> None:
        self.patch = patch
        self._model = SpectrumModel(patch.values, max(patch.lost, patch.noise / 10))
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
        saved = (self._unblurred.cost - fit.cost) / len(fit.losses)

        # Wiener's filter but for the gain itself, so that the scene can be restored with any phase.
        patch, gain = self.patch, self.patch.gain(kernel)
        spectrum, passed = patch.spectrum(gain, steps=6), squared(gain)
        power = SceneSpectrum(patch).fit(squared(spectrum) / patch.size, passed, 4 * gradient_power(patch))
        spectrum *= power / (passed * power + patch.noise**2)

        def sparseness(undo: Array) -> float:
            steps = gradient(patch.back(spectrum * undo))[patch.inside]
            squares = steps[0] ** 2 + steps[1] ** 2 + 1e-12
            squares = squares if patch.unseen is None else squares[~patch.unseen]
            return float(np.log(squares.mean() / np.sqrt(squares).mean() ** 2))

        reached = sparseness(gain.conj())
        turned = sparseness(gain) if either_way else -np.inf
        if turned > reached:
            kernel, reached = kernel[::-1, ::-1], turned
        return Explanation(kernel, saved, reached - sparseness(np.abs(gain)), reached)

    def _fit(self, kernel: Array) -> SpectrumFit:
        passed = squared(Transfer(kernel, self._model.shape)[:])
        fit = self._model.fit(passed, self._unblurred)
        # With no blur, the noise's terms may have stood in for the scene's, which makes a poor start.
        return fit if fit.cost < self._unblurred.cost else min(fit, self._model.fit(passed), key=lambda each: each.cost)


def beats(richer: float, simpler: float) -> bool:
    """Whether the score of a RICHER blur is plainly better than that of a SIMPLER one."""
    return richer > simpler + CHANCE + _CHANCE_SHARE * abs(simpler)
