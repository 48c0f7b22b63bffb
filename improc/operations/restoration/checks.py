"""What `restore` does when a blur that it found does not quite fit: its error is allowed for as more noise."""

from collections.abc import Callable

from improc.notices import note, warn
from improc.operations.restoration.levels import Levels
from improc.operations.restoration.noise import Balance, excess_detail
from improc.operations.restoration.ringing import Ringing
from improc.operations.restoration.shake.kernel import extent
from improc.values.picture import Array

BLUR_ERROR = 0.0015  # of the picture's range; no estimate is exact, and on a very clean picture that outweighs noise

_GENTLER, _MOST_STEPS = 2, 4  # the noise is raised by this factor, so many times at most
_EXCESS = 1.2  # true kernels reach 0.8 in tuning
_RINGING = 2.5  # times the noise; faint real detail adds up to 2.1 to the smooth parts of the tuning photographs
_SEVERE_RINGING = 0.05  # of the range
_MOST_SMOOTH_NOISE = 0.012  # of the range; with more allowed for, faint print would pass for a smooth part
_ADVICE = "so the blur may be wrong; compare it with the picture before (`undo`)"


def without_misfit(levels: Levels, psf: Array, balance: Balance) -> Balance:
    for _ in range(_MOST_STEPS):
        if excess_detail(levels.sample, psf, balance) < _EXCESS:
            break
        warn("doubtful", f"the result needed a gentler filter to look like a scene, {_ADVICE}")
        balance = balance.with_noise(_GENTLER * balance.noise)
    return balance


def without_ringing(
    levels: Levels, psf: Array, balance: Balance, white_noise: float, restored: Array, again: Callable[[Balance], Array]
) -> Array:
    """RESTORED, which AGAIN would make under another balance."""
    ringing = Ringing(levels.values, restored, extent(psf), min(balance.noise, _MOST_SMOOTH_NOISE * levels.span))
    if ringing.strength < _RINGING * max(white_noise, BLUR_ERROR * levels.span):
        return restored
    note("ringing was taken out of the smooth parts")
    if ringing.strength > _SEVERE_RINGING * levels.span:
        warn("doubtful", f"the result rings, {_ADVICE}")
    if ringing.strength > _RINGING * balance.noise:
        restored = again(balance.with_noise(_GENTLER * balance.noise))
    return ringing.removed_from(restored)
