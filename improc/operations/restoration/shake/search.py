"""The search for a free-form kernel on one patch."""

from collections.abc import Callable, Iterator

import numpy as np

from improc.operations.restoration.blurs import normalised
from improc.operations.restoration.shake.edges import Selection, from_edges
from improc.operations.restoration.shake.evidence import Evidence, Explanation
from improc.operations.restoration.shake.kernel import brightest
from improc.operations.restoration.shake.phase import from_spectrum
from improc.operations.restoration.shake.refinement import refined
from improc.values.picture import Array

_ROUNDS = 8  # of refinement; enough to compare kernels by
_RETRIEVED = 6  # kernels from the spectrum that are judged before one is refined
_SAME_SCORE = 0.96  # two methods that come this close have found the same kernel
_HOPELESS = 0.03  # if both methods score less, further starts have never helped


def first_kernel(evidence: Evidence) -> Explanation:
    """A quick search, by the edges alone."""
    return improved(evidence, from_edges(evidence.patch, Selection(share=0.05, directions=1)))


def best_kernel(evidence: Evidence, first: Explanation, progress: Callable[[float], None]) -> Explanation:
    """Edges and spectrum each fail on their own kind of scene, so they take turns after FIRST until they agree."""
    found = [first]
    for start in _further_starts(evidence, first.kernel):
        found.append(improved(evidence, start))
        progress(len(found) / 4)
        low, high = sorted(max(each.score for each in found[method::2]) for method in (0, 1))
        if low > _SAME_SCORE * high or high < _HOPELESS:
            return max(found, key=lambda each: each.score)
    best = max(found, key=lambda each: each.score)
    # Refinement cannot leave a kernel that has part of the scene mixed in, but it can mend one that is cut too hard.
    for cut in (_ridges, brightest):
        best = max(best, improved(evidence, normalised(cut(best.kernel))), key=lambda each: each.score)
    return best


def improved(evidence: Evidence, kernel: Array, rounds: int = _ROUNDS) -> Explanation:
    return evidence.explain(refined(evidence.patch, kernel, rounds))


def _ridges(kernel: Array) -> Array:
    """The thin lines of KERNEL, more evenly bright."""
    from scipy import ndimage

    return np.asarray(np.sqrt((ndimage.gaussian_filter(kernel, 0.6) - ndimage.gaussian_filter(kernel, 2)).clip(0)))


def _further_starts(evidence: Evidence, fallback: Array) -> Iterator[Array]:
    def retrieved(seed: int) -> Array:
        kernels = from_spectrum(evidence.patch, _RETRIEVED, seed) or [fallback]
        return max((evidence.explain(each, either_way=True) for each in kernels), key=lambda each: each.score).kernel

    yield retrieved(0)
    yield from_edges(evidence.patch, Selection(share=0.06, directions=4))
    yield retrieved(1)
