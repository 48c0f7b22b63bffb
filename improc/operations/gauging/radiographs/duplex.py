"""The basic spatial resolution, from a duplex-wire gauge."""

import math
from typing import Annotated

import numpy as np

from improc.command import command
from improc.counts.caveats import warn_if_filtered, warn_if_masked
from improc.kinds import Region, Whole
from improc.notices import ImprocError, note, warn, warnings_so_far
from improc.operations.gauging.edges.band import Band
from improc.operations.gauging.edges.lines import Line, band_along
from improc.operations.gauging.edges.patch import doubt_counts, image_of
from improc.operations.gauging.radiographs.wires import DIAMETERS, NO_GAUGE, Pair, Profile, find_pairs
from improc.values.figure import Figure, Panel, Plot, Series
from improc.values.footnotes import footnote
from improc.values.picture import Array, Picture
from improc.values.result import Measure, Result, Table

_RESOLVED = 0.2  # the dip, by the standard
_CLEAR = 0.4  # with such a dip, the wires are seen where they are
_TRUE_TO_SCALE = 0.1  # the next pair is a quarter off
_METHOD = 0.02  # of the resolution, for the profile's smoothing and the pixels' phase
_NOISY = 0.05  # uncertainty of a dip


def _last_resolution(result: Result) -> object:
    # Passing over it would quietly take the resolution of some earlier picture.
    if result["resolution_um"] is None:
        raise ImprocError("the last `duplex` found no resolution; measure again, or give resolution=")
    return result["resolution_um"]


@command(keys="o d", asks="line width", draws="graph", tabulates=True, offers={"resolution": _last_resolution})
def duplex(
    picture: Picture, line: Line, *, width: Annotated[int, Whole(1, 1000)] = 21, region: Region | None = None
) -> Result:
    """Measure a radiograph's resolution on a duplex-wire gauge.

    It follows the method of ISO 19232-5. Draw the line along the gauge, in either direction, from beyond the thickest
    pair to beyond the thinnest. The wires may be dark or bright, and up to 15 degrees from square to the line.

    line: where the line starts and ends
    width: pixels across the line to use; keep within the wires' length
    region: use only the pixels in this rectangle
    Example: read duplex.png; calibrate 100um; duplex line=4,24,475,24 width=31
    """
    band = band_along(picture, line, width, region)
    profile = Profile(band)
    pairs = find_pairs(profile)
    first = _first_number(pairs, picture.pitch and math.hypot(*band.direction * picture.pitch))
    diameters = DIAMETERS[first:][: len(pairs)]
    dips, errs = np.array([(pair.dip, pair.err) for pair in pairs]).T

    doubt_counts(band.patch, band.rows, band.columns)
    warn_if_masked(band.patch.picture, what="and beside the band")
    warn_if_filtered(picture, "the dips")
    meaning = "basic spatial resolution: the wire whose dip would be 20 %"
    number, resolution = None, Measure(None, "um", meaning)
    if (dips < _RESOLVED).any():
        at = int((dips < _RESOLVED).argmax())
        number, (value, err) = first + at + 1, _crossing(diameters[: at + 1], dips[: at + 1], errs[: at + 1])
        resolution = Measure(value, "um", meaning, err)
        if errs[at] > _NOISY:
            warn(
                "low-signal",
                f"noise leaves the dips uncertain by {errs[at]:.0%}; give a larger width=",
            )
    else:
        last = f"pair {first + len(pairs)}, the last in sight, is still resolved"
        advice = "lengthen the line" if first + len(pairs) < DIAMETERS.size else "this gauge can say no more"
        warn("truncated", f"{last}, so the resolution is finer than {diameters[-1]:g} um; {advice}")
    fields = {
        "pair": Measure(number, "", "the first whose dip is under 20 %"),
        "resolution_um": resolution,
        "tilt": Measure(round(math.degrees(math.atan(profile.lean)), 1), "deg", "of the wires, counter-clockwise"),
    }
    table = Table(
        pair=first + 1 + np.arange(len(pairs)),
        diameter_um=Measure(diameters, "um"),
        dip=Measure(100 * dips, "%", "", 100 * errs),
    )
    numbers = footnote(fields, warnings_so_far())
    note("the dips, in per cent: " + ", ".join(f"{100 * dip:.0f}" for dip in dips))
    return Result(lambda: _figure(band, profile, pairs, table, numbers), **fields, pairs=table)


def _first_number(pairs: list[Pair], pitch: float | None) -> int:
    """The place on the gauge, from 0, of the first of PAIRS. Their ratios are all alike, so only a scale can tell."""
    clear = np.array([pair.spacing for pair in pairs[: np.argmin([pair.dip > _CLEAR for pair in pairs] + [False])]])
    if clear.size < 2 or np.ptp(np.log(clear / DIAMETERS[: clear.size])) > 4 * _TRUE_TO_SCALE:
        raise ImprocError(NO_GAUGE)
    if len(pairs) == DIAMETERS.size and not pitch:
        return 0
    if not pitch:
        warn(
            "ambiguous",
            "the line's thickest pair was taken for the gauge's first; `calibrate`, to have it checked",
        )
        return 0
    misfits = np.log(pitch * clear.sum() / 2 / np.convolve(DIAMETERS, np.ones(clear.size), "valid"))
    first = int(abs(misfits).argmin())
    if first + len(pairs) > DIAMETERS.size:  # there are too many for that, so the scale is wrong
        first = DIAMETERS.size - len(pairs)
    if abs(misfits[first]) > _TRUE_TO_SCALE:
        size = f"the wires measure {math.exp(misfits[first]):.2f} times those of pair {first + 1}"
        warn("ambiguous", f"{size}, so the pairs may be misnumbered; calibrate in the plane of the gauge")
    elif first:
        note(f"by its size, the thickest pair on the line is pair {first + 1}")
    return first


def _crossing(diameters: Array, dips: Array, errs: Array) -> tuple[float, float]:
    """Where the line through the last two dips is at 20 %, and the uncertainty of that."""
    slope = (diameters[-2] - diameters[-1]) / (dips[-2] - dips[-1])
    value = diameters[-1] + slope * (_RESOLVED - dips[-1])
    share = (value - diameters[-1]) / (diameters[-2] - diameters[-1])
    by_noise = slope * math.hypot(share * errs[-2], (1 - share) * errs[-1])
    # The curve is not straight, least of all once a dip has closed. The line through the two before shows by how much.
    other = diameters[-2] - (dips[-2] - _RESOLVED) * (diameters[-3] - diameters[-2]) / (dips[-3] - dips[-2])
    by_bend = min(abs(other - value), diameters[-2] - diameters[-1]) / 2
    return value, math.hypot(by_noise, by_bend, _METHOD * value)


def _figure(band: Band, profile: Profile, pairs: list[Pair], table: Table, numbers: str) -> Figure:
    patch, centres = band.patch, np.array([pair.centre for pair in pairs])
    image = image_of(patch, [Series(*band.outline())])
    x, y = band.point(np.array([pair.centre + pair.spacing for pair in pairs]) * math.hypot(1, profile.lean))
    tags = list(zip(x + patch.origin[0], y + patch.origin[1], map(str, table.fields["pair"]), strict=True))
    levels = [
        Series(profile.x, profile.levels() * patch.span + patch.low, "profile"),
        Series(centres, np.array([pair.level for pair in pairs]) * patch.span + patch.low, "between the wires", "dots"),
    ]
    wires = np.array(table.fields["diameter_um"])
    dips = [
        Series(wires, table.fields["dip"], "pairs", "dots"),
        Series(wires, table.fields["dip"], muted=True),
        Series(wires[[0, -1]], [100 * _RESOLVED] * 2, "limit", "dashed"),
    ]
    panels: list[Panel] = [
        Plot(levels, "along the line (px)", "counts"),
        image._replace(tags=tags, title="", pitch=None),  # a scale bar would hide the first pairs
        Plot(dips, "wire diameter (µm)", "dip (%)", log_x=True),
    ]
    return Figure(panels, "duplex-wire gauge", footnote=numbers)
