"""The picture in numbers."""

import numpy as np

from improc.command import command
from improc.notices import counted, warn
from improc.picture import Picture
from improc.result import Result


@command(keys="d i", allows_nan=True)
def info(picture: Picture) -> Result:
    """Report the picture's size, full scale and statistics.

    Example: info
    """
    values = picture.pixels
    if picture.non_finite:
        warn("non-finite", f"{counted(picture.non_finite, 'pixel')} of NaN or infinity left out")
        values = values[np.isfinite(values)] if picture.non_finite < values.size else np.array([np.nan])
    total = values.sum(dtype=np.float64 if picture.is_float else np.int64)
    pitch = {"pitch_x_um": picture.pitch[0], "pitch_y_um": picture.pitch[1]} if picture.pitch else {}
    return Result(
        width=picture.width,
        height=picture.height,
        white=picture.white,
        min=values.min(),
        max=values.max(),
        mean=total / values.size,
        std=values.std(dtype=np.float64),
        sum=total,
        **pitch,
    )
