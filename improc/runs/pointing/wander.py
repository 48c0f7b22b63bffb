"""How far a beam's centre wanders, following the method of ISO 11670 (2003)."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from improc.notices import ImprocError, counted, note, warn, warnings_so_far
from improc.runs.pointing.motion import Motion, allan_deviation
from improc.runs.pointing.rows import Centres
from improc.values.columns import split_label
from improc.values.figure import Figure, Plot, Series
from improc.values.footnotes import footnote
from improc.values.picture import Array
from improc.values.result import Measure, Result

_DEVIATIONS = 4  # the standard's stability is this many standard deviations
LEAST_FRAMES = 3  # for a scatter about a straight line
_FEW_FRAMES = 10  # with fewer, a standard deviation is uncertain by a quarter or more
_ROUND = 2  # the axes have a direction only if they differ by this many uncertainties
_STRAY = 2  # times the wander without one frame; chance seldom gives that, even in ten frames
# Fields that tell a spot's size, in order of preference.
_SIZES = (("d_major", "d_minor"), ("radius",), ("diameter",))
NEEDS_PITCH = "focal= needs the size of a pixel; `calibrate` first, before any measurement"


class _Track(NamedTuple):
    """The frames in which the beam was found. Positions are in pixels."""

    at: Array
    x: Array
    y: Array
    pitch: tuple[float, float] | None
    pitch_share: float


def pointing(centres: Centres, focal: float | None, counts: Mapping[str, object]) -> Result:
    track, found = _track(centres)
    if focal and not track.pitch:
        raise ImprocError(NEEDS_PITCH)
    note(f"the centre is that of `{split_label(centres.label)[0]}`")
    fields = _wander(track, focal)
    _warn_if_unresolved(track, centres, found)
    _warn_of_stray(track, np.array(centres.numbers)[found])
    for name, values in {"power": _power(centres), "diameter": _size(centres)}.items():
        usable = np.isfinite(values[found])
        if usable.sum() >= LEAST_FRAMES and (mean := values[found][usable].mean()) > 0:
            change = Motion.of(track.at[usable], 100 * values[found][usable] / mean)
            fields[f"{name}_variation"] = Measure(change.deviation, "%", "sigma over the mean", change.deviation_err)
    text = footnote({name: fields[name] for name in ("stability_x", "stability_y")}, warnings_so_far())
    return Result(lambda: _figure(track, found, centres.axis, text), **fields, **counts, rows=centres.rows)


def _power(centres: Centres) -> Array:
    """For each second of exposure, where the rows give that."""
    exposures = centres.rows.fields.get("exposure", ())
    return centres.column("power") / (np.array(exposures, float) if any(exposures) else 1)


def _size(centres: Centres) -> Array:
    """The root of the mean square of the two axes, which is the standard's diameter of a round beam."""
    names = next((names for names in _SIZES if np.isfinite(centres.column(names[0])).any()), _SIZES[0])
    size: Array = np.sqrt(np.mean([centres.column(name) ** 2 for name in names], axis=0))
    return size


def _track(centres: Centres) -> tuple[_Track, Array]:
    x, y, x_um, y_um = (centres.column(name) for name in ("x", "y", "x_um", "y_um"))
    at = np.array(centres.at, float)
    found = np.isfinite(x + y + at)
    errors = centres.rows.fields.get("error", [""] * found.size)
    # A row that failed, or is unlike the others, has a warning of its own.
    rows = zip(found, centres.is_pooled, errors, strict=True)
    if blank := sum(is_pooled and not (is_found or error) for is_found, is_pooled, error in rows):
        warn("incomplete", f"left out {counted(blank, 'row')} with no centre or no time; interval= gives the times")
    if (count := int(found.sum())) < LEAST_FRAMES:
        reason = next(filter(None, errors), "give more")
        raise ImprocError(f"needs the beam in {LEAST_FRAMES} frames or more, and has it in {count}; {reason}")
    if count < _FEW_FRAMES:
        warn("few-frames", f"{counted(count, 'frame')} say little about a beam's wander; the standard takes 1000")
    across, down = (float(np.sum(um[found]) / np.sum(px[found])) for um, px in ((x_um, x), (y_um, y)))
    pitch = (across, down) if math.isfinite(across + down) else None
    return _Track(at[found], x[found], y[found], pitch, _pitch_share(centres, found)), found


def _pitch_share(centres: Centres, found: Array) -> float:
    """What the calibration has added to the centres' own uncertainty."""
    x, x_err, um, um_err = (centres.column(name)[found] for name in ("x", "x_err", "x_um", "x_um_err"))
    added = float(np.median((um_err / um) ** 2 - (x_err / x) ** 2))
    return math.sqrt(added) if added > 0 else 0


def _wander(track: _Track, focal: float | None) -> dict[str, Measure]:
    (across, down), share = track.pitch or (None, None), track.pitch_share
    # In pixel widths, with y up, so that the axes and their angle are true whatever the shape of a pixel.
    points = np.array([track.x, -track.y * (down / across if across and down else 1)])
    minor, major = np.linalg.eigh(np.cov(points))[1].T
    along = {"x": track.x, "y": track.y, "major": major @ points, "minor": minor @ points}
    motions, fields = {name: Motion.of(track.at, values) for name, values in along.items()}, {}
    for name, motion in motions.items():
        meaning = f"4 sigma along {name if len(name) == 1 else f'the {name} axis'}"
        width, err = _DEVIATIONS * motion.deviation, _DEVIATIONS * motion.deviation_err
        fields[f"stability_{name}"] = Measure.length(width, down if name == "y" else across, meaning, err, share)
    for name, pitch in (("x", across), ("y", down)):
        rms, err = motions[name].deviation, motions[name].deviation_err
        fields[f"rms_{name}"] = Measure.length(rms, pitch, f"1 sigma along {name}", err, share)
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


def _warn_if_unresolved(track: _Track, centres: Centres, found: Array) -> None:
    """Noise alone gives a deviation as large as the centre's own uncertainty, give or take that of a deviation."""
    axes, floors = [], []
    for name, values in (("x", track.x), ("y", track.y)):
        noise = math.sqrt(np.mean(centres.column(f"{name}_err")[found] ** 2))
        if values.std(ddof=1) <= noise * (1 + 3 / math.sqrt(2 * (len(values) - 1))):
            axes.append(name)
            floors.append(f"{_DEVIATIONS * noise:.2g}")
    if axes:
        own = f"the centre's own uncertainty, which alone would give {' and '.join(floors)} px"
        warn("unresolved", f"the wander along {' and '.join(axes)} is no more than {own}; it is only an upper limit")


def _warn_of_stray(track: _Track, numbers: Array) -> None:
    """Such as a reflection that was measured while the beam was blocked."""
    points = track.x + 1j * track.y
    farthest = int(np.abs(points - points.mean()).argmax())
    if len(points) >= _FEW_FRAMES and points.std() > _STRAY * np.delete(points, farthest).std():
        centre = f"that of frame {numbers[farthest]}, at ({track.x[farthest]:.1f}, {track.y[farthest]:.1f})"
        warn("stray", f"most of the wander comes of one centre, {centre}; frames= can leave it out")


def _figure(track: _Track, found: Array, x_label: str, text: str) -> Figure:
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
    # With the frames that lack a centre, so that gaps show.
    at, *whole = np.full((3, found.size), np.nan)
    at[found], whole[0][found], whole[1][found] = track.at, x, y
    history = [Series(at, whole[0], "x"), Series(at, whole[1], "y, downward")]
    step = np.median(np.diff(track.at) / np.diff(np.flatnonzero(found)))
    (spans, along_x), (_, along_y) = map(allan_deviation, whole)
    allan = [Series(step * spans, along_x, "x"), Series(step * spans, along_y, "y")]
    span = "span (frames)" if x_label == "frame" else "span (s)"
    panels = [
        Plot(path, f"right ({unit})", f"up ({unit})", "track"),
        Plot(history, x_label, f"from the mean ({unit})", "position"),
        Plot(allan, span, f"Allan deviation ({unit})", "jitter falls, drift rises", log_y=True, log_x=True),
    ]
    return Figure(panels, f"Pointing over {counted(len(x), 'frame')}", 2, text)
