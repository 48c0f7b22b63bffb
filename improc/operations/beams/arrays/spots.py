"""`spots`."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from improc.command import command
from improc.counts.region import cut_patch, unmasked_part
from improc.kernels.blocks import block_sums
from improc.kinds import Region
from improc.notices import ImprocError, counted, listening, note, pass_on, warn, warnings_so_far
from improc.operations.beams.arrays.lattice import Lattice, fit_lattice
from improc.operations.beams.arrays.neighbours import Member, measure_each
from improc.operations.beams.arrays.peaks import find_peaks
from improc.operations.beams.profile.diameters import Diameters
from improc.operations.beams.profile.widths import total_power
from improc.operations.beams.spots.checks import (
    check_exposure_and_field,
    check_lopsidedness,
    check_mask,
    check_smoothing,
)
from improc.operations.beams.spots.other_light import has_separate_parts
from improc.operations.beams.spots.spot import Spot
from improc.values.figure import Figure, Image, Plot, Series
from improc.values.footnotes import footnote
from improc.values.picture import Array, Picture
from improc.values.result import Measure, Result, Table
from improc.values.tally import WarningTally

_FAINTEST = 0.025  # of the highest peak; the first ring round a focused flat beam has 1.75 %
_WORTH_NAMING = 0.005  # of it, for peaks that are left out
_OVERLAP = 0.03  # of a spot's light; like spots a diameter apart have 2.3 % on the other's side


@command(keys="m a", draws="graph", tabulates=True)
def spots(picture: Picture, *, region: Region | None = None) -> Result:
    """Measure every spot of a fibre array or a beam splitter.

    Each is measured as by `beam`, with its neighbours' light allowed for, and has a row in reading order. On a row or a
    grid it also gives the spacings, each spot's error from its place, and the places that are empty.

    region: X,Y,W,H of the part to measure; the whole picture if left out
    Example: read array.pgm; spots
    Example: read array.pgm; calibrate 5um; spots table=fibres.csv
    """
    members = _members(picture, region)
    points = np.array([complex(*_centre(each.spot)) for each in members])
    points.imag *= picture.aspect
    lattice = fit_lattice(points)
    order = np.lexsort(lattice.indices.T) if lattice else _reading_order(points, members)
    members, points = [members[each] for each in order], points[order]
    columns = _columns(picture, members)
    share, uniformity = _shares(columns.pop("power"))
    fields: dict[str, object] = {"count": len(members), "uniformity": uniformity}
    columns["share"] = share
    empty = np.zeros(0, complex)
    if lattice:
        lattice = lattice._replace(indices=lattice.indices[order], solver=lattice.solver[:, order])
        empty = lattice.places(lattice.empty)
        on_lattice, more = _on_lattice(picture, lattice, points, columns)
        fields, columns = fields | on_lattice, columns | more
    elif len(members) > 1:
        note("the spots lie on no row or grid")
    shown = {name: entry for name, entry in fields.items() if isinstance(entry, Measure) and entry.value is not None}
    text = footnote(shown, warnings_so_far())
    outlines = [np.add(each.spot.ellipse.outline(2), np.c_[list(each.spot.frame.origin)]) for each in members]
    table = Table(number=np.arange(1, len(members) + 1), **columns)
    return Result(lambda: _figure(picture, outlines, empty, share.value, text), **fields, spots=table)


def _members(picture: Picture, region: Region | None) -> list[Member]:
    frame = cut_patch(picture, unmasked_part(picture, region))
    peaks = find_peaks(frame, _WORTH_NAMING)
    bright = [peak for peak in peaks if peak.height >= _FAINTEST * peaks[0].height]
    if fainter := len(peaks) - len(bright):
        note(f"left out {counted(fainter, 'peak')} under {_FAINTEST:.1%} of the highest")
    found = measure_each(frame, picture, bright)
    failed = [(peak.ellipse, each) for peak, each in zip(bright, found, strict=True) if isinstance(each, ImprocError)]
    if len(failed) == len(found):
        raise failed[0][1]
    if failed:
        (near, reason), (left, top) = failed[0], frame.origin
        first = f"at {near.x + left:.0f},{near.y + top:.0f}: {reason}"
        warn("multiple-spots", f"left out {counted(len(failed), 'peak')} that could not be measured; {first}")
    return [each for each in found if isinstance(each, Member)]


def _centre(spot: Spot) -> tuple[float, float]:
    return spot.ellipse.x + spot.frame.origin[0], spot.ellipse.y + spot.frame.origin[1]


def _reading_order(points: Array, members: Sequence[Member]) -> Array:
    """A new row starts wherever the spots leave a gap of half a diameter."""
    downward = np.argsort(points.imag)
    gap = 2 * np.median([math.sqrt(each.spot.ellipse.yy) * each.spot.aspect for each in members])
    rows = np.cumsum(np.diff(points.imag[downward], prepend=0) > gap)
    return downward[np.lexsort((points.real[downward], rows))]


def _columns(picture: Picture, members: Sequence[Member]) -> dict[str, Measure]:
    """Each warning is given once, with the numbers of its spots."""
    rows, tally = [], WarningTally("spot")
    for number, member in enumerate(members, 1):
        with listening() as notices:
            rows.append(_checked_fields(picture, member))
        tally.add(number, notices.warnings)
    pass_on(tally.summary(len(members)))
    columns = {}
    for name in rows[0]:
        values, errs = np.array([(row[name].value, row[name].err) for row in rows]).T
        columns[name] = Measure(values, err=errs) if name == "power" else picture.length(values, "", errs, name[-1])
    return columns


def _checked_fields(picture: Picture, member: Member) -> dict[str, Measure]:
    spot, diameters = member.spot, Diameters(member.spot)
    check_exposure_and_field(spot)
    check_mask(spot, _masked_cells(picture, spot))
    if member.shared > _OVERLAP:
        warn("overlapping", f"{member.shared:.0%} of its light lies under a neighbour's, and was estimated")
    else:
        diameters.check_precision()
        check_lopsidedness(spot)
    if has_separate_parts(spot):
        warn("multiple-spots", "the light has separate parts, which were measured as one")
    fields = diameters.fields()
    check_smoothing(spot, fields["d_x"].err / fields["d_x"].value)
    return {**fields, "power": total_power(spot)}


def _masked_cells(picture: Picture, spot: Spot) -> Array | None:
    """By the picture's own mask, and not that of the neighbours."""
    if picture.masked is None:
        return None
    (left, top), side = spot.frame.origin, spot.window.side
    return block_sums(picture.masked[top:, left:][spot.window.place].view(np.uint8), side, side) > side**2 / 4


def _shares(power: Measure) -> tuple[Measure, Measure]:
    """Of the total, for each spot; and the uniformity."""
    shares, errs = power.value / power.value.sum(), power.err / power.value.sum()
    share_errs = np.sqrt((errs**2 * (1 - 2 * shares) + shares**2 * (errs @ errs)).clip(0))
    (low, high), (low_err, high_err) = (each[[shares.argmin(), shares.argmax()]] for each in (shares, errs))
    err = 2 * math.hypot(low * high_err, high * low_err) / (high + low) ** 2 if shares.size > 1 else 0
    uniformity = Measure((high - low) / (high + low), "", "(max - min) / (max + min) of the powers", err)
    return Measure(shares, err=share_errs), uniformity


def _on_lattice(
    picture: Picture, lattice: Lattice, points: Array, columns: Mapping[str, Measure]
) -> tuple[dict[str, object], dict[str, Measure]]:
    """The result's fields, and further columns."""
    aspect, fields = picture.aspect, dict[str, object]()
    errs = {"x": columns["x"].err, "y": columns["y"].err * aspect}
    for axis, step, weights, unit in zip("xy", lattice.steps, lattice.solver[1:], (1, aspect), strict=True):
        meaning = f"from {'column to column' if axis == 'x' else 'row to row'}"
        err = float(np.linalg.norm(weights * errs[axis]))
        spacing = picture.length(abs(step) / unit, meaning, err / unit, axis) if step else Measure(None, "px", meaning)
        fields[f"spacing_{axis}"] = spacing
    misses = points - lattice.places(lattice.indices)
    worst = abs(misses).argmax()
    meaning = "the farthest that a spot is from its place"
    fields["error_max"] = picture.length(abs(misses[worst]), meaning, max(errs["x"][worst], errs["y"][worst]))
    empty = lattice.empty
    fields["missing"] = len(empty)
    places = [(picture.length(at.real), picture.length(at.imag / aspect, axis="y")) for at in lattice.places(empty)]
    fields["empty"] = [
        {"row": row + 1, "column": column + 1, "x": x, "y": y}
        for (column, row), (x, y) in zip(empty.tolist(), places, strict=True)
    ]
    return fields, {
        "error_x": picture.length(misses.real, "", columns["x"].err),
        "error_y": picture.length(misses.imag / aspect, "", columns["y"].err, "y"),
        "row": Measure(lattice.indices[:, 1] + 1),
        "column": Measure(lattice.indices[:, 0] + 1),
    }


def _figure(picture: Picture, outlines: Sequence[Array], empty: Array, shares: Array, text: str) -> Figure:
    x, y = np.hstack([np.c_[outline, [np.nan, np.nan]] for outline in outlines])
    marks = [Series(x, y, "4-sigma diameter")]
    if empty.size:
        size = float(np.median([np.ptp(outline[0]) for outline in outlines])) / 4
        crosses = (empty[:, None] + size * np.array([-1 - 1j, 1 + 1j, np.nan, 1 - 1j, -1 + 1j, np.nan])).ravel()
        marks.append(Series(crosses.real, crosses.imag / picture.aspect, "empty place"))
    tags = [(outline[0].max(), outline[1].min(), str(number)) for number, outline in enumerate(outlines, 1)]
    image = Image(picture.pixels, "picture", marks, pitch=picture.pitch, masked=picture.masked, tags=tags)
    bars = Plot([Series(np.arange(1, shares.size + 1), 100 * shares, style="bars")], "spot", "share of the power (%)")
    return Figure([image, bars], counted(shares.size, "spot"), 2, text)
