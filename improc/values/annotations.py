"""Words, arrows and boxes that stand on a picture without changing a count."""

from collections.abc import Callable, Sequence

Point = tuple[float, float]
# Its words, and one point for words alone, an arrow's tail and tip, or a box's four corners.
# A plain tuple, since it passes through the recovery journal's JSON.
Annotation = tuple[str, Sequence[Point]]
# The new x and the new y, each as a sum of the old x, the old y and 1.
Affine = tuple[tuple[float, float, float], tuple[float, float, float]]


def moved(annotations: Sequence[Annotation], place: Callable[[float, float], Point]) -> tuple[Annotation, ...]:
    return tuple((text, [place(x, y) for x, y in points]) for text, points in annotations)


def mapped(annotations: Sequence[Annotation], affine: Affine | None) -> tuple[Annotation, ...]:
    """Where it is not known how the picture moved, they are dropped and so cannot point at the wrong thing."""
    if affine is None:
        return ()
    (xx, xy, x0), (yx, yy, y0) = affine
    return moved(annotations, lambda x, y: (xx * x + xy * y + x0, yx * x + yy * y + y0))
