"""One tracker on one leg, and what it reports from each frame."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from napari_contourtrack.methods import find_method
from napari_contourtrack.methods.protocol import Estimate, Keyframe, Settings, SpanInputs, Tracker
from napari_contourtrack.model.field import Field, Grid
from napari_contourtrack.model.frame import Frame
from napari_contourtrack.model.outline import Outline, bounds
from napari_contourtrack.model.record import Extras
from napari_contourtrack.model.training import TrainingShapes
from napari_contourtrack.model.window import Window
from napari_contourtrack.tracking.finishing.calibration import confidence
from napari_contourtrack.tracking.finishing.evidence import Evidence, EvidenceHistory
from napari_contourtrack.tracking.planning.spans import DirectedSpan
from napari_contourtrack.tracking.running.reader import Reader


@dataclass(frozen=True, eq=False)
class TrackerSpec:
    """What every tracker of a project is made from."""

    method: str
    settings: Settings
    training: TrainingShapes
    seed: int
    preset: str | None


@dataclass(frozen=True, eq=False)
class Detection:
    """What one leg saw on one frame.

    Attributes:
        confidence: The expected IoU of this leg alone.
        log_odds: The tracker's claim before any rival's; None if it found nothing.
        outline: The tracker's own curve, if it has one.
        crop: The stack's own values around the claim, so that nothing has to read them again.
        gone: If nothing is found, there is a good reason: the object has ended, or is leaving the frame.
    """

    obj: int
    frame: int
    direction: int
    evidence: Evidence
    confidence: float = 0.0
    log_odds: Field | None = None
    outline: Outline | None = None
    crop: Field | None = None
    gone: bool = False
    extras: Extras = field(default_factory=Extras)


@dataclass(frozen=True, eq=False)
class ActiveSpan:
    """`state`, `history` and `ended` change from frame to frame, and are plain data. `begin` rebuilds the rest."""

    leg: DirectedSpan
    seed: int
    method: str
    preset: str | None
    tracker: Tracker[Any]
    levels: tuple[np.ndarray | float, np.ndarray | float]
    state: Any
    history: EvidenceHistory
    ended: bool = False

    @classmethod
    def begin(cls, leg: DirectedSpan, spec: TrackerSpec, reader: Reader) -> ActiveSpan:
        first = reader.frame(leg.start).levelled(bounds(leg.outline))
        start, end = Keyframe(first, leg.outline), leg.frames.stop
        last = replace(reader.frame(end), black=first.black, white=first.white)
        goal = Keyframe(last, leg.goal) if leg.goal else None
        inputs = SpanInputs(start, goal, end if leg.bounded and not goal else None, spec.training.of(leg.obj))
        tracker = find_method(spec.method).tracker(spec.settings, inputs)
        levels = first.black, first.white
        return cls(
            leg, spec.seed, spec.method, spec.preset, tracker, levels, tracker.start(), EvidenceHistory.of(start)
        )

    def step(self, frame: Frame) -> tuple[ActiveSpan, Estimate | None]:
        if self.ended:
            return self, None
        rng = np.random.default_rng([self.seed, self.leg.obj, frame.index, self.leg.frames.step > 0])
        state, estimate = self.tracker.step(self.state, self._levelled(frame), rng)
        return replace(self, state=state, ended=estimate.ended), estimate

    def report(self, frame: Frame, estimate: Estimate | None, kept: Field | None) -> tuple[ActiveSpan, Detection]:
        """Take in what rivals have `kept` for this object, and judge the step."""
        state, claim = self.state, estimate and kept and _claim(estimate.log_odds, kept, frame)
        if estimate and kept and kept is not estimate.log_odds:
            state = self.tracker.concede(state, kept)
        history = self.history.after(self._levelled(frame), kept if claim else None)
        gone = self.ended or (self.leg.bounded and self.leg.goal is None) or history.at_border(frame.shape)
        detection = Detection(self.leg.obj, frame.index, self.leg.frames.step, history.evidence, gone=gone)
        if estimate and claim:
            window = claim.grid.window & Window.whole(frame.shape)
            detection = replace(
                detection,
                confidence=confidence(history.evidence, self.method, self.preset),
                log_odds=claim,
                outline=estimate.outline,
                crop=Field(Grid.over(window), frame.read(window)),
                extras=estimate.extras,
            )
        return replace(self, state=state, history=history), detection

    def _levelled(self, frame: Frame) -> Frame:
        return replace(frame, black=self.levels[0], white=self.levels[1])


def _claim(log_odds: Field, kept: Field, frame: Frame) -> Field | None:
    """The part of the log-odds that is worth keeping, or None if the object is not on the frame."""
    won = Window.of_mask((kept.values > 0) & frame.covers(kept.grid))
    if won.empty:
        return None
    box = won | Window.of_mask(log_odds.values > 0)
    return log_odds.cropped(box.grown(2 + 0.25 * np.sqrt(np.prod(box.shape))))
