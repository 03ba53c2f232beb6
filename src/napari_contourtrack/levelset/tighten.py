"""Shorten a level set's boundaries, except where the image has an edge.

`tightened` approaches the u that minimises ½ Σ (u - f)² + Σ g |∇u|. The positive part of that u is
the region that best trades the log-odds f within it against the g-weighted length of its boundary
(Chambolle, EMMCVPR 2005), and u's other values still say how firm each sample's side is.
"""

import numpy as np

from napari_contourtrack.imaging.kernel import kernel


def edge_costs(planes: np.ndarray, cost: float, contrast: float) -> np.ndarray:
    """g between each sample and the next one down and across, as (2, rows, columns).

    It is `cost` where (channels, rows, columns) `planes` are flat, and half that where their squared
    step is `contrast` times the mean.
    """
    steps = np.zeros((2, *planes.shape[1:]), np.float32)
    _add_squared_steps(planes, steps[0], steps[1])
    half = np.float32(contrast * steps.mean() + 1e-7)
    return np.float32(cost) * half / (half + steps)


def tightened(log_odds: np.ndarray, costs: np.ndarray, iterations: int = 12) -> np.ndarray:
    result = np.empty(log_odds.shape, np.float32)
    _minimise(np.ascontiguousarray(log_odds, np.float32), costs[0], costs[1], iterations, result)
    return result


@kernel
def _add_squared_steps(planes: np.ndarray, down: np.ndarray, across: np.ndarray) -> None:
    rows, columns = down.shape
    for plane in planes:
        for i in range(rows - 1):
            for j in range(columns):
                down[i, j] += (plane[i + 1, j] - plane[i, j]) ** 2
        for i in range(rows):
            for j in range(columns - 1):
                across[i, j] += (plane[i, j + 1] - plane[i, j]) ** 2


@kernel
def _minimise(f: np.ndarray, down: np.ndarray, across: np.ndarray, iterations: int, u: np.ndarray) -> None:
    """Accelerated projection of the dual: what flows between neighbours, up to the cost of parting them."""
    rows, columns = f.shape
    vertical, vertical_ahead = np.zeros((2, rows + 1, columns), np.float32)
    sideways, sideways_ahead = np.zeros((2, rows, columns + 1), np.float32)
    for iteration in range(iterations):
        momentum = np.float32(iteration / (iteration + 3))
        for i in range(rows):
            above, below, left, right = (
                vertical_ahead[i],
                vertical_ahead[i + 1],
                sideways_ahead[i],
                sideways_ahead[i, 1:],
            )
            given, row = f[i], u[i]
            for j in range(columns):
                row[j] = given[j] + below[j] - above[j] + right[j] - left[j]
        for i in range(rows - 1):
            _flow(u[i], u[i + 1], down[i], momentum, vertical[i + 1], vertical_ahead[i + 1])
        for i in range(rows):
            _flow(u[i], u[i, 1:], across[i], momentum, sideways[i, 1:], sideways_ahead[i, 1:])


@kernel
def _flow(
    here: np.ndarray, there: np.ndarray, most: np.ndarray, momentum: np.float32, flux: np.ndarray, ahead: np.ndarray
) -> None:
    for j in range(len(there)):
        new = min(max(ahead[j] + np.float32(0.125) * (there[j] - here[j]), -most[j]), most[j])
        ahead[j] = new + momentum * (new - flux[j])
        flux[j] = new
