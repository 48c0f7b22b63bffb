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
from improc.operations.restoration.deconvolution.balance import Balance
from improc.operations.restoration.deconvolution.borders import completed, tilt
from improc.operations.restoration.model.fourier import Transfer, divergence, frequencies, gradient, squared
from improc.values.picture import Array

EDGE_STEPS = 24  # the guess beyond the borders settles slowest, and needs about this many
_QUICK_STEPS = 6  # away from borders and saturated pixels, more gain under 0.1 dB
_FEW_SATURATED = 0.002  # of a tile; so few are mostly noise at the top of the scale, and have lost little
_TILE = 700  # a side; its transforms stay in the processor's cache, and its margins add little
_BLOCK = 8  # a side, for the local Wiener filter, as in JPEG
_VARIATION_WEIGHT = 0.65  # times the noise's variance over the scene's typical gradient; best in tuning
_TEXTURE_SMOOTHING = 0.3  # of the Wiener filter's, for the texture that is put back; the local filter does the rest
# ADMM's penalties, which set only how fast the answer is reached.
_GRADIENT_PENALTY, _QUICK_GRADIENT_PENALTY, _PICTURE_PENALTY = 3, 1.2, 0.15
_RELAXATION = 1.7  # each step overshoots by this factor, so that fewer are needed (Eckstein and Bertsekas 1992)

# Yields after each step, so that the caller can show progress; the last thing it yields is the answer.
Steps = Iterator[Array]


def in_tiles(values: Array, psf: Array, solve: Callable[[Array], Steps], steps: int) -> Array:
    """SOLVE on overlapping tiles, which bounds the memory and shares out the work."""
    margin = 16 + 2 * max(psf.shape)
    rows, columns = (_spans(side, margin) for side in values.shape)
    tiles = [(row, column) for row in rows for column in columns]
    out, done = np.empty(values.shape, np.float32), [0] * len(tiles)
    report = contextvars.copy_context()

    def work(which: slice) -> None:
        (row, wide_row), (column, wide_column) = tiles[which.start]
        for guess in solve(np.asarray(values[wide_row, wide_column], np.float32)):
            done[which.start] += 1
            report.copy().run(progress, sum(done) / (len(tiles) * steps))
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
    seen = np.s_[: values.shape[0], : values.shape[1]]

    def misfit(blurred: Array) -> Array:
        lacking: Array = values - blurred[seen]
        np.maximum(lacking, 0, out=lacking, where=saturated)
        return lacking

    # Start from Wiener's answer.
    frame = completed(values - tilt(values, values.shape), psf, balance.smoothing, 4 if quick else 8)
    shape = frame.shape
    gain, nsr = Transfer(psf, shape)[:], balance.nsr(*frequencies(shape))
    passed = squared(gain)
    level = fft.rfft2(frame) * gain.conj()
    slope = fft.rfft2(tilt(values, shape))
    spectrum = level * (1 / (passed + nsr)) + slope
    scene = fft.irfft2(spectrum, shape)

    # ADMM splits off the scene's gradient and its blurred picture. Each is moved by its own simple rule, the scene is
    # solved for from both, and a dual variable carries what they still differ by.
    gradient_penalty = _QUICK_GRADIENT_PENALTY if settled else _GRADIENT_PENALTY
    picture_penalty = 1 if settled else _PICTURE_PENALTY
    threshold = _VARIATION_WEIGHT * balance.noise / balance.smoothing**0.5 / gradient_penalty
    share = 1 / (picture_penalty * passed + gradient_penalty * nsr)
    from_edges = share * (gradient_penalty * balance.smoothing)
    from_picture = (level + slope * passed) * share
    edges = gradient(scene)
    picture = frame if settled else fft.irfft2(spectrum * gain, shape)
    edge_dual, picture_dual = np.zeros_like(edges), np.zeros_like(picture)
    for _ in range((min(steps, _QUICK_STEPS) if settled else steps) - 1):
        # Every step in the scene shrinks by the threshold.
        edges += _RELAXATION * (gradient(scene) - edges) + edge_dual
        size = np.sqrt(np.einsum("cij,cij->ij", edges, edges))
        edge_dual = edges * (threshold / np.maximum(size, threshold))
        edges -= edge_dual
        if not settled:
            # The blurred picture moves towards the values, where those were seen.
            picture += _RELAXATION * (fft.irfft2(spectrum * gain, shape) - picture) + picture_dual
            picture_dual[seen] = -misfit(picture) / (1 + picture_penalty)
            picture -= picture_dual
            from_picture = fft.rfft2(picture - picture_dual) * gain.conj() * (picture_penalty * share)
        spectrum = fft.rfft2(divergence(edges - edge_dual)) * from_edges + from_picture
        scene = fft.irfft2(spectrum, shape)
        yield scene

    # Total variation flattens fine texture. What it left unexplained is restored lightly and added, noise and all.
    unexplained = np.zeros_like(scene)
    unexplained[seen] = misfit(fft.irfft2(spectrum * gain, shape))
    light = gain.conj() * (1 / (passed + _TEXTURE_SMOOTHING * nsr))
    rough = scene + fft.irfft2(fft.rfft2(unexplained) * light, shape)
    covariance = 2 * balance.noise**2 * fft.irfft2(squared(light), shape)
    yield _denoised(rough, scene, covariance, quick)


def _denoised(rough: Array, guide: Array, noise_covariance: Array, quick: bool) -> Array:
    """A Wiener filter in the cosine transform of each small block, which takes the scene's power there from GUIDE."""
    from scipy import fft

    # The noise's variance in each term of a block.
    waves = fft.dct(np.eye(_BLOCK, dtype=np.float32), axis=0, norm="ortho")
    lags = np.arange(1 - _BLOCK, _BLOCK)
    overlaps = np.array([np.correlate(wave, wave, "full") for wave in waves])
    covariance = noise_covariance.take(lags, 0, mode="wrap").take(lags, 1, mode="wrap")
    noise = np.abs(overlaps @ covariance @ overlaps.T).ravel() + np.float32(1e-12)

    rows, columns = (side // _BLOCK + 2 for side in rough.shape)
    rough, guide = (np.pad(each, (_BLOCK, 2 * _BLOCK), "wrap") for each in (rough, guide))

    def blocks(array: Array, top: int, left: int) -> Array:
        part = array[top : top + rows * _BLOCK, left : left + columns * _BLOCK]
        return part.reshape(rows, _BLOCK, columns, _BLOCK).swapaxes(1, 2)

    # The grid of blocks is laid in several places, or its seams would show. More than these gain nothing.
    corners = [(top, 3 * top % _BLOCK) for top in range(0, _BLOCK, 2 if quick else 1)]
    transform = np.kron(waves, waves)
    total, weights = np.zeros_like(rough), np.zeros_like(rough)
    for corner in corners:
        terms, guide_terms = (blocks(each, *corner).reshape(-1, _BLOCK**2) @ transform.T for each in (rough, guide))
        kept = np.square(guide_terms, out=guide_terms)
        kept /= kept + noise
        kept[:, 0] = 1
        # A block that keeps less of the noise counts for more.
        weight = (noise[0] / (kept**2 @ noise)).reshape(rows, columns, 1, 1)
        blocks(total, *corner)[...] += ((terms * kept) @ transform).reshape(rows, columns, _BLOCK, _BLOCK) * weight
        blocks(weights, *corner)[...] += weight
    inner = np.s_[_BLOCK : -2 * _BLOCK, _BLOCK : -2 * _BLOCK]
    return np.asarray(total[inner] / weights[inner])
