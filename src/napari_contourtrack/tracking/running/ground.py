"""What the place of a stack on the Earth adds to any method: a globe without edges, and storms with a centre."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from napari_contourtrack.methods.protocol import SpanInputs, Tracker
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import Status
from napari_contourtrack.tracking.running.globe import Globe, GlobeTracker
from napari_contourtrack.tracking.running.reader import Reader
from napari_contourtrack.tracking.storms.centre import FRAMES_AHEAD
from napari_contourtrack.tracking.storms.first_centre import FirstCentre
from napari_contourtrack.tracking.storms.scale import StackScale
from napari_contourtrack.tracking.storms.tracker import StormTracker


@dataclass(frozen=True, eq=False)
class Ground:
    """There is a `globe` if the grid goes round it, and a `scale` if the objects are storms."""

    globe: Globe | None = None
    scale: StackScale | None = None

    @classmethod
    def of(cls, project: Project) -> Ground:
        geo = project.stack.geo
        globe = Globe(geo.periods, project.shape[1:]) if geo and any(geo.periods) else None
        return cls(globe, StackScale.of(project.stack) if project.traits.storms else None)

    @property
    def frames_ahead(self) -> int:
        """How far a tracker reads beyond the frame that it is on."""
        return FRAMES_AHEAD if self.scale else 0

    def tracker(self, make: Callable[[SpanInputs], Tracker[Any]], inputs: SpanInputs, frames: range) -> Tracker[Any]:
        """The method's tracker for a span of these frames."""
        if self.scale and inputs.start.outline.closed:
            make = partial(StormTracker, make, frames=frames, scale=self.scale)
        return GlobeTracker(make, inputs, self.globe) if self.globe else make(inputs)

    def find_centres(self, project: Project, pairs: Iterable[tuple[int, int]], reader: Reader) -> None:
        """Give the records of those (frame, object) that are a storm's keyframes their centres."""
        if self.scale is None:
            return
        for frame, obj in sorted(pairs):
            record = project.records[frame].get(obj)
            if record and record.status is Status.DRAWN and record.outline and record.outline.closed:
                reader.forget_behind(frame, 1)
                key = Keyframe(reader.frame(frame), record.outline)
                centre = FirstCentre.of(self.globe.keyframe(key) if self.globe else key, self.scale).centre
                centre = self.globe.centre(centre) if self.globe else centre
                extras = replace(record.extras, columns={**record.extras.columns, **centre.columns})
                project.records[frame] = {**project.records[frame], obj: replace(record, extras=extras)}
