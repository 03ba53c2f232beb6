"""One tracker on its way through a span, and what it reports from each frame."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.methods import find_method
from napari_contourtrack.methods.protocol import Estimate, Settings, SpanInputs, Tracker
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.model.learnt import Learnt
from napari_contourtrack.model.outline import Outline, bounds
from napari_contourtrack.model.training import Training
from napari_contourtrack.tracking.finishing import calibration
from napari_contourtrack.tracking.finishing.detection import Detection
from napari_contourtrack.tracking.finishing.evidence import Evidence, EvidenceHistory
from napari_contourtrack.tracking.planning.spans import DirectedSpan
from napari_contourtrack.tracking.running.exposure import Exposure
from napari_contourtrack.tracking.running.field_change import SharedFrame
from napari_contourtrack.tracking.running.ground import Ground

_KEPT_MARGIN, _LEAST_MARGIN = 0.25, 2  # of the log-odds around an outline: in its box's sides, and in samples


@dataclass(frozen=True, eq=False)
class TrackerSpec:
    """What every tracker of a project is made from."""

    method: str
    settings: Settings
    training: Training
    seed: int
    preset: str | None
    ground: Ground = field(default_factory=Ground)

    def shapes_of(self, obj: int) -> tuple[Outline, ...]:
        model = self.training.model if find_method(self.method).shape_prior else None
        return self.training.of(obj) + (model.shapes_of(obj) if model else ())

    def model_of(self, obj: int) -> Learnt | None:
        model = self.training.model
        return model if model and model.suits(self.preset) and model.knows(obj) else None

    def confidence(self, obj: int, evidence: Evidence) -> float:
        """A model's calibration holds only with the network that it was tried with."""
        tried = getattr(self.settings, "network", 0) > 0 and find_method(self.method).model_calibration
        model = self.model_of(obj) if tried else None
        return calibration.confidence(evidence, self.method, self.preset, model.calibration if model else None)


@dataclass(frozen=True, eq=False)
class SpanState:
    """All of an active span that changes from frame to frame. It is plain data, so a store can keep it."""

    tracker: Any
    exposure: Exposure
    history: EvidenceHistory
    ended: bool = False


@dataclass(frozen=True, eq=False)
class Step:
    """A tracker's estimate on a frame, as it saw that frame. There is none once its object has ended."""

    active: ActiveSpan
    frame: Frame
    estimate: Estimate | None


@dataclass(frozen=True, eq=False)
class ActiveSpan:
    span: DirectedSpan
    spec: TrackerSpec
    tracker: Tracker[Any]
    state: SpanState

    @classmethod
    def begin(cls, span: DirectedSpan, spec: TrackerSpec, first: SharedFrame, last: SharedFrame) -> ActiveSpan:
        """`first` and `last` are the frames at the span's two ends. The latter is read only if it has a goal."""
        exposure = Exposure.of(first, bounds(span.outline))
        start, goal = Keyframe(replace(first.frame, levels=exposure.levels), span.outline), None
        if span.goal:
            levels = last.change_since(exposure.thumbnail).applied_to(exposure.levels)
            goal = Keyframe(replace(last.frame, levels=levels), span.goal)
        gone_at = span.frames.stop if span.bounded and not goal else None
        network = model.network(span.obj, span.frames.step) if (model := spec.model_of(span.obj)) else None
        inputs = SpanInputs(start, goal, gone_at, spec.shapes_of(span.obj), spec.preset, network)
        tracker = spec.ground.tracker(partial(find_method(spec.method).tracker, spec.settings), inputs, span.frames)
        return cls(span, spec, tracker, SpanState(tracker.start(), exposure, EvidenceHistory.of(start)))

    def with_state(self, state: SpanState) -> ActiveSpan:
        return ActiveSpan(self.span, self.spec, self.tracker, state)

    def step(self, shared: SharedFrame) -> Step:
        state = self.state
        if state.ended:
            return Step(self, shared.frame, None)
        exposure, frame = state.exposure.following(shared, state.history.last.window)
        rng = np.random.default_rng([self.spec.seed, self.span.obj, frame.index, self.span.frames.step > 0])
        tracker, estimate = self.tracker.step(state.tracker, frame, rng)
        return Step(self.with_state(SpanState(tracker, exposure, state.history, estimate.ended)), frame, estimate)

    def report(self, frame: Frame, estimate: Estimate | None, kept: Field | None) -> tuple[ActiveSpan, Detection]:
        """Take in what rivals have left of the estimate's log-odds, and judge the step."""
        span, state, tracker = self.span, self.state, self.state.tracker
        claim = estimate and kept and _claim(estimate.log_odds, kept, frame)
        if estimate and kept and kept is not estimate.log_odds and frame.index != span.start:  # a newborn has no step
            tracker = self.tracker.concede(tracker, kept)
        history = state.history.after(frame, kept if claim else None, estimate.signs if estimate else {})
        active = self.with_state(SpanState(tracker, state.exposure, history, state.ended))
        about = span.obj, frame.index, span.frames.step, history.evidence
        if not (estimate and claim):
            foretold = span.bounded and span.goal is None
            confidence = calibration.absence_confidence(history.evidence.missing, state.ended or foretold)
            gone = state.ended or foretold or history.at_border(frame.shape)
            return active, Detection(*about, confidence, gone=gone, parent=span.parent)
        window = claim.grid.window & Window.whole(frame.shape)
        confidence = self.spec.confidence(span.obj, history.evidence)
        crop = Field(Grid.over(window), frame.read(window))
        gone = history.at_border(frame.shape)  # the last scrap of an object that leaves may cover no pixel
        return active, Detection(*about, confidence, claim, estimate.outline, crop, gone, estimate.extras, span.parent)


def _claim(log_odds: Field, kept: Field, frame: Frame) -> Field | None:
    """The part of the log-odds that is worth keeping, or None if the object is not on the frame."""
    won = Window.of_mask((kept.values > 0) & frame.covers(kept.grid))
    if won.empty:
        return None
    box = won | Window.of_mask(log_odds.values > 0)
    return log_odds.cropped(box.grown(_LEAST_MARGIN + _KEPT_MARGIN * math.sqrt(math.prod(box.shape))))
