"""Finds the blur from the picture alone.

The cepstrum and a sweep of radii propose blurs, the model of the spectrum refines them, and the best is believed only
if it beats every explanation that has no zeros. Coarser copies of the picture reach longer blurs, and leave out the
high frequencies that cameras and compression distort.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from improc.notices import note
from improc.operations.restoration.blurs import Blur
from improc.operations.restoration.model import Fit, SpectrumModel
from improc.operations.restoration.spectra import cepstrum_of, coarsened, spikes
from improc.picture import Array

SMALLEST_SIDE = 32
SMALLEST_COARSE_SIDE = 80

_SCALES = (1, 2, 3, 6, 12)
_SHORTEST, _SMALLEST_RADIUS = 3.0, 1.3
_BELIEVED = 5.0  # evidence, in standard errors as if neighbouring frequencies were independent
_LEAST_PROMISE = 5.0
_MOST_PEAKINESS = 100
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
    # Repeated pixels have zeros of their own, which are no blur.
    repeats = _repeats(values)
    values = values[::repeats, ::repeats]
    if min(values.shape) < SMALLEST_SIDE:
        return Finding(Blur(), 0)
    scales = [scale for scale in _SCALES if scale == 1 or min(values.shape) >= scale * SMALLEST_COARSE_SIDE]
    best, doubt, own_shape = None, 0.0, None
    for index, scale in enumerate(scales):
        progress(index / len(scales))
        model = SpectrumModel(coarsened(values, scale) if scale > 1 else values, least_noise / scale)
        fit, evidence = _best_explanation(model)
        blur = fit.blur.scaled(scale)
        # Resampling and demosaicing leave zeros like those of a tiny blur, so that needs more proof.
        evidence *= min(1, blur.size / 5) ** 2
        found = Finding(blur, evidence)
        if evidence < _BELIEVED:
            doubt = max(doubt, evidence)
        elif _is_own_shape(values, found.blur):
            own_shape = own_shape or found.blur.scaled(repeats)
        else:
            best = _better(best, found)
            if evidence > 2 * _BELIEVED and fit.fill < 0.05:
                break
    if best:
        return Finding(best.blur.scaled(repeats), best.evidence)
    if own_shape:
        note(f"the spectrum has the zeros of {own_shape}, but they more likely come from shapes in the scene")
    elif soft := _contrast_needed(_without_specks(values), Blur(radius=2)) < 0.6:
        note("nothing in the picture is sharp; it may be a smooth scene, or a blur that shows no zeros")
    return Finding(Blur(), _BELIEVED if own_shape or soft else doubt)


def _repeats(values: Array) -> int:
    """How many times over each pixel stands in both directions, as after an enlargement."""
    changes = (np.flatnonzero(np.diff(values, axis=axis).any(axis=1 - axis)) for axis in (0, 1))
    gaps = [np.diff(places) for places in changes]
    return int(np.gcd.reduce(np.concatenate(gaps))) if min(map(len, gaps)) >= 8 else 1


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
    if best is None or model.peakiness(best) > _MOST_PEAKINESS or (lead := _lead(best, sharp)) < _BELIEVED / 2:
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
    return _fitted(model, base, [blur._replace(radius=base.blur.radius) for blur in blurs], model.promise(base, blurs))


def _with_defocus(model: SpectrumModel, base: Fit) -> list[Fit]:
    radii = np.geomspace(_SMALLEST_RADIUS + 0.1, min(model.shape) / 6, 60).tolist()
    promise = model.promise(base, [Blur(radius=radius) for radius in radii])
    around = np.pad(promise, 1)
    promise[promise < np.maximum(around[:-2], around[2:])] = 0
    return _fitted(model, base, [base.blur._replace(radius=radius) for radius in radii], promise)


def _fitted(model: SpectrumModel, base: Fit, blurs: list[Blur], promise: Array) -> list[Fit]:
    """Fits for the most promising of BLURS, and for the next if it is close."""
    chosen = [index for index in np.argsort(-promise)[:2] if promise[index] > max(0.6 * promise.max(), _LEAST_PROMISE)]
    fits = [model.fit_blur(blurs[index], base) for index in chosen]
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


def _is_own_shape(values: Array, blur: Blur) -> bool:
    """A square has the zeros of a motion, and a disc or a fibre core those of a defocus. This tells them from blur."""
    smooth = _without_specks(values)
    # A long blur also shrinks the range of a fine texture, so it is allowed more.
    return (
        _contrast_needed(smooth, blur) > max(_MOST_CONTRAST, 0.14 * blur.size)
        or _subject_radius(smooth) < blur.size / 2
    )


def _contrast_needed(values: Array, blur: Blur) -> float:
    """The step that the scene would need to give the steepest edges through BLUR, over the picture's range."""
    across, down = np.diff(values, axis=1), np.diff(values, axis=0)
    across, down = (across[1:] + across[:-1]) / 2, (down[:, 1:] + down[:, :-1]) / 2
    x, y = blur.direction
    by_motion, by_defocus = (
        np.abs(across * x + down * y) * blur.length,
        np.hypot(across, down) * (np.pi / 2 * blur.radius),
    )
    return float(np.partition(np.maximum(by_motion, by_defocus).ravel(), -12)[-12] / (np.ptp(values) + 1e-9))


def _subject_radius(values: Array) -> float:
    """The root mean square distance from their middle of the pixels that stand out from the background."""
    contrast = np.abs(values - np.median(values[::3, ::3]))
    y, x = np.nonzero(contrast >= 0.1 * contrast.max())
    return float(np.sqrt(x.var() + y.var()))


def _without_specks(values: Array) -> Array:
    """The median of three, down and then across, which keeps edges and drops hot pixels."""
    for _ in range(2):
        a, b, c = values[:-2], values[1:-1], values[2:]
        values = np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c)).T
    return values
