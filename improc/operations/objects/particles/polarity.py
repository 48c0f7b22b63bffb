"""Whether the objects are the bright or the dark parts of a picture.

Objects are mostly convex and the ground between them is not, however crowded they are. So each sharp edge votes for
the side towards which it curves, at each scale of a pyramid. The gaps in a close packing are so small that blur makes
them convex too, so a packing is known by another sign: discs fill its grains, and do not fill its gaps.
"""

from typing import NamedTuple

import numpy as np

from improc.counts.levels import otsu_level
from improc.operations.objects.particles.regions import Regions
from improc.operations.objects.particles.shading import halved, sampling_step
from improc.operations.objects.particles.splitting import cut_at_necks, depths
from improc.values.picture import Array

CLEAR_LEAD = 0.3  # of the vote: about two to one
_MOST_PIXELS = 2**19  # a larger picture votes from a smaller level of the pyramid on
_SMALLEST_SIDE = 24
_FULL_CURVATURE = 0.08  # per pixel; straighter edges have less of a vote, and get theirs at a coarser scale
_NOISE_MEDIANS, _NOISE_SHARE = 4, 0.25  # noise is so many times the median edge, and at most this of the sharpest
_SURE_SIGMAS = 5
_UNANIMOUS, _UNANIMOUS_SIGMAS = 0.75, 3  # with so great a lead, fewer will do
_TILES = 12  # a side; their votes are taken as independent
_PACKING_SIDE = 400  # samples; the middle of the picture is enough to tell a packing by
_GAP_SHARES = (0.04, 0.4)  # of a close packing
_FILL_DOUBT = 0.06  # what falls short by less keeps its vote, with a warning
_GAP_SIGMAS = 4  # the gaps lie so far below the grains, in the spread of those; noise that is cut in two gives about 3
_ROUND_FILL = 0.82  # what discs fill so well is no gap
_LEAST_GRAINS = 20
_GRAIN_FILL, _FILL_LEAD = 0.76, 0.1  # discs fill about 0.9 of round grains, and up to 0.7 of the ground between specks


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


def polarity_vote(flat: Array) -> Vote:
    """FLAT has had its shading taken off. What may be a packing is given a lead that is short of clear."""
    vote = convexity_vote(flat)
    step = (sampling_step(flat.shape) + 1) // 2
    top, left = (max(0, side - step * _PACKING_SIDE) // 2 for side in flat.shape)
    middle = flat[top::step, left::step][:_PACKING_SIDE, :_PACKING_SIDE]
    high = middle > otsu_level(middle)
    sign, grains = (1, high) if high.mean() > 0.5 else (-1, ~high)
    if (vote.is_sure and vote.sign == sign) or not _GAP_SHARES[0] < 1 - grains.mean() < _GAP_SHARES[1]:
        return vote
    if abs(middle[grains].mean() - middle[~grains].mean()) < _GAP_SIGMAS * middle[grains].std():
        return vote
    if (gap_fill := _disc_fill(~grains)[0]) > _ROUND_FILL:
        return vote
    fill, count = _disc_fill(grains)
    excess = min(fill - _GRAIN_FILL, fill - gap_fill - _FILL_LEAD)
    if count < _LEAST_GRAINS or excess < -_FILL_DOUBT:
        return vote
    sign = sign if excess > 0 else vote.sign
    return Vote(sign * CLEAR_LEAD / 2, sign * np.inf)


def _disc_fill(inside: Array) -> tuple[float, int]:
    """The share of INSIDE that the largest disc in each of its pieces covers, and the number of pieces."""
    inside = np.pad(inside, 1)
    depth = depths(inside, 1)
    pieces = Regions(cut_at_necks(inside, depth))
    discs = np.minimum(np.pi * pieces.maxima(pieces.take(depth)) ** 2, pieces.sums())
    return float(discs.sum() / inside.sum()), pieces.size - 1


def convexity_vote(flat: Array) -> Vote:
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
