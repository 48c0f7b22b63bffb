"""A picture as heights above its background, with the objects as hills whatever their polarity."""

import math
from typing import NamedTuple

import numpy as np

from improc.counts.levels import otsu_level
from improc.operations.objects.particles.envelope import lower_envelope, shows_specimen
from improc.operations.objects.particles.frame import Frame
from improc.operations.objects.particles.polarity import CLEAR_LEAD, Vote, polarity_vote
from improc.operations.objects.particles.shading import (
    cell_side,
    ground_under,
    rough_shading,
    sampling_step,
)
from improc.values.picture import Array

_FLAW_SHARE = 1 / 5  # of the picture's side: the largest object on a specimen
_EDGE_DOUBT = 1.0  # pixels by which the background may misplace that specimen's edge
_BUSY_SHARE, _CROWDED_SHARE = 0.2, 0.4  # of the picture
_STEEP, _STEEP_SHARE = 2, 0.6  # times the noise in a slope, and the share of an outline that must be so steep
_ABOVE_NOISE = 3  # a picture with this many times the spread of its pixel noise holds something else too


class Relief(NamedTuple):
    """Its arrays have a border of one pixel, which is not `seen`."""

    heights: Array
    seen: Array
    roughness: Array  # of the ground
    grain: float  # see `Ground`
    smoothing: float  # the Gaussian that the heights have had
    sign: int  # 1 for bright objects and -1 for dark
    vote: Vote
    crowded: bool
    aspect: float


def above_ground(frame: Frame, smoothing: float, sign: int | None, vote: Vote | None = None) -> Relief:
    """VOTE is one that was taken with less smoothing, and need not be taken again."""
    from scipy import ndimage

    # Smoothing bends a slope at the border, so the shading comes off first.
    smooth = ndimage.gaussian_filter(frame.values, smoothing, truncate=2.5)
    flat = ndimage.gaussian_filter(frame.values - rough_shading(smooth), smoothing, truncate=3.5)
    vote = vote or polarity_vote(flat)
    sign = sign or vote.sign
    flat *= sign
    smooth *= sign
    noise = frame.noise_after(smoothing)
    if specimen := shows_specimen(smooth, frame.seen):
        envelope = lower_envelope(smooth, max(3, round(_FLAW_SHARE * math.sqrt(smooth.size))), noise, polished=False)
        flat = smooth - envelope
    step, lead = sampling_step(flat.shape), vote.lead * sign
    sample = flat[::step, ::step]
    sample = sample[used] if (used := frame.seen[::step, ::step]).any() else sample
    # Many objects that are well above the noise can leave too little ground to tell its roughness by.
    many = vote.is_sure and not specimen and lead > -CLEAR_LEAD and sample.std() > _ABOVE_NOISE * noise
    level = otsu_level(sample)
    covered = float((sample > level).mean()) if many and _has_edges(flat, level, noise / smoothing) else 0
    busy, crowded = covered > _BUSY_SHARE, covered > _CROWDED_SHARE
    ground = ground_under(flat, frame.seen, max(noise, frame.rounding), lowest=busy or lead > CLEAR_LEAD, crowded=busy)
    flat -= ground.level
    if specimen:
        # A square cannot follow every bend of the specimen's edge, and leaves slivers along it.
        slopes = ndimage.maximum_filter(np.hypot(*np.gradient(envelope)), 5)
        np.maximum(
            ground.roughness, _EDGE_DOUBT * (slopes - np.median(slopes)) - ground.roughness, out=ground.roughness
        )
    if frame.clipped_noise is not None:
        np.maximum(ground.roughness, frame.clipped_noise / (2 * math.sqrt(math.pi) * smoothing), out=ground.roughness)
    # Near the border fewer pixels were averaged, so more noise is left.
    for lines in (ground.roughness, ground.roughness[::-1], ground.roughness.T, ground.roughness.T[::-1]):
        for distance, line in enumerate(lines[: math.ceil(2 * smoothing)]):
            line *= math.sqrt(1 + math.exp(-(((distance + 0.5) / smoothing) ** 2)))
    heights, roughness = (np.pad(each, 1, "edge") for each in (flat, ground.roughness))
    return Relief(heights, np.pad(frame.seen, 1), roughness, ground.grain, smoothing, sign, vote, crowded, frame.aspect)


def _has_edges(flat: Array, level: float, slope_noise: float) -> bool:
    """Whether FLAT crosses LEVEL at the edges of objects. Shading is no steeper there than it is nearby."""
    from scipy import ndimage

    step = sampling_step(flat.shape)
    here, right, below = flat[:-1:step, :-1:step], flat[:-1:step, 1::step], flat[1::step, :-1:step]
    crossed = ((here > level) != (right > level)) | ((here > level) != (below > level))
    across, down = (each - ndimage.uniform_filter(each, cell_side(here.shape)) for each in (right - here, below - here))
    steep = np.hypot(across, down)[crossed] > _STEEP * slope_noise
    return bool(steep.sum() > _STEEP_SHARE * steep.size)


def above_level(frame: Frame, level: float, sign: int | None) -> Relief:
    """The values as they are, less LEVEL."""
    vote = polarity_vote(np.where(frame.values > level, np.float32(1), np.float32(0)))
    sign = sign or vote.sign
    heights = np.pad((frame.values - np.float32(level)) * sign, 1, "edge")
    roughness = np.broadcast_to(np.float32(frame.noise), heights.shape)
    grain = 0.5 / math.sqrt(math.pi)  # of white noise
    return Relief(heights, np.pad(frame.seen, 1), roughness, grain, 0, sign, vote, False, frame.aspect)
