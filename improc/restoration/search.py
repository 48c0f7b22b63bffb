"""Finds the blur from the picture alone.

The cepstrum and a sweep of radii propose blurs, the model of the spectrum refines them, and the best is believed only
if it beats every explanation that has no zeros. Coarser copies of the picture reach longer blurs, and leave out the
high frequencies that cameras and compression distort.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from improc.notices import note
from improc.picture import Array
from improc.restoration.blurs import Blur
from improc.restoration.model import Fit, SpectrumModel
from improc.restoration.spectra import cepstrum_of, coarsened, spikes

SMALLEST_SIDE = 32
SMALLEST_COARSE_SIDE = 80

_SCALES = (1, 2, 3, 6, 12)
_SHORTEST, _SMALLEST_RADIUS = 3.0, 1.3
_BELIEVED = 5.0  # evidence, in standard errors as if neighbouring frequencies were independent
_MOST_FILL = 0.42
_MOST_CONTRAST = 3.5


class Finding(NamedTuple):
    blur: Blur
    evidence: float

    @property
    def confidence(self) -> float:
        """From 0 to 1, and one half at the evidence where a blur starts to be believed."""
        odds = (max(self.evidence, 0) / _BELIEVED) ** 3
        return (odds if self.blur.kind != "none" else 1) / (1 + odds)


def find_blur(values: Array, least_noise: float, progress: Callable[[float], None]) -> Finding:
    scales = [scale for scale in _SCALES if scale == 1 or min(values.shape) >= scale * SMALLEST_COARSE_SIDE]
    best, doubt, too_sharp = None, 0.0, None
    for index, scale in enumerate(scales):
        progress(index / len(scales))
        model = SpectrumModel(coarsened(values, scale) if scale > 1 else values, least_noise / scale)
        fit, evidence = _best_explanation(model)
        found = Finding(fit.blur.scaled(scale), evidence)
        if evidence < _BELIEVED:
            doubt = max(doubt, evidence)
        elif _contrast_needed(values, found.blur) > _MOST_CONTRAST:
            too_sharp = too_sharp or found.blur
        else:
            best = _better(best, found)
            if evidence > 2 * _BELIEVED and fit.fill < 0.05:
                break
    if best is None and too_sharp:
        note(f"the spectrum has the zeros of {too_sharp}, but edges this sharp are more likely the scene's own shapes")
    return best or Finding(Blur(), max(doubt, 0.8 * _BELIEVED if too_sharp else 0))


def _better(finer: Finding | None, coarser: Finding) -> Finding:
    """Where two scales see the same blur, the finer measures it better."""
    if finer is None:
        return coarser
    if finer.blur.resembles(coarser.blur):
        return Finding(finer.blur, max(finer.evidence, coarser.evidence))
    return max(finer, coarser, key=lambda finding: finding.evidence)


def _best_explanation(model: SpectrumModel) -> tuple[Fit, float]:
    sharp = model.fit(np.ones(model.fx.shape))
    fits = sorted(_with_motion(model, sharp) + _with_defocus(model, sharp), key=lambda fit: fit.cost)
    best = next((fit for fit in fits if fit.fill < 0.7), None)
    if best is None or (lead := _lead(best, sharp)) < _BELIEVED / 2:
        return sharp, 0.0
    evidence = min(lead, _evidence(model, best, best.blur))
    for both in sorted((_with_defocus if best.blur.length else _with_motion)(model, best), key=lambda fit: fit.cost):
        parts = both.blur._replace(radius=0), Blur(radius=both.blur.radius)
        if _lead(both, best) >= _BELIEVED / 2:
            weaker = min(_evidence(model, both, part) for part in parts)
            if weaker >= _BELIEVED / 2 and (together := _evidence(model, both, both.blur)) >= _BELIEVED:
                return both, max(min(together, _lead(both, sharp)), evidence)
    return best, evidence


def _with_motion(model: SpectrumModel, base: Fit) -> list[Fit]:
    cepstrum = cepstrum_of(model.on_grid(base.misfit.clip(-1.5, 1.5) * base.signal_share), model.shape)
    blurs = [Blur(*spike) for spike in spikes(cepstrum, _SHORTEST, 0.45 * min(model.shape), 16)]
    if not blurs:
        return []
    promising = np.argsort(-model.promise(base, blurs))[:2]
    return _fitted(model, base, [blurs[index]._replace(radius=base.blur.radius) for index in promising])


def _with_defocus(model: SpectrumModel, base: Fit) -> list[Fit]:
    radii = np.geomspace(_SMALLEST_RADIUS + 0.1, min(model.shape) / 6, 60).tolist()
    promise = np.pad(model.promise(base, [Blur(radius=radius) for radius in radii]), 1, constant_values=-np.inf)
    peaks = [index for index in np.argsort(-promise[1:-1]) if promise[index + 1] == promise[index : index + 3].max()]
    return _fitted(model, base, [base.blur._replace(radius=radii[index]) for index in peaks[:2]])


def _fitted(model: SpectrumModel, base: Fit, blurs: list[Blur]) -> list[Fit]:
    fits = [model.fit_blur(blur, base) for blur in blurs]
    return [fit for fit in fits if not (0 < fit.blur.length < _SHORTEST or 0 < fit.blur.radius < _SMALLEST_RADIUS)]


def _evidence(model: SpectrumModel, fit: Fit, part: Blur) -> float:
    """How clearly the zeros of PART of the fitted blur are there: deep, and with the spectrum rising again beyond."""
    if fit.fill > _MOST_FILL:
        return 0.0
    rest = Blur(fit.blur.length - part.length, fit.blur.angle, fit.blur.radius - part.radius)
    grid = model.fx, model.fy
    rivals = part.envelope(*grid), part.main_lobe(*grid) ** 2
    return min(_lead(fit, model.fit(rival * rest.gain(*grid) ** 2, fit)) for rival in rivals)


def _lead(fit: Fit, rival: Fit) -> float:
    """Vuong's statistic: a lead won at a few frequencies, or won here and lost there, counts for little."""
    return (rival.cost - fit.cost) / float(np.sqrt(((rival.losses - fit.losses) ** 2).sum() + 25))


def _contrast_needed(values: Array, blur: Blur) -> float:
    """The step that the scene would need to give the picture's steepest edges through BLUR, over the picture's range.

    A sharp square has the zeros of a motion, and a sharp disc those of a defocus; this tells them apart.
    """
    smooth = _without_specks(values)
    across, down = np.diff(smooth, axis=1), np.diff(smooth, axis=0)
    across, down = (across[1:] + across[:-1]) / 2, (down[:, 1:] + down[:, :-1]) / 2
    x, y = blur.direction
    steepness = np.maximum(
        np.abs(across * x + down * y) * blur.length, np.hypot(across, down) * (np.pi / 2 * blur.radius)
    )
    return float(np.partition(steepness.ravel(), -12)[-12] / np.ptp(smooth))


def _without_specks(values: Array) -> Array:
    """The median of three, down and then across, which keeps edges and drops hot pixels."""
    for _ in range(2):
        a, b, c = values[:-2], values[1:-1], values[2:]
        values = np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c)).T
    return values
