"""The diameter and centre of a round thing, or of two, one inside the other."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from improc.command import command
from improc.counts.caveats import warn_if_smoothed
from improc.counts.region import Patch
from improc.kinds import Region, Whole
from improc.notices import ImprocError, note, warn, warnings_so_far
from improc.operations.gauging.edges.circle_search import TrialCircle, find_circles
from improc.operations.gauging.edges.patch import (
    doubt_counts,
    edge_patch,
    image_of,
)
from improc.operations.gauging.edges.rim import Rim, fit_rim
from improc.values.figure import Figure, Plot, Series
from improc.values.footnotes import footnote
from improc.values.picture import Picture
from improc.values.result import Measure, Result

_TRIES = 10  # candidates to fit before giving up
_RIVAL = 0.7  # of the strongest circle's strength
_CONCENTRIC = 0.1  # of the outer radius; a circle this far off centre counts half, so that a speck is no core
_LEAST_SEEN, _LEAST_SOUND = 0.6, 0.45  # of a rim, and of what is seen of it
_ROUGH, _OVAL = 0.02, 0.1  # of the radius, and of the diameter: beyond these the thing is hardly a circle
_POOR_FIT = 0.06  # of the edge's height


@command(keys="o c", asks="count", draws="graph")
def circle(picture: Picture, *, count: Annotated[int, Whole(1, 2)] = 1, region: Region | None = None) -> Result:
    """Fit the strongest circular edge, despite chips and dirt.

    The circle may be bright or dark, unevenly lit, and partly out of the picture. The strongest is the one with the
    most contrast times length of rim. Its noncircularity is the longest diameter less the shortest, over their mean.

    count: 2 fits one circle inside another, such as a fibre's core and cladding
    region: look only in this rectangle
    Example: circle count=2
    Example: read fibre-end.pgm; calibrate pitch=0.65um; circle count=2
    """
    patch = edge_patch(picture, region)
    candidates = find_circles(patch.values, patch.usable, picture.aspect)
    if not (found := _first_rim(patch, candidates)):
        raise ImprocError("no circular edge stands out; give region= around it, with some background all round")
    best, rim = found
    rims = sorted(
        [rim, _partner(patch, best, rim, candidates)] if count == 2 else [rim], key=lambda r: -r.outline.radius
    )
    apart = [each for each in candidates if each.offset(best) > max(each.radius, best.radius)]
    if _first_rim(patch, [each for each in apart if each.strength > _RIVAL * best.strength][:2]):
        warn("ambiguous", "another circle is nearly as strong as the one measured; choose one with region=")
    names = ["circle"] if count == 1 else ["outer circle", "inner circle"]
    for each, name in zip(rims, names, strict=True):
        _doubt_rim(patch, each, name)
    doubt_counts(patch, *np.concatenate([each.pixels for each in rims], axis=1))
    fields = _rim_fields(patch, rims[0])
    if count == 2:
        inner = {f"inner_{name}": field for name, field in _rim_fields(patch, rims[1]).items()}
        fields |= {"inner_diameter": inner["inner_diameter"], "offset": _offset(picture, *rims)} | inner
    shown: dict[str, Measure] = {
        name: fields[name] for name in ("diameter", "noncircularity", "inner_diameter", "offset") if name in fields
    }
    numbers = footnote(shown, warnings_so_far())
    return Result(lambda: _figure(patch, rims, names, numbers), **fields)


def _first_rim(patch: Patch, candidates: Sequence[TrialCircle]) -> tuple[TrialCircle, Rim] | None:
    return next(((each, rim) for each in candidates[:_TRIES] if (rim := fit_rim(patch, each))), None)


def _partner(patch: Patch, best: TrialCircle, rim: Rim, candidates: Sequence[TrialCircle]) -> Rim:
    """The rim inside or around RIM that is strongest and most nearly concentric."""
    first, aspect = best._replace(x=rim.outline.x, y=rim.outline.y, radius=rim.outline.radius), patch.picture.aspect
    # A small, faint core is lost among the edges of the whole picture, so the middle is searched by itself.
    half = max(first.radius / 3, 12)
    left, top = max(int(first.x - half), 0), max(int((first.y - half) / aspect), 0)
    middle = np.s_[top : max(int((first.y + half) / aspect), 0), left : max(int(first.x + half), 0)]
    if min(patch.values[middle].shape) > 8:
        central = find_circles(patch.values[middle], patch.usable[middle], aspect)
        candidates = [*candidates, *(each._replace(x=each.x + left, y=each.y + top * aspect) for each in central)]

    def nested(x: float, y: float, radius: float) -> bool:
        return abs(radius - first.radius) - math.hypot(x - first.x, y - first.y) > 2 * rim.profile.blur

    def merit(other: TrialCircle) -> float:
        return other.strength / (1 + (other.offset(first) / (_CONCENTRIC * max(other.radius, first.radius))) ** 2)

    for other in sorted((each for each in candidates if nested(*each[:3])), key=merit, reverse=True)[:_TRIES]:
        if (partner := fit_rim(patch, other)) and nested(*partner.outline[:3]):
            if _distance(rim, partner) > 2 * _CONCENTRIC * max(first.radius, other.radius):
                warn("off-centre", "the inner circle is far from the middle of the outer, and may be a speck of dirt")
            return partner
    raise ImprocError(f"found a circle of {2 * first.radius:.1f} px, but none inside or around it; give count=1")


def _distance(one: Rim, other: Rim) -> float:
    return math.dist(one.outline[:2], other.outline[:2])


def _rim_fields(patch: Patch, rim: Rim) -> dict[str, Measure]:
    outline, picture, aspect = rim.outline, patch.picture, patch.picture.aspect
    radius_err, x_err, y_err, *oval_errs = np.sqrt(np.diag(rim.fit.covariance)).tolist()
    # Where the profile is no clean step, or the disc is little more than its blur, the sectors all err alike.
    blur, radius_err = rim.profile.blur, max(radius_err, rim.profile.position_err)
    radius_err = math.hypot(
        radius_err, max(rim.profile.misfit, rim.profile.crowded) * blur, blur * (blur / outline.radius) ** 3 / 2
    )
    oval, oval_err = (abs(outline.oval), math.hypot(*oval_errs) / math.sqrt(2)) if oval_errs else (math.nan, math.nan)
    return {
        "diameter": picture.length(2 * outline.radius, "mean of the longest and shortest", 2 * radius_err),
        "x": picture.length(outline.x + patch.origin[0], "centre", x_err),
        "y": picture.length(outline.y / aspect + patch.origin[1], "centre", y_err / aspect, "y"),
        "noncircularity": Measure(
            2 * oval / outline.radius, "", "their difference, over the mean", 2 * oval_err / outline.radius
        ),
        "rim_used": Measure(round(rim.fit.kept.sum() / rim.sectors, 2), "", "share that is in sight and sound"),
    }


def _offset(picture: Picture, outer: Rim, inner: Rim) -> Measure:
    way = math.atan2(inner.outline.y - outer.outline.y, inner.outline.x - outer.outline.x)
    along = np.array([math.cos(way), math.sin(way)])
    err = math.sqrt(along @ (outer.fit.covariance[1:3, 1:3] + inner.fit.covariance[1:3, 1:3]) @ along)
    return picture.length(_distance(outer, inner), "between the centres", err)


def _doubt_rim(patch: Patch, rim: Rim, name: str) -> None:
    radius, seen, sound = rim.outline.radius, rim.angles.size / rim.sectors, rim.fit.kept.mean()
    if seen < _LEAST_SEEN:
        x, y = rim.outline.points(np.linspace(0, 2 * np.pi, rim.sectors), patch.picture.aspect)
        inside = np.mean((x >= 0) & (x < patch.picture.width) & (y >= 0) & (y < patch.picture.height))
        code = "masked" if not patch.usable.all() and inside - seen > 1 - inside else "truncated"
        warn(code, f"only {seen:.0%} of the {name} is in sight, so its diameter holds only if it is truly round")
    if sound < _LEAST_SOUND:
        warn("poor-fit", f"only {sound:.0%} of the rim lies on the {name}; check the figure")
    elif sound < 0.9:
        note(f"{1 - sound:.0%} of the {name}'s rim was left out as chipped or dirty")
    if rim.fit.scatter > max(_ROUGH * radius, 0.5) or 2 * abs(rim.outline.oval) > max(_OVAL * radius, 1):
        warn("not-round", f"the {name} is too ragged or oval for one diameter to describe; check the figure")
    if rim.profile.misfit > _POOR_FIT:
        warn("poor-fit", f"the {name}'s edge is no clean step, so its diameter depends on where the edge is taken")
    if rim.profile.crowded or radius < 2.5 * rim.profile.blur:
        warn(
            "unresolved", f"the blur, {rim.profile.blur:.1f} px, runs the {name}'s edge into another; magnify or focus"
        )
    warn_if_smoothed(patch.picture, radius, math.sqrt(rim.fit.covariance[0, 0]) / radius)


def _figure(patch: Patch, rims: Sequence[Rim], names: Sequence[str], numbers: str) -> Figure:
    aspect, pitch = patch.picture.aspect, patch.picture.pitch
    turn, unit = np.linspace(0, 2 * np.pi, 361), pitch[0] if pitch else 1
    marks, series, left_out = [], [], []
    for rim, name in zip(rims, names, strict=True):
        x, y = rim.outline.points(turn, aspect)
        height, width = patch.picture.shape
        inside = np.where((x >= -0.5) & (x <= width - 0.5) & (y >= -0.5) & (y <= height - 0.5), 1, np.nan)
        marks.append(Series(x * inside, y * inside, name, "dashed"))
        degrees, beyond, kept = -np.degrees(rim.angles) % 360, (rim.radii - rim.outline.radius) * unit, rim.fit.kept
        series.append(Series(degrees[kept], beyond[kept], name, "dots"))
        left_out.append(np.array([*rim.outline.points(rim.angles, aspect), degrees, beyond])[:, ~kept])
    x, y, degrees, beyond = np.concatenate(left_out, axis=1)
    if x.size:
        marks.append(Series(x, y, "left out", "dots"))
        series.append(Series(degrees, beyond, "left out", "dots", muted=True))
    plot = Plot(series, "angle (degrees)", f"radius less its mean ({'µm' if pitch else 'px'})")
    return Figure([image_of(patch, marks), plot], " and ".join(names), columns=2, footnote=numbers)
