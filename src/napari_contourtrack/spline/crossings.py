"""Find where curves cross themselves or each other, and redraw them so that they do not."""

from collections.abc import Sequence

import cv2
import numpy as np

from napari_contourtrack.imaging import raster
from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.kernel import kernel


def crossing(rings: Sequence[np.ndarray], closed: bool = True) -> tuple[int, int] | None:
    """Two segments that meet though they are not neighbours, each by its first vertex, or None."""
    vertices = np.concatenate(rings, dtype=np.float64)
    ends = np.cumsum([len(ring) for ring in rings])
    following = np.arange(1, len(vertices) + 1)
    following[ends - 1] = np.concatenate([[0], ends[:-1]]) if closed else ends - 1
    segments = np.flatnonzero(following != np.arange(len(vertices)))
    tops = np.minimum(vertices[segments, 0], vertices[following[segments], 0])
    first, second = _sweep(vertices, following, segments[np.argsort(tops)])
    return None if first < 0 else (min(first, second), max(first, second))


def without_loops(curve: np.ndarray) -> np.ndarray:
    """An open curve with every loop cut out."""
    while found := crossing([curve], closed=False):
        curve = np.concatenate([curve[: found[0] + 1], curve[found[1] + 1 :]])
    return curve


def redrawn(rings: Sequence[np.ndarray], step: float, *, even_odd: bool = False) -> list[np.ndarray]:
    """Rings that do not cross, around the same region to within `step`.

    A tracked ring covers what it winds around positively: parts that meet merge, and a loop that
    has turned inside out is gone. A drawn one covers what `Outline` says, which is `even_odd`.
    """
    vertices = np.concatenate(rings)
    top, left = vertices.min(axis=0) - 2.5 * step
    rows, columns = (np.ptp(vertices, axis=0) / step).astype(int) + 6
    grid = Grid(top, left, step, (rows, columns))
    turns = np.zeros(grid.shape, np.int32)
    for ring in rings:
        _wind(grid.from_frame(ring), turns)
    turns = turns.cumsum(axis=1, dtype=np.int32)
    inside = turns % 2 if even_odd else turns > 0
    smooth = cv2.GaussianBlur(inside.astype(np.float32), (3, 3), 0.7)
    return [grid.to_frame(ring) for ring in raster.trace(smooth - 0.5)]


@kernel
def _sweep(vertices: np.ndarray, following: np.ndarray, order: np.ndarray) -> tuple[int, int]:
    """Going down the rows, compare each segment with those that begin before it ends."""
    for rank in range(len(order)):
        i = order[rank]
        a, b = vertices[i], vertices[following[i]]
        for j in order[rank + 1 :]:
            c, d = vertices[j], vertices[following[j]]
            if min(c[0], d[0]) > max(a[0], b[0]):
                break
            if following[i] == j or following[j] == i:
                continue
            if min(c[1], d[1]) > max(a[1], b[1]) or min(a[1], b[1]) > max(c[1], d[1]):
                continue
            if _side(a, b, c) * _side(a, b, d) <= 0 and _side(c, d, a) * _side(c, d, b) <= 0:
                return i, j
    return -1, -1


@kernel
def _side(a: np.ndarray, b: np.ndarray, point: np.ndarray) -> float:
    return (b[0] - a[0]) * (point[1] - a[1]) - (b[1] - a[1]) * (point[0] - a[0])


@kernel
def _wind(ring: np.ndarray, turns: np.ndarray) -> None:
    """In every row that an edge crosses, note its direction at the first sample to its right."""
    for k in range(len(ring)):
        a, b, direction = ring[k - 1], ring[k], 1
        if a[0] > b[0]:
            a, b, direction = b, a, -1
        for row in range(int(np.ceil(a[0])), int(np.ceil(b[0]))):
            turns[row, int(np.ceil(a[1] + (row - a[0]) * (b[1] - a[1]) / (b[0] - a[0])))] += direction
