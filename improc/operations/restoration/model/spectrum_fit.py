"""Explains a picture's spectrum as  blur^2 x scene + noise.

The scene and the noise are smooth functions of frequency, too stiff to imitate the zeros of a blur. They are fitted to
the log spectrum with a loss that forgives outliers, such as the peaks of a periodic texture.
"""

from typing import NamedTuple

import numpy as np

from improc.operations.restoration.model.fourier import frequencies, roughness, squared
from improc.operations.restoration.model.psfs import Blur
from improc.operations.restoration.model.spectra import direction_terms, gradient_spectrum, tile_shape, window
from improc.values.picture import Array

_KNOTS = np.log([0.04, 0.1, 0.2, 0.35])  # cycles per pixel at which the scene's slope may bend, about an octave apart
_DIRECTIONS = 24  # in which the scene may have a power of its own, as its long straight edges give it
_MOST_PEAKINESS = 100  # all the power over the fitted: about 2 in a photograph, and hundreds in a periodic pattern
_MODEL_ERROR = 0.2  # in the log power; no scene follows a smooth spectrum more closely, however many tiles it has
_FREEDOM = 4  # of the Student's t that the misfits are taken to follow, the usual choice for a robust fit
_MOST_FILL = 0.85  # a fit that fills in its zeros further has lost them, and is given up
_LARGEST_LOG = 40  # powers up to its exponential can be multiplied in single precision
_LEAST_LEAD_VARIANCE = 25  # so that two fits that hardly differ anywhere give no lead
_MOST_STEPS = 20  # of a fit, which usually settles in five
_SETTLED = 5e-4  # of the cost; a smaller fall changes no comparison between fits


class SpectrumFit(NamedTuple):
    """One explanation of the spectrum. The arrays have a value for each frequency that the model uses."""

    blur: Blur
    fill: float  # 0 where the zeros are as deep as an ideal blur's, 1 where there are none
    passed: Array
    terms: Array  # of the scene, then of the noise
    cost: float
    losses: Array
    misfit: Array  # log of the spectrum over the model
    signal_share: Array
    noise_power: Array


class SpectrumModel:
    def __init__(self, values: Array, least_noise: float) -> None:
        from scipy import fft

        self.shape = tile_shape(values[1:, 1:])
        self.fx, self.fy = np.broadcast_arrays(*frequencies(self.shape))
        # The window smears the nearest bins together with the mean, and half of the first column repeats the other.
        bins_out = np.hypot(self.fx * self.shape[1], self.fy * self.shape[0])
        self.used = (bins_out > 1.9) & ((self.fx > 0) | (self.fy > 0))
        self._lag_window = fft.irfft2(squared(fft.rfft2(window(self.shape))), self.shape).astype(np.float32)
        self._roughness = self.as_seen(roughness(self.fx, self.fy))
        power = gradient_spectrum(values, self.shape)[self.used]
        self._log_power = np.log(power + least_noise**2 * self._roughness).astype(np.float32)

        # Tiles that overlap by half are nearly independent.
        independent_tiles = np.prod(2 * np.divide(values[1:, 1:].shape, self.shape) - 1)
        self._scatter = float(np.sqrt(1 / independent_tiles + _MODEL_ERROR**2))
        self._scene = _scene_terms(self.fx[self.used], self.fy[self.used])
        self._noise = _noise_terms(self.fx[self.used], self.fy[self.used])
        self._stiffness = _stiffness(len(self._noise))

    def as_seen(self, power: Array) -> Array:
        """POWER as the tiles' window smears it."""
        from scipy import fft

        smeared = fft.rfft2(fft.irfft2(power, self.shape) * self._lag_window).real
        return np.asarray(np.maximum(smeared[self.used], 1e-9), np.float32)

    def on_grid(self, values: Array) -> Array:
        grid = np.zeros(self.used.shape, np.float32)
        grid[self.used] = values
        grid[:, 0] += np.roll(grid[::-1, 0], 1)
        return grid

    def fit(self, passed: Array, start: SpectrumFit | None = None) -> SpectrumFit:
        """The best scene and noise, if the blur lets through the share PASSED of the power at each frequency."""
        return self._descend(self._begin(Blur(), 0, self.as_seen(passed), start), refine=False)

    def fit_blur(self, blur: Blur, start: SpectrumFit) -> SpectrumFit:
        """The same for a blur near BLUR, whose numbers are refined along with the rest."""
        fill = 0.1  # a little, since the zeros are not yet in their places
        return self._descend(self._begin(blur, fill, self._passed(blur, fill), start), refine=True)

    def _descend(self, best: SpectrumFit, refine: bool) -> SpectrumFit:
        """The method of Levenberg (1944) and Marquardt (1963), with the weights renewed at each step."""
        count, damping = len(best.terms), 1e-3
        for step in range(_MOST_STEPS):
            # The blur waits until the scene has had one step.
            nudges = _nudges(best.blur) if refine and step else np.empty((0, 4))
            normal, pull = self._normal_equations(best, nudges)
            while damping < 1e4:
                move = np.linalg.solve(normal + np.diag(damping * normal.diagonal() + 1e-6), pull)
                blur, fill = _moved(best, move[count:] @ nudges)
                passed = self._passed(blur, fill) if len(nudges) else best.passed
                trial = self._judge(blur, fill, passed, best.terms + move[:count])
                if trial.cost < best.cost:
                    break
                damping *= 10
            else:
                return best
            if step >= 2 and (best.cost - trial.cost < _SETTLED * best.cost or trial.fill > _MOST_FILL):
                return trial
            best = trial
            damping = max(damping / 10, 1e-4)
        return best

    def _normal_equations(self, fit: SpectrumFit, nudges: Array) -> tuple[Array, Array]:
        """For a change in the terms of FIT, followed by how many of each of NUDGES to take."""
        count, share, root_weights = len(fit.terms), fit.signal_share, self._root_weights(fit.misfit)
        by_blur = [share * (self._passed(*_moved(fit, nudge)) / fit.passed - 1) for nudge in nudges]
        slopes = np.vstack([self._scene * share, self._noise * (1 - share), *by_blur])
        slopes *= root_weights
        normal = (slopes @ slopes.T).astype(float)
        pull = (slopes @ (root_weights * fit.misfit)).astype(float)
        normal[:count, :count] += self._stiffness
        pull[:count] -= self._stiffness @ fit.terms
        if len(nudges) and fit.fill == 0 and pull[-1] < 0:  # the zeros can go no deeper, so the fill is held
            normal[-1, -1] = 1e12
        return normal, pull

    def significance(self, fit: SpectrumFit, blurs: list[Blur]) -> Array:
        """Roughly how much the cost of FIT would fall if each of BLURS were added; far cheaper than fitting them."""
        share, root_weights = fit.signal_share, self._root_weights(fit.misfit)
        ripples = [self.as_seen(b.gain(self.fx, self.fy) ** 2) / b.envelope(self.fx, self.fy)[self.used] for b in blurs]
        changes = np.log(1 - share + share * np.minimum(ripples, 3)) * root_weights
        slopes = np.vstack([self._scene * share, self._noise * (1 - share)]) * root_weights
        absorbed = np.linalg.solve(slopes @ slopes.T + self._stiffness + 1e-3 * np.eye(len(slopes)), slopes @ changes.T)
        changes -= absorbed.T.astype(np.float32) @ slopes
        # As a significance, which does not depend on having guessed the depth of the zeros.
        return np.asarray(changes @ (fit.misfit * root_weights) / np.sqrt((changes**2).sum(axis=1) + 1e-9))

    def is_periodic(self, fit: SpectrumFit) -> bool:
        """Whether nearly all the power lies in peaks that FIT does not account for."""
        return bool(np.exp(self._log_power).sum() > _MOST_PEAKINESS * np.exp(self._log_power - fit.misfit).sum())

    def scene_power(self, fit: SpectrumFit) -> Array:
        return np.asarray(np.exp(fit.terms[: len(self._scene)] @ self._scene) / self._roughness)

    def _passed(self, blur: Blur, fill: float) -> Array:
        return self.as_seen((1 - fill) * blur.gain(self.fx, self.fy) ** 2 + fill * blur.envelope(self.fx, self.fy))

    def _root_weights(self, misfit: Array) -> Array:
        return np.asarray(1 / np.sqrt(self._scatter**2 + misfit**2 / _FREEDOM))

    def _begin(self, blur: Blur, fill: float, passed: Array, start: SpectrumFit | None) -> SpectrumFit:
        """A first guess: the noise of START or of the weakest frequencies, and a scene that makes up the rest."""
        count = len(self._scene)
        terms = np.zeros(len(self._stiffness))
        if start:
            terms[count:] = start.terms[count:]
        else:
            terms[count] = np.quantile(self._log_power - np.log(self._roughness), 0.15)
        # The scene is fitted where the power is over twice that of the noise.
        over_noise = _exp(self._log_power - terms[count:] @ self._noise) / self._roughness
        weights = ((1 - 2 / over_noise).clip(0) ** 2 + 1e-4) / self._scatter**2
        weighted = self._scene * weights.astype(np.float32)
        normal = weighted @ self._scene.T + self._stiffness[:count, :count] + 1e-3 * np.eye(count)
        terms[:count] = np.linalg.solve(normal, weighted @ (self._log_power - np.log(passed + 1e-4)))
        return self._judge(blur, fill, passed, terms)

    def _judge(self, blur: Blur, fill: float, passed: Array, terms: Array) -> SpectrumFit:
        of_scene, of_noise = np.split(terms.astype(np.float32), [len(self._scene)])
        signal = _exp(of_scene @ self._scene) * passed
        noise = _exp(of_noise @ self._noise)
        total = signal + noise * self._roughness
        misfit = self._log_power - np.log(total)
        losses = _FREEDOM * np.log1p((misfit / self._scatter) ** 2 / _FREEDOM)
        cost = float(losses.sum(dtype=float) + terms @ self._stiffness @ terms)
        return SpectrumFit(blur, fill, passed, terms, cost, losses, misfit, signal / total, noise)


def lead(fit: SpectrumFit, rival: SpectrumFit) -> float:
    """Vuong's (1989) statistic: a lead won at a few frequencies, or won here and lost there, counts for little."""
    variance = ((rival.losses - fit.losses) ** 2).sum() + _LEAST_LEAD_VARIANCE
    return (rival.cost - fit.cost) / float(np.sqrt(variance))


def _exp(logs: Array) -> Array:
    return np.asarray(np.exp(logs.clip(-_LARGEST_LOG, _LARGEST_LOG)))


def _nudges(blur: Blur) -> Array:
    """Small changes to the numbers that BLUR has, and to the fill. Each moves the rim by a fiftieth of a pixel."""
    sizes = np.diag([0.02, np.degrees(0.02 / max(blur.length, 1)), 0.01, 0.01])
    return np.asarray(sizes[[bool(blur.length), bool(blur.length), bool(blur.radius), True]])


def _moved(fit: SpectrumFit, change: Array) -> tuple[Blur, float]:
    length, angle, radius, fill = np.add((*fit.blur, fit.fill), change).tolist()
    return Blur(abs(length), angle % 180, abs(radius)), min(max(fill, 0), 0.98)


def _scene_terms(fx: Array, fy: Array) -> Array:
    """The log power of the scene's gradient: a level, a slope, bends in that slope, and a profile by direction."""
    radius, turn = np.log(np.hypot(fx, fy)), np.arctan2(fy, fx)
    slope = radius - np.log(0.1)
    bends = [np.maximum(radius - knot, 0) for knot in _KNOTS]
    softness = [10 * fx * fx, 10 * fy * fy, 10 * fx * fy]  # a Gaussian blur, which has no zeros to find it by
    slope_by_direction = [slope * wave(order * turn) for order in (2, 4) for wave in (np.cos, np.sin)]
    terms = [np.ones_like(slope), slope, *softness, *bends, *slope_by_direction, direction_terms(fx, fy, _DIRECTIONS)]
    return np.vstack(terms).astype(np.float32)


def _noise_terms(fx: Array, fy: Array) -> Array:
    """The log power of the noise: white, unless demosaicing or compression has plainly coloured it."""
    x, y = 2 * np.abs(fx), 2 * np.abs(fy)
    near_axes = np.exp(-x / 0.08), np.exp(-y / 0.08)  # where the edges of JPEG's blocks put their power
    return np.vstack([np.ones_like(x), x, y, x * x, y * y, x * y, *near_axes]).astype(np.float32)


def _stiffness(noise_terms: int) -> Array:
    """One over the variance that each term has among photographs, in the order of the two lists above."""
    scene = [0, 4]  # the level, which is free, and the slope
    scene += [1] * 3  # the softness
    scene += [10] * len(_KNOTS)
    scene += [40] * 4  # the slope by direction
    scene += [4] * _DIRECTIONS
    noise = [0] + [10] * (noise_terms - 1)
    return np.diag(scene + noise).astype(float)
