"""Short descriptions of files and pictures, from which a replay is judged. Logs store them, so they never change."""

import base64
import hashlib
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from improc.files.disk.storage import located
from improc.files.sources.folders import frame_files, names_several, stamp
from improc.notices import ImprocError, listening
from improc.values.limits import WHOLE_DIGEST_BYTES
from improc.values.picture import Array, Picture

# The sketch's shape, and the samples of a large file, are part of the log's format.
_ROW_GROUPS, _COLUMN_GROUPS = 4, 3
_SAMPLES, _SAMPLE_BYTES = 64, 2**16
# What another processor may change in a pixel, as a share of the picture's level: about 8 steps of a float32.
_ROUNDING = 1e-6


def file_digest(path: Path) -> str:
    """SHA-256 of the file, or of its size and evenly spaced samples if it is large. It may be a series of files."""
    if names_several(str(path)):
        return _series_digest(str(path))
    try:
        with located(path).open("rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            if size <= WHOLE_DIGEST_BYTES:
                return "sha256:" + hashlib.file_digest(stream, "sha256").hexdigest()
            digest = hashlib.sha256(str(size).encode())
            for sample in range(_SAMPLES):
                stream.seek(sample * (size - _SAMPLE_BYTES) // (_SAMPLES - 1))
                digest.update(stream.read(_SAMPLE_BYTES))
            return "sampled:" + digest.hexdigest()
    except OSError:
        return "missing"


def _series_digest(name: str) -> str:
    """Of every file's name and size, and the digests of evenly spaced files."""
    try:
        with listening():
            files = frame_files(name)
    except ImprocError:
        return "missing"
    sizes = [f"{Path(file).name} {(stamp(located(Path(file))) or [0])[0]}" for file in files]
    samples = [file_digest(Path(file)) for file in files[:: -(-len(files) // _SAMPLES)]]
    return "series:" + hashlib.sha256(os.fsencode("\n".join(sizes + samples))).hexdigest()


def fingerprint(picture: Picture) -> dict[str, Any]:
    """An exact digest, and the statistics and sketch that tell how far off a picture with another digest is."""
    pixels = picture.pixels
    finite = pixels[np.isfinite(pixels)] if picture.non_finite else pixels
    low, high = (finite.min().item(), finite.max().item()) if finite.size else (0, 0)
    scale = _scale(low, high)
    rows, columns = _weights(b"rows", picture.height, _ROW_GROUPS), _weights(b"columns", picture.width, _COLUMN_GROUPS)
    digest, sketch = hashlib.sha256(), np.zeros((_ROW_GROUPS, _COLUMN_GROUPS))
    total = squares = 0.0
    step = max(1, 2**16 // picture.width)
    for top in range(0, picture.height, step):
        strip = pixels[top : top + step]
        values = strip.astype(np.float64) / scale
        if picture.non_finite:
            strip = np.where(np.isnan(strip), np.nan, strip)  # processors differ in the sign of a NaN
            values = np.nan_to_num(values, nan=0, posinf=0, neginf=0)
        digest.update(strip.astype(strip.dtype.newbyteorder("<"), copy=False).data)
        total, squares = total + float(values.sum()), squares + float(np.vdot(values, values))
        if picture.non_finite:
            values += 3 * np.isnan(strip) + 5 * np.isposinf(strip) + 7 * np.isneginf(strip)
        sketch += rows[top : top + step].T @ (values @ columns)
    count = max(finite.size, 1)
    mean = total / count
    return {
        "size": f"{picture.width}x{picture.height}",
        "type": pixels.dtype.name,
        "white": float(picture.white) if picture.is_float else int(picture.white),
        **({"pitch": [float(side) for side in picture.pitch]} if picture.pitch else {}),
        "digest": digest.hexdigest()[:32],
        "min": low,
        "max": high,
        "mean": float(f"{mean * scale:.10g}"),
        "std": float(f"{math.sqrt(max(squares / count - mean**2, 0)) * scale:.7g}"),
        "sketch": base64.b64encode(sketch.astype("<f4").tobytes()).decode(),
    }


def beyond_rounding(then: Mapping[str, Any], now: Mapping[str, Any]) -> str | None:
    """How two fingerprints differ, if that is more than rounding could do."""
    for field in ("size", "type"):
        if then[field] != now[field]:
            return f"the picture's {field} is {now[field]}, and was {then[field]}"
    for field in ("white", "pitch"):
        was, value = np.ravel(then.get(field, [])), np.ravel(now.get(field, []))
        if was.shape != value.shape or not np.allclose(was, value, rtol=_ROUNDING, atol=0):
            return f"the picture's {field} is {now.get(field, 'unknown')}, and was {then.get(field, 'unknown')}"
    count = math.prod(int(side) for side in now["size"].split("x"))
    groups, scale = _ROW_GROUPS * _COLUMN_GROUPS, _scale(then["min"], then["max"])
    error = _ROUNDING * math.hypot(then["mean"] / scale, then["std"] / scale)
    if now["type"].startswith("uint"):
        # An integer pixel changes by 1, and only if its exact value was within the error of a half.
        single, spread = 1 / scale, math.sqrt(error / scale)
    else:
        single, spread = 10 * _ROUNDING, error
    of_mean = error + 4 * (single + spread * math.sqrt(count)) / count
    for field, allowed in {"min": single, "max": single, "mean": of_mean}.items():
        if not abs(now[field] - then[field]) / scale <= allowed * (1 + 1e-9):
            return f"the picture's {field} is {now[field]}, and was {then[field]}"
    was, value = (np.frombuffer(base64.b64decode(each["sketch"]), "<f4").astype(float) for each in (then, now))
    change = np.abs(value * (_scale(now["min"], now["max"]) / scale) - was) - 2e-7 * np.abs(was)
    # Weights reach 2.25, and are 1.6 in the mean; allow four standard deviations and one pixel.
    if not change.max() <= 1.6 * 4 * spread * math.sqrt(count / groups) + 2.25 * single:
        return "pixels have changed or moved by more than rounding"
    return None


def _scale(low: float, high: float) -> float:
    return max(abs(low), abs(high)) or 1.0


def _weights(seed: bytes, count: int, groups: int) -> Array:
    """Puts each of COUNT rows or columns in one group, with a weight of 1 to 1.5 and either sign.

    They come from a hash, because numpy does not promise the same random numbers for ever.
    """
    group, sign, size = np.frombuffer(hashlib.shake_128(seed).digest(3 * count), np.uint8).reshape(count, 3).T
    weights = np.zeros((count, groups))
    weights[np.arange(count), group % groups] = np.where(sign % 2, -1, 1) * (1 + size / 512)
    return weights
