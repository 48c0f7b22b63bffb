"""What the commands learn from a picture: its noise, its blur, and the balance of noise and scene."""

from copy import copy

import numpy as np

from improc.counts.caveats import warn_if_masked
from improc.counts.noise import noise_under_texture
from improc.counts.surfaces import flattened
from improc.kinds import Region
from improc.notices import ImprocError, counted, note, warn, warned
from improc.operations.restoration.deconvolution.balance import Balance, measure_balance
from improc.operations.restoration.finding.choice import Finding, choose_blur
from improc.operations.restoration.finding.evenness import differs_over_frame
from improc.operations.restoration.finding.parts import Parts
from improc.operations.restoration.finding.thesis import ESTIMATORS
from improc.operations.restoration.model.scaling import Scaled
from improc.operations.restoration.model.spectra import SMALLEST_SIDE
from improc.operations.restoration.shake.confidence import SURE, UNSURE
from improc.values.picture import Array

_LEAST_NOISE_PIXELS = 16  # these give the noise to a fifth
# A region holds some of the scene if it varies this many times as much as its finest detail does, and by this share of
# what the whole picture does. A blank patch of a JPEG can pass the first test alone.
_BUSY, _SCENE = 2, 0.15
_HARMLESS_MASK = 0.05  # of the pixels; guessing so few moves no estimate


class Subject:
    """The `part` of the WHOLE picture that shows the blur, and the standard deviation of the `noise` in its values.

    A REGION that holds some of the scene is all that is looked at. A blank or small one, or any if the blur is not
    SOUGHT, only gives the noise.
    """

    def __init__(self, whole: Scaled, region: Region | None = None, sought: bool = True, quick: bool = False) -> None:
        self.part = whole
        self._noise_is_given = False
        if region is None:
            self.noise = noise_under_texture(whole.values, whole.picture.masked, quick)
            return

        x, y, width, height = region
        values, masked = whole.values[y : y + height, x : x + width], whole.picture.part(region).masked
        scatter = _scatter_about_plane(values, masked)
        self.noise = noise_under_texture(values, masked, quick)
        busy = scatter > _BUSY * max(self.noise, whole.least_noise)
        if sought and busy and min(width, height) >= 2 * SMALLEST_SIDE and scatter > _SCENE * whole.sample.std():
            note("the region holds some of the scene, so the blur and the noise are estimated there")
            self.part = Scaled(whole.picture.part(region), like=whole)
            return
        self.noise = scatter
        self._noise_is_given = True
        if busy:
            warn(
                "busy-region", "the region varies more than its finest detail explains; any scene in it counts as noise"
            )

    def straightened(self, gamma: float) -> "Subject":
        if gamma == 1:
            return self
        new = copy(self)
        new.part = self.part.straightened(gamma)
        new.noise *= new.part.curve.slope(self.part.sample)
        return new

    def find_blur(self, method: str = "likelihood") -> Finding:
        """The blur, with a warning of any doubt."""
        part = self.part
        if min(part.sample.shape) < SMALLEST_SIDE:
            warn("too-small", f"a blur can be found only in a picture of {SMALLEST_SIDE} pixels a side or more")
            return Finding(0)
        if not np.ptp(part.sample):
            warn("flat", "every pixel is the same, so no blur could show")
            return Finding(0)
        if part.masked is not None and part.masked.mean() > _HARMLESS_MASK:
            warn_if_masked(part.picture)

        # A blank patch's noise may be coloured, or may not be blank, and must not change which blur is found.
        parts = Parts(part, noise_under_texture(part.sample, part.masked) if self._noise_is_given else self.noise)
        if parts.side < SMALLEST_SIDE:
            return Finding(0.5)
        found = choose_blur(parts)
        if differs_over_frame(parts, found):
            found = found._replace(confidence=min(found.confidence, UNSURE))
            warn("doubtful", "the blur differs over the frame; give region= to estimate it on the part that matters")
        found = found.scaled(parts.repeats)

        if method != "likelihood":
            read = Finding(found.confidence, ESTIMATORS[method](part.sample), gamma=found.gamma)
            if read.kind != found.kind or not read.blur.resembles(found.blur):
                warn("doubtful", f"method={method} disagrees with the default method, which finds {found}")
                return read._replace(confidence=1 - found.confidence)
            found = read
        if found.confidence < SURE and found.kind != "none" and not warned("doubtful"):
            if found.kind == "shake":
                advice = "look at the result, or give region= a part with clear edges"
                warn("doubtful", f"the evidence for {found} is weak; {advice}")
            else:
                warn("doubtful", f"the zeros of {found} are faint; check them with `spectrum`")
        return found

    def balance(self, psf: Array, least_noise: float = 0) -> Balance:
        """The balance of scene and noise under PSF. Unless a region gave the noise, the zeros can show more of it."""
        noise = max(self.noise, least_noise, self.part.least_noise)
        if self._noise_is_given:
            return measure_balance(self.part.sample, psf, self.part.least_noise).with_noise(noise)
        balance = measure_balance(self.part.sample, psf, noise)
        if balance.noise > 2 * noise and psf.size > 1:
            counts = balance.noise * self.part.unit
            warn("coloured-noise", f"at the blur's zeros the noise is as strong as white noise of {counts:.2g} counts")
        return balance

    def constant_nsr(self, least_noise: float = 0) -> float:
        """The variance of the noise over that of the rest, and 1000 at most."""
        variance = max(self.noise, least_noise) ** 2
        return variance / max(float(self.part.sample.var(dtype=float)) - variance, variance / 1000) if variance else 0.0


def _scatter_about_plane(values: Array, masked: Array | None) -> float:
    """All the noise of a blank region, with the part that neighbours share, which no filter can tell from a scene."""
    count = values.size if masked is None else int(np.count_nonzero(~masked))
    if count < _LEAST_NOISE_PIXELS:
        raise ImprocError(
            f"a region of {values.shape[1]}x{values.shape[0]} with {counted(count, 'pixel')} in use cannot show the "
            f"noise; give one of {_LEAST_NOISE_PIXELS} pixels or more"
        )
    return float(np.sqrt(np.nansum(flattened(values, 1, masked) ** 2) / (count - 3)))  # a plane has three terms
