"""Mistakes that are put into outlines on purpose. Generated scenes alone cause too few to learn recovery from."""

import cv2
import numpy as np

from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.networks.scenes.canvas import length_of
from napari_contourtrack.networks.scenes.chance import log_uniform, smooth_noise

_SLOPE = 1.5  # log-odds per sample, so that a mistake looks as sure as the rest


def displaced(log_odds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The outline, moved in and out without regard to the image."""
    side = len(log_odds)
    error = smooth_noise(rng, (1, side, side), side * rng.uniform(0.1, 0.3), 1)[0] + rng.uniform(-0.3, 0.8)
    return signed_distance(log_odds > 0) + side * log_uniform(rng, 0.015, 0.08) * error


def leaked(log_odds: np.ndarray, brightness: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """With a neighbouring region, whose own edges make the outline look right."""
    side, distance = len(log_odds), signed_distance(log_odds > 0)
    smooth = cv2.GaussianBlur(brightness, (0, 0), rng.uniform(0.6, 1.6))
    beside = np.argwhere((distance < -1) & (distance > -5))
    if not len(beside):
        return log_odds
    # Of a few places, the one that looks most like the object.
    row, column = min(rng.choice(beside, rng.integers(1, 6)).tolist(), key=lambda at: abs(smooth[at[0], at[1]]))
    below, above = (log_uniform(rng, 0.25, 2) for _ in range(2))
    alike = (smooth > smooth[row, column] - below) & (smooth < smooth[row, column] + above)
    rows, columns = np.indices(smooth.shape, np.float32)
    away = length_of(rows - row, columns - column) * np.exp(0.3 * smooth_noise(rng, (1, side, side), side / 6, 1)[0])
    region = alike & (away < side * rng.uniform(0.12, 0.4))
    parts = cv2.connectedComponents(region.view(np.uint8))[1]
    mask = ((parts == parts[row, column]) & region) | (log_odds > 0)
    closed = cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_CLOSE, np.ones((int(rng.choice([1, 3, 5])),) * 2))
    return np.maximum(log_odds, _SLOPE * signed_distance(closed > 0))
