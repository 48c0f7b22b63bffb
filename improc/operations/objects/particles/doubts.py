"""The warnings of `objects`."""

from collections.abc import Sequence

import numpy as np

from improc.counts.caveats import warn_if_masked, warn_if_nonlinear, warn_if_saturated, warn_if_smoothed
from improc.notices import counted, note, warn
from improc.operations.objects.particles.census import Census
from improc.operations.objects.particles.polarity import CLEAR_LEAD
from improc.operations.objects.particles.shading import cell_side
from improc.values.picture import Picture

_NEAR_MARGIN = 1.25  # an object within this factor of being left out, or let in, might have gone the other way
_DOUBTFUL_SHARE = 0.15  # of the count
_CROWD = 10  # objects; a few large ones may fill the picture and yet have clear ground round them
_MANY_SPECKS = 0.5  # of the count
_MOST_CUT = 0.3  # of all the outlines' length
_LEAST_DIAMETER = 5  # pixels
_NOISY_SHARE = 0.05  # the uncertainty of a typical diameter
_SOFT_EDGE = 0.55  # of a cell of the background; a Gaussian spot this soft can come out 5 % narrow
_LARGE_HOLE = 0.1  # of an object


def other_counts(census: Census) -> list[int]:
    """The counts that stricter and looser tests of an object would give."""
    margins = census.found.margins[census.allowed]
    return [int(np.count_nonzero(margins >= least)) for least in (_NEAR_MARGIN, 1 / _NEAR_MARGIN)]


def warn_of_counts(picture: Picture, census: Census, two_levels: bool) -> None:
    """What the picture's facts say against these sizes."""
    warn_if_masked(picture)
    if two_levels or not census.sized.size:
        return
    warn_if_saturated(picture)
    warn_if_nonlinear(picture)
    radius, error = (
        float(np.median(each[census.sized])) for each in (census.sizes.diameter / 2, census.sizes.radius_err)
    )
    warn_if_smoothed(picture, radius, error / radius)


def warn_of_objects(census: Census, others: Sequence[int], guessed_polarity: bool) -> None:
    """OTHERS are the counts at somewhat different levels."""
    relief, chosen, rims, sized = census.found.relief, census.chosen, census.outlines.rims, census.sized
    count = int(chosen.sum())
    low, high = min(count, *others), max(count, *others)
    if not count:
        warn("no-objects", "none were found; level= finds broad, soft ones, and polarity= the other kind")
        return
    if high - low > _DOUBTFUL_SHARE * count:
        warn(
            "level",
            f"the count hangs on the level, and could be {low} to {high}; check the outlines",
        )
    if guessed_polarity and abs(relief.vote.lead) < CLEAR_LEAD:
        taken, other = ("bright", "dark")[:: relief.sign]
        warn("polarity", f"the objects were taken to be {taken}, but may be {other}; give polarity=")
    packed = relief.crowded and count >= _CROWD
    if packed or rims.sums(~rims.free & ~rims.hidden)[chosen].sum() > _MOST_CUT * rims.sums()[chosen].sum():
        warn("crowded", "little background shows between the objects, so sizes may be low; check the outlines")
    if 2 * (cut := int(census.at_edge[chosen].sum())) > count:
        warn("truncated", f"the edge cuts {cut} of {counted(count, 'object')}, whose true sizes are larger")
    if np.median(census.found.levels.edge_width[sized]) > _SOFT_EDGE * cell_side(relief.heights.shape):
        warn("shading", "the objects are so soft that part of each may have gone with the background; give level=")
    diameters = census.sizes.diameter[sized]
    if np.median(diameters) < _LEAST_DIAMETER:
        warn("undersampled", f"most objects are under {_LEAST_DIAMETER} px across, so blur sets their sizes; magnify")
    elif np.median(2 * census.sizes.radius_err[sized] / diameters) > _NOISY_SHARE:
        warn("uncertain", f"noise or blur leaves most diameters uncertain by over {_NOISY_SHARE:.0%}")
    if holed := int(np.count_nonzero((census.filled > _LARGE_HOLE * census.regions.sums())[chosen])):
        note(f"the holes in {counted(holed, 'object')} count as area; holes=keep leaves them out")
    if faint := int(np.count_nonzero(census.allowed & census.found.clear & ~chosen)):
        text = f"left out {counted(faint, 'speck')} far weaker than the rest; smallest=0 counts every one"
        warn("specks", text) if faint > _MANY_SPECKS * count + 2 else note(text)
