"""Between vertices and pixels. Tracing a mask and filling the rings gives the same mask back."""

from collections.abc import Sequence
from typing import cast

import contourpy
import numpy as np

from napari_contourtrack.model.kernel import kernel

# No ring may pass through a pixel's centre, where filling would have to guess.
_CLEARANCE = 1e-3


def trace(level_set: np.ndarray) -> list[np.ndarray]:
    """The closed rings around the positive values, as (row, column) vertices."""
    padded = np.empty((level_set.shape[0] + 2, level_set.shape[1] + 2))
    _pad(np.ascontiguousarray(level_set, np.float32), padded)
    lines = contourpy.contour_generator(z=padded, line_type="Separate").lines(0.0)
    return [line[:-1, ::-1] - 1 for line in cast(list[np.ndarray], lines)]


def fill(rings: Sequence[np.ndarray], shape: tuple[int, int]) -> np.ndarray:
    """The pixels whose centres lie within an odd number of rings."""
    crossings = np.zeros(shape, np.bool_)
    for ring in rings:
        _cross(np.ascontiguousarray(ring, np.float64), crossings)
    _accumulate(crossings)
    return crossings


def misfit(first: np.ndarray, second: np.ndarray) -> float:
    """One minus the IoU of two masks, which may be soft."""
    total = np.count_nonzero if first.dtype == second.dtype == np.bool_ else np.sum
    return float(1 - total(np.minimum(first, second)) / max(total(np.maximum(first, second)), 1e-9))


def stroke(curve: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """The pixels that an open curve passes through."""
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(curve, axis=0).T))])
    stops = np.linspace(0, along[-1], int(2 * along[-1]) + 2)
    rows, columns = (np.rint(np.interp(stops, along, axis)).astype(int) for axis in curve.T)
    within = (rows >= 0) & (rows < shape[0]) & (columns >= 0) & (columns < shape[1])
    mask = np.zeros(shape, np.bool_)
    mask[rows[within], columns[within]] = True
    return mask


@kernel
def _pad(values: np.ndarray, padded: np.ndarray) -> None:
    """Mirror the edge to negative values, so that rings close half a pixel beyond it."""
    rows, columns = values.shape
    for i in range(rows + 2):
        row = min(max(i - 1, 0), rows - 1)
        for j in range(columns + 2):
            column = min(max(j - 1, 0), columns - 1)
            size = max(abs(values[row, column]), _CLEARANCE)
            inside = values[row, column] > 0 and row == i - 1 and column == j - 1
            padded[i, j] = size if inside else -size


@kernel
def _cross(ring: np.ndarray, crossings: np.ndarray) -> None:
    """In every row that an edge crosses, toggle the first pixel to its right."""
    rows, columns = crossings.shape
    for k in range(len(ring)):
        a, b = ring[k - 1], ring[k]
        if a[0] > b[0]:  # so that an edge walked both ways, as napari joins holes, cancels exactly
            a, b = b, a
        for row in range(max(int(np.ceil(a[0])), 0), min(int(np.ceil(b[0])), rows)):
            column = max(int(np.ceil(a[1] + (row - a[0]) * (b[1] - a[1]) / (b[0] - a[0]))), 0)
            if column < columns:
                crossings[row, column] = not crossings[row, column]


@kernel
def _accumulate(crossings: np.ndarray) -> None:
    for row in crossings:
        inside = False
        for j in range(len(row)):
            inside = inside != row[j]
            row[j] = inside
