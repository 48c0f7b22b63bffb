"""Applying a designed filter along one axis or both."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np

from improc.command import command
from improc.effects import SMOOTHS, kernel_blur, spread_by
from improc.kernels.correlation import WindowSums
from improc.kernels.signed import Output, build_signed
from improc.kernels.strips import STRIP_PIXELS
from improc.kernels.windows import padded_strip
from improc.kinds import Choice, Edge, File, InputFile, Number, Several
from improc.notices import ImprocError, note, warn
from improc.operations.frequency.design import Aperture, Band, Error, Floor, Power, Samples, Weights, summary
from improc.operations.frequency.fir import Fir, Method, shortest
from improc.operations.frequency.responses import Pass, Shape, response
from improc.values.limits import MAX_KERNEL_SIDE
from improc.values.picture import Array, Picture
from improc.values.result import Result


class _SavedWeights(Several):
    role = "input"

    def __init__(self) -> None:
        super().__init__(Number(-1e12, 1e12), like="0.25,0.5,0.25")

    def convert(self, value: Any) -> Any:
        typed_out = isinstance(value, str) and set(value) <= set("0123456789.,+-eE ")
        return (
            File("input").convert(value) if isinstance(value, str | Path) and not typed_out else super().convert(value)
        )

    def suits(self, value: Any, picture: Picture) -> bool:
        return True

    def is_likely(self, value: Any) -> bool:
        return np.size(value) > 1

    def expects(self, picture: Picture | None = None) -> str:
        return f"a file that `design weights=` saved, or weights like {self.like}"

    def format(self, value: Any) -> str:
        return str(value) if isinstance(value, Path) else super().format(value)


Axes = Literal["h", "v", "product", "sum", "radial"]


@command(keys="f f", asks="kind band power error axis", effect=SMOOTHS)
def filter_(
    picture: Picture,
    kind: Pass | None = None,
    *,
    band: Band | None = None,
    power: Power = (2,),
    error: Error | None = None,
    length: Weights | None = None,
    floor: Floor = 0,
    shape: Shape = "polynomial",
    table: InputFile | None = None,
    aperture: Aperture | None = None,
    method: Method = "helms",
    samples: Samples | None = None,
    weights: Annotated[Path | str | Array | tuple[float, ...], _SavedWeights()] | None = None,
    axis: Annotated[Axes, Choice("h", "v", "product", "sum", "radial", horizontal="h", vertical="v")] = "radial",
    edge: Edge = "mirror",
    output: Output | None = None,
) -> Picture:
    """Apply a designed filter, without shifting the picture.

    It designs one as `design` does, or takes saved weights. `h` filters along the rows and `v` down the columns.
    `product` does one after the other, and `sum` adds the two results. `radial` has the same gain in every direction.

    kind: which frequencies pass
    band: where the gain starts and stops changing, in cycles per pixel; four values for bandpass
    power: power of the curve, or Butterworth order; bandpass may have one for each edge
    error: largest difference in gain to allow; 0.05 if neither it nor length is given
    length: number of weights, instead of the fewest
    floor: gain of the stop band; above 0 it makes an emphasis filter
    shape: form of the wanted response
    table: file of frequencies and gains; with shape=aperture, the measured response to undo
    aperture: width in pixels of the scanning spot to compensate for; 1 if left out
    method: truncate the ideal weights, or optimise the gains between the bands
    samples: frequencies to sample around the circle; 256 or as many as the band and length need, if left out
    weights: saved weights to apply, instead of a design
    axis: directions to filter in
    edge: what lies beyond the picture
    output: how a whole-number picture takes the result; stretch if left out, or clip if the filter keeps the mean
    Example: filter lowpass band=0.1,0.2
    Example: filter bandpass band=0.05,0.10,0.25,0.30 power=2,3 floor=0.1 axis=product
    Example: design highpass band=0.02,0.1 weights=crack.csv; filter weights=crack.csv axis=h output=offset
    """
    if weights is None:
        wanted = response(kind, band, power, shape, floor, table, aperture)
        fir = shortest(wanted, method, error, length, samples)
        taps, found = fir.balanced(), Result(**summary(fir, wanted, method))
        keeps_mean = abs(wanted(np.zeros(1))[0] - 1) < 0.05
    elif kind or band or error or length or floor or table or aperture or shape != "polynomial":
        raise ImprocError("weights= leaves nothing to design; give either weights= or a kind and its band")
    else:
        given = _read_weights(weights) if isinstance(weights, Path) else np.array(weights)
        taps, found = _centred(given, axis), Result(length=len(given))
        keeps_mean = abs(taps.sum() - 1) < 0.25
    kernels = _kernels(taps, axis)
    output = output or ("clip" if keeps_mean and axis != "sum" else "stretch")
    blur = max(map(kernel_blur, kernels)) if keeps_mean else math.inf
    return spread_by(_filtered(picture, kernels, edge, output), blur).with_result(found)


def _filtered(picture: Picture, kernels: list[Array], edge: Edge, output: Output) -> Picture:
    """The sum of the picture's correlations with KERNELS."""
    passes = [(kernel.shape[::-1], WindowSums(kernel)) for kernel in kernels]

    def values(strip: slice) -> Array:
        first, *rest = (sums(padded_strip(picture.pixels, strip, window, edge, np.float64)) for window, sums in passes)
        return first + rest[0] if rest else first

    rows = max(STRIP_PIXELS // 2 // picture.width + 1, min(3 * max(len(kernel) for kernel in kernels), 1024))
    return build_signed(picture, values, output, rows=rows)


def _kernels(taps: Array, axis: Axes) -> list[Array]:
    if axis in ("product", "radial"):
        return [np.outer(taps, taps) if axis == "product" else _radial(taps)]
    return {"h": [taps[None]], "v": [taps[:, None]], "sum": [taps[None], taps[:, None]]}[axis]


def _radial(taps: Array) -> Array:
    """The square kernel whose gain in every direction is that of the symmetric TAPS; past 0.5 the gain holds."""
    from scipy import fft

    reach, fine = len(taps) // 2, 2**18
    frequencies = np.linspace(0, 0.5, reach + min(reach, 100) + 32)
    along = Fir(taps, reach).gains(fine).real
    gains = np.interp(np.hypot(frequencies, frequencies[:, None]), np.fft.rfftfreq(fine), along)
    kernel = np.pad(fft.idctn(gains, 1)[: reach + 1, : reach + 1], (reach, 0), "reflect")
    # What was cut off is spread over the rest, so that a flat picture meets exactly the gain of TAPS.
    return np.asarray(kernel + (taps.sum() - kernel.sum()) / kernel.size)


def _centred(weights: Array, axis: Axes) -> Array:
    """WEIGHTS with the one that lies on the pixel in the middle. A design's are symmetric, but for one longer tail."""
    count = len(weights)
    if count > 2 * MAX_KERNEL_SIDE:
        raise ImprocError(f"{count} weights will not do; give at most {2 * MAX_KERNEL_SIDE}")
    for centre in sorted(range(count), key=lambda at: abs(at - count // 2)):
        reach = min(centre, count - 1 - centre)
        part = weights[centre - reach : centre + reach + 1]
        if (reach >= count / 4 or count == 1) and part.any() and np.allclose(part, part[::-1], 1e-5, 1e-12):
            if len(part) < count:
                note(f"the weights were balanced about number {centre}, counted from 0, so that nothing shifts")
            return Fir(weights, centre).balanced()
    if axis == "radial":
        raise ImprocError(
            "axis=radial needs weights that are symmetric about one of them; give axis=h, v, product or sum"
        )
    warn(
        "lopsided", f"the weights are not symmetric about number {count // 2}, which lies on the pixel, so detail moves"
    )
    return np.pad(weights, (0, 1 - count % 2))


def _read_weights(path: Path) -> Array:
    from improc.files.text.tables import read_table

    header, rows = read_table(path, one_column_rows=range(1, 2 * MAX_KERNEL_SIDE))
    cells = [cell for row in rows for cell in row]
    # A first weight that is misspelt must not pass for a heading.
    odd = [name for name in header if not name.startswith(("weight", "tap", "coef"))]
    odd += [str(cell) for cell in cells if isinstance(cell, str) or not abs(cell) <= 1e12]
    if odd or not cells or len(rows) not in (1, len(cells)):
        reason = f" (it holds {odd[0][:30]!r})" if odd else ""
        raise ImprocError(f"{path} will not do{reason}; give one row or column of weights, as `design weights=` saves")
    return np.array(cells, np.float64)
