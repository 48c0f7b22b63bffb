"""The warnings of `objects`."""

import numpy as np

from improc.counts.caveats import warn_if_masked, warn_if_nonlinear, warn_if_saturated, warn_if_smoothed
from improc.notices import counted, note, warn
from improc.operations.objects.census import Census
from improc.operations.objects.finding.found import SMALLEST, Found, Wishes
from improc.operations.objects.finding.survey import CLEAR_LEAD
from improc.values.picture import Array, Picture
from improc.values.result import Measure

_ENOUGH_WHOLE = 4  # objects, to give sizes when the edge cuts most
_DOUBTFUL_SHARE, _DOUBTFUL_AT_LEVEL = 0.6, 0.15  # of the count; at a given level the rivals differ less
_UNEXPLAINED = 0.36  # of the picture's edges
_UNEVEN = 0.85  # the evenness of a typical outline, which then has no edge for a sixth of its way
_MANY_SPECKS = 0.5  # of the count
_MOST_CUT = 0.55  # of a typical outline
_LEAST_DIAMETER = 5  # pixels
_NOISY_SHARE = 0.1  # the uncertainty of a typical diameter
_LOOSE_MEDIAN, _ENOUGH_SIZED = 0.25, 10  # so uncertain a d50, among so many, lies in a gap between sizes
_SOFT_EDGE = 0.03  # of the picture's side
_LARGE_HOLE = 0.1  # of an object
_MOST_PLACES = 3  # that one warning lists


def warn_of_search(found: Found, census: Census, wishes: Wishes, origin: complex) -> None:
    """What was not searched, and what the search doubts. The first pixel is at ORIGIN, x + iy."""
    if found.overlays is not None and found.overlays.any():
        warn("data-bar", f"left out a data bar or lettering at X,Y,W,H = {_places(found.overlays, origin)}")
    if found.in_dish:
        note(f"searched inside a dish, at X,Y,W,H = {_places(found.seen, origin)}; its own size= counts it")
    doubt, count = found.doubt, census.rows.size
    if not count:
        return
    if wishes.sign is None and doubt.lead < CLEAR_LEAD:
        taken, other = ("bright", "dark")[:: found.sign]
        warn("polarity", f"the objects were taken to be {taken}, but may be {other}; give polarity=")
    low, high = (round(count * each) for each in doubt.counts)
    if high - low > count * (_DOUBTFUL_SHARE if found.size else _DOUBTFUL_AT_LEVEL):
        warn("level", f"other outlines do nearly as well, and would make the count {low} to {high}; check the outlines")
    if doubt.unexplained > _UNEXPLAINED:
        warn(
            "unexplained",
            f"{doubt.unexplained:.0%} of the picture's edges lie away from the outlines; check them, and give size=",
        )
    if doubt.evenness < _UNEVEN:
        warn("poor-fit", "much of each outline follows no clear edge; check them, and give size= or level=")
    if doubt.may_be_dish and not found.in_dish:
        warn(
            "ambiguous", "a ring that fills the picture was counted, but may be an empty dish; region= looks inside it"
        )
    if doubt.specks:
        text = f"left out {counted(doubt.specks, 'speck')} far weaker or smaller than the rest; smallest=0 keeps all"
        warn("specks", text) if doubt.specks > _MANY_SPECKS * count + 2 else note(text)


def _places(marks: Array, origin: complex) -> str:
    from scipy import ndimage

    boxes = [
        (x.start + round(origin.real), y.start + round(origin.imag), x.stop - x.start, y.stop - y.start)
        for y, x in ndimage.find_objects(ndimage.label(marks)[0])
    ]
    boxes.sort(key=lambda box: -box[2] * box[3])
    listed = " and ".join(",".join(map(str, box)) for box in boxes[:_MOST_PLACES])
    return listed + (f", and {len(boxes) - _MOST_PLACES} more" if len(boxes) > _MOST_PLACES else "")


def warn_of_objects(found: Found, census: Census, wishes: Wishes) -> None:
    """What the objects themselves say against their sizes."""
    chosen, sized, count = census.chosen, census.sized, census.rows.size
    diameters = census.sizes.diameter
    if (
        wishes.smallest is None
        and found.edges.heights is not None
        and (tiny := np.count_nonzero((diameters > 0) & (diameters < SMALLEST)))
    ):
        note(f"left out {counted(int(tiny), 'speck')} under {SMALLEST} px across; smallest=0 counts every one")
    if not count:
        warn("no-objects", "none were found; level= finds broad, soft ones, and polarity= the other kind")
        return
    if found.size and np.median(census.cut_share[chosen]) > _MOST_CUT:
        warn("crowded", "little background shows between the objects, so sizes may be low; check the outlines")
    if 2 * (cut := int(census.at_edge[chosen].sum())) > count and count - cut < _ENOUGH_WHOLE:
        warn("truncated", f"the edge cuts {cut} of {counted(count, 'object')}, whose true sizes are larger")
    if np.median(found.edges.width[sized]) > max(_SOFT_EDGE * np.sqrt(found.seen.size), _LEAST_DIAMETER / 2):
        warn("shading", "the objects are so soft that their sizes hang on the background taken; give level=")
    if np.median(diameters[sized]) < _LEAST_DIAMETER:
        warn("undersampled", f"most objects are under {_LEAST_DIAMETER} px across, so blur sets their sizes; magnify")
    elif np.median(2 * census.sizes.radius_err[sized] / diameters[sized]) > _NOISY_SHARE:
        warn("uncertain", f"noise or blur leaves most diameters uncertain by over {_NOISY_SHARE:.0%}")
    if holed := int(np.count_nonzero(census.hole_share[chosen] > _LARGE_HOLE)):
        note(f"the holes in {counted(holed, 'object')} count as area; holes=keep leaves them out")


def warn_of_median(d50: Measure, census: Census) -> None:
    if census.sized.size >= _ENOUGH_SIZED and d50.err > _LOOSE_MEDIAN * d50.value:
        warn("uncertain", "the sizes fall in groups, so d50 hangs on a few objects; smallest= or largest= picks one")


def warn_of_counts(picture: Picture, census: Census, found: Found) -> None:
    """What the picture's facts say against these sizes."""
    warn_if_masked(picture)
    if found.edges.heights is None or not census.sized.size:
        return
    warn_if_saturated(picture.with_facts(masked=~found.seen))  # white lettering is no fault of the exposure
    warn_if_nonlinear(picture)
    radius, error = (
        float(np.median(each[census.sized])) for each in (census.sizes.diameter / 2, census.sizes.radius_err)
    )
    warn_if_smoothed(picture, radius, error / radius)
