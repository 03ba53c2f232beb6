"""A level set in three dimensions, which settles a surface on the image's edges and keeps it smooth across slices.

The surface minimises its area, weighted by g = 1 / (1 + (edge strength)²), less the evidence F that it encloses. It is
the zero level of the φ that minimises ∫ ν g |∇φ| + (φ - F)² / 2 (Chambolle 2004), and φ stays a log-odds.
"""

import cv2
import numpy as np

from napari_contourtrack.imaging.kernel import kernel

_BAND = 5.0  # the log-odds beyond which a voxel does not change
_SWEEPS = 4
_FLAT = 0.7  # log-odds a pixel: a gentler slope is smoothed as if it were this steep
_MOST_PULL = 2.0  # the largest log-odds that one voxel's brightness counts for


def settled(
    log_odds: np.ndarray, grey: np.ndarray, spacing: np.ndarray, reach: float, pull: float, smoothness: float
) -> np.ndarray:
    """The log-odds of (frames, rows, columns), with their zero level moved onto the edges.

    Args:
        spacing: The true length of a step along each axis, in pixels.
        reach: In pixels: how far from the surface the brightness of its two sides is taken.
        pull: The weight of a voxel's looking like the inside nearby, and not like the outside.
        smoothness: ν. Raising it rounds corners and steps off where the image has no edge.
    """
    evidence, grey = log_odds.astype(np.float32), np.stack([cv2.GaussianBlur(each, (3, 3), 0.6) for each in grey])
    contrast = np.ones_like(evidence)
    for frame in np.flatnonzero((log_odds > 0).any(axis=(1, 2))):
        _add_brightness(grey[frame], 2 * round(reach) + 1, pull, evidence[frame], contrast[frame])
    level_set = evidence.copy()
    _relax(evidence, grey, contrast, (1 / spacing).astype(np.float32), smoothness, level_set)
    return level_set


def _add_brightness(grey: np.ndarray, width: int, pull: float, evidence: np.ndarray, contrast: np.ndarray) -> None:
    inside = (evidence > 0).astype(np.float32)
    share, own, mean, square = (cv2.blur(each, (width, width)) for each in (inside, inside * grey, grey, grey * grey))
    _weigh_sides(grey, share, own, mean, square, pull, evidence, contrast)


@kernel
def _weigh_sides(
    grey: np.ndarray,
    share: np.ndarray,
    own: np.ndarray,
    mean: np.ndarray,
    square: np.ndarray,
    pull: float,
    evidence: np.ndarray,
    contrast: np.ndarray,
) -> None:
    """Add the log-likelihood ratio of two Gaussians of one spread, which are fitted to the two sides nearby."""
    for i in range(grey.shape[0]):
        for j in range(grey.shape[1]):
            part = share[i, j]
            spread = max(square[i, j] - mean[i, j] ** 2, 1e-6)
            contrast[i, j] = 2 * np.sqrt(spread)
            if 0.03 < part < 0.97 and abs(evidence[i, j]) < _BAND:
                within, around = own[i, j] / part, (mean[i, j] - own[i, j]) / (1 - part)
                noise = max(spread - part * (1 - part) * (within - around) ** 2, 0.1 * spread)
                ratio = (within - around) * (grey[i, j] - (within + around) / 2) / noise
                evidence[i, j] += pull * min(max(ratio, -_MOST_PULL), _MOST_PULL)


@kernel
def _relax(
    evidence: np.ndarray, grey: np.ndarray, contrast: np.ndarray, per: np.ndarray, smoothness: float, phi: np.ndarray
) -> None:
    """Gauss-Seidel sweeps over the band, each with the slopes of the one before. `per` is steps a pixel."""
    frames, rows, columns = phi.shape
    band = np.argwhere(np.abs(evidence) < _BAND)
    for _ in range(_SWEEPS):
        for n in range(len(band)):
            k, i, j = band[n, 0], band[n, 1], band[n, 2]
            before, above, left = max(k - 1, 0), max(i - 1, 0), max(j - 1, 0)
            after, below, right = min(k + 1, frames - 1), min(i + 1, rows - 1), min(j + 1, columns - 1)
            across = (phi[after, i, j] - phi[before, i, j]) * per[0]
            down, along = (phi[k, below, j] - phi[k, above, j]) * per[1], (phi[k, i, right] - phi[k, i, left]) * per[2]
            stiffness = smoothness / np.sqrt((across * across + down * down + along * along) / 4 + _FLAT * _FLAT)
            total, weights = evidence[k, i, j], 1.0
            for z, y, x, axis in (
                (before, i, j, 0),
                (after, i, j, 0),
                (k, above, j, 1),
                (k, below, j, 1),
                (k, i, left, 2),
                (k, i, right, 2),
            ):
                edge = 2 * (grey[z, y, x] - grey[k, i, j]) * per[axis] / contrast[k, i, j]
                weight = stiffness * per[axis] * per[axis] / (1 + edge * edge)
                total += weight * min(max(phi[z, y, x], -_BAND), _BAND)
                weights += weight
            phi[k, i, j] = total / weights
