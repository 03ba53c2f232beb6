"""Edges and thin lines, as one vector per sample: across the feature, and as long as it is strong."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto

import cv2
import numpy as np

from napari_contourtrack.imaging.frame import View
from napari_contourtrack.imaging.kernel import kernel

_LINE_WIDTH = 2.0  # samples
_RATE = 0.2  # of diffusion, per step
_CONTRAST, _DIFFUSION_STEPS = 0.06, 4  # fainter differences are smoothed away first
_GAP_RIM = np.ones((5, 5), np.uint8)


class Feature(Enum):
    """What a curve can lie on."""

    EDGE = auto()
    BRIGHT_LINE = auto()
    DARK_LINE = auto()


@dataclass(frozen=True)
class EdgeDetector:
    """Finds the feature that the keyframe's outline lies on. `strength` is what is typical of that outline."""

    feature: Feature = Feature.EDGE
    strength: float = 1.0

    def vectors(self, view: View, planes: np.ndarray) -> np.ndarray:
        """(rows, columns, 2), and 1 long where typical. Of many channels, the first of the view's `planes` serve."""
        pixels = view.pixels if view.pixels.shape[2] <= 3 else np.moveaxis(planes[:3], 0, 2)
        edges = feature_vectors(diffused(pixels, _CONTRAST, _DIFFUSION_STEPS), self.feature) / np.float32(self.strength)
        if not view.seen.all():  # the rim of a gap is no edge
            edges *= cv2.erode(view.seen.view(np.uint8), _GAP_RIM)[..., None]
        return edges


def diffused(pixels: np.ndarray, contrast: float, steps: int) -> np.ndarray:
    """Perona-Malik diffusion: smooths away differences well below `contrast` and keeps those above it."""
    planes = np.array(np.moveaxis(pixels, 2, 0), np.float32, order="C")
    flat, scale = planes.reshape(len(planes), -1), np.float32(1 / (len(planes) * contrast**2))
    rates = np.full(pixels.shape[:2], _RATE, np.float32)
    rates[:, -1] = 0  # nothing flows from the end of one row to the start of the next
    for _ in range(steps):
        _exchange(flat, 1, rates.ravel(), scale)
        _exchange(flat, pixels.shape[1], np.full(rates.size, _RATE, np.float32), scale)
    return np.moveaxis(planes, 0, 2)


def feature_vectors(pixels: np.ndarray, feature: Feature = Feature.EDGE) -> np.ndarray:
    """(rows, columns, 2) vectors, from the channel in which each is longest. Their sign means nothing."""
    find = _gradient if feature is Feature.EDGE else _line
    sign = -1 if feature is Feature.DARK_LINE else 1
    best, strongest = np.zeros((*pixels.shape[:2], 2), np.float32), np.zeros(pixels.shape[:2], np.float32)
    for plane in np.moveaxis(pixels, 2, 0):
        down, right = find(np.ascontiguousarray(plane) * sign)
        strength = down * down + right * right
        cv2.copyTo(cv2.merge([down, right]), (strength > strongest).view(np.uint8), best)
        np.maximum(strongest, strength, out=strongest)
    return best


def _gradient(plane: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    smooth = cv2.GaussianBlur(plane, (0, 0), 0.8)
    return _derivative(smooth, 1, 0) / 8, _derivative(smooth, 0, 1) / 8


def _line(plane: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Hessian's most negative curvature, less the slope, which sets a line apart from an edge's shoulder."""
    smooth = cv2.GaussianBlur(plane, (0, 0), _LINE_WIDTH)
    down, mixed, right = (_derivative(smooth, 2 - k, k) / 4 for k in range(3))
    bend = np.hypot((down - right) / 2, mixed) - (down + right) / 2
    slope = np.hypot(_derivative(smooth, 1, 0), _derivative(smooth, 0, 1)) / 8
    strength = np.maximum(2 * _LINE_WIDTH * bend - slope, 0)
    angle = np.arctan2(-2 * mixed, right - down) / 2
    return strength * np.cos(angle), strength * np.sin(angle)


def _derivative(plane: np.ndarray, down: int, right: int) -> np.ndarray:
    return cv2.Sobel(plane, cv2.CV_32F, right, down, borderType=cv2.BORDER_REPLICATE)


@kernel
def _exchange(planes: np.ndarray, apart: int, rates: np.ndarray, scale: np.float32) -> None:
    """Let each sample of the flattened planes trade with the one `apart` further on."""
    count = planes.shape[1] - apart
    conductance, flux = np.ones(count, np.float32), np.empty(count, np.float32)
    for c in range(len(planes)):
        here, there = planes[c], planes[c, apart:]
        for p in range(count):
            conductance[p] += scale * (there[p] - here[p]) * (there[p] - here[p])
    for c in range(len(planes)):
        here, there = planes[c], planes[c, apart:]
        for p in range(count):
            flux[p] = rates[p] * (there[p] - here[p]) / conductance[p]
        for p in range(count):
            here[p] += flux[p]
        for p in range(count):
            there[p] -= flux[p]
