"""An estimate of the beam's light in the cells that are masked, or under a ghost."""

import numpy as np

from improc.counts.gaps import with_gaps_filled
from improc.operations.beams.iso11146.baseline import Baseline
from improc.operations.beams.iso11146.ellipse import Ellipse
from improc.operations.beams.iso11146.window import Window

_BENT = 3  # sigmas; farther out there is no light to miss, whatever lies at a gap's rim


def with_hidden_light_estimated(window: Window, guess: Ellipse, baseline: Baseline) -> Window:
    """Cells that were left out take the Gaussian of the beam's moments, bent to agree with the rest of the beam."""
    hidden = window.left_out
    if hidden is None:
        return window
    light, distance = baseline.light_in(window), window.distances(guess)
    bell = np.exp(-(distance**2) / 2)
    seen = bell * ~hidden
    bell *= np.vdot(seen, light) / max(np.vdot(seen, bell), 1e-300)
    departure = np.where(hidden, 0, light - bell)
    if window.masked is not None and distance[window.masked].min() < _BENT:
        departure = np.where(window.masked, with_gaps_filled(departure, ~hidden), departure)
    if window.ghosts is not None:
        # Beside a ghost lies its own faint rim, so the far side of the beam is the better guide.
        rows, columns = (
            np.rint((2 * centre - at - at[0]) / window.side).clip(0, at.size - 1).astype(np.intp)
            for at, centre in ((window.y, guess.y), (window.x, guess.x))
        )
        departure = np.where(window.ghosts, departure[rows][:, columns], departure)
    estimate = bell + departure * (distance < _BENT)
    return window._replace(signal=window.signal + hidden * (estimate - light))
