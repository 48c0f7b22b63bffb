"""One quantity against time: its scatter, its drift and its Allan deviation.

The uncertainties allow for frames that are not independent, by the effective number of Bayley and Hammersley (1946).
"""

import math
from typing import NamedTuple

import numpy as np

from improc.values.picture import Array

_SPANS = 30  # points on an Allan graph
_LEAST_GROUPS = 3  # in a run, for the longest span that is drawn


def _independent(count: int, correlation: float) -> float:
    """How many independent values COUNT are worth, if each follows the one before by CORRELATION."""
    return max(2, count * (1 - correlation) / (1 + correlation))


class Motion(NamedTuple):
    """Values against time, as a straight line and the scatter about it. Only the scatter is taken for chance."""

    deviation: float
    scatter: float  # the deviation about the line
    worth: float  # in independent frames, for a mean or a slope
    worth_squared: float  # and for a variance, since squares follow one another less
    drift: float
    drift_err: float

    @classmethod
    def of(cls, at: Array, values: Array) -> "Motion":
        centred, span, count = at - at.mean(), float(at[-1] - at[0]), len(at)
        slope = float(centred @ values / (centred @ centred))
        rest = values - values.mean() - slope * centred
        following = max(0, float(rest[1:] @ rest[:-1] / (rest @ rest))) if rest.any() else 0
        worth, worth_squared = _independent(count, following), _independent(count, following**2)
        scatter = math.sqrt(rest @ rest / (count - 2))
        slope_err = scatter * math.sqrt(count / worth / (centred @ centred))
        return cls(float(values.std(ddof=1)), scatter, worth, worth_squared, slope * span, slope_err * span)

    @property
    def line_variance(self) -> float:
        return max(0, self.deviation**2 - self.scatter**2)

    @property
    def deviation_err(self) -> float:
        of_scatter, of_line = 2 * self.scatter**2 / (self.worth_squared - 1), 4 * self.line_variance / self.worth
        variance_err = self.scatter * math.sqrt(of_scatter + of_line)
        return variance_err / (2 * self.deviation) if self.deviation else 0


def allan_deviation(values: Array) -> tuple[Array, Array]:
    """Spans in frames, and for each the RMS step between the means of successive spans, over root 2 (Allan, 1966).

    The spans overlap, and NaN marks a frame that is missing. Jitter falls as the root of the span, and drift rises.
    """
    seen = np.isfinite(values)
    sums, counts = (np.r_[0, np.cumsum(each)] for each in (np.where(seen, values - np.nanmean(values), 0), seen))
    spans = np.unique(np.geomspace(1, max(values.size // _LEAST_GROUPS, 1), _SPANS).astype(int))
    deviations = []
    for span in spans:
        held = counts[span:] - counts[:-span]
        means = np.where(held > span / 2, (sums[span:] - sums[:-span]) / held.clip(1), np.nan)
        steps = means[span:] - means[:-span]
        steps = steps[np.isfinite(steps)]
        deviations.append(math.sqrt(np.mean(steps**2) / 2) if steps.size else math.nan)
    return spans, np.array(deviations)
