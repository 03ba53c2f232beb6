"""What all tasks of a run through volumes share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from napari_contourtrack.measures.rings import Ring, rings_in
from napari_contourtrack.methods import resolve_settings, settings_of
from napari_contourtrack.model.project import Keyframes, Project
from napari_contourtrack.model.series import timeline_of
from napari_contourtrack.model.timeline import Timeline
from napari_contourtrack.tracking.planning.times import cycle_of
from napari_contourtrack.tracking.running.active_span import TrackerSpec


@dataclass(frozen=True, eq=False)
class Context:
    timeline: Timeline
    cycle: int | None
    shape: tuple[int, int]
    keyframes: Keyframes
    rings: Mapping[int, Ring]
    along_time: TrackerSpec
    along_slices: TrackerSpec

    @classmethod
    def of(cls, project: Project) -> Context:
        """The preset speaks for time. Slices have their own, under whichever settings the user has set."""
        settings = settings_of(project)
        along_time = TrackerSpec(project.method, settings, project.training, project.seed, project.preset)
        along_slices = replace(
            along_time, settings=resolve_settings(project.method, "slices", settings), preset="slices"
        )
        timeline, rings = timeline_of(project.stack), rings_in(project)
        return cls(timeline, cycle_of(project), project.shape[1:], project.keyframes, rings, along_time, along_slices)

    def outer(self, obj: int) -> int:
        """The ring around an object, or else the object itself."""
        return next((outer for outer, ring in self.rings.items() if ring.inner == obj), obj)
