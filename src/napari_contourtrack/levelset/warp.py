"""Reading many level sets between their samples."""

import numpy as np

from napari_contourtrack.model.kernel import kernel


def sampled(images: np.ndarray, which: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Image `which[n]` at `points[n]`: the value and its slopes along rows and columns, as (3, n, points).

    Beyond an image its edge repeats.
    """
    result = np.empty((3, *points.shape[:2]), np.float32)
    _sample(_floats(images), np.ascontiguousarray(which, np.int64), _floats(points), result)
    return result


def warped(
    level_sets: np.ndarray, pulls: np.ndarray, shape: tuple[int, int], flow: np.ndarray | None = None
) -> np.ndarray:
    """Level set n read at `pulls[n]` (x + flow(x)), for every sample x of a grid of `shape`.

    Args:
        pulls: (n, 3, 3) affine maps of (row, column, 1).
        flow: (rows, columns, 2) offsets that all particles share.
    """
    count = len(level_sets)
    return mixed(level_sets, np.arange(count)[:, None], pulls[:, None], np.ones((count, 1)), shape, flow)


def mixed(
    level_sets: np.ndarray,
    which: np.ndarray,
    pulls: np.ndarray,
    weights: np.ndarray,
    shape: tuple[int, int],
    flow: np.ndarray | None = None,
) -> np.ndarray:
    """For each n, the sum over k of `weights[n, k]` times level set `which[n, k]` warped by `pulls[n, k]`."""
    rows, columns = np.indices(shape, np.float32)
    if flow is not None:
        rows, columns = rows + flow[..., 0], columns + flow[..., 1]
    result = np.zeros((len(which), rows.size), np.float32)
    which = np.ascontiguousarray(which, np.int64)
    _mix(
        _floats(level_sets),
        which,
        _floats(pulls),
        _floats(weights),
        _floats(rows).ravel(),
        _floats(columns).ravel(),
        result,
    )
    return result.reshape(len(which), *shape)


def _floats(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values, np.float32)


@kernel
def _sample(images: np.ndarray, which: np.ndarray, points: np.ndarray, result: np.ndarray) -> None:
    _, rows, columns = images.shape
    for n in range(len(points)):
        image = images[which[n]]
        for p in range(points.shape[1]):
            y, x = min(max(points[n, p, 0], 0), rows - 1), min(max(points[n, p, 1], 0), columns - 1)
            i, j = min(max(int(y), 0), rows - 2), min(max(int(x), 0), columns - 2)
            upper, lower = image[i, j + 1] - image[i, j], image[i + 1, j + 1] - image[i + 1, j]
            top, bottom = image[i, j] + (x - j) * upper, image[i + 1, j] + (x - j) * lower
            result[0, n, p] = top + (y - i) * (bottom - top)
            result[1, n, p] = bottom - top
            result[2, n, p] = upper + (y - i) * (lower - upper)


@kernel
def _mix(
    level_sets: np.ndarray,
    which: np.ndarray,
    pulls: np.ndarray,
    weights: np.ndarray,
    ys: np.ndarray,
    xs: np.ndarray,
    result: np.ndarray,
) -> None:
    _, rows, columns = level_sets.shape
    zero, last_row, last_column = np.float32(0), np.float32(rows - 1.001), np.float32(columns - 1.001)
    one, width = np.uint32(1), np.uint32(columns)
    corners, downs, rights = np.empty(len(ys), np.uint32), np.empty_like(ys), np.empty_like(ys)
    for n in range(len(which)):
        target = result[n]
        for k in range(which.shape[1]):
            phi, weight = level_sets[which[n, k]].ravel(), weights[n, k]
            (a, b, c), (d, e, f) = pulls[n, k, 0], pulls[n, k, 1]
            for p in range(len(ys)):  # apart from the reads, so that it vectorises
                y = min(max(a * ys[p] + b * xs[p] + c, zero), last_row)
                x = min(max(d * ys[p] + e * xs[p] + f, zero), last_column)
                i, j = np.int32(y), np.int32(x)
                corners[p], downs[p], rights[p] = i * np.int32(columns) + j, y - np.float32(i), x - np.float32(j)
            for p in range(len(ys)):
                at = corners[p]
                top = phi[at] + rights[p] * (phi[at + one] - phi[at])
                bottom = phi[at + width] + rights[p] * (phi[at + width + one] - phi[at + width])
                target[p] += weight * (top + downs[p] * (bottom - top))
