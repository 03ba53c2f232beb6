"""Moving the contours of many level sets at once, within their narrow bands."""

import math

import numpy as np

from napari_contourtrack.imaging.kernel import kernel
from napari_contourtrack.levelset.band import REACH, redistance

STRIDE = 2.5  # how far a contour may move before its band is rebuilt

_BAND = REACH - 0.5
_COURANT = 0.8  # samples per step
_DIFFUSION_LIMIT = 0.25


def evolved(level_sets: np.ndarray, speed: np.ndarray, along: float = 0.0, across: float = 0.0) -> np.ndarray:
    """Follow ∂φ/∂t = speed |∇φ| + along φ_ss + across φ_nn for one unit of time, and redistance.

    φ_ss = κ |∇φ| is the second derivative along the contour, and φ_nn the one across it. Each particle
    takes as many steps as its fastest point and the diffusion limit need.

    Args:
        speed: Outwards, in samples; one image for all particles, or one each.
    """
    speed = np.ascontiguousarray(speed, np.float32).reshape(-1, level_sets[0].size)
    result = np.array(level_sets, np.float32, order="C")
    _evolve(result, speed, float(along), float(across))
    return result


@kernel
def _evolve(level_sets: np.ndarray, speeds: np.ndarray, along: float, across: float) -> None:
    _, rows, columns = level_sets.shape
    band = np.empty(rows * columns, np.uint32)
    around = np.empty((7, rows * columns), np.float32)
    change = np.empty(rows * columns, np.float32)
    one, width, diffusion = np.uint32(1), np.uint32(columns), max(along, across)
    for n in range(len(level_sets)):
        phi, speed, remaining = level_sets[n].ravel(), speeds[n % len(speeds)], 1.0
        while remaining > 1e-6:
            count, fastest = _find_band(level_sets[n], band), 0.0
            for k in range(count):
                around[5, k] = speed[band[k]]
                fastest = max(fastest, abs(around[5, k]))
            time = remaining / max(math.ceil(remaining * max(fastest, diffusion) / STRIDE - 1e-6), 1)
            steps = max(math.ceil(time * max(fastest / _COURANT, diffusion / _DIFFUSION_LIMIT)), 1)
            for _ in range(steps):
                for k in range(count):  # gathered first, so that the arithmetic vectorises
                    c = band[k]
                    above, below = c - width, c + width
                    around[0, k], around[1, k], around[2, k] = phi[c], phi[above], phi[below]
                    around[3, k], around[4, k] = phi[c - one], phi[c + one]
                    around[6, k] = phi[below + one] + phi[above - one] - phi[below - one] - phi[above + one]
                _rates(around, along, across, change[:count])
                for k in range(count):
                    phi[band[k]] += np.float32(time / steps) * change[k]
            redistance(level_sets[n])
            remaining -= time


@kernel
def _find_band(phi: np.ndarray, band: np.ndarray) -> int:
    """Fill `band` with flat indices, leaving out the grid's border. Returns their number."""
    rows, columns = phi.shape
    count = np.uint64(0)
    for i in range(1, rows - 1):
        row = phi[i, 1:-1]
        for j in range(columns - 2):
            band[count] = i * columns + j + 1
            count += np.uint64(abs(row[j]) < np.float32(_BAND))
    return int(count)


@kernel
def _rates(around: np.ndarray, along: float, across: float, change: np.ndarray) -> None:
    zero, half, tiny = np.float32(0), np.float32(0.5), np.float32(1e-6)
    for k in range(len(change)):
        here, speed = around[0, k], around[5, k]
        up, down, left, right = around[1, k] - here, around[2, k] - here, around[3, k] - here, around[4, k] - here
        # Upwind: a growing contour takes its slope from the inside, a shrinking one from the outside.
        tall = max(max(up, down), zero) if speed > 0 else min(min(up, down), zero)
        wide = max(max(left, right), zero) if speed > 0 else min(min(left, right), zero)
        y, x, yy, xx = down - up, right - left, up + down, left + right
        tilt_y, tilt_x = y * y + tiny, x * x + tiny
        normal = (xx * tilt_x + yy * tilt_y + half * around[6, k] * x * y) / (tilt_x + tilt_y)
        advance = speed * np.sqrt(tall * tall + wide * wide)
        change[k] = advance + np.float32(along) * (xx + yy - normal) + np.float32(across) * normal
