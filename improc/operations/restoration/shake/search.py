"""The search for a free-form kernel on one patch."""

from collections.abc import Iterator

from improc.operations.restoration.shake.edges import from_edges
from improc.operations.restoration.shake.evidence import CHANCE, Evidence, Explanation
from improc.operations.restoration.shake.phase import from_spectrum
from improc.operations.restoration.shake.refinement import refined
from improc.values.picture import Array

REACH = 16  # pixels round a kernel's middle; a longer blur is sought on a coarsened copy
SMALLEST_PATCH = 6 * REACH  # a side; a smaller one has too few edges to fix a kernel

_ROUNDS = 8  # of refinement; enough to compare kernels by
_SAME_SCORE = 0.96  # two methods that come this close have found the same kernel


def first_kernel(evidence: Evidence) -> Explanation:
    """A quick search, by the edges alone."""
    return improved(evidence, from_edges(evidence.patch, directions=1))


def best_kernel(evidence: Evidence, first: Explanation) -> Explanation:
    """Edges and spectrum each fail on their own kind of scene, so they take turns after FIRST until they agree."""
    found = [first]
    for start in _further_starts(evidence):
        found.append(improved(evidence, start))
        low, high = sorted(max(each.score for each in found[method::2]) for method in (0, 1))
        if low > _SAME_SCORE * high or high < CHANCE:
            break
    return max(found, key=lambda each: each.score)


def improved(evidence: Evidence, kernel: Array, rounds: int = _ROUNDS) -> Explanation:
    return evidence.explain(refined(evidence.patch, kernel, rounds))


def _further_starts(evidence: Evidence) -> Iterator[Array]:
    def retrieved(seed: int) -> Array:
        judged = [evidence.explain(kernel, either_way=True) for kernel in from_spectrum(evidence.patch, seed)]
        return max(judged, key=lambda each: each.score).kernel

    yield retrieved(seed=0)
    yield from_edges(evidence.patch, directions=4)
    yield retrieved(seed=1)
