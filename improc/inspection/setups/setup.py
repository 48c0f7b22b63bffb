"""A set-up, and what it does to a frame."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from improc.counts.background import black_share_of
from improc.counts.caveats import warn_if_other_exposure
from improc.inspection.setups.options import options_for
from improc.kernels.strips import over_strips
from improc.language.call import Call
from improc.notices import ImprocError, note, warn
from improc.operations.gauging.grids.correction import Correction
from improc.values.facts import union
from improc.values.picture import Array, Picture, Pitch
from improc.values.result import Result


class Setup(NamedTuple):
    name: str
    shape: tuple[int, int]
    white: float | None = None  # the full scale of the counts that its dark suits
    due: date | None = None
    pitch: Pitch | None = None
    pitch_share: float = 0
    options: Mapping[str, str] = {}  # of `read`, as typed
    exposures: Mapping[str, float] = {}  # in seconds, of "dark" and "flat" where they state one
    dark: Array | None = None
    gains: Array | None = None  # from the flat
    masked: Array | None = None
    saturated: Array | None = None  # in the dark or the flat
    grid: Correction | None = None
    digest: str = ""  # of its file

    @property
    def corrections(self) -> str:
        parts = {"dark": self.dark, "flat": self.gains, "grid": self.grid}
        return " and ".join(name for name, held in parts.items() if held is not None)

    def completed(self, call: Call) -> Call:
        source = call.texts.get("file") or call.texts.get("source")
        if not source or not self.options:
            return call
        return call.with_texts(**options_for(Path(source[0]).expanduser(), self.options, call.texts.keys()))

    def applied(self, picture: Picture, combination: object = None) -> Picture:
        """With a dark or a flat the picture becomes float, so that noise below 0 is kept."""
        found = picture.result.entries if picture.result else {}
        if earlier := picture.facts.setup:
            self._tell_of(earlier)
            return picture.with_result(Result(**found, setup=earlier["name"]))
        self._check_suits(picture)
        self.warn_if_overdue()
        for name, exposure in self.exposures.items():
            warn_if_other_exposure(picture, exposure, f"the set-up's {name}")
        facts = picture.facts._replace(masked=union(picture.masked, self.masked), setup=self._as_fact())
        if self.dark is not None or self.gains is not None:
            facts = facts._replace(saturated=union(picture.saturated, self.saturated), as_recorded=False)
            facts = facts._replace(black_share=black_share_of(picture))
            picture = picture.with_pixels(self._corrected(picture, combination))
        if self.pitch:
            facts = facts._replace(pitch_source=f"the set-up {self.name}", pitch_share=self.pitch_share)
            picture = picture.with_pitch(self.pitch)
        picture = picture.with_facts(facts)
        return (self.grid.applied(picture) if self.grid else picture).with_result(Result(**found, setup=self.name))

    def warn_if_overdue(self) -> None:
        if self.due and self.due < date.today():
            warn("overdue", f"the set-up {self.name} was due on {self.due}; calibrate again, and save a new one")

    def _as_fact(self) -> dict[str, str]:
        return {"name": self.name, "digest": self.digest, "due": str(self.due or ""), "corrections": self.corrections}

    def _tell_of(self, earlier: Mapping[str, str]) -> None:
        """No picture goes through two set-ups, or through one twice."""
        if earlier["digest"] == self.digest:
            note(f"the picture has been through {self.name} already")
            self.warn_if_overdue()
        else:
            kept = f"the picture has been through another set-up, {earlier['name']}, and keeps that"
            warn("setup", f"{kept}; `read` the camera's own frame to apply {self.name}")

    def _check_suits(self, picture: Picture) -> None:
        advice = "`read` a frame from its camera, or `use none`"
        if picture.shape != self.shape:
            size = f"{self.shape[1]}x{self.shape[0]}"
            raise ImprocError(f"the set-up {self.name} is for frames of {size}, and this is {picture}; {advice}")
        if self.dark is not None and self.white and not picture.is_float and picture.white != self.white:
            scales = f"a full scale of {self.white:g}, and this frame has {picture.white:g}"
            raise ImprocError(f"the dark of the set-up {self.name} is for {scales}; {advice}")

    def _corrected(self, picture: Picture, combination: object) -> Array:
        darks = self._darks_in(picture, combination)
        values = np.empty(self.shape, np.result_type(picture.dtype, np.float32))

        def correct(strip: slice) -> None:
            part = values[strip]
            part[...] = picture.pixels[strip]
            if self.dark is not None:
                part -= self.dark[strip] if darks == 1 else np.multiply(self.dark[strip], darks, dtype=part.dtype)
            if self.gains is not None:
                part *= self.gains[strip]

        over_strips(self.shape, correct)
        return values

    def _darks_in(self, picture: Picture, combination: object) -> int:
        """How many times the picture holds the dark level."""
        if combination == "sum" and self.dark is not None:
            if not self.white:
                raise ImprocError(f"frame=sum will not do with the dark of the set-up {self.name}; give frame=mean")
            return round(picture.white / self.white)
        return 0 if combination == "std" else 1
