"""Periodic pick-up: finding it in the spectrum, and taking it out.

Zeroing bins of a transform rings at the edges unless the frame holds a whole number of waves. So each wave is fitted
instead, with an amplitude and phase that may drift slowly over the frame, and then subtracted.
"""

import math
import re
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike

from improc.command import command
from improc.counts.region import cut_patch
from improc.effects import LINEAR
from improc.kernels.strips import build, over_strips
from improc.kinds import Kind, Number, Several
from improc.notices import ImprocError, warn
from improc.operations.frequency.spectrum import Spectrum, Wave
from improc.values.picture import Array, Picture
from improc.values.result import Measure, Result


class _Frequencies(Kind):
    words = ("auto",)
    _one = Several(Number(-0.5, 0.5), 1, 2, like="")

    def convert(self, value: Any) -> tuple[Wave, ...]:
        if isinstance(value, str):
            value = [] if value.strip().lower() == "auto" else re.split(r"\s*/\s*|(?<=\d)\s+(?!,)", value.strip())
        elif np.isscalar(value) or any(np.isscalar(each) for each in value):
            value = [value]
        return tuple((fx, fy) for fx, fy, *_ in ((*self._one.convert(each), 0.0) for each in value))

    def expects(self, picture: Picture | None = None) -> str:
        return "auto, or FX,FY from -0.5 to 0.5, like 0.125,-0.04; several with / between"

    def format(self, value: tuple[Wave, ...]) -> str:
        return "/".join(map(self._one.format, value)) or "auto"


_MOST_COSINES = 256
_SHADING_COSINES = 24


@command(keys="f n", effect=LINEAR)
def notch(
    picture: Picture,
    frequency: Annotated[str | ArrayLike, _Frequencies()] = (),
    *,
    width: Annotated[float, Number(0, 0.1)] | None = None,
) -> Picture:
    """Remove periodic pick-up.

    It works at given frequencies, or at those that stand out of the spectrum. FX,FY means the wave cos(2 pi (FX x + FY
    y)), with y running down. A given frequency moves to a clear peak within 0.005 of it. A grating in the scene looks
    like pick-up, so check the list of what was removed.

    frequency: FX,FY in cycles per pixel, or FX alone for upright stripes, several with / between; or auto
    width: how far to each side the notch reaches, for pick-up that wanders; half a cycle per frame if left out
    Example: notch
    Example: read reticle.pgm; notch 0.047,0/0.094,0
    """
    given = _Frequencies().convert(frequency)
    for fx, fy in given:
        if max(abs(fx) * picture.width, abs(fy) * picture.height) < 2:
            raise ImprocError(f"frequency={fx:g},{fy:g} will not do; give one with at least two cycles in the picture")
    pixels = cut_patch(picture).pixels  # so that no masked value passes for a wave
    spectrum = Spectrum(pixels)
    waves = [] if given else spectrum.peaks()
    if not waves and not given:
        warn("no-peak", "no frequency stands out of the spectrum, so nothing was removed")
    for wave in given:
        if not (peak := spectrum.peak_near(wave)):
            warn("no-peak", f"nothing stands out at {wave[0]:g},{wave[1]:g}; check the sign of FY, as y runs down")
        waves.append(peak or wave)

    # Each wave is the product of a tall matrix and a wide one, so the whole of it is never held.
    tall, wide = np.zeros((picture.height, 0)), np.zeros((0, picture.width))
    removed = []
    for wave in dict.fromkeys(waves):
        down, across, amplitude = _fitted(pixels, tall, wide, wave, width)
        tall, wide = np.hstack([tall, down]), np.vstack([wide, across])
        removed.append({"fx": wave[0], "fy": wave[1], "amplitude": Measure(amplitude, "counts")})
    cleaned = build(picture, lambda strip: picture.pixels[strip] - tall[strip] @ wide)
    return cleaned.with_result(Result(frequencies=removed))


def _fitted(pixels: Array, tall: Array, wide: Array, wave: Wave, width: float | None) -> tuple[Array, Array, float]:
    """The two factors, and the amplitude, of the least-squares WAVE in PIXELS less the waves so far, TALL @ WIDE."""
    carriers, shadings = [], []
    cycles = max(abs(frequency) * side for frequency, side in zip(wave, pixels.shape[::-1], strict=True))
    for frequency, side in zip(wave, pixels.shape[::-1], strict=True):
        # The notch stays clear of zero frequency, where the scene is.
        reach = min(0.5 / side if width is None else width, math.hypot(*wave) / 4)
        count = min(1 + round(2 * side * reach), side // 8 + 1, _MOST_COSINES)
        carriers.append(_cosines(side, count) * np.exp(2j * np.pi * frequency * np.arange(side))[:, None])
        shadings.append(_cosines(side, min(side, _SHADING_COSINES, max(1, int(cycles * side / max(pixels.shape))))))
    (across, down), (shade_x, shade_y) = carriers, shadings

    # One pass over the pixels projects them on both the wave and the scene's shading, which would leak into it.
    both = np.hstack([across.real, -across.imag, shade_x])
    rows = np.vstack(over_strips(pixels.shape, lambda strip: pixels[strip] @ both)) - tall @ (wide @ both)
    real, imaginary, shading = np.split(rows, [across.shape[1], 2 * across.shape[1]], axis=1)
    seen = down.conj().T @ (real + 1j * imaginary)
    leak_y, leak_x = down.conj().T @ shade_y, shade_x.T @ across.conj()
    seen -= leak_y @ (shade_y.T @ shading) @ leak_x

    # Near 0.5 cycles per pixel a wave overlaps its own conjugate, so the equations are solved by iteration.
    overlap_y, overlap_x = (down.T @ down).conj(), (across.T @ across).conj()
    amounts = np.zeros_like(seen)
    for _ in range(30):
        shaded = 2 * (leak_y.conj().T @ amounts @ leak_x.conj().T).real
        amounts += (seen - amounts - overlap_y @ amounts.conj() @ overlap_x + leak_y @ shaded @ leak_x) / 2
    left = 2 * down @ amounts
    left, right = np.hstack([left.real, -left.imag]), np.vstack([across.real.T, across.imag.T])
    mean_square = abs(float(((left.T @ left) * (right @ right.T)).sum())) / pixels.size
    alternates = all(abs(frequency) in (0, 0.5) for frequency in wave)
    return left, right, math.sqrt(mean_square * (1 if alternates else 2))


def _cosines(side: int, count: int) -> Array:
    """The first COUNT orthonormal cosines over SIDE pixels, as columns."""
    waves = np.cos(np.pi / side * np.outer(np.arange(side) + 0.5, np.arange(count)))
    return np.asarray(waves / np.linalg.norm(waves, axis=0))
