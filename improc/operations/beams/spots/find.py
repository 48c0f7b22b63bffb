"""The steps from a picture to its spot: the frame, a first look, a window, stray light, and the moments."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from improc.counts.region import Rectangle, cut_patch, unmasked_part
from improc.notices import ImprocError, counted, note, progress
from improc.operations.beams.spots.ellipse import Ellipse
from improc.operations.beams.spots.ghosts import bright_core, find_ghosts
from improc.operations.beams.spots.lines import with_lines_mended, without_edge_lines
from improc.operations.beams.spots.moments import (
    STANDARD_REACH,
    TIGHT_REACH,
    Moments,
    iterate_moments,
    moments_in_rectangle,
)
from improc.operations.beams.spots.noise import MUCH_BLACK
from improc.operations.beams.spots.search import FirstLook, check_range, first_look
from improc.operations.beams.spots.sensor import is_mosaic
from improc.operations.beams.spots.spot import Spot
from improc.operations.beams.spots.stripes import find_bands, find_smear
from improc.operations.beams.spots.window import Window, cut_window
from improc.values.picture import Picture

_ATTEMPTS = 5  # at cutting a window that suits the spot
_SURE = 5  # the power over its uncertainty
_SURER = 1.5  # how much surer a later start must be, to be preferred
_RUNAWAY = 2  # a spot that settles at this many times the size of its core has taken in the background
_FILLS = 0.4  # of the frame, inside the diameter


def find_spot(
    picture: Picture,
    dark: Picture | None = None,
    *,
    region: Rectangle | None = None,
    area: float | None = None,
    detail: int = 24,
    clear: float = 0,
    mend: bool = True,
) -> Spot:
    """The brightest spot in PICTURE, or a refusal.

    area: side of the integration rectangle in diameters; None trims the area to the light
    detail: least number of cells across the spot
    clear: radius in pixels that the window must hold and the baseline must avoid
    mend: take out hot and dead pixels, faulty lines, smear and ghosts
    """
    frame = cut_patch(picture, unmasked_part(picture, region), dark)
    frame = with_lines_mended(without_edge_lines(frame)) if mend else frame
    look = first_look(frame.pixels, frame.masked)
    sigmas = max(STANDARD_REACH, 2 * (area or 0) * 1.2) + 2

    def settled(guess: Ellipse, widest: float) -> Spot:
        least_side = 1
        for attempt in range(_ATTEMPTS):
            # An even side holds whole cells of a colour mosaic.
            side = max(int(4 * guess.sigmas[1] / detail) // 2 * 2, least_side)
            window = cut_window(frame, guess, sigmas, 1.3 * clear, side, mend)
            window, start = _with_stray_light_marked(look, window, guess) if mend else (window, guess)
            moments = _moments(window, start, max(2 * (area or 0), clear / guess.sigmas[1]), widest)
            progress((attempt + 1) / _ATTEMPTS)
            spot = Spot(frame, look, window, moments, least_side > 1)
            if side == 1 and _shows_mosaic(spot):
                least_side = 2
            elif guess.change_to(moments.ellipse) < 0.2:
                break
            guess = moments.ellipse
        check_range(spot.lit.max())
        return spot

    spot = _surest(look, settled)
    _check_is_a_beam(spot)
    if area:
        try:
            spot = replace(spot, moments=moments_in_rectangle(spot.window, spot.moments, area))
        except ImprocError as error:
            raise ImprocError(
                f"over area={area:g}, noise or an uneven baseline outweighs the beam; give area=auto, or dark="
            ) from error
    _note_corrections(spot)
    return spot


def _surest(look: FirstLook, settled: Callable[[Ellipse, float], Spot]) -> Spot:
    """Settle from the first look. While the light runs into the background, start again from its core, more tightly."""
    whole = look.ellipse.widened(0.2 * look.ellipse.sigmas[1] ** 2)  # the first look misses the wings
    best, refusals = None, []
    for from_core, widest in ((False, STANDARD_REACH), (True, STANDARD_REACH), (True, TIGHT_REACH)):
        try:
            spot = settled(look.core() if from_core else whole, widest)
        except ImprocError as refusal:
            refusals.append(refusal)
            continue
        if from_core and spot.moments.ellipse.sigmas[0] > _RUNAWAY * look.core().sigmas[0]:
            continue
        if best is None or _sureness(spot) > max(_SURER * _sureness(best), _SURE):
            best = spot
        if _sureness(best) > 2 * _SURE or not _is_uneven(best):
            break
    if best is None:
        raise refusals[0]
    return best


def _with_stray_light_marked(look: FirstLook, window: Window, guess: Ellipse) -> tuple[Window, Ellipse]:
    """The WINDOW with its smear and its ghosts, and a guess at the beam without them."""
    window = window._replace(stripes=find_smear(look, window, guess))
    window = window._replace(stripes=window.stripes + find_bands(window, guess))
    ghosts = find_ghosts(window, guess)
    return (window._replace(ghosts=ghosts.cells), ghosts.beam) if ghosts else (window, guess)


def _moments(window: Window, start: Ellipse, clear: float, widest: float) -> Moments:
    try:
        return iterate_moments(window, start, clear, widest)
    except ImprocError:
        # The empty rim of a wide area can outweigh the beam, and the first look may have taken in blotches.
        return iterate_moments(window, bright_core(window, start), clear, TIGHT_REACH)


def _check_is_a_beam(spot: Spot) -> None:
    if not _significance(spot) > _SURE:
        raise ImprocError(
            "no beam: the brightest patch holds no more light than the noise could give; "
            "use more light, or `average` several frames"
        )
    # A beam that fills the frame leaves its baseline in doubt too, but can still be fitted.
    area = math.pi * 4 * math.prod(spot.moments.ellipse.sigmas)
    if _is_uneven(spot) and area < _FILLS * spot.frame.pixels.size and _sureness(spot) < _SURE:
        raise ImprocError(
            "no beam: the brightest patch holds no more light than the background's unevenness could give; "
            "give dark=, or use more light"
        )


def _shows_mosaic(spot: Spot) -> bool:
    clear = spot.moments.ellipse.sigmas[1] > 1.5 and _significance(spot) > 25
    return clear and is_mosaic(spot.lit, spot.power_errors.noise())


def _significance(spot: Spot) -> float:
    """The power over its noise."""
    return float(np.divide(spot.power, spot.power_errors.noise()))


def _sureness(spot: Spot) -> float:
    """The power over its whole uncertainty."""
    return float(np.divide(spot.power, spot.power_errors.total()))


def _is_uneven(spot: Spot) -> bool:
    """Whether the background is, as far as clipping at black lets it be seen."""
    baseline = spot.moments.baseline
    return bool(baseline.is_uneven or baseline.drift) and spot.noise.black_share <= MUCH_BLACK


def _note_corrections(spot: Spot) -> None:
    if spot.mosaic:
        note("the pixels form a colour mosaic, so they were taken in cells of 2x2")
    if spot.window.hot:
        note(f"{counted(spot.window.hot, 'hot or dead pixel')} near the spot took the median of the neighbours")
    for stripe in spot.window.stripes:
        height = abs(stripe.light).max() / spot.lit.max()
        what = "a stripe through the spot, such as a CCD's smear," if stripe.kind == "smear" else "banding"
        note(f"{what} was taken off: it runs along the {stripe.along}, at {height:.2%} of the peak")
