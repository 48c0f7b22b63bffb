"""The steps from a picture to its spot: a first look, a window round it, the corrections, and ISO 11146's moments."""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from improc.counts.region import Patch, Rectangle, cut_patch, unmasked_part
from improc.notices import ImprocError, counted, note, progress
from improc.operations.beams.corrections.bands import without_bands
from improc.operations.beams.corrections.faulty_lines import with_lines_mended, without_edge_lines
from improc.operations.beams.corrections.ghosts import with_ghosts_marked
from improc.operations.beams.corrections.hidden_light import with_hidden_light_estimated
from improc.operations.beams.corrections.hot_pixels import with_bad_pixels_mended
from improc.operations.beams.corrections.mosaic import is_mosaic
from improc.operations.beams.corrections.smear import without_smear
from improc.operations.beams.corrections.trimmed_area import trimmed_area
from improc.operations.beams.corrections.uneven_baseline import uneven_baseline
from improc.operations.beams.iso11146.ellipse import Ellipse
from improc.operations.beams.iso11146.moments import STANDARD_REACH, Moments, plane_baseline, rectangle, second_moments
from improc.operations.beams.iso11146.window import Window, cut_window
from improc.operations.beams.spots.search import FirstLook, check_range, first_look
from improc.operations.beams.spots.spot import Spot
from improc.values.picture import Picture

# The corrections, in the order in which they are made. Any can be left out; without them all, the method is the
# standard's own.
MENDING = ("faulty-lines", "edge-lines", "bad-pixels", "smear", "bands", "ghosts")
CORRECTIONS = (*MENDING, "uneven-baseline", "trimmed-area", "mosaic")

_WINDOWS = 5  # the most that are cut; a spot that outgrows so many is running into its background
_SUITS = 0.12  # a window and its baseline suit a spot that is within this of the guess that they were laid out for
_ESTIMATES = 4  # of hidden light, each from the moments that the last gave
_TIGHT_REACH = 3.0  # sigmas; the least that holds most of any beam
_SURE = 5  # the power over its uncertainty, which noise alone never reaches
_FILLS = 0.4  # of the frame, inside the diameter; a patch of the background is smaller


class _Search(NamedTuple):
    """What stays the same from one window to the next."""

    frame: Patch
    look: FirstLook
    corrections: Collection[str]
    detail: int
    clear: float
    reach: float  # sigmas that the area must be able to reach


def find_spot(
    picture: Picture,
    dark: Picture | None = None,
    *,
    region: Rectangle | None = None,
    area: float | None = None,
    detail: int = 24,
    clear: float = 0,
    without: Collection[str] = (),
) -> Spot:
    """The brightest spot in PICTURE, or a refusal.

    area: side of the integration rectangle in diameters; None trims the area to the light
    detail: least number of cells across the spot
    clear: radius in pixels that the window must hold and the baseline must avoid
    without: the CORRECTIONS to leave out
    """
    corrections = set(CORRECTIONS) - set(without)
    frame = cut_patch(picture, unmasked_part(picture, region), dark)
    if "faulty-lines" in corrections:
        frame = with_lines_mended(frame)
    if "edge-lines" in corrections:
        frame = without_edge_lines(frame)
    look = first_look(frame.pixels, frame.masked)
    spot = _first_to_settle(_Search(frame, look, corrections, detail, clear, 2 * (area or 0)))
    if area:
        spot = replace(spot, moments=_in_rectangle(spot, area))
    _note_corrections(spot)
    return spot


def _measured(search: _Search, window: Window, guess: Ellipse, widest: float) -> tuple[Window, Moments]:
    """The WINDOW as corrected, and the moments of its light, in an area that reaches at most WIDEST sigmas."""
    corrections = search.corrections
    if "bad-pixels" in corrections:
        window = with_bad_pixels_mended(window, guess, bool(search.frame.picture.facts.bent_by))
    if "smear" in corrections:
        window = without_smear(search.look.blocks, window, guess)
    if "bands" in corrections:
        window = without_bands(window, guess)
    if "ghosts" in corrections:
        window = with_ghosts_marked(window, guess)

    clear = max(search.reach, search.clear / guess.sigmas[1])
    if "uneven-baseline" in corrections:
        baseline, gap = uneven_baseline(window, guess, clear, widest)
        widest = min(widest, gap)
    else:
        baseline = plane_baseline(window, guess, max(clear, widest))
    area_round = partial(trimmed_area, baseline, widest) if "trimmed-area" in corrections else rectangle

    for _ in range(1 if window.left_out is None else _ESTIMATES):
        window = with_hidden_light_estimated(window, guess, baseline)
        moments = second_moments(window, guess, baseline, area_round)
        guess = moments.ellipse
    return window, moments


def _settled(search: _Search, guess: Ellipse, widest: float) -> Spot:
    """Measure in a window round GUESS, and again until the window suits what was found."""
    # The window leaves two sigmas for the baseline, beyond an area whose corners may swing.
    sigmas, mosaic = max(STANDARD_REACH, 1.2 * search.reach) + 2, False
    for attempt in range(_WINDOWS):
        # An even side holds whole cells of a colour mosaic.
        side = max(int(4 * guess.sigmas[1] / search.detail) // 2 * 2, 2 if mosaic else 1)
        window = cut_window(search.frame, guess, sigmas, 1.3 * search.clear, side)
        spot = Spot(search.frame, search.look, *_measured(search, window, guess, widest), mosaic)
        progress((attempt + 1) / _WINDOWS)
        if side == 1 and "mosaic" in search.corrections and is_mosaic(spot.moments, spot.power_errors.noise()):
            mosaic = True
        elif guess.change_to(spot.ellipse) < _SUITS:
            break
        guess = spot.ellipse
    check_range(spot.lit.max())
    _check_is_a_beam(spot)
    return spot


def _first_to_settle(search: _Search) -> Spot:
    """If the light runs on into the background, start again from the spot's core, and then with a tight area."""
    look, refusals = search.look, []
    for from_core, widest in ((False, STANDARD_REACH), (True, STANDARD_REACH), (True, _TIGHT_REACH)):
        try:
            return _settled(search, look.core if from_core else look.ellipse, widest)
        except ImprocError as refusal:
            refusals.append(refusal)
    raise refusals[0]


def _check_is_a_beam(spot: Spot) -> None:
    if not spot.power > _SURE * spot.power_errors.noise():
        raise ImprocError(
            "no beam: the brightest patch holds no more light than the noise could give; "
            "use more light, or `average` several frames"
        )
    # A beam that fills the frame leaves its baseline in doubt too, but can still be fitted.
    if spot.is_on_uneven_ground and not spot.power > _SURE * spot.power_errors.total() and not _fills_frame(spot):
        raise ImprocError(
            "no beam: the brightest patch holds no more light than the background's unevenness could give; "
            "give dark=, or use more light"
        )


def _fills_frame(spot: Spot) -> bool:
    """Its bright core must be that large too, or the light has only run on into the background."""
    area = 4 * math.pi * min(math.prod(spot.ellipse.sigmas), math.prod(spot.look.core.sigmas))
    return area > _FILLS * spot.frame.pixels.size


def _in_rectangle(spot: Spot, area: float) -> Moments:
    """The same light in the standard's rectangle, AREA diameters a side."""
    try:
        return second_moments(spot.window, spot.ellipse, spot.baseline, partial(rectangle, reach=2 * area))
    except ImprocError as error:
        raise ImprocError(
            f"over area={area:g}, noise or an uneven baseline outweighs the beam; give area=auto, or dark="
        ) from error


def _note_corrections(spot: Spot) -> None:
    if spot.mosaic:
        note("the pixels form a colour mosaic, so they were taken in cells of 2x2")
    if spot.window.mended:
        note(f"{counted(spot.window.mended, 'hot or dead pixel')} near the spot took the median of the neighbours")
    for stripe in spot.window.stripes:
        height = abs(stripe.light).max() / spot.lit.max()
        note(f"{stripe.name} was taken off: it runs along the {stripe.along}, at {height:.2%} of the peak")
