"""What the live view draws over the picture: the beam's centre and ellipse, and the target with its ring."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from improc.runs.live.target import Target
from improc.values.figure import Series
from improc.values.picture import Array, Picture

_TURN = np.linspace(0, 2 * math.pi, 61)
_CROSSHAIR = 0.08  # of the picture's width, from the target to the end of each arm


def marks_of(target: Target, cells: Mapping[str, Any], picture: Picture) -> list[Series]:
    """Always the same three, so that each keeps its colour."""
    beam, ring, crosshair = [], [], []
    if centre := target.centre_in(cells):
        beam = [np.array([0j]), *_outline(target, cells)]
    if target.at:
        ring = [target.tolerance * np.exp(1j * _TURN)] if target.tolerance else []
        # It is open in the middle, so as not to hide the beam.
        gap = target.tolerance or _CROSSHAIR * picture.width / 3
        crosshair = [way * np.array([gap, gap + _CROSSHAIR * picture.width]) for way in (1, 1j, -1, -1j)]
    places = centre, target.at, target.at
    return [_drawn(strokes, at, target.aspect) for strokes, at in zip((beam, crosshair, ring), places, strict=True)]


def _outline(target: Target, cells: Mapping[str, Any]) -> list[Array]:
    """The ellipse of a beam, or the circle of a fit, where the step gives its size."""
    major, minor, angle, diameter, radius = (
        cells.get(f"{target.label}.{name}") for name in ("d_major", "d_minor", "angle", "diameter", "radius")
    )
    if not (major and minor):
        major = minor = diameter or 2 * (radius or 0)
    turn = np.exp(-1j * math.radians(angle or 0))
    return [turn * (major * np.cos(_TURN) + 1j * minor * np.sin(_TURN)) / 2] if major else []


def _drawn(strokes: list[Array], at: tuple[float, float] | None, aspect: float) -> Series:
    """STROKES are points x + iy about AT, in pixel widths."""
    points = np.concatenate([[complex(np.nan)], *(np.append(stroke, np.nan) for stroke in strokes)])
    x, y = at or (0, 0)
    return Series(x + points.real, y + points.imag / aspect)
