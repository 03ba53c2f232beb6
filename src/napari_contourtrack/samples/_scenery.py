"""What the generated scenes are painted with. Lengths are shares of the frame's side."""

from __future__ import annotations

import cv2
import numpy as np

from napari_contourtrack.model.errors import ContourTrackError

_TILE = 256


class Texture:
    """Fractal noise of unit variance that repeats after a length of 1 and can be read anywhere."""

    def __init__(self, rng: np.random.Generator, coarsest: float, finest: float) -> None:
        frequency = np.hypot(*np.meshgrid(np.fft.rfftfreq(_TILE, 1 / _TILE), np.fft.fftfreq(_TILE, 1 / _TILE)))
        spectrum = np.hypot(frequency, 1 / coarsest) ** -1.5 * np.exp(-((frequency * finest) ** 2)) * (frequency > 0)
        tile = np.fft.irfft2(np.fft.rfft2(rng.standard_normal((_TILE, _TILE))) * spectrum)
        self._tile = (tile / tile.std()).astype(np.float32)

    def at(self, points: np.ndarray) -> np.ndarray:
        """The values at an image of points."""
        x, y = (np.asarray(part * _TILE, np.float32) for part in (points.real, points.imag))
        return cv2.remap(self._tile, x, y, cv2.INTER_CUBIC, borderMode=cv2.BORDER_WRAP)


def canvas(frames: int, size: int) -> np.ndarray:
    """Every pixel's place as column + row * 1j, so that turning is multiplying."""
    if frames < 1 or size < 32:
        raise ContourTrackError(f"A scene needs at least 1 frame of 32 pixels, not {frames} of {size}. Ask for more.")
    side = (np.arange(size) + 0.5) / size
    return (side + 1j * side[:, None]).astype(np.complex64)


def turn(points: np.ndarray, angle: np.ndarray | float) -> np.ndarray:
    angle = np.asarray(angle, np.float32)
    return points * (np.cos(angle) + 1j * np.sin(angle))  # many times faster than a complex exp


def cover(depth: np.ndarray, softness: float) -> np.ndarray:
    """Opacity that rises from 0 to 1 as `depth` passes zero."""
    return 0.5 + 0.5 * np.tanh(depth / softness)


def over(below: np.ndarray, above: np.ndarray | float, opacity: np.ndarray) -> np.ndarray:
    return below + (above - below) * opacity


def photograph(scene: np.ndarray, noise: float, rng: np.random.Generator) -> np.ndarray:
    """A scene from 0 to 1 as a sensor's bytes."""
    return np.clip(255 * (scene + noise * rng.standard_normal(scene.shape, np.float32)), 0, 255).astype(np.uint8)
