"""How well a tracker is doing, judged from its log-odds and the image alone, and so for every method alike."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from napari_contourtrack.imaging.field import Field
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.kernel import kernel
from napari_contourtrack.imaging.raster import misfit
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.methods.protocol import CERTAIN
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.tracking.finishing.summary import Summary, summarise, unlikeness

_LEAST_SIGN = 0.03


@dataclass(frozen=True, eq=False)
class Evidence:
    """
    Attributes:
        steps: Frames since the keyframe.
        missing: Frames since the object was last found.
        area: Its area then.
        signs: The signs of trouble that `calibration` weighs, by name. Each grows with the trouble.
        unseen: The share of the object that lies on missing values.
        looks: The log-odds of each sample's colour under the keyframe's histograms.
        revised: Whether the log-odds come from the revision of a volume, which are firmer than a pass's.
    """

    steps: int
    missing: int
    area: float
    signs: dict[str, float] = field(default_factory=dict)
    unseen: float = 0.0
    looks: Field | None = None
    revised: bool = False


@dataclass(frozen=True, eq=False)
class EvidenceHistory:
    """`softness` is the running mean of that sign."""

    evidence: Evidence
    key: Summary
    last: Summary
    softness: float | None = None

    @classmethod
    def of(cls, key: Keyframe) -> EvidenceHistory:
        summary, _ = summarise(key.frame, Field(key.pixels.grid, CERTAIN * (2 * key.pixels.values - 1)))
        return cls(Evidence(0, 0, summary.place.size**2), summary, summary)

    def inheriting(self, mother: EvidenceHistory) -> EvidenceHistory:
        """A daughter's first outline was tracked, not drawn, so her mother's doubts carry on."""
        evidence = replace(self.evidence, steps=mother.evidence.steps)
        return replace(mother, evidence=evidence, key=self.key, last=self.last)

    def at_border(self, shape: tuple[int, int]) -> bool:
        """Whether the object touched the frame's edge when it was last found."""
        window = self.last.window.grown(2)
        return window & Window.whole(shape) != window

    def after(self, frame: Frame, log_odds: Field | None, own: Mapping[str, float]) -> EvidenceHistory:
        steps, key = self.evidence.steps + 1, self.key
        if log_odds is None:
            return replace(self, evidence=Evidence(steps, self.evidence.missing + 1, self.evidence.area))
        now, bins = summarise(frame, log_odds)
        jump, growth = misfit(now.shape, self.last.shape), math.log(now.place.size / key.place.size)
        softness = _softness(log_odds.values)
        lately = softness if self.softness is None else self.softness + 0.3 * (softness - self.softness)
        signs = {
            **{name: math.log(sign + _LEAST_SIGN) for name, sign in own.items()},
            "softness": math.log(softness + 0.003),
            "softness lately": lately,
            "steps": math.log(steps),
            "jump": jump,
            "shrunk": max(-growth, 0),
            "grown": max(growth, 0),
            "other shape": misfit(now.shape, key.shape),
            "other inside": unlikeness(now.inside, key.inside),
            "contrast lost": key.contrast - now.contrast,
            "faintness": 1 - now.contrast,
            "other surroundings": unlikeness(now.around, key.around),
            "edge lost": math.log((key.edge + 0.02) / (now.edge + 0.02)),
            "thinness": math.log(now.thinness + 0.01),
        }
        looks = Field(bins.grid, np.log((key.inside + 0.004) / (key.around + 0.004)).take(bins.values))
        evidence = Evidence(steps, 0, now.place.size**2, signs, now.unseen, looks)
        return EvidenceHistory(evidence, key, now, lately)


@kernel
def _softness(log_odds: np.ndarray) -> float:
    """The area that the tracker itself expects to have wrong, over the area that it found."""
    wrong, found = 0.0, 0
    for value in log_odds.ravel():
        wrong += 1 / (1 + np.exp(abs(value)))
        found += value > 0
    return min(wrong / found, 1.0)
