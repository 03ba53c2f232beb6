"""Moving many level sets at once, in a narrow band around their contours.

Level sets come as one float32 (particles, rows, columns) array of signed distances in samples,
cut off at `REACH`. No function here writes into its argument.
"""

import math

import numpy as np

from napari_contourtrack.model.kernel import kernel

REACH = 4
STRIDE = 2.0  # how far a contour may move before its band must be rebuilt

_BAND = 3.5
_COURANT = 0.7  # samples per step
_DIFFUSION_LIMIT = 0.25


def redistanced(level_sets: np.ndarray) -> np.ndarray:
    """Signed distances with the same contours."""
    result = np.empty(level_sets.shape, np.float32)
    _redistance(np.ascontiguousarray(level_sets, np.float32), result)
    return result


def evolved(level_sets: np.ndarray, speed: np.ndarray, along: float = 0.0, across: float = 0.0) -> np.ndarray:
    """Follow ∂φ/∂t = speed |∇φ| + along φ_ss + across φ_nn for one unit of time.

    φ_ss = κ |∇φ| is the second derivative along the contour, and φ_nn the one across it. Time is cut
    into as many steps as the fastest point and the diffusion limit need.

    Args:
        speed: Outwards, in samples; one image for all particles, or one each.
    """
    speed = np.ascontiguousarray(speed, np.float32).reshape(-1, *level_sets.shape[1:])
    fastest = max(float(speed.max()), -float(speed.min()))
    rounds = max(math.ceil(fastest / STRIDE), math.ceil(max(along, across) / 2), 1)
    steps = max(math.ceil((fastest / _COURANT + max(along, across) / _DIFFUSION_LIMIT) / rounds), 1)
    level_sets = np.array(level_sets, np.float32, order="C")
    for _ in range(rounds):
        _evolve(level_sets, speed, float(along), float(across), 1 / (rounds * steps), steps)
        level_sets = redistanced(level_sets)
    return level_sets


def contour_points(level_sets: np.ndarray, count: int) -> np.ndarray:
    """(particles, count, 2) points spread over each contour, in no order; the grid's middle if it has none."""
    points = np.empty((len(level_sets), count, 2), np.float32)
    _pick(np.ascontiguousarray(level_sets, np.float32), points)
    return points


@kernel
def _slope(before: float, here: float, after: float) -> float:
    """The difference towards a sign change, so that a thin ridge keeps its width; else the central one."""
    back = here - before if (before > 0) != (here > 0) else 0.0
    ahead = after - here if (after > 0) != (here > 0) else 0.0
    if back == 0 and ahead == 0:
        return (after - before) / 2
    return back if abs(back) > abs(ahead) else ahead


@kernel
def _feet(phi: np.ndarray, feet: np.ndarray) -> int:
    """For each sample beside the contour, its row and column and its offset to the contour. Returns their number."""
    rows, columns = phi.shape
    beside = np.zeros(columns, np.bool_)
    count = 0
    for i in range(rows):
        above, row, below = phi[max(i - 1, 0)], phi[i], phi[min(i + 1, rows - 1)]
        for j in range(columns):
            beside[j] = ((above[j] > 0) != (row[j] > 0)) | ((below[j] > 0) != (row[j] > 0))
        for j in range(columns - 1):
            beside[j] |= (row[j] > 0) != (row[j + 1] > 0)
        for j in range(columns - 1):
            beside[j + 1] |= (row[j] > 0) != (row[j + 1] > 0)
        for j in range(columns):
            if beside[j]:
                down = _slope(above[j], row[j], below[j])
                right = _slope(row[max(j - 1, 0)], row[j], row[min(j + 1, columns - 1)])
                share = -row[j] / (down * down + right * right + 1e-20)
                feet[count, 0], feet[count, 1], feet[count, 2], feet[count, 3] = i, j, share * down, share * right
                count += 1
    return count


@kernel
def _redistance(level_sets: np.ndarray, result: np.ndarray) -> None:
    _, rows, columns = level_sets.shape
    feet = np.empty((rows * columns, 4), np.float32)
    squares = np.empty((rows + 2 * REACH, columns + 2 * REACH), np.float32)
    sideways = np.empty(2 * REACH + 1, np.float32)
    for n in range(len(level_sets)):
        count = _feet(level_sets[n], feet)
        squares[:] = REACH * REACH
        for k in range(count):
            top, left = np.uint32(feet[k, 0]), np.uint32(feet[k, 1])  # unsigned: no check for negative indices
            for j in range(2 * REACH + 1):
                sideways[j] = (np.float32(j - REACH) - feet[k, 3]) ** 2
            for i in range(2 * REACH + 1):
                upright = (np.float32(i - REACH) - feet[k, 2]) ** 2
                for j in range(2 * REACH + 1):
                    row, column = top + np.uint32(i), left + np.uint32(j)
                    squares[row, column] = min(squares[row, column], upright + sideways[j])
        for k in range(count):  # these samples fix the contour, so they keep their own distance
            squares[int(feet[k, 0]) + REACH, int(feet[k, 1]) + REACH] = feet[k, 2] ** 2 + feet[k, 3] ** 2 + 1e-12
        for i in range(rows):
            source, found, target = level_sets[n, i], squares[i + REACH, REACH:], result[n, i]
            for j in range(columns):
                distance = np.sqrt(found[j])
                target[j] = distance if source[j] > 0 else -distance


@kernel
def _pick(level_sets: np.ndarray, points: np.ndarray) -> None:
    _, rows, columns = level_sets.shape
    feet = np.empty((rows * columns, 4), np.float32)
    for n in range(len(level_sets)):
        count = _feet(level_sets[n], feet)
        for p in range(points.shape[1]):
            if count:  # a fixed stride would meet the same side of the shape in every row
                k = int((0.5 + p * 0.6180339887) % 1 * count)
                points[n, p, 0], points[n, p, 1] = feet[k, 0] + feet[k, 2], feet[k, 1] + feet[k, 3]
            else:
                points[n, p, 0], points[n, p, 1] = rows / 2, columns / 2


@kernel
def _evolve(level_sets: np.ndarray, speeds: np.ndarray, along: float, across: float, dt: float, steps: int) -> None:
    _, rows, columns = level_sets.shape
    band = np.empty(rows * columns, np.uint32)
    around = np.empty((7, rows * columns), np.float32)
    change = np.empty(rows * columns, np.float32)
    one, width = np.uint32(1), np.uint32(columns)
    for n in range(len(level_sets)):
        phi, speed = level_sets[n].ravel(), speeds[n % len(speeds)].ravel()
        count = 0
        for i in range(1, rows - 1):
            row = level_sets[n, i, 1:-1]
            for j in range(columns - 2):
                if abs(row[j]) < _BAND:
                    band[count] = i * columns + j + 1
                    count += 1
        for _ in range(steps):
            for k in range(count):  # gathered first, so that the arithmetic vectorises
                c = band[k]
                above, below = c - width, c + width
                around[0, k], around[1, k], around[2, k] = phi[c], phi[above], phi[below]
                around[3, k], around[4, k], around[5, k] = phi[c - one], phi[c + one], speed[c]
                around[6, k] = phi[below + one] + phi[above - one] - phi[below - one] - phi[above + one]
            _rates(around, along * dt, across * dt, dt, change[:count])
            for k in range(count):
                phi[band[k]] += change[k]


@kernel
def _rates(around: np.ndarray, along: float, across: float, dt: float, change: np.ndarray) -> None:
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
        advance = np.float32(dt) * speed * np.sqrt(tall * tall + wide * wide)
        change[k] = advance + np.float32(along) * (xx + yy - normal) + np.float32(across) * normal
