"""The far-field pattern of the picture, as IMPROC computed it."""

from typing import Annotated, Any, Literal

import numpy as np

from improc.command import command
from improc.effects import REPLACES
from improc.kernels.strips import STRIP_PIXELS, over_strips
from improc.kernels.zoom_dft import zoom_dft
from improc.kinds import Choice, Number, Positive
from improc.notices import counted, warn
from improc.values.limits import MAX_ZOOM
from improc.values.picture import Picture, store
from improc.values.result import Measure, Result


class _PowerOfTwo(Number):
    def convert(self, value: Any) -> float:
        if (number := int(super().convert(value))).bit_count() != 1:
            raise ValueError
        return number

    def expects(self, picture: Picture | None = None) -> str:
        return "a power of two" + self.bounds()


Direction = Annotated[Literal["forward", "inverse"], Choice("forward", "inverse", f="forward", i="inverse")]
Zoom = Annotated[int, _PowerOfTwo(1, MAX_ZOOM, whole=True)]


@command(keys="i f", asks="direction zoom scale", effect=REPLACES)
def fourier(picture: Picture, *, direction: Direction = "forward", zoom: Zoom = 1, scale: Positive = 1) -> Picture:
    """Replace the picture by its diffraction pattern.

    That is the squared modulus of the transform of its square root. The picture is padded with zeros to N x N, where N
    is ZOOM times the least power of two that holds both sides, so one pixel of the pattern is 1/N cycles per pixel.
    Zero frequency is at the picture's centre. Phase is dropped, so both directions look alike, and so is the
    calibration, since the axes are no longer lengths. A pixel's absolute height is its value times `highest` / (white x
    SCALE). `diffract` gives a calibrated pattern.

    direction: direction of the transform, f or i
    zoom: magnification of the Fourier plane
    scale: the peak becomes white times this
    Example: read core.pgm; fourier zoom=4 scale=50
    """
    pixels, (height, width), (centre_x, centre_y) = picture.pixels, picture.pixels.shape, picture.centre
    if picture.is_float and (negative := np.count_nonzero(pixels < 0)):
        warn("negative", f"{counted(int(negative), 'pixel')} below 0 counted as 0, since light has no negative power")
        pixels = pixels.clip(0)
    size = zoom << (max(width, height) - 1).bit_length()
    # Single precision is good to a small part of an 8-bit count; deeper pictures need more.
    real = np.float32 if picture.white * scale <= 2**16 and not picture.is_float else np.float64
    rows = max(1, STRIP_PIXELS // min(size, 4 * max(width, height)))

    # The power of a real picture is symmetric about zero frequency, so only the right half is computed.
    half = np.empty((width - centre_x, height), np.result_type(real, np.complex64))

    def transform_rows(strip: slice) -> None:
        half[:, strip] = zoom_dft(np.sqrt(pixels[strip], dtype=real), size, 0, len(half)).T

    over_strips(pixels.shape, transform_rows, rows)
    peak = float(half[0].real.sum(dtype=np.float64))
    gain = np.sqrt(picture.white * scale) / peak if peak else 0.0
    reach = height - 1 - centre_y
    out = np.empty_like(pixels)

    def transform_columns(strip: slice) -> int:
        spectrum = zoom_dft(half[strip], size, -reach, 2 * reach + 1) * real(gain)
        power = spectrum.real**2 + spectrum.imag**2
        clipped = store(out.T[centre_x:][strip], power[:, -height:], picture.white)
        first, last = max(strip.start, 1), min(strip.stop, centre_x + 1)
        if first < last:
            mirrored = power[first - strip.start : last - strip.start, :height][:, ::-1]
            clipped += store(out.T[centre_x::-1][first:last], mirrored, picture.white)
        return clipped

    picture.warn_clipped(sum(over_strips(half.shape, transform_columns, rows)))
    highest = Measure(peak * peak, "counts", "the pattern's peak before scaling")
    return picture.with_pixels(out).with_pitch(None).with_result(Result(highest=highest))
