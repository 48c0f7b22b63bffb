"""Which pixels belong to which object.

Hills that stand clear of the noise are cut at about half their height and parted, and dim objects on their flanks are
added. Each piece then gets a level of its own, and those far weaker than the picture's typical object are left out.
"""

import math
from typing import NamedTuple

import numpy as np

from improc.operations.objects.particles.basins import watershed
from improc.operations.objects.particles.frame import Frame
from improc.operations.objects.particles.levels import Levels, own_levels
from improc.operations.objects.particles.notches import cut_at_notches
from improc.operations.objects.particles.outlines import Rims
from improc.operations.objects.particles.polarity import CLEAR_LEAD, Vote
from improc.operations.objects.particles.regions import Regions, grow, largest_parts, ratio, weighted_median
from improc.operations.objects.particles.relief import Relief, above_ground
from improc.operations.objects.particles.salience import saliences
from improc.operations.objects.particles.shading import object_level, sampling_step
from improc.operations.objects.particles.shoulders import with_shoulders
from improc.operations.objects.particles.splitting import clumps, depths, parted, solid
from improc.values.picture import Array

_SMOOTHINGS = (0.8, 1.6, 3.2)  # pixels; the next is tried while a typical object is less than _CLEAR above the noise
_CLEAR, _WORTHWHILE = 16, 1.3  # and is taken if it raises that ratio by this factor
_PEAK_SIGMAS = 6  # noise reaches this once in a thousand million tries
_BULGE_SIGMAS, _MANY = 5, 5  # see `salience`; not asked of many objects, which are no outliers among themselves
_SYMMETRIC = 1.3  # times as much is asked in a picture that is as much dark as bright, as noise is
_EDGE_SIGMAS = 3  # the least fall across an object's edge; shading has less
_BROAD_SHARE, _BROAD_PIXELS = 1 / 24, 2.5  # an edge broader than so much of the picture, plus this, is shading
_FOOT_SIGMAS, _FOOT_SHARE = 2, 0.08  # hills are followed down to so much of the noise, or of Otsu's level
_VALLEY, _VALLEY_SIGMAS = 0.6, 3  # a hill has its own level if the pass is below this share of it, and this far below
_PIT = 0.2  # a hole whose floor is above this share of the height is texture
_FAINTEST = 0.15  # the least edge, as a share of a typical object's
_SPECK, _FULL_EDGE = 0.11, 0.6  # the least edge times diameter, likewise, unless the edge alone is this strong
_BARELY = 0.9  # of its say in what is typical is denied to an object that only just stands clear
_GIANT, _GIANTS = 12, 4  # times the median object's say; but so many giants are a kind of their own
_MOTTLED_SHARE = 0.05  # of its height, by which mottling lowers a mottled object's level
_MOTTLED_RADIUS = 30  # a mottled object is smoothed by its radius over this, so that its marks do not break it up
_LOWEST_SHOULDER = 0.1  # of a typical height
_TOP_DEPTH = 4  # pixels; given to the flat top of a shoulder, to make that its core
_GROWTH = 3  # pixels by which an object's own level may enlarge it


class Found(NamedTuple):
    """The tables have an entry for each label. Some labels may have no pixels."""

    relief: Relief
    labels: Array
    levels: Levels
    margins: Array  # how many times over it meets the weakest test of an object; below 1 it is left out
    clear: Array  # of the noise, whether or not it is left out as far weaker than the rest

    def typical(self) -> tuple[float, float]:
        """A typical object's height over the noise, and its radius if it is mottled."""
        regions = Regions(self.labels, self.margins.size)
        sigmas = ratio(self.levels.height, regions.means(regions.take(self.relief.roughness)))
        areas, kept = regions.sums(), self.margins >= 1
        if not kept.any():
            return 0, 0
        weights = _typical_weights(self.levels.height, areas, kept)
        mottled = self.levels.lowered > _MOTTLED_SHARE * self.levels.height
        return weighted_median(sigmas, weights), weighted_median(np.sqrt(areas / math.pi) * mottled, weights)


def find(frame: Frame, sign: int | None, split: bool, sift: bool) -> Found:
    """The objects, after no more smoothing than they call for. SIFT leaves out those far weaker than the rest."""

    def at(smoothing: float, vote: Vote | None = None) -> tuple[Found, float, float]:
        found = _at_half_height(frame, above_ground(frame, smoothing, sign, vote), split, sift)
        return found, *found.typical()

    best, clearness, radius = at(_SMOOTHINGS[0])
    vote = best.relief.vote if best.relief.vote.is_sure else None
    for smoothing in _SMOOTHINGS[1:]:
        if clearness > _CLEAR:
            break
        if (smoother := at(smoothing, vote))[1] > _WORTHWHILE * clearness:
            best, clearness, radius = smoother
        elif clearness:
            break
    return at(radius / _MOTTLED_RADIUS, vote)[0] if radius / _MOTTLED_RADIUS > 1.5 * best.relief.smoothing else best


def find_above_zero(relief: Relief, split: bool) -> Found:
    inside = (relief.heights > 0) & relief.seen
    filled = solid(inside)
    regions = Regions((parted(filled, depths(filled, relief.aspect), None) if split else clumps(filled)) * inside)
    none = np.zeros(regions.size)
    return Found(relief, regions.labels, Levels(none, none, none, none, none, none), none + np.inf, none == 0)


def _at_half_height(frame: Frame, relief: Relief, split: bool, sift: bool) -> Found:
    heights = relief.heights
    inside, pits, typical = _first_cut(relief)
    filled = solid(inside, None if relief.crowded else pits) & relief.seen
    depth = depths(filled, relief.aspect)
    pieces = Regions(parted(filled, depth, np.where(filled & ~pits, 1, heights / typical)) if split else clumps(filled))
    if split:
        pieces = cut_at_notches(pieces, relief)
    if (filled & ~pits).any():
        depth = depths(filled & pits, relief.aspect)
    low = relief.seen & ~filled & (heights > np.maximum(_LOWEST_SHOULDER * typical, _PEAK_SIGMAS * relief.roughness))
    pieces, tops = with_shoulders(pieces, low, relief)
    depth.put(tops, _TOP_DEPTH)
    rims = Rims(pieces, relief)
    levels = own_levels(pieces, rims, depth, relief)
    labels = largest_parts(_at_levels(pieces, rims, levels.level, relief))
    # An object that others surround has no free rim to judge it by.
    edges = np.where(rims.sums(rims.free) > 0, rims.falls(3), levels.height / 2).clip(0)
    peaks, noises = pieces.maxima(pieces.take(heights)), pieces.means(pieces.take(relief.roughness))
    areas = Regions(labels, pieces.size).sums()
    margins = np.minimum(ratio(peaks, _PEAK_SIGMAS * noises), ratio(edges, _EDGE_SIGMAS * noises)) * (areas > 0)
    margins = np.minimum(margins, (_BROAD_SHARE * math.sqrt(heights.size) + _BROAD_PIXELS) / levels.edge_width.clip(1))
    if margins.any() and not (relief.vote.is_sure and np.count_nonzero(margins >= 1) >= _MANY):
        bulges = saliences(frame.values * relief.sign, frame.seen, frame.rounding, pieces)
        margins = np.minimum(margins, bulges / _BULGE_SIGMAS)
    if abs(relief.vote.lead) < CLEAR_LEAD and not relief.vote.is_sure:
        margins /= _SYMMETRIC
    clear = margins >= 1
    if clear.any():
        weights = _typical_weights(edges * (1 - _BARELY / margins.clip(1)), areas, clear)
        strength, size = edges / weighted_median(edges, weights), np.sqrt(areas / weighted_median(areas, weights))
        no_speck = np.maximum(strength * size / _SPECK, strength / _FULL_EDGE)
        margins = np.minimum(margins, np.minimum(strength / _FAINTEST, no_speck) if sift else np.inf)
    return Found(relief, labels, levels, margins, clear)


def _typical_weights(strengths: Array, areas: Array, clear: Array) -> Array:
    """An object's say in what is typical goes with its strength and its width, short of that of a lone giant."""
    weights = clear * strengths * np.sqrt(areas)
    return np.asarray(np.minimum(weights, max(_GIANT * np.median(weights[clear]), np.sort(weights)[-_GIANTS:][0])))


def _first_cut(relief: Relief) -> tuple[Array, Array, float]:
    """The pixels above half their hill's mean height, those above the floor of a pit, and a typical height."""
    heights, step = relief.heights, sampling_step(relief.heights.shape)
    noise = float(np.median(relief.roughness[::step, ::step]))
    otsu = object_level(heights[::step, ::step], noise)
    raised = relief.seen & (heights > np.maximum(_FOOT_SIGMAS * relief.roughness, _FOOT_SHARE * otsu))
    hills = Regions(
        watershed(heights, raised, lambda top, way: way < np.minimum(_VALLEY * top, top - _VALLEY_SIGMAS * noise))
    )
    values = hills.take(heights)
    tops = hills.means(values, values)
    for _ in range(3):
        upper = values > tops[hills.owners] / 2
        tops = hills.means(values, upper)
    # Hills that just miss are kept for now, so that the count's doubt can be told.
    clear = hills.maxima(values / hills.take(relief.roughness)) > _PEAK_SIGMAS - 1
    typical = weighted_median(tops, _typical_weights(tops, hills.sums(upper), clear)) if clear.any() else 1.0
    own = np.where(clear & (tops > _FAINTEST / 2 * typical), tops, np.inf)[hills.owners]
    inside, pits = np.zeros((2, *heights.shape), bool)
    inside.put(hills.places, values > own / 2)
    pits.put(hills.places, values > own * _PIT)
    return inside, pits, typical


def _at_levels(pieces: Regions, rims: Rims, levels: Array, relief: Relief) -> Array:
    """The labels, shrunk or grown to these LEVELS."""
    labels, heights = pieces.labels.copy(), relief.heights
    labels.put(pieces.places[pieces.take(heights) <= levels[pieces.owners]], 0)
    front = rims.inner[rims.free & (labels.take(rims.inner) > 0)]
    grow(labels, front, heights, levels, relief.seen, _GROWTH)
    return labels
