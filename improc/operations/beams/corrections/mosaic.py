"""A colour mosaic, whose pixels differ in sensitivity, and so must be taken in whole cells of 2x2."""

import numpy as np

from improc.operations.beams.iso11146.moments import Moments

_LEAST_SIGMA = 1.5  # pixels; a smaller spot lights the four pixels of a cell unequally on any sensor
_UNEQUAL = 0.15  # of the brightest colour's light; less moves no width


def is_mosaic(moments: Moments, noise: float) -> bool:
    """Whether the spot, measured in single pixels, shows one. NOISE is that of its power."""
    lit = moments.light * moments.area.inside
    colours = np.array([lit[down::2, right::2].sum() for down in (0, 1) for right in (0, 1)])
    return bool(moments.ellipse.sigmas[1] > _LEAST_SIGMA and np.ptp(colours) > max(_UNEQUAL * colours.max(), 3 * noise))
