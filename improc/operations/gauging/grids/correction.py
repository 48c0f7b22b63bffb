"""Redrawing a picture as a perfect lens, square on to the grid, would have shown it."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from improc.effects import moved_facts
from improc.kernels.strips import over_strips
from improc.notices import ImprocError
from improc.operations.gauging.grids.lens import Lens
from improc.values.annotations import moved
from improc.values.facts import Facts, if_any, union
from improc.values.picture import Array, Picture, Pitch

_STRIP = 2**16  # pixels whose temporaries stay in the processor's cache


class Correction(NamedTuple):
    """It keeps the middle where it is, with the scale and the direction that the grid's rows have there."""

    lens: Lens

    @property
    def step(self) -> complex:
        return complex(self.lens.steps(self.lens.middle)[0])

    def pitch(self, spacing: float) -> Pitch:
        return spacing / abs(self.step), spacing / abs(self.step) * self.lens.aspect

    def sources(self, points: Any) -> Any:
        """Where these POINTS of the corrected picture were seen."""
        lens = self.lens
        return lens.in_picture(lens.on_grid(lens.middle) + (points - lens.middle) / self.step)

    def corrected(self, points: Any) -> Any:
        lens = self.lens
        return lens.middle + (lens.on_grid(points) - lens.on_grid(lens.middle)) * self.step

    def applied(self, picture: Picture) -> Picture:
        """With its facts. Pixels from outside are 0, and masked."""
        (height, width), aspect = self.lens.shape, self.lens.aspect
        if picture.shape != (height, width):
            raise ImprocError(f"the grid is {width}x{height} and the picture {picture}; take both with one camera")
        table = _table(self)

        def place(x: float, y: float) -> tuple[float, float]:
            point = complex(self.corrected(complex(x, y * aspect)))
            return point.real, point.imag / aspect

        def work_out() -> Facts:
            facts = moved_facts(picture, table.resampled)
            annotations = moved(picture.facts.annotations, place)
            return facts._replace(masked=union(facts.masked, table.outside), annotations=annotations)

        return table.resampled(picture).with_facts_from(work_out, later=picture.has_maps)


class _Table(NamedTuple):
    """For each new pixel, the old one above and left of its source, and how far the source lies beyond that."""

    corner: Array
    right: Array
    down: Array
    outside: Array | None

    def resampled(self, picture: Picture) -> Picture:
        """Bilinear, which needs no clipping."""
        flat, width, pixels = picture.pixels.ravel(), picture.width, np.empty_like(picture.pixels)
        real = np.result_type(flat, np.float32)

        def between(first: Array, second: Array, share: Array) -> Array:
            second -= first
            second *= share
            second += first
            return second

        def resample(strip: slice) -> None:
            # Every index is in range, and "wrap" is the quickest mode.
            taken = (flat[step:].take(self.corner[strip], mode="wrap") for step in (0, 1, width, width + 1))
            a, b, c, d = (each.astype(real, copy=False) for each in taken)
            values = between(between(a, b, self.right[strip]), between(c, d, self.right[strip]), self.down[strip])
            if not picture.is_float:
                values += 0.5
            pixels[strip] = values
            if self.outside is not None:
                np.copyto(pixels[strip], 0, where=self.outside[strip])

        over_strips(pixels.shape, resample, _STRIP // width + 1)
        return picture.with_pixels(pixels)


@lru_cache(maxsize=1)  # a series asks for it again with every frame
def _table(correction: Correction) -> _Table:
    (height, width), aspect = correction.lens.shape, correction.lens.aspect
    corner, right, down, outside = (np.empty((height, width), kind) for kind in (np.intp, "f4", "f4", bool))

    def fill(strip: slice) -> None:
        seen = correction.sources(np.arange(width) + 1j * aspect * np.arange(height)[strip, None])
        x, y = np.nan_to_num(seen.real, nan=-1), np.nan_to_num(seen.imag / aspect, nan=-1)
        outside[strip] = (abs(x - (width - 1) / 2) > width / 2) | (abs(y - (height - 1) / 2) > height / 2)
        left, top = x.clip(0, width - 2).astype(np.intp), y.clip(0, height - 2).astype(np.intp)
        corner[strip], right[strip], down[strip] = top * width + left, (x - left).clip(0, 1), (y - top).clip(0, 1)

    over_strips((height, width), fill)
    return _Table(corner, right, down, if_any(outside))
