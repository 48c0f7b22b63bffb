"""Reasons not to believe a measurement of a spot. Each gives a warning with a stable code."""

import math

import numpy as np
from numpy.typing import ArrayLike

from improc.counts.caveats import warn_if_nonlinear, warn_if_smoothed
from improc.notices import counted, note, warn, warned
from improc.operations.beams.iso11146.ellipse import Ellipse
from improc.operations.beams.spots.errors import Errors
from improc.operations.beams.spots.noise import MUCH_BLACK
from improc.operations.beams.spots.other_light import ghost_effects, halo_share, has_separate_parts, lopsidedness
from improc.operations.beams.spots.search import FirstLook
from improc.operations.beams.spots.spot import Spot
from improc.values.picture import Array

LEAST_DIAMETER = 10  # pixels; here a pixel's own width adds 0.7 % to a diameter
_MASKED = 0.002  # of the light; lost from the wings, this would take about 0.5 % off a diameter
_SMOOTHED = 0.002  # a change in width that no real camera would resolve
_UNCERTAIN = 0.016  # beyond this share, an error of 5 % is within three standard uncertainties
_OFF_EDGE = 0.01  # of a diameter, which is about the error of a good frame
_OTHER_LIGHT = 0.03  # of the spot's power; an uncoated face of glass reflects 4 %
_GHOST_EFFECT = 0.05  # on a diameter; an error of this size must never pass in silence
_SKEWED = 0.4  # what a spot with 3 % of the power gives, two and a half sigmas from a Gaussian
_ONE_SIDED = 0.033  # of a diameter; real beams with no ghost have been seen to reach 0.025
_HALO = 0.05  # of the spot's power; a loss of this size must never pass in silence


def check_spot(spot: Spot) -> None:
    """The checks that every measurement needs."""
    check_exposure_and_field(spot)
    check_mask(spot, spot.window.masked)
    _check_surroundings(spot)


def check_mask(spot: Spot, masked: Array | None) -> None:
    """MASKED marks cells of its window."""
    if masked is not None and (hidden := abs(spot.lit[masked].sum()) / spot.power) > _MASKED:
        warn(
            "masked",
            f"masked pixels hide about {hidden:.1%} of the light, which was estimated from the pixels round them; "
            "move the beam clear of them",
        )


def check_exposure_and_field(spot: Spot) -> None:
    _check_counts(spot)
    if max(spot.edge_losses) > _OFF_EDGE:
        warn("truncated", "the light runs off the edge of the picture or region; centre it, or widen the field")
    check_sampling(4 * spot.ellipse.sigmas[1], max(LEAST_DIAMETER * (1 + spot.mosaic), 5 * spot.window.side))
    if (black := spot.noise.black_share) > MUCH_BLACK:
        warn(
            "baseline",
            f"{black:.0%} of the unlit pixels are clipped at black, so faint wings are lost; "
            "raise the black level, and do not take the background off first",
        )


def check_smoothing(spot: Spot, share: float) -> None:
    """For a width that is uncertain by SHARE of itself."""
    warn_if_smoothed(spot.picture, spot.ellipse.sigmas[1], max(share, _SMOOTHED))


def check_other_light(look: FirstLook, ellipse: Ellipse, sigmas: float, ghosts: float = 0) -> bool:
    if found := (share := max(look.share_beyond(ellipse, sigmas), ghosts)) > _OTHER_LIGHT:
        warn(
            "multiple-spots",
            f"other spots, with {share:.0%} as much light as the brightest, were left out; "
            "`spots` measures them all, and region= chooses another",
        )
    return found


def check_lopsidedness(spot: Spot) -> None:
    """For second moments, which a faint spot that overlaps the beam can change greatly."""
    if warned("multiple-spots") or max(spot.edge_losses) > _OFF_EDGE:
        return
    skewness, one_sided = lopsidedness(spot)
    explained = any(map(warned, ("baseline", "low-signal", "undersampled")))
    if skewness > _SKEWED or (one_sided > _ONE_SIDED and not explained):
        advice = "`mask` it, or try `spots` or `gaussian2d`"
        warn("multiple-spots", f"the light is lopsided, as when a second spot overlaps; {advice}")


def check_sampling(diameter: float, least: int = LEAST_DIAMETER) -> None:
    if diameter < least:
        warn("undersampled", f"the spot is {diameter:.1f} px across, under {least}; magnify it optically")


def check_precision(spot: Spot, errors: Errors, what: str, *mixes: ArrayLike) -> None:
    """Warn if WHAT is poorly known. Each of the MIXES of the ERRORS gives its uncertainty as a share."""
    noisy, uneven, guessed = (max(map(part, mixes or [1])) for part in (errors.noise, errors.baseline, errors.guessed))
    if spot.noise.is_blotchy:
        noisy, uneven = 0, math.hypot(noisy, uneven)
    # Parts that are each tolerable can add up to too much. The largest then takes the blame.
    if not math.hypot(noisy, uneven, guessed) > _UNCERTAIN:
        return
    limit = min(_UNCERTAIN, max(noisy, uneven, guessed))
    if noisy >= limit and spot.noise.is_grainy and not warned("undersampled"):
        warn("speckle", f"speckle, grain or fine structure leaves {what} uncertain by {noisy:.1%}; `average` frames")
    elif noisy >= limit:
        warn("low-signal", f"noise leaves {what} uncertain by {noisy:.1%}; use more light, or average frames")
    if uneven >= limit and spot.noise.black_share <= MUCH_BLACK:
        warn("baseline", f"an uneven or coarse baseline leaves {what} uncertain by {uneven:.1%}; try a dark frame")
    if guessed >= limit and spot.window.stripes and not (warned("masked") or warned("multiple-spots")):
        advice = "dim the beam and lengthen the exposure"
        warn("smear", f"taking off smear leaves {what} uncertain by {guessed:.1%}; {advice}")


def check_roundness(spot: Spot) -> None:
    """For measurements that average round the centre."""
    ellipse = spot.ellipse.stretched(spot.aspect)
    if not ellipse.is_round:
        major, minor = ellipse.sigmas
        warn("poor-fit", f"the spot is not round (ellipticity {minor / major:.2f}), and this is an average round it")


def _check_counts(spot: Spot) -> None:
    """That they follow the light."""
    warn_if_nonlinear(spot.picture)
    if spot.saturated is not None:
        count = int(np.count_nonzero(spot.saturated[spot.window.around(spot.ellipse, 3)]))
        warn("saturated", f"{counted(count, 'pixel')} clipped, in the camera or a later step; shorten the exposure")
    elif not (warned("nonlinear") or spot.picture.facts.blur):
        top, flanks = spot.noise.quiet_parts()
        if flanks:
            warn("nonlinear", "the spot has less noise than the dark, as under a gamma; turn that off, or `linearize`")
        elif top:
            warn("saturated", "the spot's top has less noise than the dark, so it was clipped; shorten the exposure")


def _check_surroundings(spot: Spot) -> None:
    power, effect = ghost_effects(spot)
    if not check_other_light(spot.look, spot.ellipse, max(spot.area.reach, 4) + 1, power):
        ghost = f"a ghost with {power:.2%} of the power was left out"
        if effect > _GHOST_EFFECT:
            counted_in = f"counted with the beam, it would add up to {effect:.0%} to a diameter"
            warn("multiple-spots", f"{ghost}; {counted_in}; `spots` measures bright ones")
        elif power > 0:
            note(ghost)
    if max(spot.edge_losses) < 0.1 and has_separate_parts(spot):
        warn("multiple-spots", "the light has separate parts, which were measured as one; try `spots` or region=")
    if spot.look.brighter_at_edge and not warned("multiple-spots"):
        warn("multiple-spots", "broad, brighter light at the picture's edge was taken for background; check the figure")
    if (halo := halo_share(spot)) > _HALO:
        warn("baseline", f"a halo with at least {halo:.0%} as much light as the spot was taken for background")
