"""What all tasks of a run through volumes share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from napari_contourtrack.measures.heart_parts import parts_of
from napari_contourtrack.measures.rings import Ring, rings_in
from napari_contourtrack.methods import resolve_settings
from napari_contourtrack.model.heart import Heart
from napari_contourtrack.model.project import Keyframes, Project
from napari_contourtrack.model.series import timeline_of
from napari_contourtrack.model.timeline import Timeline
from napari_contourtrack.tracking.domains.domain import Domain
from napari_contourtrack.tracking.planning.times import cycle_of
from napari_contourtrack.tracking.running.tracker_spec import TrackerSpec


@dataclass(frozen=True, eq=False)
class Context:
    timeline: Timeline
    cycle: int | None
    keyframes: Keyframes
    rings: Mapping[int, Ring]
    heart: Heart
    along_time: TrackerSpec
    along_slices: TrackerSpec

    @classmethod
    def of(cls, project: Project) -> Context:
        """The preset speaks for time. Slices have their own, under whichever settings the user has set."""
        along_time = TrackerSpec.of(project)
        settings = resolve_settings(project.method, "slices", along_time.settings)
        along_slices = replace(along_time, settings=settings, preset="slices", domain=Domain())
        timeline, rings = timeline_of(project.stack), rings_in(project)
        return cls(timeline, cycle_of(project), project.keyframes, rings, parts_of(project), along_time, along_slices)
