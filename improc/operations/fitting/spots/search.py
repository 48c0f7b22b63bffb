"""The first look: where in the frame the light is, from a coarse copy that hot pixels do not reach."""

from typing import NamedTuple

import numpy as np

from improc.kernels.blocks import block_sums
from improc.notices import ImprocError
from improc.operations.fitting.spots.ellipse import Ellipse
from improc.operations.fitting.spots.sensor import level_step, middle, robust_sigma
from improc.picture import Array

_SURE, _LIKELY = 12, 6  # a peak's height over the noise
_LEAST_SIDE = 5


class FirstLook(NamedTuple):
    """A rough ellipse round the brightest spot, and every lit block in the frame."""

    ellipse: Ellipse
    x: Array
    y: Array
    light: Array
    side: int  # of a block

    def share_beyond(self, ellipse: Ellipse, sigmas: float) -> float:
        """The light farther out than SIGMAS, as a share of the rest."""
        beyond = ellipse.widened(self.side**2 / 12).distance(self.x, self.y) > sigmas
        return float(self.light[beyond].sum() / self.light[~beyond].sum())


def first_look(pixels: Array, masked: Array | None = None) -> FirstLook:
    """Find the brightest spot, in blocks no larger than it takes to lift it out of the noise."""
    if min(pixels.shape) < _LEAST_SIDE:
        raise ImprocError(f"no beam can be measured in a picture under {_LEAST_SIDE} pixels a side")
    side = 8 if min(pixels.shape) >= 400 else 4 if min(pixels.shape) >= 48 else 1
    blocks = _trimmed_means(pixels, side)
    check_range(largest := abs(blocks).max())
    blocks -= _floor(blocks)
    rows = np.s_[:: 1 + blocks.shape[0] // 48]
    steps = np.diff(blocks[rows])
    if masked is not None:
        hidden = block_sums(masked.view(np.uint8), side, side)[rows] > side**2 / 2
        steps = steps[~(hidden[:, 1:] | hidden[:, :-1])]
    noise = robust_sigma(steps) / 2**0.5
    noise = max(noise, 0.3 * level_step(pixels) / side, 1e-6 * largest)
    best = 0.0, blocks, side, noise
    while best[0] < _SURE and min(blocks.shape) >= 4:
        if (height := blocks.max() / noise) > best[0]:
            best = height, blocks, side, noise
        blocks, side, noise = block_sums(blocks, 2, 2) / 4, side * 2, noise / 2
    height, blocks, side, noise = best
    if height < _LIKELY:
        raise ImprocError("no beam: nothing larger than a hot pixel stands out from the background and its noise")
    down, across = np.nonzero(blocks > max(4.5 * noise, 0.05 * blocks.max()))
    x, y, light = (across + 0.5) * side - 0.5, (down + 0.5) * side - 0.5, blocks[down, across]
    ellipse = _grown(x, y, light, side)
    if 1 < side <= 8 and ellipse.sigmas[0] < side:
        ellipse = _closer_look(pixels, ellipse, side, noise * side) or ellipse
    if masked is not None:
        light = light * ~masked[y.astype(np.intp), x.astype(np.intp)]
    return FirstLook(ellipse, x, y, light, side)


def check_range(level: float) -> None:
    """Variances are squares of levels, which must neither overflow nor vanish."""
    if level and not 1e-100 < abs(level) < 1e100:
        raise ImprocError(f"levels near {level:.0e} are out of range; scale them to between 1e-100 and 1e100")


def _closer_look(pixels: Array, ellipse: Ellipse, side: int, noise: float) -> Ellipse | None:
    """Blocks overstate a spot that is no larger than they are, so that is found again in the pixels."""
    top, left = (max(round(centre) - 3 * side, 0) for centre in (ellipse.y, ellipse.x))
    part = pixels[top : top + 6 * side + 1, left : left + 6 * side + 1].astype(np.float64)
    # A hot pixel has no neighbour as bright.
    part = np.minimum(part, np.maximum(np.roll(part, 1, 1), np.roll(part, -1, 1)))
    part -= middle(part)
    rows, columns = np.nonzero(part > max(3 * noise, 0.05 * part.max()))
    return _grown(columns + float(left), rows + float(top), part[rows, columns], 2) if rows.size > 2 else None


def _trimmed_means(pixels: Array, side: int) -> Array:
    """Block means, without the brightest pixel in each column of a block."""
    if side == 1:
        return pixels.astype(np.float64)
    bands = pixels[: pixels.shape[0] // side * side].reshape(-1, side, pixels.shape[1])
    floats = pixels.dtype.kind == "f"
    sums = bands.sum(axis=1, dtype=np.float64 if floats else f"u{2 * pixels.itemsize}")
    sums -= bands.max(axis=1)
    # A product sums short rows far sooner than numpy's own sum does.
    sums = sums[:, : sums.shape[1] // side * side].astype(np.float64 if floats else np.float32)  # exact for counts
    means: Array = (sums.reshape(-1, side) @ np.ones(side, sums.dtype)).reshape(len(sums), -1) / np.float64(
        side * (side - 1)
    )
    return means


def _floor(blocks: Array) -> Array:
    """A plane through the unlit blocks, which may be as few as a third of them."""
    height, width = blocks.shape
    rows, columns = np.mgrid[: height : 1 + height // 24, : width : 1 + width // 24].reshape(2, -1)
    terms, levels = np.stack([np.ones(rows.size), columns, rows], axis=1), blocks[rows, columns]
    excess = levels
    for share in (1, 0.5, 0.3, 0.3, 0.3, None, None):
        # The darkest blocks find the plane; then all that lie as near to it take away their bias.
        ordered = np.sort(excess)
        limit = ordered[int(share * (levels.size - 1))] if share else -2 * ordered[levels.size // 50]
        chosen = excess <= max(limit, ordered[levels.size // 4])
        plane = np.linalg.solve((terms.T * chosen) @ terms + 1e-9 * np.eye(3), (terms.T * chosen) @ levels)
        excess = levels - terms @ plane
    floor: Array = plane[0] + plane[1] * np.arange(width) + plane[2] * np.arange(height)[:, None]
    return floor


def _grown(x: Array, y: Array, light: Array, side: int) -> Ellipse:
    """From the brightest block, take in all light within three diameters, until there is no more."""
    top = light.argmax()
    ellipse, count = Ellipse(x[top], y[top], side**2 / 4, side**2 / 4, 0), 0
    for _ in range(50):
        shares = light * (ellipse.distance(x, y) < 6)
        if np.count_nonzero(shares) == count:
            break
        count = int(np.count_nonzero(shares))
        shares /= shares.sum()
        right, down = x - shares @ x, y - shares @ y
        moments = shares @ right**2, shares @ down**2, shares @ (right * down)
        ellipse = Ellipse(shares @ x, shares @ y, *moments).widened(side**2 / 4)
    return ellipse
