"""Texture as two more channels (Rathi, Vaswani and Tannenbaum, equation 25)."""

import cv2
import numpy as np

_FLAT = 0.02**2  # below this squared gradient, the direction is noise
_WIDTH = 2.0


def with_texture(pixels: np.ndarray) -> np.ndarray:
    """`pixels`, then the local mean of (Ix² − Iy², 2 Ix Iy) / (Ix² + Iy²): the direction of the grain."""
    grey = pixels.mean(axis=2)
    y, x = (cv2.Sobel(grey, cv2.CV_32F, dx, 1 - dx, scale=1 / 8) for dx in (0, 1))
    grain = np.dstack([x * x - y * y, 2 * x * y]) / (x * x + y * y + np.float32(_FLAT))[..., None]
    return np.dstack([pixels, 0.5 + 0.5 * cv2.GaussianBlur(grain, (0, 0), _WIDTH)])
