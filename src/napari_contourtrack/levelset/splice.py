"""Level sets judged block by block, and put together from each other's blocks."""

import numpy as np

from napari_contourtrack.imaging.kernel import kernel


def block_sums(level_sets: np.ndarray, values: np.ndarray, block: int) -> np.ndarray:
    """(particles, rows, columns) sums of `values` inside each level set, over squares of `block` samples.

    A sample within one of the contour counts in part, so the sums change smoothly as the contour moves.
    """
    sums = np.zeros((len(level_sets), *(-(-side // block) for side in values.shape)), np.float32)
    _sum(np.ascontiguousarray(level_sets, np.float32), np.ascontiguousarray(values, np.float32), block, sums)
    return sums


def spliced(level_sets: np.ndarray, sources: np.ndarray, block: int) -> np.ndarray:
    """Level set n is level set `sources[n, i, j]` in the middle of block (i, j), and a blend between the middles."""
    result = np.array(level_sets, np.float32, order="C")
    _splice(np.ascontiguousarray(level_sets, np.float32), sources, np.ptp(level_sets, axis=0) > 0, block, result)
    return result


@kernel
def _sum(level_sets: np.ndarray, values: np.ndarray, block: int, sums: np.ndarray) -> None:
    zero, half, one = np.float32(0), np.float32(0.5), np.float32(1)
    columns = np.empty((sums.shape[1], values.shape[1]), np.float32)
    for n in range(len(level_sets)):
        columns[:] = 0
        for i in range(values.shape[0]):
            row, given, total = level_sets[n, i], values[i], columns[i // block]
            for j in range(len(row)):
                total[j] += given[j] * min(max(half + half * row[j], zero), one)
        for i in range(len(columns)):
            for j in range(values.shape[1]):
                sums[n, i, j // block] += columns[i, j]


@kernel
def _splice(level_sets: np.ndarray, sources: np.ndarray, differ: np.ndarray, block: int, result: np.ndarray) -> None:
    _, rows, columns = sources.shape
    for i in range(differ.shape[0]):
        y = min(max((i + 0.5) / block - 0.5, 0), rows - 1)
        top, bottom, down = int(y), min(int(y) + 1, rows - 1), np.float32(y % 1)
        for j in range(differ.shape[1]):
            if differ[i, j]:
                x = min(max((j + 0.5) / block - 0.5, 0), columns - 1)
                left, right, across = int(x), min(int(x) + 1, columns - 1), np.float32(x % 1)
                here = level_sets[:, i, j]
                for n in range(len(here)):
                    upper, lower = here[sources[n, top, left]], here[sources[n, bottom, left]]
                    upper += across * (here[sources[n, top, right]] - upper)
                    lower += across * (here[sources[n, bottom, right]] - lower)
                    result[n, i, j] = upper + down * (lower - upper)
