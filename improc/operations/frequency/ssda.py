"""Sequential similarity detection, after Barnea and Silverman: give up on a place as soon as its error is too large."""

import numpy as np

from improc.kernels.box import box_sums
from improc.kernels.strips import STRIP_PIXELS
from improc.notices import progress
from improc.operations.frequency.scores import spreads
from improc.operations.frequency.templates import Template
from improc.values.picture import Array, Picture

_FIRST_SAMPLES = 16
_ALWAYS_KEPT = 500


def best_place(picture: Picture, template: Template) -> tuple[int, int, float]:
    """The x, y and score of the best place at which TEMPLATE lies wholly inside the picture.

    The error is the summed squared difference of the two, each normalised, so that in full it is 2 - 2 * score.
    """
    width, height = template.window
    # The template's pixels in a fixed random order, so that a few of them stand for all.
    order = np.random.RandomState(0).permutation(template.weights.size)
    weights = template.weights.ravel()[order]
    offsets = order // width * picture.width + order % width
    rows, last = max(STRIP_PIXELS // picture.width, height), picture.height - height + 1
    best = 2.0, width // 2, height // 2
    for top in range(0, last, rows):
        error, x, y = _search(
            picture, picture.pixels[top : top + rows + height - 1], template, weights, offsets, best[0]
        )
        best = min(best, (error, x + width // 2, top + y + height // 2))
        progress(top / last)
    return best[1], best[2], 1 - best[0] / 2


def _search(
    picture: Picture, strip: Array, template: Template, weights: Array, offsets: Array, bound: float
) -> tuple[float, int, int]:
    """The least error in STRIP, if it is under BOUND, and where the template's corner then lies."""
    values, spread = spreads(picture, strip, template.window)
    mean = (box_sums(values.astype(np.float64), template.window) / len(weights)).astype(values.dtype)
    errors, scale = np.zeros(spread.shape, values.dtype), 1 / spread
    # The first samples are taken at every place, which slices do faster than look-ups.
    for offset, weight in zip(offsets[:_FIRST_SAMPLES], weights[:_FIRST_SAMPLES].tolist(), strict=True):
        down, across = divmod(int(offset), picture.width)
        errors += ((values[down:, across:][: len(mean), : mean.shape[1]] - mean) * scale - weight) ** 2
    y, x = np.nonzero((scale > 0) & (errors < bound))
    places, errors, mean, scale = y * picture.width + x, errors[y, x], mean[y, x], scale[y, x]
    best, done, flat = (np.inf, 0), _FIRST_SAMPLES, values.ravel()
    while len(places):
        # Finishing the most promising place gives an error that every other must beat.
        lead = errors.argmin()
        whole = float((((flat[places[lead] + offsets] - mean[lead]) * scale[lead] - weights) ** 2).sum())
        best = min(best, (whole, int(places[lead])))
        # Each time the samples double, only the best quarter stays, or a poor match would take for ever.
        cutoff = np.quantile(errors, 0.25) if len(errors) > _ALWAYS_KEPT else np.inf
        kept = (errors < min(best[0], bound, cutoff)) & (done < len(weights))
        places, errors, mean, scale = places[kept], errors[kept], mean[kept], scale[kept]
        batch = slice(done, done := 2 * done)
        for offset, weight in zip(offsets[batch], weights[batch].tolist(), strict=True) if len(places) else ():
            errors += ((flat.take(places + offset) - mean) * scale - weight) ** 2
    return best[0], best[1] % picture.width, best[1] // picture.width
