"""The `restore` command."""

from functools import partial
from typing import Annotated, Literal

import numpy as np

from improc.command import command
from improc.effects import SMOOTHS, kernel_blur, spread_by
from improc.kinds import Choice, Number, Region, Whole
from improc.notices import ImprocError, note
from improc.operations.restoration.blurring import Angle, Cutoff, Radius, Sigma, Travel, measured_psf, stated_blur
from improc.operations.restoration.deconvolution import iterative, linear
from improc.operations.restoration.deconvolution.balance import Balance
from improc.operations.restoration.deconvolution.ringing import without_ringing
from improc.operations.restoration.estimation import blur_fields, confidence_field, noise_fields
from improc.operations.restoration.finding.choice import Finding
from improc.operations.restoration.finding.gammas import best_gamma
from improc.operations.restoration.finding.parts import Parts
from improc.operations.restoration.model.psfs import Blur, extent, normalised
from improc.operations.restoration.model.scaling import Scaled
from improc.operations.restoration.subject import Subject
from improc.values.limits import MAX_ITERATIONS
from improc.values.picture import Array, Picture
from improc.values.result import Result

Method = Annotated[str, Choice("edges", "wiener", "inverse", "equalize", "lucy", auto="edges", equalise="equalize")]
Ratio = Annotated[float, Number(0, 1000)] | Literal["frequency", "constant"]

_LARGE = 2**20  # pixels; the borders of a larger picture are a small part of it, and may be treated more roughly
_BLUR_ERROR = 0.0015  # of the picture's range; no estimate is exact, and on a very clean picture that outweighs noise


@command(keys="b r", asks="", effect=SMOOTHS)
def restore(
    picture: Picture,
    method: Method = "edges",
    *,
    length: Travel | None = None,
    angle: Angle | None = None,
    radius: Radius | None = None,
    sigma: Sigma | None = None,
    exact: bool = False,
    cutoff: Cutoff | None = None,
    psf: Picture | None = None,
    nsr: Ratio = "frequency",
    region: Region | None = None,
    floor: Annotated[float, Number(0, 1)] | None = None,
    iterations: Annotated[int, Whole(1, MAX_ITERATIONS)] | None = None,
    gamma: Annotated[float, Number(0.2, 5)] | None = None,
) -> Picture:
    """Take out the blur that it finds, or the one that you give.

    Reports the same fields as `estimate`. The total of the pixels is kept. If no blur is found, nothing changes.

    method: edges keeps steps sharp and flat parts quiet; wiener is the fastest; inverse divides by the blur;
        equalize restores the power spectrum; lucy is Richardson-Lucy
    length: length of a known motion in pixels
    angle: direction of that motion in degrees; 0 if left out
    radius: radius of a known defocus in pixels
    sigma: standard deviation of a known Gaussian blur in pixels
    exact: the defocus has its diffraction form, as in `blur`
    cutoff: the lens's highest frequency for that form, as in `blur`
    psf: picture of a blurred point, centred, on a background of 0
    nsr: noise-to-signal power ratio, where more is smoother: a number, or measured by frequency or as a constant
    region: X,Y,W,H of the part to find the blur in, or of a featureless patch to measure the noise in
    floor: for inverse, the gain of the blur below which it does not divide; chosen from the noise if left out
    iterations: steps of lucy or edges; chosen for you if left out
    gamma: the power that turns the counts into light; if left out, it is found along with the blur, or for a
        picture that is known to be nonlinear
    Example: blur defocus radius=4; noise 1; restore
    Example: restore method=wiener length=15 angle=30 nsr=0.01
    Example: restore method=inverse radius=3 floor=0.1
    Example: restore method=lucy sigma=1.5 iterations=20
    """
    if floor is not None and method != "inverse":
        raise ImprocError(f"floor={floor:g} is of no use to method={method}; give method=inverse")
    if iterations is not None and method not in ("lucy", "edges"):
        raise ImprocError(f"iterations={iterations} is of no use to method={method}; give method=lucy or edges")
    blur, kernel = stated_blur(length, angle, radius, sigma, exact, cutoff)
    if psf is not None and (length or radius or sigma):
        raise ImprocError("psf= is the whole blur; give it without length=, radius= or sigma=")

    # Find whatever has not been given.
    whole = Scaled(picture)
    given = nsr if isinstance(nsr, float | int) else None
    sought = psf is None and not (length or radius or sigma)
    subject = Subject(whole, region, sought, quick=given is not None)
    found = subject.find_blur() if sought else Finding(1, blur)
    if psf is not None:
        kernel = measured_psf(psf)
    elif sought:
        kernel = found.psf
    if gamma is None and not sought and picture.facts.bent_by and whole.span:
        gamma = best_gamma(Parts(whole, subject.noise), kernel)
    found = found._replace(gamma=gamma or found.gamma)

    fields = blur_fields(picture, found) | noise_fields(subject, given)
    fields |= confidence_field(found.confidence if sought else None)
    if psf is not None or (sigma and blur == Blur()):
        fields["kind"] = "gaussian" if sigma else "psf"
    if fields["kind"] == "none":
        note("no blur was found, so the picture is unchanged; if you know the blur, give length=, radius= or sigma=")
    if fields["kind"] == "none" or not whole.span:
        return picture.with_result(Result(**fields))
    if max(kernel.shape) > 2 * max(picture.pixels.shape) + 64:
        raise ImprocError(f"a blur {max(kernel.shape)} pixels across will not do for a picture of {picture}")

    # Weigh the noise against the scene, in units of light.
    whole, subject = whole.straightened(found.gamma), subject.straightened(found.gamma)
    least_noise = _BLUR_ERROR * whole.span if sought else 0
    ratio = subject.constant_nsr(whole.least_noise) if nsr == "constant" else given
    is_linear = method not in ("edges", "lucy")
    if ratio is not None and is_linear:
        balance = Balance(subject.noise, ratio)  # these need nothing from the spectrum, which saves most of the time
    else:
        balance = subject.balance(kernel, least_noise)
        if ratio is not None:
            balance = balance.with_noise(balance.noise * (max(ratio, 1e-7) / balance.smoothing) ** 0.5)

    if is_linear:
        quick = given is not None and picture.pixels.size > _LARGE  # whoever gives the ratio wants speed
        undo = _filter(method, balance, ratio, floor)
        restored = linear.filtered(whole.values, kernel, undo, balance.smoothing, quick)
    elif method == "edges" and sought:
        solve = partial(_iterate, whole, kernel, method, iterations)
        restored = without_ringing(whole, solve, balance, extent(kernel), max(subject.noise, least_noise))
    else:
        restored = _iterate(whole, kernel, method, iterations, balance)
    return spread_by(whole.picture_of(restored), kernel_blur(kernel)).with_result(Result(**fields))


def _filter(method: str, balance: Balance, ratio: float | None, floor: float | None) -> linear.Filter:
    if method != "inverse":
        make = linear.wiener if method == "wiener" else linear.equalize
        return make(balance.nsr if ratio is None else lambda fx, fy: ratio)
    if floor is None:  # the gain at which dividing would bring up more noise than scene
        floor = float(np.clip(3 * balance.smoothing**0.5, 0.01, 0.5))
        note(f"floor={floor:.2g}")
    return linear.inverse(floor)


def _iterate(whole: Scaled, psf: Array, method: str, iterations: int | None, balance: Balance) -> Array:
    if method == "edges":
        quick = whole.values.size > _LARGE and not iterations
        steps = iterations or (iterative.EDGE_STEPS // 2 if quick else iterative.EDGE_STEPS)
        solve = partial(iterative.keep_edges, psf=psf, balance=balance, ceiling=whole.ceiling, steps=steps, quick=quick)
    else:
        # Only stopping keeps Lucy's noise down, so a noisier picture gets fewer steps.
        steps = iterations or int(np.clip(2 / balance.smoothing**0.5, 5, 200))
        if not iterations:
            note(f"iterations={steps}")
        # Light is never negative, and neither may the psf be, which noise in a measured one can make it.
        solve = partial(iterative.lucy, psf=normalised(psf.clip(0)), smoothing=balance.smoothing, steps=steps)
    return iterative.in_tiles(whole.values, psf, solve, steps)
