"""The `estimate` command, and the fields that every command of this family reports."""

import math
from copy import copy
from typing import Annotated, Literal

import numpy as np

from improc.command import command
from improc.counts.caveats import warn_if_masked
from improc.kinds import Choice, OutputFile, Region
from improc.notices import ImprocError, counted, note, progress, warn, warned
from improc.operations.restoration.choice import Finding, choose_blur
from improc.operations.restoration.evenness import differs_over_frame
from improc.operations.restoration.levels import Levels
from improc.operations.restoration.noise import Balance, flat_noise, measure_balance, white_noise
from improc.operations.restoration.parts import Parts
from improc.operations.restoration.shake.confidence import SURE, UNSURE
from improc.operations.restoration.shake.kernel import extent
from improc.operations.restoration.thesis import ESTIMATORS
from improc.operations.restoration.zeros import SMALLEST_SIDE
from improc.values.figure import Figure, Image
from improc.values.picture import Array, Picture
from improc.values.result import Measure, Result

Estimator = Annotated[str, Choice("likelihood", *ESTIMATORS, auto="likelihood")]

_LEAST_NOISE_PIXELS = 16
# A region holds some of the scene if it varies this many times as much as its finest detail does, and by this share of
# what the whole picture does. A blank patch of a JPEG can pass the first test alone.
_BUSY, _SCENE = 2, 0.15
_SMALLEST_PART = 64  # a side; a smaller region can only be meant for the noise
_HARMLESS_MASK = 0.05  # of the pixels; bridging so few moves no estimate
_TABLED_FREQUENCIES = np.array([0.01, 0.02, 0.05, 0.1, 0.2, 0.5])


class Subject:
    """What a command estimates from: `levels` for the blur, and the standard deviation of the `noise` in those.

    A REGION that holds some of the scene is all that is looked at. A blank one, or any if the blur is not SOUGHT,
    only gives the noise.
    """

    def __init__(self, whole: Levels, region: Region | None, sought: bool = True, quick: bool = False) -> None:
        self.levels, self.noise_is_given = whole, False
        if region is not None:
            x, y, width, height = region
            place = np.s_[y : y + height, x : x + width]
            patch, masked = whole.values[place], None if whole.picture.masked is None else whole.picture.masked[place]
            if (count := patch.size - (0 if masked is None else int(masked.sum()))) < _LEAST_NOISE_PIXELS:
                raise ImprocError(
                    f"a region of {width}x{height} with {counted(count, 'pixel')} in use cannot show the noise; "
                    f"give one of {_LEAST_NOISE_PIXELS} pixels or more"
                )
            self.noise = flat_noise(patch, masked)
            busy = self.noise > _BUSY * max(white_noise(patch, masked), whole.least_noise)
            if sought and busy and min(patch.shape) >= _SMALLEST_PART and self.noise > _SCENE * whole.sample.std():
                note("the region holds some of the scene, so the blur and the noise are estimated there")
                self.levels = Levels(whole.picture.part(region), like=whole)
            else:
                self.noise_is_given = True
                if busy:
                    warn(
                        "busy-region",
                        "the region varies more than its finest detail explains; any scene in it counts as noise",
                    )
        if not self.noise_is_given:
            self.noise = white_noise(self.levels.values, self.levels.picture.masked, quick)

    def straightened(self, gamma: float) -> "Subject":
        new = copy(self)
        new.levels = self.levels.straightened(gamma)
        new.noise *= 1 if gamma == 1 else new.levels.curve.slope(self.levels.sample)
        return new


@command(keys="b e", asks="", draws="graph")
def estimate(
    picture: Picture,
    method: Estimator = "likelihood",
    *,
    region: Region | None = None,
    nsr: Literal["constant", "frequency"] = "constant",
    psf: OutputFile | None = None,
) -> Result:
    """Find the blur and the noise from the picture alone.

    The blur is a straight motion, a defocus, both, or a shake of any shape, and the graph shows it. The other methods
    are those of the 1986 thesis. Each is checked against the default, and warns if they differ.

    method: how to find the blur
    region: X,Y,W,H of the part to estimate from; a featureless patch gives only the noise
    nsr: frequency adds a table of the noise-to-signal ratio by frequency
    psf: picture file to save the blur in, for `restore psf=`
    Example: blur motion length=15 angle=30; noise 1; estimate psf=blur.tif
    Example: estimate method=cepstrum region=0,0,24,24 nsr=frequency
    """
    subject = Subject(Levels(picture), region)
    found = blind(subject, method)
    fields = blur_fields(picture, found) | noise_fields(subject) | confidence_field(found.confidence)
    if found.kind != "none" or nsr == "frequency":
        balance = balance_of(subject.straightened(found.gamma), found.psf)
        if nsr == "frequency":
            ratios = balance.nsr(_TABLED_FREQUENCIES, np.zeros(1))
            table = zip(_TABLED_FREQUENCIES, ratios, strict=True)
            fields["nsr_by_frequency"] = [{"frequency": frequency, "nsr": ratio} for frequency, ratio in table]
    if psf is not None:
        from improc.files.pictures.saving import save_picture

        # As 16-bit counts, which most formats hold.
        save_picture(psf, Picture(np.rint(found.psf * (65535 / found.psf.max())).astype(np.uint16)), None)
    return Result(lambda: _figure(found), **fields)


def _figure(found: Finding) -> Figure:
    reach = max(found.psf.shape) // 2 + 2
    shares = np.pad(100 * found.psf, [(reach - side // 2,) * 2 for side in found.psf.shape])
    edge = reach + 0.5
    image = Image(
        shares, levels=(0, shares.max()), level_label="share of the light (%)", extent=(-edge, edge, edge, -edge)
    )
    return Figure([image], "How a point was blurred", footnote=f"found: {found}")


def blind(subject: Subject, method: str = "likelihood", share: float = 1) -> Finding:
    """The blur, with a warning of any doubt. SHARE is this step's part of the command's progress."""
    levels = subject.levels
    if min(levels.sample.shape) < SMALLEST_SIDE:
        warn("too-small", f"a blur can be found only in a picture of {SMALLEST_SIDE} pixels a side or more")
        return Finding(0)
    if not np.ptp(levels.sample):
        warn("flat", "every pixel is the same, so no blur could show")
        return Finding(0)
    if levels.masked is not None and levels.masked.mean() > _HARMLESS_MASK:
        warn_if_masked(levels.picture)
    # A blank patch's noise may be coloured, or may not be blank, and must not change which blur is found.
    parts = Parts(levels, white_noise(levels.sample, levels.masked) if subject.noise_is_given else subject.noise)
    if parts.side < SMALLEST_SIDE:
        return Finding(0.5)
    found = choose_blur(parts, levels.least_noise, lambda done: progress(share * done))
    if differs_over_frame(parts, found):
        found = found._replace(confidence=min(found.confidence, UNSURE))
        warn("doubtful", "the blur differs over the frame; give region= to estimate it on the part that matters")
    found = found.scaled(parts.repeats)
    if method != "likelihood":
        read = Finding(found.confidence, ESTIMATORS[method](levels.sample), gamma=found.gamma)
        if read.kind != found.kind or not read.blur.resembles(found.blur):
            warn("doubtful", f"method={method} disagrees with the default method, which finds {found}")
            return read._replace(confidence=1 - found.confidence)
        found = read
    if found.confidence < SURE and found.kind != "none" and not warned("doubtful"):
        if found.kind == "shake":
            warn(
                "doubtful",
                f"the evidence for {found} is weak; look at the result, or give region= a part with clear edges",
            )
        else:
            warn("doubtful", f"the zeros of {found} are faint; check them with `spectrum`")
    return found


def balance_of(subject: Subject, psf: Array, least: float = 0) -> Balance:
    """The balance of scene and noise, which is LEAST or more. Unless it is given, the zeros can show more."""
    levels = subject.levels
    noise = max(subject.noise, least, levels.least_noise)
    balance = measure_balance(levels.sample, psf, levels.least_noise if subject.noise_is_given else noise)
    if subject.noise_is_given:
        return balance.with_noise(noise)
    if balance.noise > 2 * noise and psf.size > 1:
        strength = balance.noise * levels.unit
        warn("coloured-noise", f"at the blur's zeros the noise is as strong as white noise of {strength:.2g} counts")
    return balance


def blur_fields(picture: Picture, found: Finding) -> dict[str, object]:
    blur = found.blur
    pitch, (x, y) = picture.pitch, blur.direction
    along, across = (
        (math.hypot(x * pitch[0], y * pitch[1]), pitch[0] if pitch[0] == pitch[1] else None) if pitch else (None, None)
    )
    return {
        "kind": found.kind,
        "length": Measure.length(blur.length, along, "of the motion") if blur.length else None,
        "angle": Measure(blur.angle, "degrees", "counter-clockwise from +x") if blur.length else None,
        "radius": Measure.length(blur.radius, across, "of the defocus disc") if blur.radius else None,
        "size": None if found.shake is None else Measure.length(extent(found.shake), across, "across the shake"),
        "gamma": Measure(found.gamma, "", "the power that turns counts into light"),
    }


def noise_fields(subject: Subject, nsr: float | None = None) -> dict[str, object]:
    levels, noise = subject.levels, subject.noise
    meaning = "noise variance over signal variance" if nsr is None else "as given"
    return {
        "noise": Measure(noise * levels.unit, "counts", "standard deviation"),
        "nsr": Measure(constant_nsr(levels, noise) if nsr is None else nsr, "", meaning),
    }


def constant_nsr(levels: Levels, noise: float) -> float:
    return noise**2 / max(float(levels.sample.var(dtype=float)) - noise**2, 1e-3 * noise**2) if noise else 0.0


def confidence_field(confidence: float | None) -> dict[str, object]:
    return {"confidence": None if confidence is None else Measure(round(confidence, 3), "", "from 0 to 1")}
