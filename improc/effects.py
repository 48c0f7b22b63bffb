"""What a command does to the facts about a picture's counts. Each command that returns a picture declares one effect.

The declared effect carries the old picture's facts over to the new one. A function adds what only it can know, such
as another operand's facts or its kernel's width, by leaving that on the picture that it returns.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from improc.notices import listening, warned
from improc.values.annotations import mapped
from improc.values.facts import Facts, if_any, union
from improc.values.picture import NO_FACTS, Array, Picture

Move = Callable[[Picture], Picture]

# A map is moved as a picture of 0 and 255. Levels up to this one are only rounding error.
_LEAST_LEVEL = 255e-6


class Effect(NamedTuple):
    bends: bool | Callable[[Mapping[str, Any]], bool] = False  # always, or as the command's arguments say
    straightens: bool = False
    smooths: bool = False
    moves: bool = False  # the command itself is run on the maps, so what it does must not depend on the values
    replaces: bool = False  # a new pixel does not stand for the old one in its place
    own: bool = False

    def follow(self, name: str, arguments: Mapping[str, Any], before: Picture, after: Picture, move: Move) -> Picture:
        """AFTER with its facts, given that the command NAME made it from BEFORE, as MOVE would from any picture."""
        if self.own or (after.pixels is before.pixels and after.facts is before.facts):
            return after
        bent = self.bends(arguments) if callable(self.bends) else self.bends
        clipped = warned("clipped") and not (after.is_float or self.replaces)
        work_out = partial(self._facts, f"`{name}`", before, after, move if self.moves else None, bent, clipped)
        return after.with_facts_from(work_out, later=clipped or before.has_maps)

    def _facts(self, step: str, before: Picture, after: Picture, move: Move | None, bent: bool, clipped: bool) -> Facts:
        old, new = before.facts, after.facts
        if move:
            facts = moved_facts(before, move, new)
        elif self.replaces or after.pixels.shape != before.pixels.shape:
            facts = old._replace(saturated=new.saturated, masked=new.masked, as_recorded=False)
            facts = facts._replace(data_bar=0, annotations=())
        else:
            facts = _joined(old._replace(saturated=before.saturated), new)
        if clipped:
            facts = facts._replace(saturated=union(facts.saturated, _at_white(after)))
        if self.straightens or bent:
            facts = facts._replace(bent_by="" if self.straightens else facts.bent_by or step, curve=None)
        blur = math.inf if new.step_blur is None else new.step_blur
        if self.smooths and blur:
            steps = old.smoothed_by if step in old.smoothed_by else f"{old.smoothed_by}, {step}".removeprefix(", ")
            facts = facts._replace(smoothed_by=steps, blur=math.hypot(old.blur, blur))
        return facts


LINEAR = Effect()  # counts stay in step with the light, and pixels stay in place
BENDS = Effect(bends=True)  # counts no longer follow the light
STRAIGHTENS = Effect(straightens=True)  # they follow it again
SMOOTHS = Effect(smooths=True)  # smooths or sharpens; without `spread_by`, any width may have moved
MOVES = Effect(moves=True)  # geometry
REPLACES = Effect(bends=True, replaces=True)  # a transform or a map of scores
OWN = Effect(own=True)  # the function gives the new picture all its facts


def spread_by(picture: Picture, blur: float) -> Picture:
    """PICTURE, from a step that spread each point over a standard deviation of BLUR pixels."""
    return picture.with_facts(step_blur=blur)


def kernel_blur(weights: Array) -> float:
    """The most that WEIGHTS spread a point along either axis. Those that drop the mean change widths without bound."""
    sizes, total = np.abs(weights).astype(np.float64), abs(float(weights.sum(dtype=np.float64)))
    if not total > 1e-9 * sizes.sum():
        return math.inf
    variances = []
    for profile in (sizes.sum(axis=0), sizes.sum(axis=1)):
        at = np.arange(profile.size)
        variances.append(profile @ (at - profile @ at / profile.sum()) ** 2 / total)
    return math.sqrt(max(variances))


def box_blur(size: tuple[int, int]) -> float:
    return math.sqrt((max(size) ** 2 - 1) / 12)


def drawing_on(picture: Picture, operands: Iterable[Picture]) -> Picture:
    """PICTURE, whose pixels were made from those of OPERANDS in the same places."""
    others = list(operands)

    def work_out() -> Facts:
        return reduce(_joined, (each.facts._replace(saturated=each.saturated) for each in others), picture.facts)

    # Many operands are not held on to, whatever that saves.
    return picture.with_facts_from(work_out, later=len(others) == 1 and others[0].has_maps)


def moved_facts(picture: Picture, move: Move, step: Facts = NO_FACTS) -> Facts:
    """The facts of move(PICTURE), where MOVE only changes the geometry. STEP is what it said of itself."""

    def moved(marks: Array | None, dtype: type) -> Array | None:
        if marks is None:
            return None
        with listening():
            levels = move(Picture.holding(marks * dtype(255), 255, picture.pitch)).pixels
        return if_any(np.abs(levels) > _LEAST_LEVEL)

    return picture.facts._replace(
        saturated=moved(picture.saturated, np.uint8),  # whole counts lose a share under 1/510, which is nothing here
        masked=moved(picture.masked, np.float32),  # a masked pixel may hold any value at all
        blur=picture.facts.blur * step.step_zoom,
        data_bar=0,  # from here on only the pixels can tell where it is
        annotations=mapped(picture.facts.annotations, step.step_move),
        as_recorded=False,
    )


def _joined(first: Facts, second: Facts) -> Facts:
    wider = second if second.blur > first.blur else first
    return first._replace(
        saturated=union(first.saturated, second.saturated),
        masked=union(first.masked, second.masked),
        as_recorded=False,
        bent_by=first.bent_by or second.bent_by,
        smoothed_by=wider.smoothed_by,
        blur=wider.blur,
    )


def _at_white(picture: Picture) -> Array | None:
    return picture.pixels == picture.white if picture.pixels.max() == picture.white else None
