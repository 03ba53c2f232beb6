"""From a leg's evidence to confidence, an interval for the area, and the uncertainty image."""

import numpy as np
from scipy.special import expit

from napari_contourtrack.model.field import Field
from napari_contourtrack.tracking.evidence import Evidence


def expected_error(evidence: Evidence) -> float:
    """One minus the expected IoU with the truth."""
    return float(np.clip(1 - np.exp(-evidence.softness - 0.3 * np.sqrt(evidence.drift)), 0.01, 0.99))


def area_interval(area: float, error: float) -> tuple[float, float]:
    return area * (1 - error), area / (1 - error)


def uncertainty(log_odds: Field, error: float) -> Field:
    return Field(log_odds.grid, np.rint(255 * expit(-np.abs(log_odds.values) / (1 + 3 * error))).astype(np.uint8))
