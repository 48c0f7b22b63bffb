"""A beam's diameters at each position along it: from a table, from the pictures that it lists, or from a folder."""

import math
from collections.abc import Collection, Sequence
from contextlib import closing
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from improc.files.sources.folders import frame_files, names_several
from improc.files.sources.series import StoredSeries
from improc.kinds import Rectangle, Region
from improc.notices import Caveat, ImprocError, file_read, listening, note, pass_on, progress, warn
from improc.operations.beams.profile.beam import measure_beam
from improc.operations.beams.propagation.plane_files import positions_of
from improc.operations.beams.propagation.plane_table import read_columns
from improc.operations.beams.spots.find import find_spot
from improc.values.picture import Array, Picture, Pitch
from improc.values.result import Measure

# A plane's elongation is (major^2 - minor^2) / (major^2 + minor^2). Under the first of these, whichever axes are used
# moves M2 by about 0.1 %. A plane with more than the second at 45 degrees to the beam's axes does not share them.
_LEAST_ELONGATION, _TWISTED = 0.04, 0.12


class Widths(NamedTuple):
    """In micrometres. An uncertainty of 0 is one that is not known."""

    diameters: Array
    errs: Array


class Planes(NamedTuple):
    """Numbered from 1, in the order of a table's rows or of a folder's positions."""

    z: Array  # in millimetres
    widths: dict[str, Widths]  # along "x" and "y", or along "" where the table has one diameter
    used: Array  # which are not dropped
    files: Sequence[Sequence[str]] = ()  # for each plane, where there are pictures
    warnings: Sequence[Sequence[Caveat]] = ()
    angle: Measure | None = None  # of the beam's own x axis
    pitch_share: float = 0  # the scale's uncertainty, which all planes share and so no fit can lessen


class Camera(NamedTuple):
    """How the pictures are to be measured."""

    pitch: Pitch | None
    dark: Picture | None
    region: Region | None


class _Shape(NamedTuple):
    """One picture's beam, in micrometres and radians."""

    major: float = math.nan
    minor: float = math.nan
    major_err: float = math.nan
    minor_err: float = math.nan
    angle: float = math.nan
    pitch_share: float = 0


def read_planes(path: Path, camera: Camera, start: float | None, step: float | None, drop: Collection[int]) -> Planes:
    if names_several(str(path)):
        files = frame_files(str(path))
        file_read(path)
        placed = sorted(zip(positions_of(files, start, step), files, strict=True), key=lambda each: each[0])
        return _of_pictures(placed, camera, drop)
    if start is not None or step is not None:
        raise ImprocError(f"start= and step= are for a folder of pictures, and {path} gives its own positions")
    columns = read_columns(path, camera.pitch)
    z = columns["z"].numbers(path, -1e15)
    axes = ["x", "y"] if {"x", "y"} <= columns.keys() else [axis for axis in ("", "x", "y") if axis in columns][:1]
    if not axes:
        files = [str(path.parent / str(name).replace("\\", "/")) for name in columns["file"].cells]
        return _of_pictures(list(zip(z.tolist(), files, strict=True)), camera, drop)
    if camera.dark is not None or camera.region:
        note(f"{path} gives the diameters, so dark= and region= were not used")
    widths = {axis: Widths(columns[axis].numbers(path, 1e-6), np.zeros(z.size)) for axis in axes}
    return Planes(z / 1000, widths, _kept(z.size, drop))


def _kept(count: int, drop: Collection[int]) -> Array:
    if max(drop, default=0) > count:
        raise ImprocError(f"drop={max(drop)} will not do; the planes are numbered from 1 to {count}")
    return ~np.isin(np.arange(1, count + 1), list(drop))


def _of_pictures(placed: Sequence[tuple[float, str]], camera: Camera, drop: Collection[int]) -> Planes:
    files: dict[float, list[str]] = {}
    for z, file in placed:
        files.setdefault(z, []).append(file)
    used, planes, warnings = _kept(len(files), drop), [], []
    for number, (names, is_used) in enumerate(zip(files.values(), used, strict=True), 1):
        shapes, said = _measured_plane(number, names, camera, is_used)
        planes.append(shapes)
        warnings.append(said)
        progress(number / len(files))
    major, minor, major_err, minor_err, angles, pitch_shares = np.vstack([np.zeros((0, 6)), *compress(planes, used)]).T
    elongations = (major**2 - minor**2) / (major**2 + minor**2)
    turn = _shared_axis(elongations, np.hypot(major_err / major, minor_err / minor), angles)
    directions = {"x": turn or 0, "y": (turn or 0) + math.pi / 2}
    widths = {axis: Widths(*np.array([_along(shapes, way) for shapes in planes]).T) for axis, way in directions.items()}
    if turn is None:
        angle = Measure(None, "deg", "the beam is round, so x and y are the sensor's")
    else:
        angle = Measure(round(math.degrees(turn), 2), "deg", "of the beam's own x axis, counter-clockwise")
    share = pitch_shares.max(initial=0)
    return Planes(np.array(list(files)) / 1000, widths, used, list(files.values()), warnings, angle, share)


def _along(shapes: Array, direction: float) -> tuple[float, float]:
    """The mean diameter of one plane's frames, and its uncertainty.

    Frames are averaged as results, since a beam that wanders would be wider in their mean picture.
    """
    major, minor, major_err, minor_err, angles, _ = shapes.T
    long, short = np.cos(angles - direction) ** 2, np.sin(angles - direction) ** 2
    diameters = np.sqrt(long * major**2 + short * minor**2)
    own = np.mean((long * major * major_err + short * minor * minor_err) / diameters)
    scatter = diameters.std(ddof=1) if diameters.size > 1 else 0
    return diameters.mean(), max(own, scatter) / math.sqrt(diameters.size)


def _shared_axis(elongations: Array, errs: Array, angles: Array) -> float | None:
    """The principal axis nearest to x that the planes share, or None for a round beam.

    Major and minor swap through a focus, so directions a right angle apart count as one.
    """
    shaped = elongations > np.maximum(_LEAST_ELONGATION, 3 * errs)
    if np.count_nonzero(shaped) < 2:
        return None
    sizes, directions = elongations[shaped], np.exp(4j * angles[shaped])
    # Start from the direction that most planes agree with, to 15 degrees, so that an odd plane has no say.
    agree = abs(np.angle(directions[:, None] / directions)) < 4 * math.radians(15)
    chosen = agree[(agree @ sizes.clip(None, _TWISTED)).argmax()]
    turn = float(np.angle(sizes[chosen] ** 2 @ directions[chosen])) / 4
    if (count := np.count_nonzero(sizes * abs(np.sin(2 * (angles[shaped] - turn))) > _TWISTED)) > 1:
        warn(
            "tilted",
            f"the beam's axes turn along z, in {count} planes, so M2 along any fixed pair is too high; "
            "look for crossed cylindrical lenses, or a camera that turned",
        )
    return turn if np.count_nonzero(chosen) > 1 else None


def _measured_plane(number: int, files: Sequence[str], camera: Camera, is_used: bool) -> tuple[Array, list[Caveat]]:
    """A row for each frame's shape, and their warnings. Nothing is held against a plane that is dropped."""
    shapes, warnings = [], []
    for file in files:
        try:
            with listening() as notices, closing(StoredSeries(Path(file), {})) as series:
                shapes += [_measured(series.load(frame).picture, camera) for frame in range(series.total)]
        except ImprocError as error:
            if is_used:
                raise ImprocError(f"{file}: {error}; or leave its plane out with drop={number}") from error
            shapes.append(_Shape())
        for path in notices.inputs:
            file_read(path)
        # A stack's frames may each give the same warning, with other numbers.
        first = {warning.code: warning.text for warning in reversed(notices.warnings)}
        warnings += [Caveat(code, f"in {Path(file).name}, {text}") for code, text in reversed(first.items())]
    pass_on(warnings if is_used else ())
    return np.array(shapes), warnings


def _measured(picture: Picture, camera: Camera) -> _Shape:
    share = 0 if camera.pitch else picture.facts.pitch_share
    if not (pitch := camera.pitch or picture.pitch):
        raise ImprocError("it is not calibrated; give pitch=")
    if camera.region and not Rectangle().suits(camera.region, picture):
        raise ImprocError(f"region= will not do; give {Rectangle().expects(picture)}")
    if picture.non_finite:
        raise ImprocError("it holds NaN or infinity; `mend` replaces them")
    spot = find_spot(picture.with_pitch(pitch).with_facts(pitch_share=0), camera.dark, region=camera.region)
    found = measure_beam(spot)
    angle = spot.ellipse.stretched(spot.aspect).angle  # `beam` gives none for a spot that is nearly round
    return _Shape(found.d_major_um, found.d_minor_um, found.d_major_um_err, found.d_minor_um_err, angle, share)
