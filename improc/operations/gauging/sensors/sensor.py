"""`sensor`: a series is measured, and reported on one sheet."""

from pathlib import Path
from typing import Annotated

import numpy as np

from improc.command import Trait, command
from improc.counts.caveats import is_same_exposure
from improc.files.pictures.saving import save_picture
from improc.files.sources.series import StoredSeries
from improc.kinds import File, InputFile
from improc.notices import ImprocError, note, progress, warn, warnings_so_far
from improc.operations.gauging.sensors.patterns import Pattern, defects_in, dsnu, prnu, warn_if_uneven
from improc.operations.gauging.sensors.plan import Point, by_exposure, described
from improc.operations.gauging.sensors.stacks import Stack, stack_of
from improc.operations.gauging.sensors.transfer import Transfer
from improc.values.figure import Figure, Plot, Series
from improc.values.footnotes import footnote
from improc.values.picture import Picture
from improc.values.result import Measure, Result

_FOR_PATTERNS = 0.1, 0.8  # of saturation; the standard asks for a half
_DEFECTS = {
    "hot": "pixels bright in the dark",
    "dead": "pixels blind to light",
    "weak": "pixels of low response",
}

Measured = tuple[Stack, Point]


@command(keys="m e", asks="file dark", draws="graph", traits=Trait.ONCE)
def sensor(
    file: InputFile,
    *,
    dark: InputFile | None = None,
    defects: Annotated[Path, File("output", ".png", ".tif", ".tiff", ".pgm", ".bmp")] | None = None,
) -> Result:
    """Measure a camera's gain, noise and linearity (EMVA 1288).

    It needs pairs of evenly lit frames from near darkness to beyond saturation, and dark pairs of the same exposures.
    A longer stack at half saturation, with its darks, gives the fixed patterns more exactly. Without a descriptor,
    the lamp must be steady and each frame must state its exposure.

    file: the standard's descriptor file; or a folder, pattern or stack of lit frames
    dark: folder, pattern or stack of dark frames, if FILE holds the lit ones
    defects: picture file in which to mark the hot, dead and weak pixels, for `mask`
    Example: sensor lamp.tif dark=unlit.tif
    Example: sensor lamp.tif dark=unlit.tif defects=defects.png
    """
    if dark is None:
        points = described(file)
    else:
        points = by_exposure(StoredSeries(file, {}), is_lit=True) + by_exposure(StoredSeries(dark, {}), is_lit=False)
    lit, darks = _measured(points)
    rising = sorted((stack for stack, _ in lit), key=lambda stack: stack.light or 0)
    # The standard's curves are of the pairs alone.
    curve = [stack for stack in rising if dark or stack.frames == 2] or rising
    transfer = Transfer(curve, [_dark_for(stack, darks)[0] for stack in curve])
    transfer.warn_of_doubts()

    bright, dim, longest = _patterns(lit, darks, transfer)
    warn_if_uneven(bright, dim)
    gain = Measure(transfer.gain, "counts/e-", "counts an electron", transfer.gain_err)
    fields = {
        "gain": gain,
        "quantum_efficiency": Measure(None, "%", "needs a descriptor's photons") if dark else transfer.efficiency(),
        "dark_noise_e": transfer.dark_noise(),
        "saturation_e": transfer.saturation(),
        "dynamic_range_db": transfer.dynamic_range(),
        **transfer.linearity(),
        "dsnu_e": dsnu(dim, gain),
        "prnu": prnu(bright, dim),
    }
    maps = defects_in(bright, dim, longest)
    bad = np.any(list(maps.values()), axis=0)
    counts = {name: Measure(int(marks.sum()), "", _DEFECTS[name]) for name, marks in maps.items()}
    numbers = footnote(fields | counts, warnings_so_far())
    if bad.any():
        sound = footnote({"dsnu_e": dsnu(dim, gain, ~bad), "prnu": prnu(bright, dim, ~bad)}, [])
        remark = f"the standard counts defects in the fixed patterns; without them, {sound}"
        note(remark.replace("±", "+-"))
        numbers += f"\n{remark}"
    if defects:
        save_picture(defects, Picture(bad * np.uint8(255)), None)
    return Result(lambda: _figure(transfer, numbers), **fields, **counts)


def _measured(points: list[Point]) -> tuple[list[Measured], list[Measured]]:
    """The lit points that have a dark, and the darks. Their pictures are let go."""
    stacks = []
    for number, point in enumerate(points):
        progress(number / len(points))
        if found := stack_of(point):
            stacks.append((found[0], point))
    if len({stack.shape for stack, _ in stacks}) > 1:
        raise ImprocError("the frames differ in size; give those of one camera and one region")
    darks, lit = [each for each in stacks if each[0].light is None], []
    for stack, point in stacks:
        if stack.light is not None and _darks_like(stack, darks):
            lit.append((stack, point))
        elif stack.light is not None:
            warn("missing-frame", f"the lit frames of {1000 * stack.seconds:g} ms have no dark pair, and were left out")
    if not lit:
        reason = next((f" ({each.text})" for each in warnings_so_far() if each.code == "missing-frame"), "")
        raise ImprocError(f"no exposure has both a lit pair and a dark pair{reason}")
    return lit, darks


def _darks_like(stack: Stack, darks: list[Measured]) -> list[Measured]:
    return [each for each in darks if is_same_exposure(each[0].seconds, stack.seconds)]


def _dark_for(stack: Stack, darks: list[Measured]) -> Measured:
    """A pair for a pair and a stack for a stack, where there are both."""
    return min(
        _darks_like(stack, darks),
        key=lambda each: (abs(each[0].seconds - stack.seconds), abs(each[0].frames - stack.frames)),
    )


def _patterns(lit: list[Measured], darks: list[Measured], transfer: Transfer) -> tuple[Pattern, Pattern, Pattern]:
    """Read again: the longest stack near half saturation, its dark, and the dark of the longest exposure."""

    def fitness(each: Measured) -> tuple[bool, int, float]:
        share = (each[0].mean - _dark_for(each[0], darks)[0].mean) / transfer.signal[transfer.top]
        return _FOR_PATTERNS[0] < share < _FOR_PATTERNS[1], each[0].frames, -abs(share - 0.5)

    def pattern(each: Measured) -> Pattern:
        if not (found := stack_of(each[1])):
            raise ImprocError("the frames changed while they were read; wait until the camera has written them all")
        return Pattern(*found)

    bright = max(lit, key=fitness)
    return pattern(bright), pattern(_dark_for(bright[0], darks)), pattern(max(darks, key=lambda each: each[0].seconds))


def _figure(transfer: Transfer, numbers: str) -> Figure:
    signal, fitted, gain = transfer.signal, transfer.fitted, transfer.gain
    ends = np.array([0, signal[transfer.top]])
    photon_transfer = [
        Series(signal[fitted], transfer.shot[fitted], "fitted", "dots"),
        Series(signal[~fitted], transfer.shot[~fitted], "not fitted", "dots", muted=True),
        Series(ends, gain * ends, "gain"),
    ]
    chosen, departures, _ = transfer.departures()
    linearity = [Series(signal[chosen], departures, style="dots"), Series(ends, [0, 0], muted=True)]
    seen = transfer.below & (signal > 0)
    electrons = np.geomspace(1, ends[1] / gain, 100)
    signal_to_noise = [
        Series(signal[seen] / gain, (signal / np.sqrt(transfer.variance))[seen], "measured", "dots"),
        Series(electrons, electrons / np.sqrt(electrons + transfer.dark_floor / gain**2), "model"),
        Series(electrons, np.sqrt(electrons), "shot noise alone", "dashed", muted=True),
    ]
    plots = [
        Plot(photon_transfer, "signal (counts)", "variance less the dark's (counts²)", "photon transfer"),
        Plot(linearity, "signal (counts)", "departure from a line (%)", "linearity"),
        Plot(signal_to_noise, "signal (electrons)", "signal / noise", "signal-to-noise ratio", log_x=True, log_y=True),
    ]
    return Figure(plots, "sensor, by the method of EMVA 1288", columns=2, footnote=numbers)
