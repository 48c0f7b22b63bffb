"""Proposes a kernel from the picture's strong edges, coarse to fine.

It alternates between a scene made only of steps (Xu, Zheng and Jia 2013) and the kernel that best turns the strongest
of those into the picture (Cho and Lee 2009).
"""

import numpy as np

from improc.operations.restoration.model.fourier import divergence, gradient, squared
from improc.operations.restoration.shake.kernel import fitted, pruned, resampled
from improc.operations.restoration.shake.periodic import PeriodicPatch
from improc.values.picture import Array

_LEVEL_RATIO = 2**0.5  # small enough that one level's kernel is a good start for the next
_LEAST_REACH = 2  # at the coarsest level, where a near point is a fair first guess
_ROUNDS = 7  # at each level, as Cho and Lee take
# The price of one step in the scene. It falls with each round, so that weaker edges join as the kernel improves.
_FIRST_PRICE, _PRICE_FALL = 0.012, 1.08
# The penalty that binds the scene to its steps grows by this factor. Beyond the last, the scene hardly changes.
_PENALTY_GROWTH, _LAST_PENALTY = 2.5, 10
_EDGE_SHARE = 0.05  # of the pixels; weaker edges are too unsure to fit a kernel to
_RIDGE = 0.05  # of the edges' mean power; keeps the kernel from breaking into dots


def from_edges(patch: PeriodicPatch, directions: int) -> Array:
    """Each of so many DIRECTIONS gives an equal part of the edges, so that long parallel ones do not decide alone."""
    kernel: Array = np.outer([1, 4, 1], [1, 4, 1]) / 36
    price = _FIRST_PRICE
    coarsest = int(np.log(patch.reach / _LEAST_REACH) / np.log(_LEVEL_RATIO))
    for level in range(coarsest, -1, -1):
        small = patch.reduced(_LEVEL_RATIO**-level) if level else patch
        kernel = resampled(kernel, small.reach, 1 if level == coarsest else _LEVEL_RATIO)
        spectrum = small.spectrum(small.gain(kernel))
        for _ in range(_ROUNDS):
            gain = small.gain(kernel)
            spectrum = small.spectrum(gain, spectrum, 1)
            scene = _stepped_scene(small, spectrum, gain, price)
            spectrum = small.filled_from(scene * gain)
            edges = _strongest(gradient(small.back(scene)), directions)
            power = squared(small.forward(edges)).sum(axis=0)
            pull = small.forward(divergence(edges)).conj() * spectrum
            kernel = pruned(fitted(small, power + _RIDGE * power.mean(), pull, kernel), least_island=0.05)
            price /= _PRICE_FALL
    return resampled(kernel, patch.reach)


def _stepped_scene(patch: PeriodicPatch, spectrum: Array, gain: Array, price: float) -> Array:
    """The transform of the scene that fits the picture with the fewest steps, each of which costs PRICE."""
    scene = spectrum
    seen, power = gain.conj() * spectrum, squared(gain)
    penalty = 2 * price
    while penalty < _LAST_PENALTY:
        steps = gradient(patch.back(scene))
        steps *= steps[0] ** 2 + steps[1] ** 2 > price / penalty
        scene = (seen + penalty * patch.forward(divergence(steps))) * (1 / (power + penalty * patch.roughness))
        penalty *= _PENALTY_GROWTH
    return scene


def _strongest(steps: Array, count: int) -> Array:
    sizes = steps[0] ** 2 + steps[1] ** 2
    ways = np.rint(np.arctan2(steps[1], steps[0]) * (count / np.pi)).astype(np.int8) % count
    wanted = max(1, int(_EDGE_SHARE * sizes.size / count))
    groups = [sizes[ways == way] for way in range(count)]
    least = np.array([np.partition(group, -wanted)[-wanted] if group.size > wanted else 0 for group in groups])
    # A direction that has no edges must not make up its part with noise.
    return np.asarray(steps * (sizes > np.maximum(least, least.max() / 10)[ways]))
