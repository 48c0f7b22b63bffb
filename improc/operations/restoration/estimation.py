"""The `estimate` command, and the fields that every command of this family reports."""

import math
from typing import Annotated, Literal

import numpy as np

from improc.command import command
from improc.kinds import Choice, Region
from improc.notices import ImprocError, progress, warn
from improc.operations.restoration.blurs import Blur
from improc.operations.restoration.levels import Levels
from improc.operations.restoration.noise import Balance, flat_noise, weigh, white_noise
from improc.operations.restoration.search import SMALLEST_SIDE, find_blur
from improc.operations.restoration.thesis import ESTIMATORS
from improc.picture import Array, Picture
from improc.result import Measure, Result

Estimator = Annotated[str, Choice("likelihood", *ESTIMATORS, auto="likelihood")]

_SURE = 0.8
_TABLED_FREQUENCIES = np.array([0.01, 0.02, 0.05, 0.1, 0.2, 0.5])


@command(keys="b e", asks="")
def estimate(
    picture: Picture,
    method: Estimator = "likelihood",
    *,
    region: Region | None = None,
    nsr: Literal["constant", "frequency"] = "constant",
) -> Result:
    """Find the motion blur, defocus and noise from the picture alone.

    The other methods are those of the 1986 thesis. Each is checked against the default, and warns if they differ.

    method: how to find the blur
    region: X,Y,W,H of a featureless patch to measure the noise in; the whole picture if left out
    nsr: frequency adds a table of the noise-to-signal ratio by frequency
    Example: blur motion length=15 angle=30; noise 1; estimate
    Example: estimate method=cepstrum region=0,0,24,24 nsr=frequency
    """
    levels = Levels(picture)
    blur, confidence = blind(levels, method)
    noise = noise_of(levels, region)
    fields = blur_fields(picture, blur) | noise_fields(levels, noise) | confidence_field(confidence)
    if blur.kind != "none" or nsr == "frequency":
        balance = balance_of(levels, blur.psf(), noise, trusted=region is not None)
        if nsr == "frequency":
            ratios = balance.nsr(_TABLED_FREQUENCIES, np.zeros(1))
            table = zip(_TABLED_FREQUENCIES, ratios, strict=True)
            fields["nsr_by_frequency"] = [{"frequency": frequency, "nsr": ratio} for frequency, ratio in table]
    return Result(**fields)


def blind(levels: Levels, method: str = "likelihood", share: float = 1) -> tuple[Blur, float]:
    """The blur and the confidence in it. SHARE is this step's part of the command's progress."""
    if min(levels.values.shape) < SMALLEST_SIDE:
        warn("too-small", f"a blur can be found only in a picture of {SMALLEST_SIDE} pixels a side or more")
        return Blur(), 0.0
    if not levels.span:
        warn("flat", "every pixel is the same, so no blur could show")
        return Blur(), 0.0
    found = find_blur(levels.sample, levels.least_noise, lambda done: progress(share * done))
    blur = found.blur if method == "likelihood" else ESTIMATORS[method](levels.sample)
    if not blur.resembles(found.blur):
        warn("doubtful", f"method={method} disagrees with the default method, which finds {found.blur}")
        return blur, 1 - found.confidence
    if found.confidence < _SURE and blur.kind != "none":
        warn("doubtful", f"the zeros of {blur} are faint; check them with `spectrum`")
    return blur, found.confidence


def noise_of(levels: Levels, region: tuple[int, int, int, int] | None, quick: bool = False) -> float:
    if region is None:
        return white_noise(levels.values, 600 if quick else 8000)
    x, y, width, height = region
    if width * height < 16:
        raise ImprocError(f"a region of {width}x{height} cannot show the noise; give one of 16 pixels or more")
    patch = levels.values[y : y + height, x : x + width]
    noise = flat_noise(patch)
    if noise > 2 * max(white_noise(patch), levels.least_noise):
        warn("busy-region", "the region varies more than its finest detail explains; any scene in it counts as noise")
    return noise


def balance_of(levels: Levels, psf: Array, noise: float, trusted: bool) -> Balance:
    """The balance of noise and scene. NOISE that is not TRUSTED gives way to what the blur's zeros show."""
    noise = max(noise, levels.least_noise)
    balance = weigh(levels.sample, psf, levels.least_noise if trusted else noise)
    if trusted:
        return balance.with_noise(noise)
    if balance.noise > 2 * noise and psf.size > 1:
        strength = balance.noise * levels.unit
        warn("coloured-noise", f"at the blur's zeros the noise is as strong as white noise of {strength:.2g} counts")
    return balance


def blur_fields(picture: Picture, blur: Blur) -> dict[str, object]:
    pitch, (x, y) = picture.pitch, blur.direction
    along, across = (
        (math.hypot(x * pitch[0], y * pitch[1]), pitch[0] if pitch[0] == pitch[1] else None) if pitch else (None, None)
    )
    return {
        "kind": blur.kind,
        "length": Measure.length(blur.length, along, "of the motion") if blur.length else None,
        "angle": Measure(blur.angle, "degrees", "counter-clockwise from +x") if blur.length else None,
        "radius": Measure.length(blur.radius, across, "of the defocus disc") if blur.radius else None,
    }


def noise_fields(levels: Levels, noise: float, nsr: float | None = None) -> dict[str, object]:
    meaning = "noise variance over signal variance" if nsr is None else "as given"
    return {
        "noise": Measure(noise * levels.unit, "counts", "standard deviation"),
        "nsr": Measure(constant_nsr(levels, noise) if nsr is None else nsr, "", meaning),
    }


def constant_nsr(levels: Levels, noise: float) -> float:
    return noise**2 / max(float(levels.sample.var(dtype=float)) - noise**2, 1e-3 * noise**2) if noise else 0.0


def confidence_field(confidence: float | None) -> dict[str, object]:
    return {"confidence": None if confidence is None else Measure(round(confidence, 3), "", "from 0 to 1")}
