"""How well a leg is going, judged from its outlines and the image alone, and so for every method alike."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from napari_contourtrack.methods.protocol import Keyframe
from napari_contourtrack.model.field import Field
from napari_contourtrack.model.frame import Frame
from napari_contourtrack.model.outline import pixels_of
from napari_contourtrack.model.window import Window


@dataclass(frozen=True, slots=True)
class Evidence:
    steps: int = 0
    missing: int = 0
    area: float = 0.0
    softness: float = 0.0
    drift: float = 0.0


@dataclass(frozen=True, eq=False)
class Witness:
    evidence: Evidence
    at_border: bool = False

    @classmethod
    def of(cls, key: Keyframe) -> Witness:
        return cls(Evidence(area=float(pixels_of(key.outline, key.frame.shape)[1].sum())))

    def after(self, frame: Frame, log_odds: Field | None) -> Witness:
        last = self.evidence
        if log_odds is None:
            return replace(self, evidence=replace(last, steps=last.steps + 1, missing=last.missing + 1))
        inside = log_odds.values > 0
        softness = min(float(expit(-np.abs(log_odds.values)).sum() / inside.sum()), 1.0)
        area = float(inside.sum() * log_odds.grid.step**2)
        box = log_odds.grid.cropped(Window.of_mask(inside)).window.grown(2)
        evidence = Evidence(last.steps + 1, 0, area, softness, last.drift + softness**2)
        return Witness(evidence, box & Window.whole(frame.shape) != box)
