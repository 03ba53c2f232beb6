"""Join what the forward and the backward pass saw of one object on one frame."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.raster import misfit
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.methods.protocol import CERTAIN
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.spline.polyline import resampled
from napari_contourtrack.tracking.finishing.calibration import fused_confidence
from napari_contourtrack.tracking.finishing.detection import Detection

_CURVE_POINTS = 200
_VETO = 4.0  # the log-odds beyond which a pass gains no say: far from its outline it is sure, but has not looked


@dataclass(frozen=True, eq=False)
class Fused:
    """`log_odds` lies on the frame's own pixels. `outline` is a tracker's curve, where it still holds."""

    log_odds: Field
    outline: Outline | None
    confidence: float
    disagreement: float = 0.0


def fuse(detections: list[Detection], shape: tuple[int, int]) -> Fused | None:
    """None if no pass found the object."""
    claims = [(s, s.log_odds) for s in detections if s.log_odds is not None]
    if not claims:
        return None
    window = (claims[0][1].grid.window | claims[-1][1].grid.window) & Window.whole(shape)
    grid = Grid.over(window)
    confidences, fields = [s.confidence for s, _ in claims], [claim.on(grid, -CERTAIN) for _, claim in claims]
    if len(claims) == 1:
        return Fused(Field(grid, fields[0]), claims[0][0].outline, confidences[0])

    # Each pass counts by the inverse of its error's variance, which grows with the way that it has come.
    weights = np.array([1 / ((1 - s.confidence) ** 2 * s.evidence.steps) for s, _ in claims], np.float32)
    weights /= weights.sum()
    blend = weights[0] * np.clip(fields[0], -_VETO, _VETO) + weights[1] * np.clip(fields[1], -_VETO, _VETO)
    if not (blend > 0).any():
        blend = fields[weights.argmax()]
    first, second = (s.outline for s, _ in claims)
    curve = blend_curves(first, second, weights[1]) if first and second and not first.closed else None
    disagreement = misfit(fields[0] > 0, fields[1] > 0)
    return Fused(Field(grid, blend), curve, fused_confidence(confidences, disagreement), disagreement)


def blend_curves(first: Outline, second: Outline, share: float) -> Outline:
    """The open curve `share` of the way from `first` to `second`, whichever way each was drawn."""
    a, b = (resampled(curve.rings[0], _CURVE_POINTS, closed=False) for curve in (first, second))
    b = min(b, b[::-1], key=lambda points: np.square(points - a).sum())
    return Outline.from_curve(a + share * (b - a))
