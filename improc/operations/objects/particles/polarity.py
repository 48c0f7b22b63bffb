"""Whether the objects are the bright or the dark parts of a picture.

Objects are mostly convex and the ground between them is not, however crowded they are. So each sharp edge votes for
the side towards which it curves, at each scale of a pyramid.
"""

from typing import NamedTuple

import numpy as np

from improc.operations.objects.particles.shading import halved
from improc.picture import Array

_MOST_PIXELS = 2**19  # a larger picture votes from a smaller level of the pyramid on
_SMALLEST_SIDE = 24
_FULL_CURVATURE = 0.08  # per pixel; straighter edges have less of a vote, and get theirs at a coarser scale
_NOISE_MEDIANS, _NOISE_SHARE = 4, 0.25  # noise is so many times the median edge, and at most this of the sharpest
_SURE_SIGMAS = 5
_UNANIMOUS, _UNANIMOUS_SIGMAS = 0.75, 3  # with so great a lead, fewer will do
_TILES = 12  # a side; their votes are taken as independent


class Vote(NamedTuple):
    lead: float  # from -1, all for dark, to 1, all for bright
    sigmas: float  # how many standard deviations that is from a draw

    @property
    def is_sure(self) -> bool:
        """Many objects agree, as they do not in noise."""
        return abs(self.sigmas) > (_UNANIMOUS_SIGMAS if abs(self.lead) > _UNANIMOUS else _SURE_SIGMAS)

    @property
    def sign(self) -> int:
        return 1 if self.lead >= 0 else -1


def convexity_vote(flat: Array) -> Vote:
    """FLAT has had its shading taken off."""
    from scipy import ndimage

    tiles, cast, level = np.zeros(_TILES**2), 0.0, flat
    while level is flat or min(level.shape) >= _SMALLEST_SIDE:
        if level.size > _MOST_PIXELS and min(level.shape) >= 2 * _SMALLEST_SIDE:
            level = halved(level)
            continue
        fine = ndimage.gaussian_filter(level, 1.2, mode="nearest", truncate=3)
        coarse = ndimage.gaussian_filter(fine, 2, mode="nearest", truncate=3)
        dy, dx = np.gradient(fine)
        (dyy, dxy), dxx = np.gradient(dy), np.gradient(dx, axis=1)
        steepness = dx**2 + dy**2
        curvature = (2 * dx * dy * dxy - dxx * dy**2 - dyy * dx**2) / (steepness * np.sqrt(steepness) + 1e-20)
        # Shading is as steep after more smoothing, and an edge is not.
        sharpness = (np.sqrt(steepness) - np.hypot(*np.gradient(coarse))).clip(0)
        # The many small votes of noise would make any lead look slight.
        noise = min(_NOISE_MEDIANS * np.median(sharpness[::2, ::2]), _NOISE_SHARE * sharpness.max())
        sharpness = (sharpness - noise).clip(0) ** 2
        votes = sharpness * (curvature / _FULL_CURVATURE).clip(-1, 1)
        rows, columns = (np.arange(side) * _TILES // side for side in level.shape)
        tiles += np.bincount((rows[:, None] * _TILES + columns).ravel(), votes.ravel(), tiles.size)
        cast += float(np.abs(votes).sum())
        level = fine[::2, ::2]
    return Vote(tiles.sum() / cast, tiles.sum() / np.sqrt(tiles @ tiles)) if tiles.any() else Vote(0, 0)
