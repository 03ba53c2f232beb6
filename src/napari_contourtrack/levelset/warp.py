"""Reading many level sets between their samples. Beyond a grid its edge repeats."""

import numpy as np

from napari_contourtrack.imaging.kernel import kernel


def sampled(images: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The value and its slopes along rows and columns at (n, points, 2) points, as (3, n, points).

    `images` is one image for all n, or one each.
    """
    result = np.empty((3, *points.shape[:2]), np.float32)
    _sample(_floats(images).reshape(-1, *images.shape[-2:]), _floats(points), result)
    return result


def warped(
    level_sets: np.ndarray, pulls: np.ndarray, shape: tuple[int, int], flow: np.ndarray | None = None
) -> np.ndarray:
    """Level set n read at `pulls[n]` (x + flow(x)), for every sample x of a grid of `shape`.

    Args:
        pulls: (n, 3, 3) affine maps of (row, column, 1), or one for all.
        flow: (rows, columns, 2) offsets that all particles share.
    """
    count = len(level_sets)
    places = np.indices(shape, np.float32) + (0 if flow is None else np.moveaxis(flow, 2, 0))
    pulls = np.broadcast_to(pulls, (count, 3, 3))[:, None]
    warps = mixed(level_sets, np.arange(count)[:, None], pulls, np.ones((count, 1)), places.reshape(2, -1))
    return warps.reshape(count, *shape)


def mixed(
    level_sets: np.ndarray, which: np.ndarray, pulls: np.ndarray, weights: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """For each n, the sum over k of `weights[n, k]` times level set `which[n, k]` at `pulls[n, k]` of (2, m) places."""
    result = np.zeros((len(which), places.shape[1]), np.float32)
    which = np.ascontiguousarray(which, np.int64)
    _mix(_floats(level_sets), which, np.array(pulls, np.float32, order="C"), _floats(weights), _floats(places), result)
    return result


@kernel
def interpolate(image: np.ndarray, y: float, x: float) -> tuple[float, float, float]:
    """For kernels: the bilinear value at one point, and its slopes along rows and columns."""
    rows, columns = image.shape
    y = 0.0 if not y > 0 else rows - 1.001 if y > rows - 1.001 else y
    x = 0.0 if not x > 0 else columns - 1.001 if x > columns - 1.001 else x
    i, j, one = np.uint32(y), np.uint32(x), np.uint32(1)
    upper, lower = image[i, j + one] - image[i, j], image[i + one, j + one] - image[i + one, j]
    top, bottom = image[i, j] + (x - j) * upper, image[i + one, j] + (x - j) * lower
    return top + (y - i) * (bottom - top), bottom - top, upper + (y - i) * (lower - upper)


def _floats(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values, np.float32)


@kernel
def _sample(images: np.ndarray, points: np.ndarray, result: np.ndarray) -> None:
    for n in range(len(points)):
        image = images[n % len(images)]
        for p in range(points.shape[1]):
            y, x = np.float64(points[n, p, 0]), np.float64(points[n, p, 1])
            result[0, n, p], result[1, n, p], result[2, n, p] = interpolate(image, y, x)


@kernel
def _mix(
    level_sets: np.ndarray,
    which: np.ndarray,
    pulls: np.ndarray,
    weights: np.ndarray,
    places: np.ndarray,
    result: np.ndarray,
) -> None:
    _, rows, columns = level_sets.shape
    zero, last_row, last_column = np.float32(0), np.float32(rows - 1.001), np.float32(columns - 1.001)
    one, width, ys, xs = np.uint32(1), np.uint32(columns), places[0], places[1]
    corners, downs, rights = np.empty(len(ys), np.uint32), np.empty_like(ys), np.empty_like(ys)
    for n in range(len(which)):
        target = result[n]
        for k in range(which.shape[1]):
            phi, weight = level_sets[which[n, k]].ravel(), weights[n, k]
            (a, b, c), (d, e, f) = pulls[n, k, 0], pulls[n, k, 1]
            for p in range(len(ys)):  # apart from the reads, so that it vectorises
                y, x = a * ys[p] + b * xs[p] + c, d * ys[p] + e * xs[p] + f
                y, x = y if y > zero else zero, x if x > zero else zero  # which also keeps NaN from being an index
                y, x = y if y < last_row else last_row, x if x < last_column else last_column
                i, j = np.int32(y), np.int32(x)
                corners[p], downs[p], rights[p] = i * np.int32(columns) + j, y - np.float32(i), x - np.float32(j)
            for p in range(len(ys)):
                at = corners[p]
                top = phi[at] + rights[p] * (phi[at + one] - phi[at])
                bottom = phi[at + width] + rights[p] * (phi[at + width + one] - phi[at + width])
                target[p] += weight * (top + downs[p] * (bottom - top))
