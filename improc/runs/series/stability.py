"""`stability`: how steadily a beam points, following the method of ISO 11670 (2003).

The uncertainties allow for frames that are not independent, by the effective number of Bayley and Hammersley (1946).
"""

import math
from collections.abc import Mapping
from contextlib import closing
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from improc.command import Trait, command
from improc.files.sources.ranges import SomeFrames, chosen_frames
from improc.kinds import Length
from improc.notices import ImprocError, counted, note, warn
from improc.runs.outputs import TableFile
from improc.runs.recipe import Recipe, Stage
from improc.runs.repeating import recipe_of
from improc.runs.series.commands import Interval
from improc.runs.series.running import SeriesRun, run_series
from improc.runs.series.stored import open_series, stored_origin
from improc.session.session import Session
from improc.values.figure import Figure, Plot, Series
from improc.values.picture import Array
from improc.values.result import Measure, Result

_DEVIATIONS = 4  # the standard's stability is this many standard deviations
_LEAST_FRAMES = 3  # for a scatter about a straight line
_FEW_FRAMES = 10  # with fewer, a standard deviation is uncertain by a quarter or more
_ROUND = 2  # the axes have a direction only if they differ by this many uncertainties
# Fields that tell a spot's size, in order of preference.
_SIZES = (("d_major", "d_minor"), ("radius",), ("diameter",))
_NEEDS_PITCH = "focal= needs the size of a pixel; `calibrate` first, before any measurement"


class _Track(NamedTuple):
    """The frames in which the beam was found. Positions are in pixels."""

    at: Array
    x: Array
    y: Array
    pitch: tuple[float, float] | None
    pitch_share: float


@command(keys="l t", asks="focal", draws="graph", traits=Trait.REPEATS | Trait.JUDGES)
def stability(
    session: Session,
    *,
    focal: Length | None = None,
    frames: SomeFrames | None = None,
    interval: Interval | None = None,
    table: TableFile | None = None,
) -> Result:
    """Measure how a beam wanders over the series (ISO 11670).

    It does the steps since `read` on every frame, and takes the centre from the last that gives one, or else from
    `beam`. A stability is four standard deviations of the centre, drift included. A drift is how far a straight line
    through the centres moves from the first frame to the last.

    focal: focal length of the lens in whose focus the camera is; it adds the angles, in microradians
    frames: the frames to take; all if left out
    interval: time from one frame to the next; the file's own times if left out
    table: file to save the rows in
    Example: read wander.tif; stability
    Example: read wander.tif; calibrate pitch=5um; beam; stability focal=200mm
    """
    origin = stored_origin(session)
    recipe = recipe_of(session, origin)
    if origin.total < _LEAST_FRAMES:
        raise ImprocError(f"needs {_LEAST_FRAMES} frames or more; `read` a file of many frames, a folder or a pattern")
    if locator := _locator(recipe):
        is_calibrated = locator.example.get("x_um") is not None
    else:
        recipe, is_calibrated = recipe.then_measuring("beam"), bool(session.require_picture().pitch)
    if focal and not is_calibrated:
        raise ImprocError(_NEEDS_PITCH)
    with closing(open_series(origin)) as series:
        return pointing(run_series(series, recipe, chosen_frames(frames, series.total), interval, table), focal)


def pointing(run: SeriesRun, focal: float | None) -> Result:
    """From the rows of a recipe that finds a centre."""
    recipe = run.summary.recipe
    source = _locator(recipe) or recipe.stages[-1]
    columns = {name.removeprefix(f"{source.label}."): cells for name, cells in run.rows.fields.items()}
    track, found = _track(run, columns)
    if focal and not track.pitch:
        raise ImprocError(_NEEDS_PITCH)
    _warn_if_steps_move_it(recipe, source, run)
    note(f"the centre is that of `{source.command}`")
    fields: dict[str, object] = dict(_wander(track, focal))
    _warn_if_unresolved(track, columns, found)
    for name, values in {"power": _column(columns, "power"), "diameter": _size(columns)}.items():
        usable = np.isfinite(values[found])
        if usable.sum() >= _LEAST_FRAMES and (mean := values[found][usable].mean()) > 0:
            change = _Motion.of(track.at[usable], 100 * values[found][usable] / mean)
            fields[f"{name}_variation"] = Measure(change.deviation, "%", "sigma over the mean", change.deviation_err)
    return Result(lambda: _figure(track, run.axis), **fields, **run.summary.counts(), rows=run.rows)


def _locator(recipe: Recipe) -> Stage | None:
    """The last stage that gave a centre on the first frame."""
    return next((stage for stage in reversed(recipe.stages) if _gives_centre(stage.example)), None)


def _gives_centre(result: Result) -> bool:
    return all(isinstance(entry := result.entries.get(name), Measure) and entry.unit == "px" for name in "xy")


def _column(columns: Mapping[str, list[Any]], name: str) -> Array:
    return np.array(columns.get(name, [None] * len(columns.get("frame", ()))), float)


def _size(columns: Mapping[str, list[Any]]) -> Array:
    """The root of the mean square of the two axes, which is the standard's diameter of a round beam."""
    names = next((names for names in _SIZES if names[0] in columns), _SIZES[0])
    size: Array = np.sqrt(np.mean([_column(columns, name) ** 2 for name in names], axis=0))
    return size


def _track(run: SeriesRun, columns: Mapping[str, list[Any]]) -> tuple[_Track, Array]:
    x, y, x_um, y_um = (_column(columns, name) for name in ("x", "y", "x_um", "y_um"))
    found = np.isfinite(x + y)
    if (count := int(found.sum())) < _LEAST_FRAMES:
        reason = next(filter(None, columns.get("error", ())), "give more with frames=")
        raise ImprocError(f"needs the beam in {_LEAST_FRAMES} frames or more, and has it in {count}; {reason}")
    if count < _FEW_FRAMES:
        warn("few-frames", f"{counted(count, 'frame')} say little about a beam's wander; the standard takes 1000")
    across, down = (float(np.sum(um[found]) / np.sum(px[found])) for um, px in ((x_um, x), (y_um, y)))
    pitch = (across, down) if math.isfinite(across + down) else None
    return _Track(np.array(run.at, float)[found], x[found], y[found], pitch, _pitch_share(columns, found)), found


def _pitch_share(columns: Mapping[str, list[Any]], found: Array) -> float:
    """What the calibration has added to the centres' own uncertainty."""
    x, x_err, um, um_err = (_column(columns, name)[found] for name in ("x", "x_err", "x_um", "x_um_err"))
    added = float(np.median((um_err / um) ** 2 - (x_err / x) ** 2))
    return math.sqrt(added) if added > 0 else 0


def _independent(count: int, correlation: float) -> float:
    """How many independent values COUNT are worth, if each follows the one before by CORRELATION."""
    return max(2, count * (1 - correlation) / (1 + correlation))


class _Motion(NamedTuple):
    """Values against time, as a straight line and the scatter about it. Only the scatter is taken for chance."""

    deviation: float
    scatter: float  # the deviation about the line
    worth: float  # in independent frames, for a mean or a slope
    worth_squared: float  # and for a variance, since squares follow one another less
    drift: float
    drift_err: float

    @classmethod
    def of(cls, at: Array, values: Array) -> "_Motion":
        centred, span, count = at - at.mean(), float(at[-1] - at[0]), len(at)
        slope = float(centred @ values / (centred @ centred))
        rest = values - values.mean() - slope * centred
        following = max(0, float(rest[1:] @ rest[:-1] / (rest @ rest))) if rest.any() else 0
        worth, worth_squared = _independent(count, following), _independent(count, following**2)
        scatter = math.sqrt(rest @ rest / (count - 2))
        slope_err = scatter * math.sqrt(count / worth / (centred @ centred))
        return cls(float(values.std(ddof=1)), scatter, worth, worth_squared, slope * span, slope_err * span)

    @property
    def line_variance(self) -> float:
        return max(0, self.deviation**2 - self.scatter**2)

    @property
    def deviation_err(self) -> float:
        of_scatter, of_line = 2 * self.scatter**2 / (self.worth_squared - 1), 4 * self.line_variance / self.worth
        variance_err = self.scatter * math.sqrt(of_scatter + of_line)
        return variance_err / (2 * self.deviation) if self.deviation else 0


def _wander(track: _Track, focal: float | None) -> dict[str, Measure]:
    (across, down), share = track.pitch or (None, None), track.pitch_share
    # In pixel widths, with y up, so that the axes and their angle are true whatever the shape of a pixel.
    points = np.array([track.x, -track.y * (down / across if across and down else 1)])
    minor, major = np.linalg.eigh(np.cov(points))[1].T
    along = {"x": track.x, "y": track.y, "major": major @ points, "minor": minor @ points}
    motions, fields = {name: _Motion.of(track.at, values) for name, values in along.items()}, {}
    for name, motion in motions.items():
        meaning = f"4 sigma along {name if len(name) == 1 else f'the {name} axis'}"
        width, err = _DEVIATIONS * motion.deviation, _DEVIATIONS * motion.deviation_err
        fields[f"stability_{name}"] = Measure.length(width, down if name == "y" else across, meaning, err, share)
    long, short = motions["major"], motions["minor"]
    fields["angle"] = Measure(None, "deg", "of the major axis")
    if long.deviation - short.deviation > _ROUND * math.hypot(long.deviation_err, short.deviation_err):
        mixing = (long.deviation * short.scatter) ** 2 + short.line_variance * long.scatter**2
        err = math.sqrt(mixing / (min(long.worth, short.worth) - 1)) / (long.deviation**2 - short.deviation**2)
        angle = (math.degrees(math.atan2(major[1], major[0])) + 90) % 180 - 90
        fields["angle"] = fields["angle"]._replace(value=angle, err=math.degrees(err))
    for name, pitch in (("x", across), ("y", down)):
        motion = motions[name]
        fields[f"drift_{name}"] = Measure.length(motion.drift, pitch, "first frame to last", motion.drift_err, share)
    for name, length in list(fields.items()):
        if focal and length.um is not None:
            fields[f"{name}_urad"] = Measure(1e6 * length.um / focal, "urad", err=1e6 * length.um_err / focal)
    return fields


def _warn_if_unresolved(track: _Track, columns: Mapping[str, list[Any]], found: Array) -> None:
    """Noise alone gives a deviation as large as the centre's own uncertainty, give or take that of a deviation."""
    axes, floors = [], []
    for name, values in (("x", track.x), ("y", track.y)):
        noise = math.sqrt(np.mean(_column(columns, f"{name}_err")[found] ** 2))
        if values.std(ddof=1) <= noise * (1 + 3 / math.sqrt(2 * (len(values) - 1))):
            axes.append(name)
            floors.append(f"{_DEVIATIONS * noise:.2g}")
    if axes:
        own = f"the centre's own uncertainty, which alone would give {' and '.join(floors)} px"
        warn("unresolved", f"the wander along {' and '.join(axes)} is no more than {own}; it is only an upper limit")


def _warn_if_steps_move_it(recipe: Recipe, source: Stage, run: SeriesRun) -> None:
    """A step that moves or crops each frame by its content takes the wander out."""
    for each in takewhile(lambda stage: stage is not source, recipe.stages):
        places = (run.rows.fields.get(f"{each.label}.{name}", ()) for name in ("x", "y", "dx", "dy"))
        if each.changes_picture and any(len(set(cells) - {None}) > 1 for cells in places):
            effect = "moves each frame differently, which changes the wander"
            warn("moved", f"`{each.command}` {effect}; leave that step out")


def _figure(track: _Track, x_label: str) -> Figure:
    (across, down), unit = track.pitch or (1, 1), "um" if track.pitch else "px"
    x, y = (track.x - track.x.mean()) * across, (track.y - track.y.mean()) * down
    variances, axes = np.linalg.eigh(np.cov(x, -y))
    turn = np.linspace(0, 2 * math.pi, 100)
    ellipse = axes @ (_DEVIATIONS / 2 * np.sqrt(variances.clip(0))[:, None] * [np.cos(turn), np.sin(turn)])
    path = [
        Series(x, -y, muted=True),
        Series(x, -y, "centre", "dots"),
        Series(ellipse[0], ellipse[1], "stability", "dashed"),
    ]
    history = [Series(track.at, x, "x"), Series(track.at, y, "y, downward")]
    panels = [
        Plot(path, f"right ({unit})", f"up ({unit})", "track"),
        Plot(history, x_label, f"from the mean ({unit})", "position"),
    ]
    return Figure(panels, f"Pointing over {counted(len(x), 'frame')}", 2)
