"""A beam's diameters at each position along it, from a table or from the pictures that the table lists."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from improc.files.commands import read
from improc.kinds import Region
from improc.notices import ImprocError, file_read, listening, note, progress, warn
from improc.operations.beams.profile.beam import beam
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
    z: Array  # in millimetres
    widths: dict[str, Widths]  # along "x" and "y", or along "" where the table has one diameter
    angle: Measure | None = None  # of the beam's own x axis, where there are pictures to show it
    pitch_share: float = 0  # the scale's uncertainty, which all planes share and so no fit can lessen


class _Shape(NamedTuple):
    """One picture's beam, in micrometres and radians."""

    major: float
    minor: float
    major_err: float
    minor_err: float
    angle: float
    pitch_share: float


def read_planes(path: Path, pitch: Pitch | None, dark: Picture | None, region: Region | None) -> Planes:
    columns = read_columns(path, pitch)
    z = columns["z"].numbers(path, -1e15) / 1000
    axes = ["x", "y"] if {"x", "y"} <= columns.keys() else [axis for axis in ("", "x", "y") if axis in columns][:1]
    if axes:
        if dark is not None or region:
            note(f"{path} gives the diameters, so dark= and region= were not used")
        return Planes(z, {axis: Widths(columns[axis].numbers(path, 1e-6), np.zeros(z.size)) for axis in axes})
    shapes = []
    for name in columns["file"].cells:
        shapes.append(_measured(path.parent, str(name).replace("\\", "/"), pitch, dark, region))
        progress(len(shapes) / z.size)
    major, minor, major_err, minor_err, angles, pitch_shares = np.array(shapes).T
    elongations = (major**2 - minor**2) / (major**2 + minor**2)
    turn = _shared_axis(elongations, np.hypot(major_err / major, minor_err / minor), angles)

    def along(direction: float) -> Widths:
        long, short = np.cos(angles - direction) ** 2, np.sin(angles - direction) ** 2
        diameters = np.sqrt(long * major**2 + short * minor**2)
        return Widths(diameters, (long * major * major_err + short * minor * minor_err) / diameters)

    widths = {"x": along(turn or 0), "y": along((turn or 0) + math.pi / 2)}
    if turn is None:
        angle = Measure(None, "deg", "the beam is round, so x and y are the sensor's")
    else:
        angle = Measure(round(math.degrees(turn), 2), "deg", "of the beam's own x axis, counter-clockwise")
    return Planes(z, widths, angle, pitch_shares.max())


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


def _measured(folder: Path, name: str, pitch: Pitch | None, dark: Picture | None, region: Region | None) -> _Shape:
    """`beam` on one of the table's pictures, with the file's name in whatever it has to say."""
    try:
        with listening() as notices:
            picture = read(folder / name)
            share = 0 if pitch else picture.facts.pitch_share
            if not (pitch := pitch or picture.pitch):
                raise ImprocError("it is not calibrated; give pitch=")
            picture = picture.with_pitch(pitch).with_facts(pitch_share=0)
            found = beam(picture, dark=dark, region=region)
            if found.angle is None:  # `beam` gives none for a spot that is nearly round
                angle = find_spot(picture, dark, region=region).ellipse.stretched(picture.aspect).angle
            else:
                angle = math.radians(found.angle)
    except ImprocError as error:
        raise ImprocError(f"{name}: {error}") from error
    for path in notices.inputs:
        file_read(path)
    for warning in notices.warnings:
        warn(warning.code, f"in {name}, {warning.text}")
    return _Shape(found.d_major_um, found.d_minor_um, found.d_major_um_err, found.d_minor_um_err, angle, share)
