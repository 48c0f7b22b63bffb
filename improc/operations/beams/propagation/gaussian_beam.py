"""How a Gaussian beam spreads."""

import math
from typing import Annotated

from improc.command import command
from improc.kinds import Distance, Length, Number, Recall
from improc.notices import ImprocError, warn
from improc.values.result import Measure, Result

RefractiveIndex = Annotated[float, Number(0.1, 10)]


def check_paraxial(half_angle: float) -> None:
    if half_angle > 0.3:
        warn("paraxial", f"a half-angle of {half_angle:.2g} rad is too wide for a formula that assumes small angles")


@command(keys="m z", asks="distance wavelength waist")
def propagate(
    *,
    distance: Annotated[float, Distance(signed=True)],
    wavelength: Length,
    waist: Annotated[float | None, Distance(), Recall("radius")] = None,
    index: RefractiveIndex = 1,
    m2: Annotated[float, Number(1, 1e4)] = 1,
) -> Result:
    """Work out a Gaussian beam's radius away from its waist.

    distance: distance from the waist
    wavelength: wavelength in vacuum
    waist: 1/e^2 radius at the waist; the last radius that `gaussian`, `gaussian2d`, `beam` or `mfd` found, if left out
    index: refractive index of the medium
    m2: beam propagation ratio; 1 for a true Gaussian
    Example: propagate distance=2540um wavelength=851nm waist=3.108um
    Example: read nearfield.pgm; calibrate width=24um; gaussian2d; propagate distance=2.54mm wavelength=851nm
    """
    if waist is None:
        raise ImprocError("no radius has been measured yet; measure a calibrated picture, or give waist=")
    divergence = m2 * wavelength / (math.pi * waist * index)
    check_paraxial(divergence)
    return Result(
        waist_um=Measure(waist, "um", "1/e^2 radius at the waist"),
        distance_um=Measure(distance, "um", "from the waist"),
        radius_um=Measure(math.hypot(waist, divergence * distance), "um", "1/e^2 radius at that distance"),
        rayleigh_um=Measure(waist / divergence, "um", "Rayleigh length"),
        divergence_mrad=Measure(1000 * divergence, "mrad", "half-angle, in the far field"),
    )
