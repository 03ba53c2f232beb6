"""What every tracker of a project is made from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from napari_contourtrack.methods import find_method, settings_of
from napari_contourtrack.methods.protocol import Settings, SpanInputs, Tracker
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.model.learnt import Learnt
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.training import Training
from napari_contourtrack.tracking.domains import domain_of
from napari_contourtrack.tracking.domains.domain import Domain
from napari_contourtrack.tracking.finishing import calibration
from napari_contourtrack.tracking.finishing.evidence import Evidence
from napari_contourtrack.tracking.planning.spans import DirectedSpan
from napari_contourtrack.tracking.running.globe import Globe, GlobeTracker

CROWD = 8  # objects. Fewer may be large, or wait for their pixels, and then do better with a thread each.


@dataclass(frozen=True, eq=False)
class TrackerSpec:
    """There is a `globe` if the frames' grid goes round it."""

    method: str
    settings: Settings
    training: Training
    seed: int
    preset: str | None
    domain: Domain
    globe: Globe | None

    @classmethod
    def of(cls, project: Project) -> TrackerSpec:
        geo = None if project.stack.geometry.timeline else project.stack.geo
        globe = Globe(geo.periods, project.shape[1:]) if geo and any(geo.periods) else None
        settings, domain = settings_of(project), domain_of(project)
        training = project.training.matched(project.legend.names)
        return cls(project.method, settings, training, project.seed, project.preset, domain, globe)

    def tracker(self, span: DirectedSpan, start: Keyframe, goal: Keyframe | None) -> Tracker[Any]:
        method, model, shapes = find_method(self.method), self._model_of(span.obj), self.training.of(span.obj)
        if self.training.model and method.shape_prior:
            shapes += self.training.model.shapes_of(span.obj)
        gone_at = span.frames.stop if span.bounded and not goal else None
        network = model.network(span.obj, span.frames.step) if model else None
        inputs = SpanInputs(start, goal, gone_at, shapes, self.preset, network)
        make = partial(self.domain.tracker, partial(method.tracker, self.settings), frames=span.frames)
        return GlobeTracker(make, inputs, self.globe) if self.globe else make(inputs)

    def is_crowd(self, count: int) -> bool:
        """Whether so many trackers are best stepped in batches, with all their Python on one thread."""
        return count >= CROWD and find_method(self.method).batched(self.settings)

    def keyframe_columns(self, key: Keyframe) -> Mapping[str, float]:
        if self.globe:
            return self.globe.columns(self.domain.keyframe_columns(self.globe.keyframe(key)))
        return self.domain.keyframe_columns(key)

    def confidence(self, obj: int, evidence: Evidence) -> float:
        """A model's calibration holds only with the network that it was tried with."""
        tried = getattr(self.settings, "network", 0) > 0 and find_method(self.method).model_calibration
        model = self._model_of(obj) if tried else None
        return calibration.confidence(evidence, self.method, self.preset, model.calibration if model else None)

    def _model_of(self, obj: int) -> Learnt | None:
        model = self.training.model
        return model if model and model.suits(self.preset) and model.knows(obj) else None
