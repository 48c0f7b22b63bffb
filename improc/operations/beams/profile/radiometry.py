"""What a beam's profile gives once more is known of the bench: divergence, peak irradiance, and an aperture's share."""

import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from improc.counts.noise import pixel_noise
from improc.kernels.blocks import block_sums
from improc.kinds import Kind, Number
from improc.notices import warn
from improc.operations.beams.iso11146.window import bounds_of
from improc.operations.beams.profile.widths import total_power
from improc.operations.beams.spots.rings import within
from improc.operations.beams.spots.spot import Spot
from improc.values.picture import Array, Picture
from improc.values.result import Measure

_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "": 1, "k": 1e3, "M": 1e6}
_CM2 = 1e8  # square micrometres
_STEADY = 0.005  # of the peak; bins are made large enough to have no more noise than this
_WIDEST_BIN = 1 / 3  # sigmas; a parabola over five of these is under 1 % below a Gaussian's top
_LEAST_APERTURE = 6  # pixels across; the share in a smaller one depends on where its rim cuts them


class BeamPower(Kind):
    """Held in watts or joules, which is the UNIT. From Python a bare number is in those."""

    def __init__(self, unit: str, *, like: str) -> None:
        self.unit, self.like = unit, like

    def convert(self, value: Any) -> float:
        if isinstance(value, str):
            # The prefix keeps its case, since m is not M.
            if not (found := re.fullmatch(rf"(.*?)\s*([{''.join(_PREFIXES)}]?)(?i:{self.unit})", value.strip())):
                raise ValueError
            value = f"{float(found[1]) * _PREFIXES[found[2]]:.15g}"
        return Number(above=0).convert(value)

    def expects(self, picture: Picture | None = None) -> str:
        return f"an amount above 0 with its unit, like {self.like}"

    def format(self, value: float) -> str:
        return super().format(value) + self.unit


class Bench(NamedTuple):
    """Lengths are in micrometres, and the spot's picture must be calibrated."""

    focal: float | None
    power: float | None
    energy: float | None
    aperture: float | None

    def fields(self, spot: Spot, diameters: Mapping[str, Measure]) -> dict[str, Measure]:
        found = {}
        if self.focal:
            for axis in "xy":
                diameter = diameters[f"d_{axis}"]
                angle, err = 1000 * diameter.um / self.focal, 1000 * diameter.um_err / self.focal
                found[f"divergence_{axis}_mrad"] = Measure(angle, "mrad", f"full angle along {axis}", err)
        if self.power or self.energy:
            density, err = _peak_per_cm2(spot)
            for name, unit, amount in (("peak_w_cm2", "W/cm^2", self.power), ("peak_j_cm2", "J/cm^2", self.energy)):
                if amount:
                    found[name] = Measure(amount * density, unit, "at the peak", amount * err)
        if self.aperture:
            found["through"] = _through(spot, self.aperture)
        return found


def _peak_per_cm2(spot: Spot) -> tuple[float, float]:
    """The share of all the light that would fall on a square centimetre as bright as the peak, and its uncertainty."""
    (peak, peak_err), power = steady_peak(spot), total_power(spot)
    assert spot.picture.pitch
    density = peak / power.value * _CM2 / math.prod(spot.picture.pitch)
    return density, density * math.hypot(peak_err / peak, power.err / power.value, 2 * spot.picture.facts.pitch_share)


def steady_peak(spot: Spot) -> tuple[float, float]:
    """The light in the brightest pixel, were there no noise; and its uncertainty.

    The highest of many noisy values is too high. So one half of the pixels finds the place, and the other half, whose
    noise had no say in that, gives the height there. Then they change parts.
    """
    sigma, top = spot.ellipse.sigmas[1], float(spot.lit.max())
    margin = math.ceil(max(sigma, 4) / spot.window.side)
    rows, columns = (
        slice(max(span.start - margin, 0), min(span.stop + margin, size))
        for span, size in zip(bounds_of(spot.lit >= top / 2), spot.lit.shape, strict=True)
    )
    light = spot.lit_pixels((rows, columns))
    noise = max(pixel_noise(light, light < top / 2), spot.noise.sigma)
    side = max(1, min(math.ceil(noise / top / _STEADY), int(_WIDEST_BIN * sigma)))
    side += spot.mosaic and side % 2
    (one, other), gain = _parabolas_by_halves(block_sums(light, side, side) / side**2, side)
    peak = float(one.flat[other.argmax()] + other.flat[one.argmax()]) / 2
    # A Gaussian's top may lie between bins, and is sharper than the parabola.
    blunting = 0.1 * (side / sigma) ** 2 + 0.5 * (side / sigma) ** 4
    hidden = top - float((spot.lit * spot.measured).max())
    return peak, math.hypot(gain * noise / side, blunting * peak, spot.baseline_err, hidden)


def _parabolas_by_halves(bins: Array, side: int) -> tuple[list[Array], float]:
    """At each bin, the height of a parabola through those near it that are on the black squares of a chessboard, and
    of one through those on the white. Then how much of a bin's noise is left in the mean of the two."""
    from scipy.ndimage import correlate

    down, right = np.mgrid[-2:3, -2:3]
    squares = down**2 + right**2 + (1 - 1 / side**2) / 6  # the mean over each bin's pixels, which are SIDE across
    kernels = np.zeros((2, *squares.shape))
    for parity, kernel in enumerate(kernels):
        used = ((down + right) % 2 == parity) & (squares < squares.max())
        kernel[used] = np.linalg.pinv(np.vander(squares[used], 2, increasing=True))[0]
    alike, unlike = (correlate(bins, kernel, mode="mirror") for kernel in kernels)
    is_black = np.indices(bins.shape).sum(axis=0) % 2 == 0
    halves = [np.where(is_black, alike, unlike), np.where(is_black, unlike, alike)]
    return halves, float(np.linalg.norm(kernels)) / 2


def _through(spot: Spot, aperture: float) -> Measure:
    assert spot.picture.pitch
    radius, side = aperture / 2 / spot.picture.pitch[0], spot.window.side
    if 2 * radius < _LEAST_APERTURE * max(1, spot.aspect):
        warn("undersampled", f"the aperture is {2 * radius:.2g} px across, under {_LEAST_APERTURE}; magnify optically")
    light, (x, y) = spot.lit_pixels(spot.box), spot.offsets
    x, y = (at[0] - (side - 1) / 2 + np.arange(at.size * side) for at in (x[spot.box[1]], y[spot.box[0], 0]))
    radii, width = np.hypot(x, spot.aspect * y[:, None]), math.sqrt(spot.aspect)

    def share(radius: float) -> float:
        return float(np.vdot(within(radius, radii, width), light) / light.sum())

    passed = share(radius)
    pull = (within(radius, spot.radii_of(spot.box), side * width) - passed) * spot.area.inside[spot.box] / spot.power
    by_pitch = share(radius * (1 + spot.picture.facts.pitch_share)) - passed
    by_rim = (share(radius + 0.5) - 2 * passed + share(max(radius - 0.5, 0))) / 3  # a pixel's own width blurs it
    unseen = passed * math.hypot(spot.area.wings / 2, *spot.edge_losses)
    err = math.hypot(spot.errors(pull, cells=spot.box).total(), by_pitch, by_rim, unseen)
    return Measure(passed, "", f"share of the power within {aperture:g} um across", err)
