"""Measuring each spot with `beam`'s core, as if the others were not there.

Where a neighbour is the brighter, its core is masked. Its wings are taken off like a dark frame: at first as a
Gaussian's, and then by the profile that it was found to have.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from improc.counts.region import Patch, Rectangle
from improc.notices import ImprocError, listening, progress
from improc.operations.beams.arrays.peaks import Peak
from improc.operations.beams.iso11146.ellipse import Ellipse
from improc.operations.beams.spots.find import find_spot
from improc.operations.beams.spots.spot import Spot
from improc.values.facts import if_any, union
from improc.values.picture import Array, Picture

_FIELD = 8  # sigmas round a spot: its integration area, and a baseline beyond that
_LEAST_FIELD = 16  # pixels
_CORE = 3  # sigmas; farther out, an error in a neighbour's profile is lost in the noise
_RINGS = 8  # to a sigma
_SETTLED = 0.005  # of a spot's size
_MOST_ROUNDS = 5  # spots a diameter apart take four
# Ghosts would be the neighbours over again, and smear and bands are judged from a whole frame.
_LEFT_OUT = ("ghosts", "smear", "bands", "faulty-lines", "edge-lines")


class Profile(NamedTuple):
    """A spot's light against the distance from its centre, in its own sigmas. Places are the whole picture's."""

    ellipse: Ellipse
    distances: Array
    levels: Array

    @classmethod
    def of_peak(cls, peak: Peak, origin: tuple[int, int]) -> "Profile":
        distances = np.arange(0, 2 * _CORE, 1 / _RINGS)
        return cls(_moved(peak.ellipse, origin), distances, peak.height * np.exp(-(distances**2) / 2))

    @classmethod
    def of_spot(cls, spot: Spot) -> "Profile":
        distance = spot.window.distances(spot.ellipse)[spot.area.inside]
        rings = (distance * _RINGS).astype(np.intp)
        counts = np.bincount(rings)
        sums = (np.bincount(rings, each)[counts > 0] for each in (distance, spot.light[spot.area.inside]))
        return cls(_moved(spot.ellipse, spot.frame.origin), *(each / counts[counts > 0] for each in sums))

    def light(self, distance: Array) -> Array:
        light: Array = np.interp(distance, self.distances, self.levels, right=0)
        return light


class Member(NamedTuple):
    spot: Spot
    shared: float  # the share of its light that lies where a neighbour's is brighter


def measure_each(frame: Patch, picture: Picture, peaks: Sequence[Peak]) -> list[Member | ImprocError]:
    """FRAME is the part of PICTURE in which the PEAKS were found."""
    profiles = {index: Profile.of_peak(peak, frame.origin) for index, peak in enumerate(peaks)}
    bounds = (*frame.origin, frame.picture.width, frame.picture.height)
    members: dict[int, Member | ImprocError] = {}
    waiting = set(range(len(peaks)))
    for turn in range(_MOST_ROUNDS):
        changed = set[int]()
        for index in sorted(waiting & profiles.keys()):
            progress(1 - (2 - index / len(peaks)) / 2 ** (turn + 1))
            near = _neighbours(index, profiles)
            try:
                members[index] = member = _measured(picture, bounds, profiles[index], [profiles[each] for each in near])
            except ImprocError as refusal:
                # It is most likely a ripple on a neighbour, whose light it then is.
                members[index] = refusal
                del profiles[index]
                changed.update(near)
                continue
            before, profiles[index] = profiles[index], Profile.of_spot(member.spot)
            if not turn or before.ellipse.change_to(profiles[index].ellipse) > _SETTLED:
                changed.update(near)
        waiting = changed
    return [members[index] for index in range(len(peaks))]


def _neighbours(index: int, profiles: Mapping[int, Profile]) -> list[int]:
    """Those whose light reaches the field of the spot at INDEX."""
    own = profiles[index].ellipse
    reach = _reach(own)
    return [
        other
        for other, (ellipse, distances, _) in profiles.items()
        if other != index
        and max(abs(ellipse.x - own.x), abs(ellipse.y - own.y)) < reach + distances[-1] * ellipse.sigmas[0]
    ]


def _measured(picture: Picture, bounds: Rectangle, own: Profile, neighbours: Sequence[Profile]) -> Member:
    left, top, width, height = field = _field(own.ellipse, bounds)
    x, y = left + np.arange(width, dtype=float), top + np.arange(height, dtype=float)[:, None]
    mine = own.light(own.ellipse.distance(x, y))
    others, taken = np.zeros(mine.shape), np.zeros(mine.shape, bool)
    for neighbour in neighbours:
        distance = neighbour.ellipse.distance(x, y)
        light = neighbour.light(distance)
        others += light
        taken |= (distance < _CORE) & (light >= mine)
    part = picture.part(field)
    alone = part.with_facts(masked=union(part.masked, if_any(taken)))
    dark = Picture.holding(others).with_facts(setup=part.facts.setup) if neighbours else None
    with listening():
        spot = find_spot(alone, dark, without=_LEFT_OUT).moved(left, top)
    found = _moved(spot.ellipse, spot.frame.origin)
    if own.ellipse.distance(np.array([found.x]), np.array([found.y]))[0] > 2:
        raise ImprocError("its light runs into a brighter spot's")
    return Member(spot, float(mine[taken].sum() / mine.sum()))


def _reach(ellipse: Ellipse) -> float:
    return max(_FIELD * ellipse.sigmas[0], _LEAST_FIELD)


def _field(ellipse: Ellipse, bounds: Rectangle) -> Rectangle:
    reach, (left, top, width, height) = _reach(ellipse), bounds
    x, y = max(left, round(ellipse.x - reach)), max(top, round(ellipse.y - reach))
    return x, y, min(left + width, round(ellipse.x + reach)) - x, min(top + height, round(ellipse.y + reach)) - y


def _moved(ellipse: Ellipse, origin: tuple[int, int]) -> Ellipse:
    return ellipse._replace(x=ellipse.x + origin[0], y=ellipse.y + origin[1])
