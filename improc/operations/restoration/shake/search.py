"""The search for a free-form kernel on one patch."""

from collections.abc import Callable, Iterator

from improc.operations.restoration.shake.edges import Selection, from_edges
from improc.operations.restoration.shake.evidence import Evidence, Explanation
from improc.operations.restoration.shake.phase import from_spectrum
from improc.operations.restoration.shake.refinement import refined
from improc.picture import Array

_ROUNDS = 8  # of refinement; more gained nothing in tuning
_RETRIEVED = 6  # kernels from the spectrum that are judged before one is refined
_SAME_SCORE = 0.97  # two methods that come this close have found the same kernel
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
            break
    return max(found, key=lambda each: each.score)


def improved(evidence: Evidence, kernel: Array, rounds: int = _ROUNDS) -> Explanation:
    return evidence.explain(refined(evidence.patch, kernel, rounds))


def _further_starts(evidence: Evidence, fallback: Array) -> Iterator[Array]:
    def retrieved(seed: int) -> Array:
        kernels = from_spectrum(evidence.patch, _RETRIEVED, seed) or [fallback]
        return max((evidence.explain(each, either_way=True) for each in kernels), key=lambda each: each.score).kernel

    yield retrieved(0)
    yield from_edges(evidence.patch, Selection(share=0.06, directions=4))
    yield retrieved(1)
