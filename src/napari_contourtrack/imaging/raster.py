"""Between vertices and pixels. Tracing a mask and filling the rings gives the same mask back."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from napari_contourtrack.imaging.kernel import kernel

# No ring may pass through a pixel's centre, where filling would have to guess.
_CLEARANCE = 1e-3
_LARGEST = 1e30  # stands in for infinity


def trace(level_set: np.ndarray) -> list[np.ndarray]:
    """The closed rings around the positive values, as (row, column) vertices."""
    padded = np.empty((level_set.shape[0] + 2, level_set.shape[1] + 2))
    _pad(np.ascontiguousarray(level_set, np.float32), padded)
    vertices, ends = _march(padded)
    return [vertices[start:end] for start, end in pairwise(ends)]


def fill(rings: Sequence[np.ndarray], shape: tuple[int, int]) -> np.ndarray:
    """The pixels whose centres lie within an odd number of rings."""
    crossings = np.zeros(shape, np.bool_)
    for ring in rings:
        _cross(np.ascontiguousarray(ring, np.float64), crossings)
    _accumulate(crossings)
    return crossings


def misfit(first: np.ndarray, second: np.ndarray) -> float:
    """One minus the IoU of two masks of one shape, which may be soft."""
    return _misfit(np.asarray(first, np.float32).ravel(), np.asarray(second, np.float32).ravel())


def centroid(mask: np.ndarray) -> tuple[int, float, float]:
    """The number of true pixels, and their mean row and column."""
    return _centroid(np.ascontiguousarray(mask))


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
            size = abs(values[row, column])
            size = min(size, _LARGEST) if size > _CLEARANCE else _CLEARANCE  # also for NaN
            inside = values[row, column] > 0 and row == i - 1 and column == j - 1
            padded[i, j] = size if inside else -size


@kernel
def _march(padded: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """Marching squares: the vertices of all rings, and the indices that part the rings.

    A vertex lies between a pixel (i, j) inside, which the walk keeps on its right, and its neighbour (y, x) outside.
    """
    total = 0
    for i in range(1, padded.shape[0]):
        for j in range(1, padded.shape[1]):
            total += int(padded[i, j] * padded[i - 1, j] < 0) + int(padded[i, j] * padded[i, j - 1] < 0)
    vertices, passed, count, ends = np.empty((total, 2)), np.zeros(padded.shape, np.bool_), 0, [0]
    for row in range(1, padded.shape[0] - 1):
        for column in range(1, padded.shape[1]):
            if (padded[row, column - 1] > 0) == (padded[row, column] > 0) or passed[row, column]:
                continue
            first = (row, column, row, column - 1) if padded[row, column] > 0 else (row - 1, column, row, column)
            i, j, y, x = first
            while count == ends[-1] or (i, j, y, x) != first:
                share = padded[i, j] / (padded[i, j] - padded[y, x])
                vertices[count, 0], vertices[count, 1] = i - 1 + share * (y - i), j - 1 + share * (x - j)
                passed[i, max(j, x)] |= i == y
                count, down, across = count + 1, x - j, i - y
                right, left = padded[i + down, j + across], padded[y + down, x + across]
                if left > 0 and (right > 0 or padded[i, j] + left > -padded[y, x] - right):  # a saddle goes by its mean
                    i, j = y + down, x + across
                elif right > 0:
                    i, j, y, x = i + down, j + across, y + down, x + across
                else:
                    y, x = i + down, j + across
            ends.append(count)
    return vertices, ends


@kernel
def _misfit(first: np.ndarray, second: np.ndarray) -> float:
    both = either = 0.0
    for k in range(len(first)):
        both += min(first[k], second[k])
        either += max(first[k], second[k])
    return 1 - both / max(either, 1e-9)


@kernel
def _centroid(mask: np.ndarray) -> tuple[int, float, float]:
    count = rows = columns = 0
    for i in range(mask.shape[0]):
        for j in range(mask.shape[1]):
            count, rows, columns = count + mask[i, j], rows + i * mask[i, j], columns + j * mask[i, j]
    return count, rows / count, columns / count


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
