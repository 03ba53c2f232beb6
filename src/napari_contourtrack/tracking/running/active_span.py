"""One tracker on its way through a span, and what it reports from each frame."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from napari_contourtrack.imaging.batches import Staged
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.methods.protocol import Estimate, StagedTracker, Tracker
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.model.outline import BadVertex, bounds
from napari_contourtrack.tracking.finishing import calibration
from napari_contourtrack.tracking.finishing.detection import Detection
from napari_contourtrack.tracking.finishing.evidence import EvidenceHistory
from napari_contourtrack.tracking.planning.spans import DirectedSpan
from napari_contourtrack.tracking.running.exposure import Exposure
from napari_contourtrack.tracking.running.field_change import SharedFrame
from napari_contourtrack.tracking.running.tracker_spec import TrackerSpec

_KEPT_MARGIN, _LEAST_MARGIN = 0.25, 2  # of the log-odds around an outline: in its box's sides, and in samples
_NOT_THE_OBJECTS = ContourTrackError, ImportError, MemoryError, OSError, Warning  # errors that any other would meet too


@dataclass(frozen=True, eq=False)
class SpanState:
    """All of an active span that changes from frame to frame. It is plain data, so a store can keep it.

    Attributes:
        failed: Its tracker has raised an error. The object is lost from there on, and the others go on.
        failure: That error, until it has been reported.
    """

    tracker: Any
    exposure: Exposure
    history: EvidenceHistory
    ended: bool = False
    failed: bool = False
    failure: str | None = None


@dataclass(frozen=True, eq=False)
class Step:
    """A tracker's estimate on a frame, as it saw that frame. There is none once it has ended or failed."""

    active: ActiveSpan
    frame: Frame
    estimate: Estimate | None


@dataclass(frozen=True, eq=False)
class ActiveSpan:
    span: DirectedSpan
    spec: TrackerSpec
    tracker: Tracker[Any] | None
    state: SpanState

    @classmethod
    def begin(cls, span: DirectedSpan, spec: TrackerSpec, first: SharedFrame, last: SharedFrame) -> ActiveSpan:
        """`first` and `last` are the frames at the span's two ends. The latter is read only if it has a goal."""
        exposure = Exposure.of(first, bounds(span.outline))
        start, goal = Keyframe(replace(first.frame, levels=exposure.levels), span.outline), None
        if span.goal:
            levels = last.change_since(exposure.thumbnail).applied_to(exposure.levels)
            goal = Keyframe(replace(last.frame, levels=levels), span.goal)
        state = SpanState(None, exposure, EvidenceHistory.of(start))
        try:
            tracker = spec.tracker(span, start, goal)
            return cls(span, spec, tracker, replace(state, tracker=tracker.start()))
        except Exception as error:
            return cls(span, spec, None, state)._failed(error)

    @property
    def running(self) -> bool:
        return not (self.state.ended or self.state.failed)

    def with_state(self, state: SpanState) -> ActiveSpan:
        return ActiveSpan(self.span, self.spec, self.tracker, state)

    def step(self, shared: SharedFrame) -> Staged[Step]:
        state = self.state
        if not (self.running and self.tracker):
            return Step(self, shared.frame, None)
        try:
            exposure, frame = state.exposure.following(shared, state.history.last.window)
            rng = np.random.default_rng([self.spec.seed, self.span.obj, frame.index, self.span.frames.step > 0])
            if isinstance(self.tracker, StagedTracker):
                tracker, estimate = yield from self.tracker.staged(state.tracker, frame, rng)
            else:
                tracker, estimate = self.tracker.step(state.tracker, frame, rng)
        except Exception as error:
            return Step(self._failed(error), shared.frame, None)
        return Step(self.with_state(SpanState(tracker, exposure, state.history, estimate.ended)), frame, estimate)

    def report(self, frame: Frame, estimate: Estimate | None, kept: Field | None) -> Report:
        """Take in what rivals have left of the estimate's log-odds, and judge the step."""
        try:
            return self._report(frame, estimate, kept)
        except Exception as error:
            return self._failed(error)._report(frame, None, None)

    def _report(self, frame: Frame, estimate: Estimate | None, kept: Field | None) -> Report:
        span, state, tracker = self.span, self.state, self.state.tracker
        claim = estimate and kept and _claim(estimate.log_odds, kept, frame)
        newborn = frame.index == span.start  # it has taken no step to concede
        if self.tracker and estimate and kept and kept is not estimate.log_odds and not newborn:
            tracker = self.tracker.concede(tracker, kept)
        history = state.history.after(frame, kept if claim else None, estimate.signs if estimate else {})
        active = self.with_state(SpanState(tracker, state.exposure, history, state.ended, state.failed))
        about = span.obj, frame.index, span.frames.step, history.evidence
        if state.failed:
            return active, Detection(*about, parent=span.parent, failure=state.failure)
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

    def _failed(self, error: Exception) -> ActiveSpan:
        if isinstance(error, _NOT_THE_OBJECTS) and not isinstance(error, BadVertex):
            raise error
        return self.with_state(replace(self.state, failed=True, failure=f"{type(error).__name__}: {error}"))


Report = tuple[ActiveSpan, Detection]


def _claim(log_odds: Field, kept: Field, frame: Frame) -> Field | None:
    """The part of the log-odds that is worth keeping, or None if the object is not on the frame."""
    won = Window.of_mask((kept.values > 0) & frame.covers(kept.grid))
    if won.empty:
        return None
    box = won | Window.of_mask(log_odds.values > 0)
    return log_odds.cropped(box.grown(_LEAST_MARGIN + _KEPT_MARGIN * math.sqrt(math.prod(box.shape))))
