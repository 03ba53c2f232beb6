"""How well each voxel is joined to some seeds: the least range of brightness along any path from one of them.

This is the minimum barrier distance, by raster scans (Zhang et al. 2015). Unlike a geodesic distance it does not grow
with the noise along a path, so it reaches down a long tube.
"""

import numpy as np

from napari_contourtrack.imaging.kernel import kernel

_SCANS = 4  # alternately forwards and backwards
UNREACHED = 100.0


def barriers(grey: np.ndarray, seeds: np.ndarray, within: np.ndarray) -> np.ndarray:
    """float32 (frames, rows, columns). Paths stay `within` that mask."""
    distance = np.where(seeds, np.float32(0), np.float32(UNREACHED))
    if seeds.any():
        distance, free = np.pad(distance, 1, constant_values=UNREACHED), np.pad(within & ~seeds, 1)
        grey = np.pad(grey.astype(np.float32, copy=False), 1)
        _scan(grey.ravel(), np.flatnonzero(free), grey.shape[1], grey.shape[2], distance.ravel())
        distance = distance[1:-1, 1:-1, 1:-1]
    return distance


@kernel
def _scan(grey: np.ndarray, free: np.ndarray, rows: int, columns: int, distance: np.ndarray) -> None:
    darkest, brightest = grey.copy(), grey.copy()
    for scan in range(_SCANS):
        direction = 1 - 2 * (scan % 2)
        for at in free[::direction]:
            for stride in (1, columns, rows * columns):
                before = at - direction * stride
                if distance[before] < distance[at]:
                    low, high = min(darkest[before], grey[at]), max(brightest[before], grey[at])
                    if high - low < distance[at]:
                        distance[at], darkest[at], brightest[at] = high - low, low, high
