"""One time's slices while a task works on them, and what the trackers propose there."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.model.record import Record
from napari_contourtrack.model.timeline import frame_name
from napari_contourtrack.tracking.domains.sections import Section, Sections
from napari_contourtrack.tracking.finishing.detection import Detection
from napari_contourtrack.tracking.running.active_span import ActiveSpan, Report
from napari_contourtrack.tracking.running.field_change import SharedFrame
from napari_contourtrack.tracking.running.loop import Schedule, Visit, follow
from napari_contourtrack.tracking.running.mapper import Mapper
from napari_contourtrack.tracking.running.reader import Reader
from napari_contourtrack.tracking.running.volumes.context import Context

_LEAST_CONFIDENCE = 0.01


@dataclass(frozen=True, eq=False)
class Proposal:
    """A detection, or None for "not here", and its weight against a record that is there already."""

    detection: Detection | None
    weight: float = 1.0


class Volume(Sections):
    def __init__(
        self, context: Context, time: int, records: Sequence[Mapping[int, Record]], reader: Reader, mapper: Mapper
    ) -> None:
        numbers = context.timeline.frames_at(time)
        frames = [replace(reader.frame(number), index=index) for index, number in enumerate(numbers)]
        drawn = [context.keyframes.get(number, {}) for number in numbers]
        super().__init__(frames, records, drawn, context.rings, context.heart)
        self.context, self.time, self.reader, self.mapper = context, time, reader, mapper
        self.proposals: dict[Section, list[Proposal]] = defaultdict(list)
        self.failures: list[str] = []

    def follow(self, schedule: Schedule) -> None:
        self.failures += follow(schedule)

    def visit(self, index: int, frame: SharedFrame, spans: list[ActiveSpan]) -> Visit:
        """Of these trackers to a slice. They keep out of all else that is there."""
        moving, timeline = {active.span.obj for active in spans if active.running}, self.context.timeline
        outers = set(map(self.outer, moving))
        held = [r.outline for obj, r in self.records[index].items() if r.outline and self.outer(obj) not in outers]
        nested = {ring.inner for outer, ring in self.rings.items() if outer in moving}
        return Visit(frame, frame_name(timeline.frame(self.time, index), timeline), spans, held, nested)

    def with_walls(self, reports: list[Report]) -> list[Report]:
        """A ring gets the confidence of its wall alone, which has the errors of both borders and little area."""
        told = {detection.obj: (active, detection) for active, detection in reports}
        for outer, ring in self.rings.items():
            if outer in told and ring.inner in told:
                told[outer] = told[outer][0], _as_wall(told[outer][1], told[ring.inner][1])
        return list(told.values())


def _as_wall(whole: Detection, inner: Detection) -> Detection:
    if whole.log_odds is None or inner.log_odds is None:
        return whole
    wrong = sum((1 - each.confidence) * each.evidence.area for each in (whole, inner))
    wall = max(whole.evidence.area - inner.evidence.area, 1)
    return replace(whole, confidence=float(np.clip((wall - wrong / 2) / (wall + wrong / 2), _LEAST_CONFIDENCE, 1)))
