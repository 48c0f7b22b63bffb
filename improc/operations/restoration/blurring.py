"""Blurs that the user states, and the command that applies one."""

from typing import Annotated, Literal

import numpy as np

from improc.command import Interview, command
from improc.effects import SMOOTHS, kernel_blur, spread_by
from improc.kernels.correlation import correlate
from improc.kinds import Edge, Index, Number, Whole
from improc.notices import ImprocError, note, warn
from improc.operations.restoration.model.psfs import (
    Blur,
    centred_on,
    convolved,
    diffraction_psf,
    gaussian_psf,
    normalised,
    shake_psf,
)
from improc.values.limits import MAX_BLUR
from improc.values.picture import Array, Picture

Travel = Annotated[float, Number(high=MAX_BLUR, above=0)]
Angle = Annotated[float, Number(-360, 360)]
Radius = Annotated[float, Number(high=MAX_BLUR / 2, above=0)]
Sigma = Annotated[float, Number(0.01, MAX_BLUR // 8)]
Cutoff = Annotated[float, Number(0.05, 100)]

_NEEDS = {
    "motion": ["length"],
    "defocus": ["radius"],
    "both": ["length", "radius"],
    "gaussian": ["sigma"],
    "shake": ["size"],
}


def _ask_blur(ask: Interview) -> None:
    for name in _NEEDS[ask("kind")]:
        ask(name)
        if name == "length":
            ask("angle", blank="0")


@command(keys="b b", asks=_ask_blur, effect=SMOOTHS)
def blur(
    picture: Picture,
    kind: Literal["motion", "defocus", "both", "gaussian", "shake"],
    *,
    length: Travel | None = None,
    angle: Angle | None = None,
    radius: Radius | None = None,
    sigma: Sigma | None = None,
    exact: bool = False,
    cutoff: Cutoff | None = None,
    edge: Edge = "mirror",
    size: Annotated[int, Whole(3, MAX_BLUR)] | None = None,
    seed: Index | None = None,
) -> Picture:
    """Apply a blur: motion, defocus, both, Gaussian or shake.

    Motion is a bar one pixel wide and defocus a disc; each pixel counts by the share of it that they cover. Both are
    centred, so nothing moves. A shake is a random curved path of uneven speed, as a hand makes.

    kind: kind of blur
    length: length of the motion in pixels
    angle: direction of the motion in degrees; 0 if left out
    radius: radius of the defocus disc in pixels
    sigma: standard deviation of the Gaussian in pixels
    exact: use the diffraction pattern of a defocused round lens in place of the disc
    cutoff: for the exact form, the highest frequency that the lens passes, in cycles per pixel: the pixel pitch over
        wavelength times f-number; 0.5 if left out
    edge: what lies beyond the borders
    size: how many pixels across the shake is
    seed: which random shake; 0 if left out
    Example: blur motion length=15 angle=30
    Example: blur defocus radius=4
    Example: blur defocus radius=4 exact=yes cutoff=0.4
    Example: blur gaussian sigma=2
    Example: blur shake size=17 seed=3
    """
    for name, value in {"length": length, "radius": radius, "sigma": sigma, "size": size}.items():
        if (value is None) == (name in _NEEDS[kind]):
            wanted = " and ".join(f"{each}=" for each in _NEEDS[kind])
            fault = f"needs {name}=" if value is None else f"has no use for {name}={value:g}"
            raise ImprocError(f"kind={kind} {fault}; give {wanted}")
    if seed is not None and size is None:
        raise ImprocError(f"kind={kind} has no use for seed={seed}; only kind=shake is random")
    _, psf = stated_blur(length, angle, radius, sigma, exact, cutoff)
    if size is not None:
        psf = shake_psf(size, seed or 0)[::-1, ::-1]  # a correlation with its half turn is the convolution
    return spread_by(correlate(picture, psf, edge=edge), kernel_blur(psf))


def stated_blur(
    length: float | None,
    angle: float | None,
    radius: float | None,
    sigma: float | None,
    exact: bool,
    cutoff: float | None,
) -> tuple[Blur, Array]:
    """The blur that these options describe, and its psf."""
    if angle is not None and length is None:
        raise ImprocError(f"angle={angle:g} is the direction of a motion; give length= too")
    if (exact or cutoff) and radius is None:
        raise ImprocError("exact= and cutoff= describe a defocus; give radius= too")
    stated = Blur(length or 0, (angle or 0) % 180, radius or 0)
    if exact or cutoff:
        psf = convolved(stated._replace(radius=0).psf(), diffraction_psf(stated.radius, cutoff or 0.5))
    else:
        psf = stated.psf()
    return stated, convolved(psf, gaussian_psf(sigma)) if sigma else psf


def measured_psf(picture: Picture) -> Array:
    """The psf that a picture shows, with odd sides and no empty margins."""
    weights = picture.pixels / max(float(np.abs(picture.pixels).max()), 1e-300)
    if not weights.sum() > 0.1 * np.abs(weights).sum():
        raise ImprocError("psf= holds no light; give a picture of a bright point on a background of 0")
    weights = normalised(weights.astype(float))
    pedestal = np.quantile(weights, 0.1) * weights.size
    if pedestal > 0.2 and min(weights.shape) >= 15 and np.ptp(weights):  # a small or even psf may fill its picture
        warn("psf-background", f"about {pedestal:.0%} of the psf's light is an even background; `bias` takes it off")

    # An even side has two middle pixels, and programs differ over which is the origin. Take the one nearer the light.
    centroid = np.array([weights.sum(axis=1 - axis) @ np.arange(side) for axis, side in enumerate(weights.shape)])
    sides = np.array(weights.shape)
    origin = np.where(centroid < (sides - 1) / 2 - 1e-6, (sides - 1) // 2, sides // 2)
    psf = centred_on(weights, *origin)
    if max(psf.shape) > MAX_BLUR + 1:
        raise ImprocError(f"a psf of {picture.width}x{picture.height} will not do; crop it to {MAX_BLUR} pixels a side")
    down, across = centroid - origin
    if np.hypot(down, across) > 1:
        note(f"the psf's light lies {across:.1f},{down:.1f} px off its middle; the result moves back as far")
    return psf
