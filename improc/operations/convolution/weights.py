"""Kernels: typed out, named, or kept in a file."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np

from improc.kinds import File, Kind
from improc.notices import ImprocError
from improc.values.limits import MAX_KERNEL_SIDE
from improc.values.picture import Array, Picture

NAMED_KERNELS = {
    "lowpass": "1,1,1/1,1,1/1,1,1",
    "highpass": "0,-1,0/-1,4,-1/0,-1,0",
    "binomial": "1,2,1/2,4,2/1,2,1",
    "laplacian": "0,1,0/1,-4,1/0,1,0",
    "sharpen": "0,-1,0/-1,5,-1/0,-1,0",
    "sobel-x": "-1,0,1/-2,0,2/-1,0,1",
    "sobel-y": "-1,-2,-1/0,0,0/1,2,1",
    "emboss": "-2,-1,0/-1,1,1/0,1,2",
}


class Weights(Kind):
    words = tuple(NAMED_KERNELS)
    role = "input"

    def convert(self, value: Any) -> Array | Path:
        if isinstance(value, Path):
            return value
        if isinstance(value, str):
            text = NAMED_KERNELS.get(value.lower(), value)
            if not set(text) <= set("0123456789.,/+-eE "):
                path = File("input").convert(text)
                # A bare word that is no file is a misspelt name, which a script's check should catch.
                if isinstance(path, Path) and (path.suffix or path.exists()):
                    return path
                raise ValueError
            value = [[float(weight) for weight in row.split(",")] for row in text.split("/")]
            if len({len(row) for row in value}) > 1:
                raise ImprocError("its rows differ in length")
        return _checked(np.array(value, np.float64, ndmin=2))

    def is_likely(self, value: Any) -> bool:
        return np.size(value) > 1

    def expects(self, picture: Picture | None = None) -> str:
        return f"rows like 1,2,1/2,4,2/1,2,1, a kernel file, or one of {', '.join(NAMED_KERNELS)}"


Kernel = Annotated[Array | Path | str, Weights()]


def load_weights(kernel: Array | Path | str) -> Array:
    weights = Weights().convert(kernel)
    if isinstance(weights, Path):
        from improc.files.text.tables import read_matrix

        return _checked(read_matrix(weights))
    return weights


def _checked(weights: Array) -> Array:
    if weights.ndim != 2 or not weights.size or max(weights.shape) > MAX_KERNEL_SIDE:
        raise ImprocError(f"a kernel has 1 to {MAX_KERNEL_SIDE} weights a side")
    if not np.all(np.abs(weights) < 1e100):
        raise ImprocError("a kernel's weights must be finite and below 1e100")
    return weights
