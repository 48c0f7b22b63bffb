"""Finds a straight motion, a defocus or both by the zeros that they leave in the spectrum (Cannon 1976).

The cepstrum and a sweep of radii propose blurs, the model of the spectrum refines them, and the best is believed only
if it beats every explanation that has no zeros. Coarser copies of the picture reach longer blurs, and leave out the
high frequencies that cameras and compression distort.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from improc.operations.restoration.blurs import Blur
from improc.operations.restoration.model import SpectrumFit, SpectrumModel, lead
from improc.operations.restoration.scenes import is_too_sharp_for, richest, subject_radius, without_specks
from improc.operations.restoration.spectra import cepstrum_of, coarsened, spikes
from improc.values.picture import Array

SMALLEST_SIDE = 32
SMALLEST_COARSE_SIDE = 80

_SCALES = (1, 2, 3, 6, 12)
_SHORTEST, _SMALLEST_RADIUS = 3.0, 1.3  # a smaller blur has its first zero too near the highest frequency
_RESAMPLING_SIZE = 5  # resampling and demosaicing leave zeros like those of a smaller blur, so that needs more proof
_BELIEVED = 5.0  # evidence, in standard errors as if neighbouring frequencies were independent
_LEAST_SIGNIFICANCE = 5.0  # for a proposed blur to be fitted at all
_CLOSE_SECOND = 0.6  # of the best proposal's significance
# How far the zeros may be filled in: to be compared at all, to be believed, and to spare the coarser copies.
_HOPELESS_FILL, _MOST_FILL, _CLEAN_FILL = 0.7, 0.42, 0.05
_SHAPE_SIDE = 768  # of the part in which a blur is told from the subject's own shape


class Zeros(NamedTuple):
    """The blur whose zeros the spectrum has. With no blur, the evidence is that for the best one rejected."""

    blur: Blur
    evidence: float
    scale: int = 1  # of the reduced copy that showed them most clearly
    own_shape: Blur | None = None  # a blur that would fit, if its zeros were not more likely the subject's

    @property
    def confidence(self) -> float:
        """From 0 to 1, and one half at the evidence where a blur starts to be believed."""
        odds = (max(self.evidence, 0) / _BELIEVED) ** 3
        return (odds if self.blur.size else 1) / (1 + odds)


def find_zeros(values: Array, least_noise: float, progress: Callable[[float], None]) -> Zeros:
    scales = [scale for scale in _SCALES if scale == 1 or min(values.shape) >= scale * SMALLEST_COARSE_SIDE]
    best, doubt, own_shape = None, 0.0, None
    for index, scale in enumerate(scales):
        progress(index / len(scales))
        model = SpectrumModel(coarsened(values, scale) if scale > 1 else values, least_noise / scale)
        fit, evidence = _best_explanation(model)
        blur = fit.blur.scaled(scale)
        evidence *= min(1, blur.size / _RESAMPLING_SIZE) ** 2
        if evidence < _BELIEVED:
            doubt = max(doubt, evidence)
        elif not (possible := [each for each in blur.with_its_parts() if not _is_own_shape(values, each)]):
            own_shape = own_shape or blur
        else:
            best = _better(best, Zeros(possible[0], evidence, scale))
            if evidence > 2 * _BELIEVED and fit.fill < _CLEAN_FILL:
                break
    return best or Zeros(Blur(), _BELIEVED if own_shape else doubt, own_shape=own_shape)


def _better(finer: Zeros | None, coarser: Zeros) -> Zeros:
    """Where two scales see the same blur, the finer measures it better."""
    if finer is None:
        return coarser
    if finer.blur.resembles(coarser.blur):
        return max(finer, coarser, key=lambda zeros: zeros.evidence)._replace(blur=finer.blur)
    return max(finer, coarser, key=lambda zeros: zeros.evidence)


def _best_explanation(model: SpectrumModel) -> tuple[SpectrumFit, float]:
    sharp = model.fit(np.ones(model.fx.shape))
    fits = sorted(_with_motion(model, sharp) + _with_defocus(model, sharp), key=lambda fit: fit.cost)
    best = next((fit for fit in fits if fit.fill < _HOPELESS_FILL), None)
    if best is None or model.is_periodic(best) or (over_sharp := lead(best, sharp)) < _BELIEVED / 2:
        return sharp, 0.0
    evidence = min(over_sharp, _evidence(model, best, best.blur))
    for both in sorted((_with_defocus if best.blur.length else _with_motion)(model, best), key=lambda fit: fit.cost):
        if lead(both, best) >= _BELIEVED / 2:
            weaker = min(_evidence(model, both, part) for part in both.blur.with_its_parts()[1:])
            if weaker >= _BELIEVED / 2 and (together := _evidence(model, both, both.blur)) >= _BELIEVED:
                return both, max(min(together, lead(both, sharp)), evidence)
    return best, evidence


def _with_motion(model: SpectrumModel, base: SpectrumFit) -> list[SpectrumFit]:
    cepstrum = cepstrum_of(model.on_grid(base.misfit.clip(-1.5, 1.5) * base.signal_share), model.shape)
    blurs = [Blur(*spike) for spike in spikes(cepstrum, _SHORTEST, 0.45 * min(model.shape), 16)]
    if not blurs:
        return []
    return _fitted(
        model, base, [blur._replace(radius=base.blur.radius) for blur in blurs], model.significance(base, blurs)
    )


def _with_defocus(model: SpectrumModel, base: SpectrumFit) -> list[SpectrumFit]:
    radii = np.geomspace(_SMALLEST_RADIUS + 0.1, min(model.shape) / 6, 60).tolist()
    significance = model.significance(base, [Blur(radius=radius) for radius in radii])
    around = np.pad(significance, 1)
    significance[significance < np.maximum(around[:-2], around[2:])] = 0
    return _fitted(model, base, [base.blur._replace(radius=radius) for radius in radii], significance)


def _fitted(model: SpectrumModel, base: SpectrumFit, blurs: list[Blur], significance: Array) -> list[SpectrumFit]:
    """Fits for the most promising of BLURS, and for the next if it is close."""
    least = max(_CLOSE_SECOND * significance.max(), _LEAST_SIGNIFICANCE)
    chosen = [index for index in np.argsort(-significance)[:2] if significance[index] > least]
    fits = [model.fit_blur(blurs[index], base) for index in chosen]
    return [fit for fit in fits if not (0 < fit.blur.length < _SHORTEST or 0 < fit.blur.radius < _SMALLEST_RADIUS)]


def _evidence(model: SpectrumModel, fit: SpectrumFit, part: Blur) -> float:
    """How clearly the zeros of PART of the fitted blur are there: deep, and with the spectrum rising again beyond."""
    if fit.fill > _MOST_FILL:
        return 0.0
    rest = Blur(fit.blur.length - part.length, fit.blur.angle, fit.blur.radius - part.radius)
    grid = model.fx, model.fy
    rivals = part.envelope(*grid), part.main_lobe(*grid) ** 2
    return min(lead(fit, model.fit(rival * rest.gain(*grid) ** 2, fit)) for rival in rivals)


def _is_own_shape(values: Array, blur: Blur) -> bool:
    """A square has the zeros of a motion, and a disc or a fibre core those of a defocus. This tells them from blur."""
    smooth = without_specks(values[richest(values, max(_SHAPE_SIDE, round(8 * blur.size)), None)])
    return is_too_sharp_for(smooth, blur) or subject_radius(smooth) < blur.size / 2
