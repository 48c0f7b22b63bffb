"""The picture: an immutable array of camera counts, its full scale, its calibration, and what is known of it."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from improc.notices import ImprocError, counted, warn
from improc.values.annotations import mapped
from improc.values.facts import Facts, ceiling_of, if_any, union
from improc.values.limits import MAX_PIXELS, MAX_SIDE
from improc.values.result import Measure, Result

Array = NDArray[Any]
Pitch = tuple[float, float]

NO_FACTS = Facts()


class Picture:
    """Grey values `pixels[y, x]`, their full scale `white`, and `pitch`, a pixel's (x, y) size in micrometres.

    Whole numbers from 0 to 65535 are held as uint8 or uint16, and anything else as float32 or float64, so that no
    value changes. A command that finds something while it makes a picture leaves that in `result`. `facts` holds
    what the file and the steps since have made known. A numpy masked array keeps its mask.
    """

    pixels: Array
    white: float
    pitch: Pitch | None
    result: Result | None

    def __init__(self, pixels: ArrayLike, white: float | None = None, pitch: Pitch | None = None) -> None:
        # Even a read-only array can change, through the array that it is a view of.
        self._fill(*_stored(np.asarray(pixels), white, copy=True), pitch)
        # Asked by name, since numpy.ma takes long to load.
        mask = getattr(pixels, "mask", None)
        if isinstance(mask, np.ndarray) and mask.shape == self.shape and mask.any():
            self.__dict__["facts"] = Facts(masked=mask.astype(bool))

    @classmethod
    def holding(cls, pixels: Array, white: float | None = None, pitch: Pitch | None = None) -> "Picture":
        """Without a copy where none is needed, for PIXELS that nothing else will change."""
        return object.__new__(cls)._fill(*_stored(pixels, white, copy=None), pitch)

    def _fill(self, pixels: Array, white: float, pitch: Pitch | None, result: Result | None = None) -> "Picture":
        if pitch is not None and not all(0 < side < math.inf for side in pitch):
            raise ImprocError(f"a pitch of {pitch} um will not do; give two finite lengths above 0")
        pixels.flags.writeable = False
        self.__dict__.update(pixels=pixels, white=white, pitch=pitch, result=result)
        return self

    def _same_pixels(self, pitch: Pitch | None, result: Result | None) -> "Picture":
        new = object.__new__(Picture)
        new.__dict__.update(self.__dict__)  # with what has been worked out from the pixels
        return new._fill(self.pixels, self.white, pitch, result)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Picture cannot be changed; make a new one")

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.pixels.dtype

    @property
    def width(self) -> int:
        return int(self.pixels.shape[1])

    @property
    def height(self) -> int:
        return int(self.pixels.shape[0])

    @property
    def centre(self) -> tuple[int, int]:
        return (self.width - 1) // 2, (self.height - 1) // 2

    @property
    def is_float(self) -> bool:
        return self.pixels.dtype.kind == "f"

    @cached_property
    def non_finite(self) -> int:
        """How many pixels are NaN or infinite."""
        return self.pixels.size - int(np.count_nonzero(np.isfinite(self.pixels))) if self.is_float else 0

    @cached_property
    def facts(self) -> Facts:
        if (work_out := self.__dict__.get("_work_out_facts")) is None:
            return NO_FACTS
        with np.errstate(all="ignore"):
            facts: Facts = work_out()
        # Only now, in case Ctrl-C stops the work. The earlier pictures that it holds go with it.
        self.__dict__.update(facts=facts, _work_out_facts=None)
        return facts

    @cached_property
    def saturated(self) -> Array | None:
        """Which pixels were clipped at the top, by the camera or by a step since. None if no pixel was."""
        return union(self.facts.saturated, None if self._ceiling is None else self.pixels == self._ceiling)

    @cached_property
    def _ceiling(self) -> float | None:
        return ceiling_of(self.pixels, self.white) if self.facts.as_recorded and not self.is_float else None

    @property
    def has_maps(self) -> bool:
        """Whether any pixel is saturated or masked."""
        return self.facts.nbytes > 0 or self._ceiling is not None

    @property
    def masked(self) -> Array | None:
        """Which pixels measurements leave out. None if they use all."""
        return self.facts.masked

    @property
    def aspect(self) -> float:
        """A pixel's height over its width."""
        return aspect_of(self.pitch)

    @property
    def nbytes(self) -> int:
        return self.pixels.nbytes + self.facts.nbytes

    def length(self, pixels: Any, meaning: str = "", err: Any = None, axis: str = "x") -> Measure:
        """A length along y is in pixel heights, and any other in pixel widths."""
        return Measure.length(pixels, self.pitch and self.pitch[axis == "y"], meaning, err, self.facts.pitch_share)

    def __getitem__(self, place: slice | tuple[slice, slice]) -> "Picture":
        """`picture[10:50, 20:80]` is those rows and columns, with their facts."""
        spans = place if isinstance(place, tuple) else (place, slice(None))
        if len(spans) != 2 or not all(isinstance(span, slice) and span.step in (None, 1) for span in spans):
            raise ImprocError(
                f"a picture cannot be indexed by {place!r}; give ranges of rows and columns, like [10:50, 20:80], "
                "or index its `pixels`"
            )
        rows, columns = range(self.height)[spans[0]], range(self.width)[spans[1]]
        check_size(len(columns), len(rows))
        return self.part((columns.start, rows.start, len(columns), len(rows)))

    __iter__ = None  # or Python would try to iterate by indexing

    def part(self, region: tuple[int, int, int, int] | None) -> "Picture":
        """The rectangle X,Y,W,H with its facts, or the whole picture."""
        if region is None:
            return self
        x, y, width, height = region
        place = np.s_[y : y + height, x : x + width]
        # Copies, so that the whole picture can be let go.
        saturated, masked = (
            each if each is None else if_any(each[place].copy()) for each in (self.saturated, self.masked)
        )
        data_bar = min(max(self.facts.data_bar - (self.height - y - height), 0), height)
        annotations = mapped(self.facts.annotations, ((1, 0, -x), (0, 1, -y)))
        facts = self.facts._replace(data_bar=data_bar, annotations=annotations)
        return self.with_pixels(self.pixels[place].copy()).with_facts(
            facts, saturated=saturated, masked=masked, as_recorded=False
        )

    def unmasked(self) -> "Picture":
        """The pixels that are not masked, in no particular shape, for measurements that need only their values."""
        if self.masked is None:
            return self
        if self.masked.all():
            raise ImprocError("every pixel there is masked; give another region=, or `mask none`")
        return self.with_pixels(self.pixels[~self.masked][:, None])

    def with_facts(self, facts: Facts | None = None, **changes: Any) -> "Picture":
        """This picture with FACTS, by default its own, after any CHANGES to them."""
        facts = (facts or self.facts)._replace(**changes)
        new = object.__new__(Picture)._fill(self.pixels, self.white, self.pitch, self.result)
        new.__dict__["facts"] = facts
        return new

    def with_facts_from(self, work_out: Callable[[], Facts], *, later: bool) -> "Picture":
        """Moving or joining maps can cost as much as the step itself, so LATER leaves it until someone asks."""
        if not later:
            return self.with_facts(work_out())
        new = object.__new__(Picture)._fill(self.pixels, self.white, self.pitch, self.result)
        new.__dict__["_work_out_facts"] = work_out
        return new

    def __getstate__(self) -> dict[str, Any]:
        facts = self.facts  # worked out now, since a function cannot travel between processes
        return {**self.__dict__, "facts": facts}

    def with_pixels(self, pixels: Array) -> "Picture":
        """The same full scale and pitch on PIXELS, which are taken over as they are: this depth, or float.

        It has no facts yet; the command's declared effect brings them over.
        """
        assert pixels.ndim == 2 and pixels.dtype in (self.pixels.dtype, np.float32, np.float64)
        return object.__new__(Picture)._fill(np.ascontiguousarray(pixels), self.white, self.pitch)

    def with_values(self, values: Array) -> "Picture":
        """The same depth and pitch on VALUES: rounded half up and clipped, with a warning, unless this is float."""
        pixels = np.empty(values.shape, self.pixels.dtype)
        self.warn_clipped(store(pixels, values, self.white))
        return self.with_pixels(pixels)

    def with_pitch(self, pitch: Pitch | None) -> "Picture":
        return self._same_pixels(pitch, None)

    def with_pitch_scaled(self, x: float, y: float, left: float = 0, top: float = 0) -> "Picture":
        """For geometry: one new pixel spans X by Y old ones, and the old corner is LEFT and TOP from the new one."""
        pitch = self.pitch and (self.pitch[0] * x, self.pitch[1] * y)
        scaled = self.with_pitch(pitch).with_facts(step_zoom=1 / min(x, y))
        return scaled.having_moved([(1 / x, 0, left + (1 / x - 1) / 2), (0, 1 / y, top + (1 / y - 1) / 2)])

    def having_moved(self, affine: ArrayLike) -> "Picture":
        """For geometry: the old point (x, y) is now at AFFINE @ (x, y, 1). Annotations follow it."""
        return self.with_facts(step_move=tuple(map(tuple, np.asarray(affine, float).tolist())))

    def with_result(self, result: Result | None) -> "Picture":
        return self._same_pixels(self.pitch, result)

    def warn_clipped(self, count: int) -> None:
        if count:
            warn("clipped", f"{counted(count, 'pixel')} fell outside 0..{self.white}")

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.pixels, dtype, copy=copy)

    def __str__(self) -> str:
        depth = "float" if self.is_float else f"{int(self.white).bit_length()}-bit"
        return f"{self.width}x{self.height} {depth}"

    def __repr__(self) -> str:
        return f"<Picture {self}, white={self.white}, pitch={self.pitch}>"

    def _repr_png_(self) -> bytes:
        """How Jupyter shows it: stretched over its own range."""
        import io

        from PIL import Image

        step = -(-max(self.pixels.shape) // 1024)
        values = np.nan_to_num(self.pixels[::step, ::step].astype(float), posinf=0, neginf=0)
        shades = np.interp(values, (values.min(), values.max()), (0, 255)).round().astype(np.uint8)
        Image.fromarray(shades).save(stream := io.BytesIO(), "PNG")
        return stream.getvalue()


def aspect_of(pitch: Pitch | None) -> float:
    return pitch[1] / pitch[0] if pitch else 1.0


def check_size(width: int, height: int) -> None:
    """Refuse a size before any memory is spent on it."""
    if min(width, height) < 1 or max(width, height) > MAX_SIDE or width * height > MAX_PIXELS:
        raise ImprocError(
            f"a picture of {width}x{height} will not do; the limits are 1 to {MAX_SIDE:,} pixels a side "
            f"and {MAX_PIXELS:,} in all"
        )


def store(target: Array, values: Array, white: float) -> int:
    """Put VALUES into TARGET by the rules of its depth, and return how many had to be clipped."""
    clipped = 0
    if target.dtype.kind != "f":
        if values.dtype.kind == "f":
            # The cast below drops the fraction. The 1e-9 rounds up a half that floating point left just short.
            values = values + (0.5 + 1e-9)
        low, high = 0 if values.dtype.kind == "u" else values.min(), values.max()
        if not low >= 0:
            clipped += values.size - int(np.count_nonzero(values >= 0))
        if not high < white + 1:
            clipped += int(np.count_nonzero(values >= white + 1))
        if clipped:
            values = np.nan_to_num(values) if np.isnan(low) else values
            top = white if values.dtype.kind == "f" else min(white, np.iinfo(values.dtype).max)
            values = values.clip(values.dtype.type(0), values.dtype.type(top))
    np.copyto(target, values, casting="unsafe")
    return clipped


def _stored(array: Array, white: float | None, copy: bool | None) -> tuple[Array, float]:
    if array.ndim != 2 or array.dtype.kind not in "buif":
        raise ImprocError(f"a picture is a 2-D array of real numbers, not {array.ndim}-D of {array.dtype}")
    check_size(array.shape[1], array.shape[0])
    if white is not None and not 0 < white < math.inf:
        raise ImprocError(f"white={white} will not do; give a full scale above 0")
    dtype, white = _storage(array, white)
    return np.array(array, dtype, order="C", copy=copy), white


def _storage(array: Array, white: float | None) -> tuple[type, float]:
    """The dtype that holds ARRAY exactly, and its full scale."""
    kind, size = array.dtype.kind, array.dtype.itemsize
    if kind in "ub" and size <= 2 and white in (None, 256**size - 1):
        return (np.uint8, 255) if size == 1 else (np.uint16, 65535)
    if kind == "f":
        return (np.float32 if size <= 4 else np.float64), white or _nominal_white(array)
    low, high = int(array.min()), int(array.max())
    white = white or _nominal_white(np.array([high, 255]))
    if low < 0 or white > 65535:
        return (np.float32 if max(-low, high) <= 2**24 else np.float64), white
    if high > white or white != int(white):
        raise ImprocError(f"white={white} will not do for counts up to {high}; give a whole number at least as large")
    return (np.uint8 if white <= 255 else np.uint16), int(white)


def _nominal_white(array: Array) -> float:
    """A full scale for values that came without one: the first usual one that holds them."""
    high = float(np.max(array, initial=0, where=np.isfinite(array)))
    return next((white for white in (1, 255, 65535, 2**32 - 1) if high <= white), high)
