"""Proposes a kernel from the picture's strong edges, coarse to fine.

It alternates between a scene made only of steps (Xu, Zheng and Jia 2013) and the kernel that best turns the strongest
of those into the picture (Cho and Lee 2009).
"""

from typing import NamedTuple

import numpy as np

from improc.operations.restoration.blurs import divergence, gradient, squared
from improc.operations.restoration.shake.kernel import fitted, pruned, resampled
from improc.operations.restoration.shake.patch import Patch
from improc.values.picture import Array

_LEVEL_RATIO = 2**0.5
_LEAST_REACH = 2  # at the coarsest level, where a near point is a fair first guess
_ROUNDS = 7  # at each level
# The price of one step in the scene. It falls with each round, so that weaker edges join as the kernel improves.
_FIRST_PRICE, _LAST_PRICE, _PRICE_FALL = 0.012, 3e-4, 1.08
# The scene is tied ever more tightly to its steps. Beyond the last tie it hardly changes.
_TIE_GROWTH, _LAST_TIE = 2.5, 10
_RIDGE = 0.05  # of the edges' mean power; keeps the kernel from breaking into dots
_FLOOR, _LEAST_ISLAND = 0.05, 0.05
_FIRST_GUESS = np.outer([1, 4, 1], [1, 4, 1]) / 36


class Selection(NamedTuple):
    """Which edges the kernel is fitted to."""

    share: float  # of the pixels
    directions: int  # each of this many gets an equal part, so that long parallel edges do not decide alone


def from_edges(patch: Patch, selection: Selection) -> Array:
    kernel, price = _FIRST_GUESS, _FIRST_PRICE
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
            edges = _strongest(gradient(small.back(scene)), selection)
            power = squared(small.forward(edges)).sum(axis=0)
            pull = small.forward(divergence(edges)).conj() * spectrum
            kernel = pruned(fitted(small, power + _RIDGE * power.mean(), pull, kernel), _FLOOR, _LEAST_ISLAND)
            price = max(price / _PRICE_FALL, _LAST_PRICE)
    return resampled(kernel, patch.reach)


def _stepped_scene(patch: Patch, spectrum: Array, gain: Array, price: float) -> Array:
    """The transform of the scene that fits the picture with the fewest steps, each of which costs PRICE."""
    scene, seen, power, tie = spectrum, gain.conj() * spectrum, squared(gain), 2 * price
    while tie < _LAST_TIE:
        steps = gradient(patch.back(scene))
        steps *= steps[0] ** 2 + steps[1] ** 2 > price / tie
        scene = (seen + tie * patch.forward(divergence(steps))) * (1 / (power + tie * patch.roughness))
        tie *= _TIE_GROWTH
    return scene


def _strongest(steps: Array, selection: Selection) -> Array:
    sizes, count = steps[0] ** 2 + steps[1] ** 2, selection.directions
    ways = np.rint(np.arctan2(steps[1], steps[0]) * (count / np.pi)).astype(np.int8) % count
    wanted = max(1, int(selection.share * sizes.size / count))
    groups = [sizes[ways == way] for way in range(count)]
    least = np.array([np.partition(group, -wanted)[-wanted] if group.size > wanted else 0 for group in groups])
    # A direction that has no edges must not make up its part with noise.
    return np.asarray(steps * (sizes > np.maximum(least, least.max() / 10)[ways]))
