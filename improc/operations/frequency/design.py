"""Designing a filter, and seeing how near it comes."""

from pathlib import Path
from typing import Annotated

import numpy as np

from improc.command import command
from improc.kinds import InputFile, Number, OutputFile, Several, Whole
from improc.operations.frequency.fir import Fir, Method, dense_error, free_frequencies, shortest
from improc.operations.frequency.responses import Pass, Response, Shape, response
from improc.values.figure import Figure, Plot, Series
from improc.values.limits import MAX_KERNEL_SIDE
from improc.values.result import Measure, Result

Band = Annotated[tuple[float, ...], Several(Number(0, 0.5), 1, 2, 4, like="0.15,0.25")]
Power = Annotated[tuple[float, ...], Several(Number(1, 100), 1, 2, like="2,3")]
Error = Annotated[float, Number(1e-6, 1e6)]
Weights = Annotated[int, Whole(1, MAX_KERNEL_SIDE)]
Floor = Annotated[float, Number(0, 1)]
Aperture = Annotated[float, Number(0.01, 1000)]
Samples = Annotated[int, Whole(256, 2**16)]


@command(keys="f d", asks="kind band power error", draws="graph")
def design(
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
    weights: OutputFile | None = None,
) -> Result:
    """Design a filter, and graph its gain.

    It is the shortest whose gain is within ERROR of the one wanted. With band=c,t the polynomial low-pass is 1 up to c,
    ((t - f) / (t - c))^power up to t, and 0 beyond. A high-pass is 1 minus that, and a band-pass is the difference of
    two. `smooth` joins two such curves without a corner. `butterworth` needs only each half-power frequency. `aperture`
    undoes the blur of a scanning spot: 1 / response, at most 5.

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
    weights: file to save the weights in, for `filter weights=`
    Example: design lowpass band=0.15,0.25 power=3 error=0.05
    Example: design bandpass band=0.05,0.10,0.25,0.30 power=2,3 length=64 floor=0.1
    Example: design highpass band=0.1,0.2 method=sampling error=0.01 weights=crack.csv
    Example: design shape=aperture aperture=1.5
    """
    wanted = response(kind, band, power, shape, floor, table, aperture)
    fir = shortest(wanted, method, error, length, samples)
    if weights:
        _save(fir, weights)
    return Result(
        lambda: _graph(fir, wanted, method),
        **summary(fir, wanted, method),
        centre=Measure(fir.centre, "", "which weight, counted from 0, lies on the pixel"),
        weights=fir.weights,
    )


def summary(fir: Fir, wanted: Response, method: Method) -> dict[str, Measure]:
    return {
        "length": Measure(len(fir.weights), "", "number of weights"),
        "error": Measure(fir.error, "", f"largest difference from the wanted gain, on {fir.samples} samples"),
        "dense_error": Measure(dense_error(fir, wanted, method), "", "the same between the samples too"),
    }


def _save(fir: Fir, path: Path) -> None:
    from improc.files.disk.storage import writing

    with writing(path, text=True) as stream:
        stream.write("".join(f"{weight!r}\n" for weight in fir.balanced().tolist()).encode())


def _graph(fir: Fir, wanted: Response, method: Method) -> Figure:
    count = max(1024, 8 * len(fir.weights))
    frequencies = np.fft.rfftfreq(count)
    target = wanted(frequencies)
    if method == "sampling":
        target[free_frequencies(wanted, frequencies)] = np.nan
    series = [Series(frequencies, target, "wanted", "dashed"), Series(frequencies, fir.gains(count).real, "achieved")]
    title = f"{wanted.kind if wanted.edges else 'filter'} of {len(fir.weights)} weights, error {fir.error:.3g}"
    return Figure([Plot(series, "frequency (cycles/px)", "gain")], title)
