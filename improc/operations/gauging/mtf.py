"""Resolution from a slanted edge."""

import math

import numpy as np

from improc.command import command
from improc.counts.caveats import warn_if_smoothed
from improc.counts.region import Patch
from improc.kinds import Region
from improc.notices import ImprocError, note, warn, warnings_so_far
from improc.operations.gauging.edges.patch import (
    doubt_counts,
    edge_patch,
    image_of,
    texture_of,
)
from improc.operations.gauging.edges.slant import SlantedEdge, find_slanted_edge
from improc.operations.gauging.edges.transfer import EdgeSpread, flatten
from improc.values.figure import Figure, Plot, Series
from improc.values.footnotes import footnote
from improc.values.picture import Array, Picture
from improc.values.result import Measure, Result

_NYQUIST = 0.5
_GAUSSIAN_MTF50 = math.sqrt(math.log(2) / 2) / math.pi  # cycles a pixel, times the blur in pixels
_LEAST_SLANT, _LEAST_DRIFT = 1.5, 2  # degrees, and pixels from end to end
_WIDEST_GAP = 0.4  # px between samples of the edge, where a good slant gives 0.25
_LEAST_CONTRAST = 4.5  # times the noise and mottle, which make edges of up to 4 by chance
_DOUBTFUL = 0.05  # of mtf50
_UNEVEN = 0.15  # of the step


@command(keys="o r", draws="graph")
def mtf(picture: Picture, *, region: Region | None = None) -> Result:
    """Measure resolution (MTF) from a slanted edge.

    It follows the method of ISO 12233. Give it one straight edge, about 5 degrees from upright or level, with plain
    ground on both sides. `data=FILE.csv` saves a response that `design shape=aperture table=FILE.csv` compensates.

    region: rectangle that holds the edge and nothing else
    Example: read fibre-end.pgm; mtf region=24,120,30,40
    Example: mtf region=178,96,40,26 data=lens.csv; design shape=aperture table=lens.csv
    """
    patch = edge_patch(picture, region)
    edge = find_slanted_edge(patch)
    spread, height_err = _edge_spread(patch, edge)
    # The steps are finer for a broad edge, whose response is all at low frequencies.
    frequencies = np.union1d(np.arange(1, 201) / 200, np.arange(1, 50) / 1000 if edge.blur > 4 else [])
    response, errs = spread.transfer(frequencies)
    frequencies, response, errs = np.append(0, frequencies), np.append(1, response), np.append(0, errs)
    errs = np.hypot(errs, response * height_err)
    fields = {f"mtf{percent}": _falls_to(percent, frequencies, response, errs) for percent in (50, 10)}
    # The edge's normal, as x and y.
    normal = np.array([1, -edge.lean])[:: -1 if edge.level else 1] / math.hypot(1, edge.lean)
    if picture.pitch:
        per_mm = 1000 * math.hypot(*normal / picture.pitch)
        for name, each in list(fields.items()):
            err = math.hypot(each.err, each.value * picture.facts.pitch_share)
            fields[f"{name}_per_mm"] = Measure(each.value * per_mm, "cycles/mm", each.meaning, err * per_mm)
    fields["angle"] = _slant(edge, picture.aspect)
    _doubt(patch, edge, spread, fields["mtf50"])
    numbers, shown = footnote(fields, warnings_so_far()), frequencies <= _NYQUIST
    return Result(
        lambda: _figure(patch, edge, frequencies[shown], response[shown], numbers),
        **fields,
        nyquist=Measure(response[shown][-1], "", "MTF at 0.5 cycles/px", errs[shown][-1]),
        direction="y" if edge.level else "x",
    )


def _edge_spread(patch: Patch, edge: SlantedEdge) -> tuple[EdgeSpread, float]:
    """The edge's profile, and the uncertainty of its height."""
    values, usable = (each.T if edge.level else each for each in (patch.values, patch.usable))
    distances = edge.distances(values.shape[1])
    near = (distances >= edge.limits[0]) & (distances <= edge.limits[1])
    lines, columns = np.nonzero(near & usable[edge.rows])
    rows, distances = edge.rows[lines], distances[lines, columns]
    if min(-distances.min(), distances.max()) < edge.blur + 2:
        raise ImprocError("the edge lies along the side of the region; give region= with room on both sides of it")
    seen = values[rows, columns].astype(np.float64)
    flattened = flatten(distances, rows, seen, edge.blur)
    if not flattened.height > _LEAST_CONTRAST * texture_of(patch):
        raise ImprocError("no edge stands out of the noise; give region= around one, or average more frames")
    doubt_counts(patch, *(rows, columns)[:: -1 if edge.level else 1])
    if abs(flattened.shading) > _UNEVEN:
        warn("uneven", f"shading or glare of {abs(flattened.shading):.0%} of the step was taken off; light it evenly")
    if near.sum() > 2 * lines.size:
        warn("masked", "most of the ground beside the edge is masked; `mask none` brings it back")
    return EdgeSpread(distances, flattened.levels, edge.blur), flattened.err


def _falls_to(percent: int, frequencies: Array, response: Array, errs: Array) -> Measure:
    meaning, level = f"where the MTF falls to {percent} %", percent / 100
    if not (response < level).any():
        note(f"the MTF stays above {percent} % as far as {frequencies[-1]:g} cycle/px")
        return Measure(math.nan, "cycles/px", meaning, math.nan)
    at = int((response < level).argmax())
    found = float(np.interp(level, response[[at, at - 1]], frequencies[[at, at - 1]]))
    before, after = np.interp([0.85 * found, 1.15 * found], frequencies, response)
    return Measure(found, "cycles/px", meaning, errs[at] * 0.3 * found / abs(before - after))


def _slant(edge: SlantedEdge, aspect: float) -> Measure:
    stretch = -aspect if edge.level else 1 / aspect
    err = math.degrees(edge.lean_err * abs(stretch) / (1 + (edge.lean * stretch) ** 2))
    meaning = f"of the edge, counter-clockwise from {'level' if edge.level else 'upright'}"
    return Measure(math.degrees(math.atan(edge.lean * stretch)), "deg", meaning, err)


def _doubt(patch: Patch, edge: SlantedEdge, spread: EdgeSpread, mtf50: Measure) -> None:
    slant = math.degrees(math.atan(abs(edge.lean)))
    if slant < _LEAST_SLANT or np.ptp(edge.path) < _LEAST_DRIFT:
        axis = "level" if edge.level else "upright"
        warn("slant", f"the edge is too near {axis} to be sampled between pixels; turn it to about 5 degrees from that")
    elif spread.gap > _WIDEST_GAP:
        warn("slant", f"at {slant:.1f} degrees the pixels repeat the same few distances; turn the edge to about 5")
    if not mtf50.value > 0:
        warn("undersampled", "the edge is sharper than a camera can record, as in a drawing or after a threshold")
        return
    blur = _GAUSSIAN_MTF50 / mtf50.value
    if min(-edge.limits[0], edge.limits[1]) < 4 * blur + 2:
        warn("truncated", "the edge's blur reaches the side of the region, or another edge; give it more room")
    if edge.ragged > 0.3 * blur:
        warn("ragged", f"the edge wanders by {edge.ragged:.2g} px, which lowers the MTF; use a cleaner, straight one")
    if mtf50.err > _DOUBTFUL * mtf50.value:
        warn("low-signal", f"noise leaves mtf50 uncertain by {mtf50.err / mtf50.value:.0%}; use a longer edge")
    warn_if_smoothed(patch.picture, blur, mtf50.err / mtf50.value)


def _figure(patch: Patch, edge: SlantedEdge, frequencies: Array, response: Array, numbers: str) -> Figure:
    # One graph of one curve, in cycles a pixel up to 0.5, so that its data= file is a table for `design`.
    plot = Plot([Series(frequencies, response)], "frequency (cycles/px)", "MTF")
    x, y = (edge.rows, edge.path) if edge.level else (edge.path, edge.rows)
    return Figure(
        [image_of(patch, [Series(x, y, "edge", "dashed")]), plot], "slanted edge", columns=2, footnote=numbers
    )
