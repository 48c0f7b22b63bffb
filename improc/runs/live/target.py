"""The place that a beam is to be steered to, and how far it is from there."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from improc.kinds import Distance, Kind, Number
from improc.notices import ImprocError
from improc.values.picture import Picture, Pitch, aspect_of

OFFSETS = {"off_x": "px", "off_y": "px", "off_x_um": "um", "off_y_um": "um"}  # the columns, with their units


class Extent(NamedTuple):
    size: float
    is_metric: bool  # in micrometres, or else in pixels

    def __str__(self) -> str:
        return f"{self.size:.10g}{'um' * self.is_metric}"

    def in_pixels(self, pitch: float | None) -> float:
        if not self.is_metric:
            return self.size
        if not pitch:
            raise ImprocError(f"{self} needs the size of a pixel; `calibrate` first, or give pixels")
        return self.size / pitch


class PixelsOrLength(Kind):
    def __init__(self, *, signed: bool) -> None:
        self.signed = signed

    def convert(self, value: Any) -> Extent:
        if isinstance(value, Extent):
            return value
        text = str(value).strip().lower().removesuffix("px")
        if re.search(r"[^\W\d]$", text):
            return Extent(Distance(signed=self.signed).convert(text), True)
        return Extent((Number() if self.signed else Number(above=0)).convert(text), False)

    def expects(self, picture: Picture | None = None) -> str:
        return "pixels, or a length with its unit"


class Target:
    """LABEL is that of the step which finds the beam's centre, if one does. Places are in pixels."""

    def __init__(self, label: str | None, pitch: Pitch | None, at: Sequence[Extent], tolerance: Extent | None) -> None:
        self.label, self.pitch = label, pitch
        across, down = pitch or (None, None)
        self.at = (at[0].in_pixels(across), at[1].in_pixels(down)) if at else None
        self.tolerance = tolerance and tolerance.in_pixels(across)

    def centre_in(self, cells: Mapping[str, Any]) -> tuple[float, float] | None:
        x, y = (cells.get(f"{self.label}.{axis}") for axis in "xy")
        return None if x is None or y is None else (x, y)

    def offsets(self, cells: Mapping[str, Any]) -> dict[str, Any]:
        """The beam's centre less the target, as further cells of its row."""
        if not self.at or not (centre := self.centre_in(cells)):
            return {}
        found: dict[str, Any] = {}
        for axis, place, aim, side in zip("xy", centre, self.at, self.pitch or (None, None), strict=True):
            err = cells.get(f"{self.label}.{axis}_err")
            found |= {f"off_{axis}": place - aim, f"off_{axis}_err": err}
            if side:
                found |= {f"off_{axis}_um": (place - aim) * side, f"off_{axis}_um_err": err and err * side}
        if self.tolerance:
            found["inside"] = math.hypot(found["off_x"], found["off_y"] * self.aspect) <= self.tolerance
        return found

    @property
    def aspect(self) -> float:
        return aspect_of(self.pitch)
