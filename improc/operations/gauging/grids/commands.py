"""`distortion` and `undistort`."""

import math
from typing import Any

import numpy as np

from improc.command import Trait, command
from improc.effects import OWN
from improc.kinds import Length, Region
from improc.notices import ImprocError, Notices, listening, note, repeat, warnings_so_far
from improc.operations.gauging.grids.correction import Correction
from improc.operations.gauging.grids.survey import Survey, required_survey
from improc.values.figure import Figure, Image, Plot, Series, arrows
from improc.values.footnotes import footnote
from improc.values.picture import Array, Picture
from improc.values.result import Measure, Result

_PLACED = 0.1  # half-diagonals; a centre that is less certain is undetermined
_ARROWS_ACROSS = 20
_SQUARE = 0.01  # by how much a cell's sides may differ without remark

_last: list[tuple[Picture, tuple[Correction, float], Notices]] = []  # a series gives the same grid with every frame


@command(keys="m l", draws="graph")
def distortion(picture: Picture, *, region: Region | None = None) -> Result:
    """Measure a lens's distortion from a picture of a grid.

    The grid may be of dots, holes or crossed lines, or a chessboard. It should be flat and fill the field. Perspective
    is fitted too, so a tilted grid is not taken for distortion.

    region: rectangle that holds the grid
    Example: read grid.png; distortion
    """
    survey = required_survey(picture, region)
    survey.warn_if_unsound()
    survey.warn_if_partial()
    lens, points = survey.lens, survey.points

    def period(axis: int, meaning: str) -> Measure:
        value, err = survey.period(axis)
        return picture.length(value, meaning, err)

    def straightness(points: Array, meaning: str) -> Measure:
        value = _straightness(points, survey.indices)
        return picture.length(value, meaning, survey.scatter / math.sqrt(points.size))

    percent, percent_err = survey.distortion()
    x, x_err = survey.measure(lambda lens: lens.centre.real)
    y, y_err = survey.measure(lambda lens: lens.centre.imag / lens.aspect)
    halfway, halfway_err = survey.measure(lambda lens: lens.shrinkage(lens.radius / 2) - 1)
    is_placed = max(x_err, y_err) < _PLACED * lens.radius and abs(halfway) > 3 * halfway_err
    fields = {
        "period": period(0, "along the grid's rows, at the middle"),
        "period_down": period(1, "the same along its columns"),
        "distortion": Measure(percent, "%", "at the farthest corner; barrel is negative", percent_err),
        "centre_x": picture.length(x, "of the distortion", x_err) if is_placed else Measure(None, "px"),
        "centre_y": picture.length(y, "", y_err, "y") if is_placed else Measure(None, "px"),
        "straightness_before": straightness(points, "RMS distance from straight rows and columns"),
        "straightness_after": straightness(lens.straightened(points), "the same, once corrected"),
    }
    numbers = footnote({name: each for name, each in fields.items() if name != "period_down"}, warnings_so_far())
    return Result(lambda: _figure(picture, survey, numbers), **fields, points=points.size, target=survey.target)


@command(keys="c u", asks="grid spacing", effect=OWN, traits=Trait.CALIBRATES)
def undistort(picture: Picture, grid: Picture, *, spacing: Length | None = None) -> Picture:
    """Take out the distortion and perspective that a grid shows.

    The middle keeps its place and its scale. Pixels that come from outside the frame are masked. `setup grid=` keeps
    the correction for every frame.

    grid: picture of a grid, taken through the same optics
    spacing: distance from one dot, line or corner to the next, which calibrates the picture
    Example: read grid.png; undistort grid.png spacing=1mm
    """
    if "grid" in picture.facts.setup.get("corrections", "") and grid.facts.setup != picture.facts.setup:
        raise ImprocError(f"the set-up {picture.facts.setup['name']} has straightened this picture; `use none` first")
    correction, share = correction_from(grid)
    straight, period = correction.applied(picture), abs(correction.step)
    fields = {"period": Measure(period, "px", err=period * share)}
    if not spacing:
        return straight.with_result(Result(**fields))
    pitch = correction.pitch(spacing)
    for axis, side in zip("xy", pitch, strict=True):
        fields[f"pitch_{axis}_um"] = Measure(side, "um", err=side * share)
    calibrated = straight.with_pitch(pitch).with_facts_from(
        lambda: straight.facts._replace(pitch_source="`undistort`", pitch_share=share), later=picture.has_maps
    )
    return calibrated.with_result(Result(**fields))


def correction_from(grid: Picture) -> tuple[Correction, float]:
    """With the uncertainty of its scale, as a share."""
    known = _last[:]
    if not (known and _is_same(known[0][0], grid)):
        with listening() as notices:
            _last[:] = known = [(grid, _correction_from(grid), notices)]
    _, answer, notices = known[0]
    repeat(notices)
    return answer


def _correction_from(grid: Picture) -> tuple[Correction, float]:
    survey = required_survey(grid)
    survey.warn_if_unsound()
    survey.warn_if_partial()
    across, down = survey.lens.steps(survey.lens.middle)
    if abs((shape := down / across) - 1j) > _SQUARE:
        sides = f"are as 1 to {abs(shape):.3f} and meet at {np.angle(shape, deg=True):.1f} degrees"
        note(f"at the middle a cell's sides {sides}; that is taken for tilt, and they are made square")
    period, err = survey.period()
    return Correction(survey.lens), err / period


def _is_same(one: Picture, other: Picture) -> bool:
    pairs: list[tuple[Any, Any]] = [(one.pixels, other.pixels), (one.masked, other.masked)]
    return one.aspect == other.aspect and all(a is b or np.array_equal(a, b) for a, b in pairs)


def _straightness(points: Array, indices: Array) -> float:
    """The RMS distance of the points from the best straight line through their row, and through their column."""
    squares, count = 0.0, 0
    for numbers in indices.real, indices.imag:
        for line in (points[numbers == number] for number in np.unique(numbers)):
            if line.size > 2:
                arms = line - line.mean()
                squares += (np.sum(abs(arms) ** 2) - abs(np.sum(arms**2))) / 2  # the lesser principal moment
                count += line.size
    return math.sqrt(max(squares, 0) / max(count, 1))


def _figure(picture: Picture, survey: Survey, numbers: str) -> Figure:
    lens = survey.lens
    every = math.ceil(np.ptp(survey.indices.real) / _ARROWS_ACROSS)
    shown = (survey.indices.real % every == 0) & (survey.indices.imag % every == 0)
    # Where a perfect lens would put each cell, so that the arrows show what is left unexplained as well.
    ideal = lens.straightened(survey.points + survey.fit.misses)
    moves = (survey.points - ideal)[shown]
    room = every * abs(lens.steps(lens.middle)[0])
    zoom = float(f"{room / max(abs(moves).max(), 1e-3):.1g}")
    strokes = arrows(survey.points[shown] - zoom * moves, survey.points[shown], room / 4)
    marks = [Series(strokes.real, strokes.imag / lens.aspect, f"from the true place to the seen one, × {zoom:g}")]
    image = Image(picture.pixels, "", marks, pitch=picture.pitch, masked=picture.masked)

    radii = np.linspace(0, abs(lens.corners - lens.centre).max(), 100)
    seen, wanted = abs(survey.points - lens.centre), abs(ideal - lens.centre)
    # Near the centre, a ratio of radii is all noise.
    far = seen > lens.radius / 10
    series = [
        Series(seen[far], 100 * (seen / wanted - 1)[far], "grid points", "dots"),
        Series(radii, 100 * (lens.shrinkage(radii) - 1), "fit"),
    ]
    plot = Plot(series, "distance from the centre (px)", "distortion (%)")
    return Figure([image, plot], "distortion", columns=2, footnote=numbers)
