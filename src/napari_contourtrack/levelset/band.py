"""The narrow band: level sets as signed distances near their contours.

Level sets come as one float32 (particles, rows, columns) array of distances in samples, cut off
at `REACH`. No public function writes into its argument.
"""

import numpy as np

from napari_contourtrack.imaging.kernel import kernel

REACH = 4


def redistanced(level_sets: np.ndarray) -> np.ndarray:
    """Signed distances with the same contours."""
    result = np.array(level_sets, np.float32, order="C")
    _redistance_all(result)
    return result


def contour_points(level_sets: np.ndarray, count: int) -> np.ndarray:
    """(particles, count, 2) points spread over each contour, in no order; the grid's middle if it has none."""
    points = np.empty((len(level_sets), count, 2), np.float32)
    _pick(np.ascontiguousarray(level_sets, np.float32), points)
    return points


@kernel
def redistance(phi: np.ndarray) -> None:
    """For kernels: turn one level set into its signed distance, in place."""
    rows, columns = phi.shape
    feet = _feet(phi)
    width = columns + 2 * REACH
    squares = np.full((rows + 2 * REACH) * width, REACH * REACH, np.float32)
    sideways = np.empty(2 * REACH, np.float32)
    for k in range(len(feet)):
        y, x = feet[k, 0] + feet[k, 2], feet[k, 1] + feet[k, 3]
        top, left = min(max(int(y), 0), rows - 1) + 1, min(max(int(x), 0), columns - 1) + 1
        for j in range(2 * REACH):
            sideways[j] = (np.float32(left + j - REACH) - x) ** 2
        for i in range(2 * REACH):
            upright, first = (np.float32(top + i - REACH) - y) ** 2, np.uint64((top + i) * width + left)
            for j in range(2 * REACH):
                at = first + np.uint64(j)  # unsigned: no check for negative indices
                square = upright + sideways[j]
                squares[at] = square if square < squares[at] else squares[at]  # `min` is slower, for minding NaN
    for k in range(len(feet)):  # these samples fix the contour, so they keep their own distance
        squares[(int(feet[k, 0]) + REACH) * width + int(feet[k, 1]) + REACH] = feet[k, 2] ** 2 + feet[k, 3] ** 2 + 1e-12
    for i in range(rows):
        row, found = phi[i], squares[(i + REACH) * width + REACH :]
        for j in range(columns):
            distance = np.sqrt(found[j])
            row[j] = distance if row[j] > 0 else -distance


@kernel
def _redistance_all(level_sets: np.ndarray) -> None:
    for n in range(len(level_sets)):
        redistance(level_sets[n])


@kernel
def _feet(phi: np.ndarray) -> np.ndarray:
    """For each sample beside the contour: its row and column, and its offset to the contour."""
    rows, columns = phi.shape
    values, width = phi.ravel(), columns + 2
    inside = np.empty((rows + 2) * width, np.uint8)  # the edge is repeated, so the grid's border is no contour
    for i in range(rows + 2):
        source, target = phi[min(max(i - 1, 0), rows - 1)], inside[i * width + 1 :]
        for j in range(columns):
            target[j] = source[j] > 0
        inside[i * width], target[columns] = target[0], target[columns - 1]
    beside = np.zeros((rows * width + 7) // 8 * 8, np.uint8)
    above, left, here, right, below = (
        inside[1:],
        inside[width:],
        inside[width + 1 :],
        inside[width + 2 :],
        inside[2 * width + 1 :],
    )
    for p in range(rows * width - 2):
        beside[p] = (above[p] ^ here[p]) | (below[p] ^ here[p]) | (left[p] ^ here[p]) | (right[p] ^ here[p])
    feet, count = np.empty((rows * columns, 4), np.float32), 0
    for word, any_beside in enumerate(beside.view(np.uint64)):  # eight at a time, since most are not
        if any_beside:
            for p in range(8 * word, 8 * word + 8):
                if beside[p] and p % width < columns:
                    i, j = p // width, p % width
                    c = i * columns + j
                    down = _slope(values[c - columns * (i > 0)], values[c], values[c + columns * (i < rows - 1)])
                    across = _slope(values[c - (j > 0)], values[c], values[c + (j < columns - 1)])
                    share = -values[c] / (down * down + across * across + 1e-20)
                    feet[count, 0], feet[count, 1], feet[count, 2], feet[count, 3] = i, j, share * down, share * across
                    count += 1
    return feet[:count]


@kernel
def _slope(before: float, here: float, after: float) -> float:
    """The difference towards a sign change, so that a thin ridge keeps its width; else the central one."""
    back = here - before if (before > 0) != (here > 0) else 0.0
    ahead = after - here if (after > 0) != (here > 0) else 0.0
    if back == 0 and ahead == 0:
        return (after - before) / 2
    return back if abs(back) > abs(ahead) else ahead


@kernel
def _pick(level_sets: np.ndarray, points: np.ndarray) -> None:
    _, rows, columns = level_sets.shape
    for n in range(len(level_sets)):
        feet = _feet(level_sets[n])
        for p in range(points.shape[1]):
            if len(feet):  # a fixed stride would meet the same side of the shape in every row
                k = int((0.5 + p * 0.6180339887) % 1 * len(feet))
                points[n, p, 0], points[n, p, 1] = feet[k, 0] + feet[k, 2], feet[k, 1] + feet[k, 3]
            else:
                points[n, p, 0], points[n, p, 1] = rows / 2, columns / 2
