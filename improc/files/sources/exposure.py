"""Bringing a camera's peak to a set share of its full scale."""

from collections.abc import Callable

import numpy as np

from improc.counts.levels import sample
from improc.files.sources.feed import Feed
from improc.files.sources.series import TimedFrame
from improc.values.picture import Picture

_AIM = 0.8  # of full scale, which leaves room for noise and flicker
_SETTLED, _TOLERATED = 0.03, 0.1  # from that; once set, the exposure is left alone within the second
_SATURATED_STEP, _LARGEST_STEP = 1 / 4, 8  # factors, where the picture cannot show what is needed
_SHORTEST, _LONGEST = 1e-6, 1.0  # seconds; a blocked beam must not make the camera seem dead
_MOST_TRIES = 12  # enough to cross that whole range


Take = Callable[[], TimedFrame | None]


def well_exposed(feed: Feed, frame: TimedFrame, take: Take, *, loosely: bool) -> TimedFrame | None:
    """FRAME if it is, or else the first such that TAKE gives as the exposure is changed."""
    allowed = _TOLERATED if loosely else _SETTLED
    for _ in range(_MOST_TRIES):
        (ground, peak), before = _levels(frame.picture), feed.exposure
        if abs(peak - _AIM) <= allowed:
            break
        factor = _SATURATED_STEP if peak >= 1 else (_AIM - ground) / max(peak - ground, _AIM / _LARGEST_STEP)
        wanted = min(max(before * max(factor, _SATURATED_STEP), _SHORTEST), max(_LONGEST, before))
        if wanted != before:
            feed.expose(float(f"{wanted:.3g}"))
        if feed.exposure == before:
            break
        if not (taken := take()):
            return None
        frame, allowed = taken, _SETTLED
    return frame


def _levels(picture: Picture) -> tuple[float, float]:
    """The dark level and the peak, as shares of full scale. A peak must be two pixels wide, as a hot pixel is not."""
    pixels = picture.pixels
    peak = float(np.minimum(pixels[:, 1:], pixels[:, :-1]).max(initial=0))
    saturated = picture.saturated
    if saturated is not None and (saturated[:, 1:] & saturated[:, :-1]).any():
        peak = picture.white
    ground = float(np.quantile(sample(pixels), 0.05))
    # On an evenly lit field the lowest level is light too, and falls with the exposure.
    return (ground if ground < min(peak / 2, _AIM * picture.white / 4) else 0) / picture.white, peak / picture.white
