"""The hooks of a storm."""

from collections.abc import Mapping
from typing import Any

from napari_contourtrack.methods.protocol import SpanInputs, Tracker
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.model.project import Project
from napari_contourtrack.tracking.domains.domain import Domain, TrackerMaker
from napari_contourtrack.tracking.domains.storms.centre import FRAMES_AHEAD
from napari_contourtrack.tracking.domains.storms.first_centre import FirstCentre
from napari_contourtrack.tracking.domains.storms.resumption import Resumption
from napari_contourtrack.tracking.domains.storms.scale import StackScale
from napari_contourtrack.tracking.domains.storms.tracker import StormTracker


class Storms(Domain):
    """An open curve, such as a front, has no centre."""

    frames_ahead = FRAMES_AHEAD

    def __init__(self, project: Project) -> None:
        self._scale, first = StackScale.of(project.stack), project.frames.start
        # A tracker is not told its object, so these go by the outline that it starts from.
        self._resumed: dict[tuple[int, Any], Resumption | None] = {
            (first, record.outline.centre): Resumption.of(record.extras.resumption)
            for record in project.records[first].values()
            if record.outline and record.outline.centre and record.extras.resumption
        }

    def tracker(self, make: TrackerMaker, inputs: SpanInputs, frames: range) -> Tracker[Any]:
        start = inputs.start
        if not start.outline.closed:
            return make(inputs)
        resumed = self._resumed.get((start.frame.index, start.outline.centre))
        return StormTracker(make, inputs, frames, self._scale, resumed)

    def keyframe_columns(self, key: Keyframe) -> Mapping[str, float]:
        return FirstCentre.of(key, self._scale).centre.columns if key.outline.closed else {}
