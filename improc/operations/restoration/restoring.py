"""The `restore` command."""

from functools import partial
from typing import Annotated, Literal

import numpy as np

from improc.command import command
from improc.effects import SMOOTHS, kernel_blur, spread_by
from improc.kinds import Choice, Number, Region, Whole
from improc.notices import ImprocError, note
from improc.operations.restoration import iterative, linear
from improc.operations.restoration.blurring import Angle, Cutoff, Radius, Sigma, Travel, measured_psf, stated_blur
from improc.operations.restoration.blurs import Blur, normalised
from improc.operations.restoration.checks import BLUR_ERROR, without_misfit, without_ringing
from improc.operations.restoration.choice import Finding, best_gamma
from improc.operations.restoration.estimation import (
    Subject,
    balance_of,
    blind,
    blur_fields,
    confidence_field,
    constant_nsr,
    noise_fields,
)
from improc.operations.restoration.levels import Levels
from improc.operations.restoration.noise import Balance
from improc.operations.restoration.parts import Parts
from improc.values.limits import MAX_ITERATIONS
from improc.values.picture import Array, Picture
from improc.values.result import Result

Method = Annotated[str, Choice("edges", "wiener", "inverse", "equalize", "lucy", auto="edges", equalise="equalize")]
Ratio = Annotated[float, Number(0, 1000)] | Literal["frequency", "constant"]

_LARGE = 2**20  # pixels; the borders of a larger picture are a small part of it, and may be treated more roughly
_SEARCH_SHARE = 0.3  # of the progress shown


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

    levels, given = Levels(picture), nsr if isinstance(nsr, float | int) else None
    sought = psf is None and not (length or radius or sigma)
    subject, found = Subject(levels, region, sought, quick=given is not None), Finding(1, blur)
    if psf is not None:
        kernel = measured_psf(psf)
    elif sought:
        found = blind(subject, share=_SEARCH_SHARE)
        kernel = found.psf
    if gamma is None and not sought and picture.facts.bent_by and levels.span:
        gamma = best_gamma(Parts(levels, subject.noise), kernel)
    found = found._replace(gamma=gamma or found.gamma)
    fields = blur_fields(picture, found) | noise_fields(subject, given)
    fields |= confidence_field(found.confidence if sought else None)
    if psf is not None or (sigma and blur == Blur()):
        fields["kind"] = "gaussian" if sigma else "psf"
    if fields["kind"] == "none":
        note("no blur was found, so the picture is unchanged; if you know the blur, give length=, radius= or sigma=")
    if fields["kind"] == "none" or not levels.span:
        return picture.with_result(Result(**fields))
    if max(kernel.shape) > 2 * max(picture.pixels.shape) + 64:
        raise ImprocError(f"a blur {max(kernel.shape)} pixels across will not do for a picture of {picture}")

    levels, subject = levels.straightened(found.gamma), subject.straightened(found.gamma)
    ratio = constant_nsr(subject.levels, max(subject.noise, levels.least_noise)) if nsr == "constant" else given
    if ratio is not None and method not in ("edges", "lucy"):
        balance = Balance(subject.noise, ratio)  # these need nothing from the spectrum, which saves most of the time
    else:
        # An estimated blur is never exact, and on a very clean picture its error outweighs the noise.
        balance = balance_of(subject, kernel, least=BLUR_ERROR * levels.span * sought)
        if ratio is None and found.kind == "shake":
            balance = without_misfit(subject.levels, kernel, balance)
        if ratio is not None:
            balance = balance.with_noise(balance.noise * (max(ratio, 1e-7) / balance.smoothing) ** 0.5)
    if method == "edges" and sought:
        run = partial(_iterate, levels, kernel, method=method, iterations=iterations)
        restored = run(balance, done=_SEARCH_SHARE)
        restored = without_ringing(levels, kernel, balance, subject.noise, restored, partial(run, done=1))
    elif method in ("edges", "lucy"):
        restored = _iterate(levels, kernel, balance, method, iterations, _SEARCH_SHARE * sought)
    else:
        # Whoever gives the ratio wants speed.
        hurry = given is not None and picture.pixels.size > _LARGE
        undo = _filter(method, balance, ratio, floor)
        restored = linear.filtered(levels.values, kernel, undo, balance.smoothing, hurry)
    return spread_by(levels.picture_of(restored), kernel_blur(kernel)).with_result(Result(**fields))


def _filter(method: str, balance: Balance, ratio: float | None, floor: float | None) -> linear.Filter:
    if method != "inverse":
        make = linear.wiener if method == "wiener" else linear.equalize
        return make(balance.nsr if ratio is None else lambda fx, fy: ratio)
    if floor is None:
        floor = float(np.clip(3 * balance.smoothing**0.5, 0.01, 0.5))
        note(f"floor={floor:.2g}")
    return linear.inverse(floor)


def _iterate(levels: Levels, psf: Array, balance: Balance, method: str, iterations: int | None, done: float) -> Array:
    if method == "edges":
        quick = levels.values.size > _LARGE and not iterations
        steps = iterations or iterative.EDGE_STEPS // (1 + quick)
        solve = partial(
            iterative.keep_edges, psf=psf, balance=balance, ceiling=levels.ceiling, steps=steps, quick=quick
        )
    else:
        steps = iterations or int(np.clip(2 / balance.smoothing**0.5, 5, 200))
        if not iterations:
            note(f"iterations={steps}")
        # Light is never negative, and neither may the psf be, which noise in a measured one can make it.
        solve = partial(iterative.lucy, psf=normalised(psf.clip(0)), smoothing=balance.smoothing, steps=steps)
    return iterative.in_tiles(levels.values, psf, solve, steps, done)
