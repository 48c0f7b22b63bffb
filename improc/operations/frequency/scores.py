"""Zero-mean normalised cross-correlation, tile by tile, and its peaks."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from improc.kernels.box import box_sums, box_type
from improc.kernels.strips import over_strips
from improc.kernels.windows import cut
from improc.kinds import Edge
from improc.operations.frequency.templates import Template
from improc.values.picture import Array, Picture


def best_scores(picture: Picture, templates: Sequence[Template], edge: Edge) -> tuple[Array, Array]:
    """At each pixel, the best score of any of TEMPLATES, which are of one size, and the index of that one."""
    from scipy import fft

    (width, height), whole = templates[0].window, picture.pixels.shape
    # Tiles of about 384 a side stay in the cache; each loses a template's size to the overlap.
    shape = [
        fft.next_fast_len(min(max(384, min(4 * own, own + 1024)), side + own - 1), real=True)
        for own, side in zip((height, width), whole, strict=True)
    ]
    scores, which = np.empty(whole, np.float32), np.zeros(whole if len(templates) > 1 else (1, 1), np.uint8)

    def transformed(index: int, of_mask: bool, dtype: type) -> Array:
        template = templates[index]
        return np.asarray(fft.rfft2(np.asarray(template.mask if of_mask else template.weights, dtype), shape).conj())

    kernel = cache(transformed) if len(templates) * shape[0] * shape[1] < 2**23 else transformed

    def score_tile(rows: slice, columns: slice) -> None:
        top, left, out = rows.start - height // 2, columns.start - width // 2, scores[rows, columns]
        tile = cut(picture.pixels, (top, top + len(out) + height - 1), (left, left + out.shape[1] + width - 1), edge)

        def sums(spectrum: Array, index: int, of_mask: bool) -> Array:
            product = spectrum * kernel(index, of_mask, spectrum.real.dtype.type)
            return np.asarray(fft.irfft2(product, shape, overwrite_x=True)[: len(out), : out.shape[1]])

        if templates[0].mask is None:
            values, spread = spreads(picture, tile, (width, height))
            # Single precision errs by 1e-7 of the tile's range, which matters only in a nearly flat window.
            dtype = np.float32 if spread.min() > 0.01 * np.abs(values).max() else np.float64
            np.divide(sums(fft.rfft2(values.astype(dtype, copy=False), shape), 0, False), spread, out=out)
        else:
            values = _centred(tile, np.float64)
            plain, squared = fft.rfft2(values, shape), fft.rfft2(values**2, shape)
            for index, template in enumerate(templates):
                energy = sums(squared, index, True) - sums(plain, index, True) ** 2 / template.area
                dust = 1e-11 * template.area if picture.is_float else 0.25
                score = sums(plain, index, False) / np.sqrt(np.where(energy > dust, energy, np.inf))
                if index:
                    np.copyto(which[rows, columns], index, where=score > out)
                np.maximum(score, out if index else -1, out=out)
        out.clip(-1, 1, out=out)

    def score_strip(rows: slice) -> None:
        step = shape[1] - width + 1
        for left in range(0, picture.width, step):
            score_tile(rows, slice(left, left + step))

    over_strips(whole, score_strip, shape[0] - height + 1)
    return scores, which


def spreads(picture: Picture, tile: Array, window: tuple[int, int]) -> tuple[Array, Array]:
    """TILE about its mean, and the root of each window's summed squares about its own: infinite where it is flat."""
    area = window[0] * window[1]
    values = _centred(tile, np.float64 if picture.is_float else np.float32)
    counts = values if picture.is_float else tile.astype(box_type(picture, area))
    squares = values**2 if picture.is_float else np.square(tile, dtype=box_type(picture, area * int(picture.white)))
    squares = box_sums(squares, window)
    energy = np.square(box_sums(counts, window), dtype=np.float64)
    energy *= -1 / area
    energy += squares
    flat = energy <= (1e-13 * squares + 1e-22 if picture.is_float else 0.25 + 1e-15 * area * picture.white**2)
    energy[flat] = np.inf
    return values, np.sqrt(energy.astype(np.float32))


def _centred(tile: Array, dtype: type) -> Array:
    """Less a typical level. Counts stay whole, and floats are brought within -1 to 1."""
    values: Array = tile.astype(dtype)
    values -= np.sort(values[::8, ::8], axis=None)[values[::8, ::8].size // 2]
    if tile.dtype.kind == "f":
        values /= np.abs(values).max() or 1
    return values


def peaks_of(scores: Array, apart: tuple[int, int], count: int) -> list[tuple[int, int]]:
    """Up to COUNT local maxima (x, y) above 0, best first, leaving out any within APART of a better one."""
    across, down = apart
    bands = np.array([scores[top : top + down].max(axis=0) for top in range(0, len(scores), down)])
    cells = np.maximum.reduceat(bands, np.arange(0, scores.shape[1], across), axis=1)
    found: list[tuple[int, int]] = []
    for cell in np.argsort(-cells, axis=None, kind="stable")[: 100 * count]:
        row, column = divmod(int(cell), cells.shape[1])
        if len(found) == count or cells[row, column] <= 0:
            break
        part = scores[row * down : (row + 1) * down, column * across : (column + 1) * across]
        y, x = divmod(int(part.argmax()), part.shape[1])
        y, x = y + row * down, x + column * across
        highest = scores[y, x] >= scores[max(y - 1, 0) : y + 2, max(x - 1, 0) : x + 2].max() - 1e-6
        if highest and not any(abs(x - u) <= across and abs(y - v) <= down for u, v in found):
            found.append((x, y))
    return found
