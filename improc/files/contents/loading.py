"""From a file's frames to one grey picture, with what is known of its counts."""

import numpy as np

from improc.counts.response import response_of
from improc.files.contents.flags import warn_if_flagged
from improc.files.contents.frames import COLOUR_TABLE, Frames
from improc.files.contents.zeros import warn_if_lost
from improc.notices import ImprocError, note, warn
from improc.values.facts import Facts, at_ceiling, if_any, union
from improc.values.picture import Array, Picture

COLOURS = ("red", "green", "blue")


def picture_from(
    frames: Frames,
    frame: int,
    channel: int | str | None = None,
    bayer: str | None = None,
    bits: int | None = None,
    *,
    summing: bool = False,
) -> Picture:
    """One of FRAMES, in grey. A numbered CHANNEL has been picked already, by `Frames.of_channel`.

    For SUMMING, wide whole numbers are held in double precision whatever their size, so that all frames are alike.
    """
    pitch, facts, _, stated_white = frames.info(frame)
    colour = channel if isinstance(channel, str) and channel in COLOURS else None
    stored = frames.load(frame)
    if channel == "index" and stored.ndim == 3:
        raise ImprocError("channel=index will not do, as the file has no colour table; give red, green or blue")
    white = _white_of(stored, stated_white, bits)
    if frames.ends_in_zeros:
        warn_if_lost(stored, facts.masked)
    warn_if_flagged(stored, facts.masked)
    if white and stored.dtype.kind == "u" and stored.itemsize <= 2 and not facts.bent_by:
        facts = _with_response(facts, stored if stored.ndim == 2 else stored[..., 1], white)
    values, saturated = _binned(stored, bayer, colour) if bayer else _grey(stored, colour), None
    # A picture of counts finds its own ceiling when asked, so a plain frame costs nothing here.
    blended = bayer or (stored.ndim == 3 and not colour)
    if (blended or not _is_counts(stored)) and white and facts.as_recorded and facts.bent_by != COLOUR_TABLE:
        saturated = _saturated(stored if blended else values, white)
        saturated = _binned_marks(saturated, bayer, colour) if bayer else saturated
    if values.dtype.kind != "f" and not _is_counts(values):
        values = _as_float(values, wide=summing and values.itemsize > 2)
    if bayer:
        pitch, facts = pitch and (2 * pitch[0], 2 * pitch[1]), _binned_facts(facts, bayer, colour)
    return Picture.holding(values, white, pitch).with_facts(facts, saturated=union(facts.saturated, saturated))


def _with_response(facts: Facts, counts: Array, white: float) -> Facts:
    if not (response := response_of(counts, white)):
        return facts
    curve, is_exact = response
    cause = f"the camera's {curve}" if is_exact else f"a curve in the camera, roughly a {curve}"
    note(f"the levels that are never used show {cause}" + "; `linearize gamma=auto` undoes it" * is_exact)
    return facts._replace(bent_by=cause, curve=curve if is_exact else None)


def _white_of(values: Array, stated: float | None, bits: int | None) -> float | None:
    if bits:
        if values.dtype.kind != "f":
            _check_bits(values, bits)
        return (1 << bits) - 1
    if stated and _is_counts(values) and stated < 256**values.itemsize - 1 and values.max() > stated:
        warn("full-scale", f"counts reach {values.max()}, above the {stated:g} that the file gives as its full scale")
        stated = None
    return stated or _full_scale(values)


def _saturated(values: Array, white: float) -> Array | None:
    """The pixels at the camera's ceiling, in any colour."""
    if values.ndim == 3:
        return union(*(_saturated(plane, white) for plane in np.moveaxis(values, 2, 0)))
    if values.dtype.kind == "u" and values.itemsize <= 2:
        return at_ceiling(values, white)
    return values == white if values.dtype.kind in "iu" and int(values.max()) == white else None


def _is_counts(values: Array) -> bool:
    return values.dtype.kind in "ub" and values.itemsize <= 2


def _full_scale(values: Array) -> float | None:
    if values.dtype.kind == "f":
        return None
    if values.itemsize <= 2:
        return 1 if values.dtype.kind == "b" else int(np.iinfo(values.dtype).max)
    # Wide words mostly hold 16-bit counts, or sums of them.
    high = int(values.max())
    return next(white for white in (65535, 2**32 - 1, high) if high <= white)


def _as_float(values: Array, wide: bool) -> Array:
    largest = max(-int(values.min()), int(values.max()))
    if largest > 2**53:
        warn("rounded", f"values reach {largest}, and a picture holds whole numbers exactly only up to 2^53")
    return values.astype(np.float32 if largest <= 2**24 and not wide else np.float64)


def _check_bits(values: Array, bits: int) -> None:
    if (high := int(values.max())) >= 2**bits:
        advice = f"give bits={high.bit_length()} or more, or leave it out"
        raise ImprocError(f"bits={bits} will not do: counts reach {high}, and they are never rescaled; {advice}")


def _grey(values: Array, channel: str | None) -> Array:
    if values.ndim == 2:
        if channel:
            warn("no-colour", f"channel={channel} had no effect, as the pixels are grey; a mosaic needs bayer= too")
        return values
    if channel:
        return values[..., COLOURS.index(channel)]
    red, green, blue = np.moveaxis(values, 2, 0)
    if np.array_equal(red, green) and np.array_equal(red, blue):
        return np.ascontiguousarray(red)
    note("colour became luma, 0.299 R + 0.587 G + 0.114 B; channel=red, green or blue takes one colour")
    return _weighted([red, green, blue], [299, 587, 114])


def _binned(values: Array, order: str, channel: str | None) -> Array:
    height, width = values.shape[:2]
    if values.ndim != 2 or min(height, width) < 2:
        raise ImprocError(f"bayer={order} will not do; it needs a grey mosaic of at least 2x2 pixels")
    if height % 2 or width % 2:
        warn("odd-size", f"a mosaic of {width}x{height} ends in half a cell, which is left out")
    sites = _sites(values, order, channel)
    return _weighted(sites, [1] * len(sites))


def _sites(mosaic: Array, order: str, channel: str | None) -> list[Array]:
    height, width = (side // 2 * 2 for side in mosaic.shape)
    sites = [mosaic[y:height:2, x:width:2] for y in (0, 1) for x in (0, 1)]
    return [site for site, colour in zip(sites, order, strict=True) if not channel or colour == channel[0]]


def _binned_marks(marks: Array | None, order: str, channel: str | None) -> Array | None:
    return None if marks is None else if_any(np.logical_or.reduce(_sites(marks, order, channel)))


def _binned_facts(facts: Facts, order: str, channel: str | None) -> Facts:
    saturated, masked = (_binned_marks(marks, order, channel) for marks in (facts.saturated, facts.masked))
    return facts._replace(saturated=saturated, masked=masked, blur=facts.blur / 2)


def _weighted(planes: list[Array], weights: list[int]) -> Array:
    """The weighted mean. Counts keep their depth, rounded half up."""
    counts, whole = _is_counts(planes[0]), sum(weights)
    total = np.zeros(planes[0].shape, np.uint32 if counts else np.float64)
    for plane, weight in zip(planes, weights, strict=True):
        total += plane * total.dtype.type(weight)
    mean: Array = (total + whole // 2) // whole if counts else total / whole
    return mean.astype(planes[0].dtype if counts else np.result_type(planes[0].dtype, np.float32))
