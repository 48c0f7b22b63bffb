"""The restorations that improve a guess step by step. Both treat the scene beyond the borders as unknown."""

import contextvars
from collections.abc import Callable, Iterator
from itertools import pairwise, product

import numpy as np

from improc.kernels.strips import over_strips
from improc.notices import listening, progress
from improc.operations.restoration.blurs import Transfer, frequencies, squared
from improc.operations.restoration.borders import completed, tilt
from improc.operations.restoration.noise import Balance
from improc.picture import Array

EDGE_STEPS = 24

_TILE = 700
_BLOCK = 8

# Yields after each step, so that the caller can show progress; the last thing it yields is the answer.
Steps = Iterator[Array]


def in_tiles(values: Array, psf: Array, solve: Callable[[Array], Steps], steps: int, begun: float) -> Array:
    """SOLVE on overlapping tiles, which bounds the memory and shares out the work. Progress starts from BEGUN."""
    margin = 16 + 2 * max(psf.shape)
    rows, columns = (_spans(side, margin) for side in values.shape)
    tiles = [(row, column) for row in rows for column in columns]
    out, done = np.empty(values.shape, np.float32), [0] * len(tiles)
    report = contextvars.copy_context()

    def work(which: slice) -> None:
        (row, wide_row), (column, wide_column) = tiles[which.start]
        for guess in solve(np.asarray(values[wide_row, wide_column], np.float32)):
            done[which.start] += 1
            report.copy().run(progress, begun + (1 - begun) * sum(done) / (len(tiles) * steps))
            latest = guess
        inner = latest[row.start - wide_row.start :, column.start - wide_column.start :]
        out[row, column] = inner[: row.stop - row.start, : column.stop - column.start]

    with listening():  # whole tiles are too coarse a measure of progress
        over_strips((len(tiles), 1), work, rows=1)
    return out


def _spans(side: int, margin: int) -> list[tuple[slice, slice]]:
    """Each tile's own part of an axis, and that part with its margins."""
    ends = np.linspace(0, side, max(1, round(side / max(_TILE, 6 * margin))) + 1).astype(int).tolist()
    return [(slice(start, stop), slice(max(0, start - margin), stop + margin)) for start, stop in pairwise(ends)]


def lucy(values: Array, psf: Array, smoothing: float, steps: int) -> Steps:
    """Richardson and Lucy's iteration, on VALUES from 0 up."""
    from scipy import fft

    scene = completed(values, psf, smoothing)
    least = np.float32(1e-6 * max(float(values.max()), 1e-6))
    np.maximum(scene, least, out=scene)
    seen, gain = np.s_[: values.shape[0], : values.shape[1]], Transfer(psf, scene.shape)[:]
    ratio = np.ones_like(scene)  # where nothing was seen, the guess is not contradicted
    for _ in range(steps):
        ratio[seen] = values / np.maximum(fft.irfft2(fft.rfft2(scene) * gain, scene.shape)[seen], least)
        scene *= fft.irfft2(fft.rfft2(ratio) * gain.conj(), scene.shape).clip(0)
        scene[scene < least * 1e-12] = 0  # subnormal numbers are very slow
        yield scene


def keep_edges(values: Array, psf: Array, balance: Balance, ceiling: float, steps: int) -> Steps:
    """The scene of least total variation that explains VALUES, by ADMM, with its texture put back at the end.

    A value at CEILING says only that there was at least that much light.
    """
    from scipy import fft

    frame = completed(values - tilt(values, values.shape), psf, balance.smoothing)
    shape, seen = frame.shape, np.s_[: values.shape[0], : values.shape[1]]
    gain, nsr = Transfer(psf, shape)[:], balance.nsr(*frequencies(shape))
    spectrum = fft.rfft2(frame) * gain.conj() / (squared(gain) + nsr) + fft.rfft2(tilt(values, shape))
    scene = fft.irfft2(spectrum, shape)

    # The scene's gradient and its blurred picture each have a stand-in, tied to it this tightly. The ties and the
    # overshoot set only how fast the answer is reached.
    gradient_tie, picture_tie, overshoot = 3 * balance.smoothing, 0.15, 1.7
    threshold = 0.65 * balance.noise * balance.smoothing**0.5 / gradient_tie
    divisor = picture_tie * squared(gain) + 3 * nsr
    gradient, picture = _gradient(scene), fft.irfft2(spectrum * gain, shape)
    gradient_debt, picture_debt = np.zeros_like(gradient), np.zeros_like(picture)
    saturated = values >= ceiling

    def misfit(blurred: Array) -> Array:
        lacking: Array = values - blurred[seen]
        np.maximum(lacking, 0, out=lacking, where=saturated)
        return lacking

    for _ in range(steps - 1):
        gradient_debt += gradient + overshoot * (_gradient(scene) - gradient)
        size = np.sqrt(gradient_debt[0] ** 2 + gradient_debt[1] ** 2)
        gradient = gradient_debt * (1 - threshold / np.maximum(size, threshold))
        gradient_debt -= gradient

        picture_debt += picture + overshoot * (fft.irfft2(spectrum * gain, shape) - picture)
        picture = picture_debt.copy()
        picture[seen] += misfit(picture) / (1 + picture_tie)
        picture_debt -= picture

        across, down = gradient - gradient_debt
        spectrum = fft.rfft2(np.roll(across, 1, 1) - across + np.roll(down, 1, 0) - down) * gradient_tie
        spectrum += fft.rfft2(picture - picture_debt) * (picture_tie * gain.conj())
        spectrum /= divisor
        scene = fft.irfft2(spectrum, shape)
        yield scene

    # Total variation flattens fine texture. What it left unexplained is restored lightly and added, noise and all.
    unexplained = np.zeros_like(scene)
    unexplained[seen] = misfit(fft.irfft2(spectrum * gain, shape))
    light = gain.conj() / (squared(gain) + 0.3 * nsr)
    rough = scene + fft.irfft2(fft.rfft2(unexplained) * light, shape)
    yield _denoised(rough, scene, 2 * balance.noise**2 * fft.irfft2(squared(light), shape))


def _gradient(scene: Array) -> Array:
    return np.stack([np.roll(scene, -1, axis) - scene for axis in (1, 0)])


def _denoised(rough: Array, guide: Array, noise_covariance: Array) -> Array:
    """A Wiener filter in the cosine transform of each small block, which takes the scene's power there from GUIDE."""
    from scipy import fft

    waves = fft.dct(np.eye(_BLOCK, dtype=np.float32), axis=0, norm="ortho")
    lags, overlaps = np.arange(1 - _BLOCK, _BLOCK), np.array([np.correlate(wave, wave, "full") for wave in waves])
    covariance = noise_covariance.take(lags, 0, mode="wrap").take(lags, 1, mode="wrap")
    noise = np.abs(overlaps @ covariance @ overlaps.T).ravel() + np.float32(1e-12)
    transform = np.kron(waves, waves)

    rows, columns = (side // _BLOCK + 2 for side in rough.shape)
    padding = [(_BLOCK, 2 * _BLOCK)] * 2
    rough, guide = np.pad(rough, padding, "wrap"), np.pad(guide, padding, "wrap")
    total, weights = np.zeros_like(rough), np.zeros_like(rough)

    def blocks(array: Array, top: int, left: int) -> Array:
        part = array[top : top + rows * _BLOCK, left : left + columns * _BLOCK]
        return part.reshape(rows, _BLOCK, columns, _BLOCK).swapaxes(1, 2)

    for corner in product(range(0, _BLOCK, 2), repeat=2):
        terms, guide_terms = (blocks(each, *corner).reshape(-1, _BLOCK**2) @ transform.T for each in (rough, guide))
        kept = guide_terms**2 / (guide_terms**2 + noise)
        kept[:, 0] = 1
        trust = (noise[0] / (kept**2 @ noise)).reshape(rows, columns, 1, 1)
        blocks(total, *corner)[...] += ((terms * kept) @ transform).reshape(rows, columns, _BLOCK, _BLOCK) * trust
        blocks(weights, *corner)[...] += trust
    inner = np.s_[_BLOCK : -2 * _BLOCK, _BLOCK : -2 * _BLOCK]
    return np.asarray(total[inner] / weights[inner])
