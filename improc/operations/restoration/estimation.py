"""The `estimate` command, and the fields that every command of this family reports."""

import math
from typing import Annotated, Literal

import numpy as np

from improc.command import command
from improc.kinds import Choice, OutputFile, Region
from improc.operations.restoration.finding.choice import Finding
from improc.operations.restoration.finding.thesis import ESTIMATORS
from improc.operations.restoration.model.psfs import extent
from improc.operations.restoration.model.scaling import Scaled
from improc.operations.restoration.subject import Subject
from improc.values.figure import Figure, Image
from improc.values.picture import Picture
from improc.values.result import Measure, Result

Estimator = Annotated[str, Choice("likelihood", *ESTIMATORS, auto="likelihood")]

_TABLED_FREQUENCIES = np.array([0.01, 0.02, 0.05, 0.1, 0.2, 0.5])  # the 1-2-5 series, up to the highest there is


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
    subject = Subject(Scaled(picture), region)
    found = subject.find_blur(method)
    fields = blur_fields(picture, found) | noise_fields(subject) | confidence_field(found.confidence)
    if found.kind != "none" or nsr == "frequency":
        balance = subject.straightened(found.gamma).balance(found.psf)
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


def blur_fields(picture: Picture, found: Finding) -> dict[str, object]:
    blur = found.blur
    pitch = picture.pitch
    along = math.hypot(*np.multiply(blur.direction, pitch)) if pitch else None
    across = pitch[0] if pitch and pitch[0] == pitch[1] else None  # on oblong pixels, a disc has no one radius
    return {
        "kind": found.kind,
        "length": Measure.length(blur.length, along, "of the motion") if blur.length else None,
        "angle": Measure(blur.angle, "degrees", "counter-clockwise from +x") if blur.length else None,
        "radius": Measure.length(blur.radius, across, "of the defocus disc") if blur.radius else None,
        "size": None if found.shake is None else Measure.length(extent(found.shake), across, "across the shake"),
        "gamma": Measure(found.gamma, "", "the power that turns counts into light"),
    }


def noise_fields(subject: Subject, nsr: float | None = None) -> dict[str, object]:
    meaning = "noise variance over signal variance" if nsr is None else "as given"
    return {
        "noise": Measure(subject.noise * subject.part.unit, "counts", "standard deviation"),
        "nsr": Measure(subject.constant_nsr() if nsr is None else nsr, "", meaning),
    }


def confidence_field(confidence: float | None) -> dict[str, object]:
    return {"confidence": None if confidence is None else Measure(round(confidence, 3), "", "from 0 to 1")}
