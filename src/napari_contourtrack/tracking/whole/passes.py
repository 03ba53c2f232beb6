"""Run the passes again from an outline that is no keyframe."""

from dataclasses import replace

from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.project import Project, RecordsInMemory
from napari_contourtrack.model.series import volume_stack
from napari_contourtrack.tracking.planning.revision import revise
from napari_contourtrack.tracking.running.run import run
from napari_contourtrack.tracking.whole.scope import settings_for_slices


def tracked_from(project: Project, obj: int, frame: int, outline: Outline, frames: range) -> dict[int, Outline | None]:
    """The object's outlines on `frames`, which lead away from `frame`, as if it were alone."""
    first, timeline = 0, project.stack.geometry.timeline
    if timeline:
        time, index = timeline.place(frame)
        settings = settings_for_slices(project).model_dump(mode="json")
        first, stack = frame - index, volume_stack(project.stack, time)
        project = replace(project, stack=stack, preset="slices", settings=settings)
    within = range(min(frame, frames[-1]) - first, max(frame, frames[-1]) + 1 - first)
    alone = replace(project, frames=within, keyframes={}, divisions={}, clicks=(), side_outlines={}, draft={})
    alone, work = revise(replace(alone, records=RecordsInMemory()), {frame - first: {obj: outline}})
    for _ in run(alone, work):
        pass
    return {each: alone.outline_of(obj, each - first) for each in frames}
