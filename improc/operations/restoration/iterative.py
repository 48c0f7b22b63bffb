"""The restorations that improve a guess step by step. Both treat the scene beyond the borders as unknown.

`lucy` follows Richardson (1972) and Lucy (1974). `keep_edges` finds the scene of least total variation (Rudin, Osher
and Fatemi 1992) as Almeida and Figueiredo (2013) do, and ends with a local Wiener filter (Ghael and others 1997).
"""

import contextvars
from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from improc.kernels.strips import over_strips
from improc.notices import listening, progress
from improc.operations.restoration.blurs import Transfer, divergence, frequencies, gradient, squared
from improc.operations.restoration.borders import completed, tilt
from improc.operations.restoration.noise import Balance
from improc.values.picture import Array

EDGE_STEPS = 24
_QUICK_STEPS = 6  # away from borders and saturated pixels, more gain under 0.1 dB
_FEW_SATURATED = 0.002  # of a tile; so few are mostly noise at the top of the scale, and have lost little

_TILE = 700
_BLOCK = 8
# Where the grid of blocks is laid. Eight places do as well as sixteen, and four lose 0.06 dB.
_CORNERS = [(down, 3 * down % _BLOCK) for down in range(_BLOCK)]
_QUICK_CORNERS = [(0, 0), (2, 4), (4, 2), (6, 6)]

_VARIATION_WEIGHT = 0.65  # times the noise's variance over the scene's typical gradient; best in tuning
_TEXTURE_SMOOTHING = 0.3  # of the Wiener filter's, for the texture that is put back
# The scene's gradient and its blurred picture each have a stand-in, tied to it this tightly. The ties and the
# overshoot set only how fast the answer is reached.
_GRADIENT_TIE, _QUICK_GRADIENT_TIE, _PICTURE_TIE, _OVERSHOOT = 3, 1.2, 0.15, 1.7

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
        done[which.start] = steps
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


def keep_edges(values: Array, psf: Array, balance: Balance, ceiling: float, steps: int, quick: bool) -> Steps:
    """The scene of least total variation that explains VALUES, with its texture put back at the end.

    A value at CEILING says only that there was at least that much light. QUICK, unless many are, keeps the first
    guess at what lies beyond the borders, which takes a quarter of the time.
    """
    from scipy import fft

    saturated = values >= ceiling
    settled = quick and np.count_nonzero(saturated) < _FEW_SATURATED * saturated.size
    frame = completed(values - tilt(values, values.shape), psf, balance.smoothing, 4 if quick else 8)
    shape, seen = frame.shape, np.s_[: values.shape[0], : values.shape[1]]
    gain, nsr = Transfer(psf, shape)[:], balance.nsr(*frequencies(shape))
    passed, level, slope = squared(gain), fft.rfft2(frame) * gain.conj(), fft.rfft2(tilt(values, shape))
    spectrum = level * (1 / (passed + nsr)) + slope
    scene = fft.irfft2(spectrum, shape)

    gradient_tie, picture_tie = (_QUICK_GRADIENT_TIE, 1) if settled else (_GRADIENT_TIE, _PICTURE_TIE)
    threshold = _VARIATION_WEIGHT * balance.noise / balance.smoothing**0.5 / gradient_tie
    share = 1 / (picture_tie * passed + gradient_tie * nsr)
    from_steps, from_picture = share * (gradient_tie * balance.smoothing), (level + slope * passed) * share
    edges, edge_debt = gradient(scene), np.zeros((2, *shape), np.float32)
    picture, picture_debt = frame if settled else fft.irfft2(spectrum * gain, shape), np.zeros_like(frame)

    def misfit(blurred: Array) -> Array:
        lacking: Array = values - blurred[seen]
        np.maximum(lacking, 0, out=lacking, where=saturated)
        return lacking

    for _ in range((min(steps, _QUICK_STEPS) if settled else steps) - 1):
        _overshoot(edge_debt, edges, gradient(scene))
        size = np.sqrt(np.einsum("cij,cij->ij", edge_debt, edge_debt))
        np.multiply(edge_debt, 1 - threshold / np.maximum(size, threshold, out=size), out=edges)
        edge_debt -= edges
        if not settled:
            _overshoot(picture_debt, picture, fft.irfft2(spectrum * gain, shape))
            picture = picture_debt.copy()
            picture[seen] += misfit(picture) / (1 + picture_tie)
            picture_debt -= picture
            from_picture = fft.rfft2(picture - picture_debt) * gain.conj() * (picture_tie * share)
        spectrum = fft.rfft2(divergence(edges - edge_debt))
        spectrum *= from_steps
        spectrum += from_picture
        scene = fft.irfft2(spectrum, shape)
        yield scene

    # Total variation flattens fine texture. What it left unexplained is restored lightly and added, noise and all.
    unexplained = np.zeros_like(scene)
    unexplained[seen] = misfit(fft.irfft2(spectrum * gain, shape))
    light = gain.conj() * (1 / (passed + _TEXTURE_SMOOTHING * nsr))
    rough = scene + fft.irfft2(fft.rfft2(unexplained) * light, shape)
    covariance = 2 * balance.noise**2 * fft.irfft2(squared(light), shape)
    yield _denoised(rough, scene, covariance, _QUICK_CORNERS if quick else _CORNERS)


def _overshoot(debt: Array, stand_in: Array, actual: Array) -> None:
    """Add to DEBT a step from STAND_IN to beyond ACTUAL, which is used up."""
    actual -= stand_in
    actual *= _OVERSHOOT
    debt += actual
    debt += stand_in


def _denoised(rough: Array, guide: Array, noise_covariance: Array, corners: list[tuple[int, int]]) -> Array:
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

    for corner in corners:
        terms, guide_terms = (blocks(each, *corner).reshape(-1, _BLOCK**2) @ transform.T for each in (rough, guide))
        kept = np.square(guide_terms, out=guide_terms)
        kept /= kept + noise
        kept[:, 0] = 1
        trust = (noise[0] / (kept**2 @ noise)).reshape(rows, columns, 1, 1)
        blocks(total, *corner)[...] += ((terms * kept) @ transform).reshape(rows, columns, _BLOCK, _BLOCK) * trust
        blocks(weights, *corner)[...] += trust
    inner = np.s_[_BLOCK : -2 * _BLOCK, _BLOCK : -2 * _BLOCK]
    return np.asarray(total[inner] / weights[inner])
