"""A picture's annotations, laid out as lines and words."""

import numpy as np

from improc.values.figure import Image, Series, arrows
from improc.values.picture import Picture

LETTERING = 1 / 40  # the height of a letter, as a share of the picture's longer side
_LETTER_WIDTH = 0.62  # of its height, on the wide side


def annotated(image: Image, picture: Picture) -> Image:
    """IMAGE, which shows PICTURE, with those marks that geometry has left in sight."""
    size, (height, width) = LETTERING * max(picture.shape), picture.shape
    strokes, tags = [], []
    for text, places in picture.facts.annotations:
        points = np.array([complex(x, y) for x, y in places])
        if points.real.max() < -1 or points.imag.max() < -1 or points.real.min() > width or points.imag.min() > height:
            continue
        length, start = _LETTER_WIDTH * size * len(text), points[0]
        if points.size == 2:
            strokes.append(arrows(points[0], points[1], size))
            # The words stand on the side of the tail that the arrow leaves free.
            start += -length / 2 + (0.9j if points[0].imag > points[1].imag else -0.9j) * size
        elif points.size > 2:
            strokes.append(np.append(points, [points[0], complex(np.nan, np.nan)]))
            # Over the top corner, or under the bottom one if there is no room; of two that are level, the left.
            top, bottom = (points[np.lexsort([points.real, np.rint(side * points.imag)])[0]] for side in (1, -1))
            start = top - 0.9j * size if top.imag > 1.4 * size else bottom + 0.9j * size
        if text:
            x, y = max(0, min(start.real, width - length)), max(size / 2, min(start.imag, height - size))
            tags.append((x, y, text))
    marks = [Series(line.real, line.imag) for line in ([np.concatenate(strokes)] if strokes else [])]
    return image._replace(marks=marks, tags=tags, large_tags=True)
