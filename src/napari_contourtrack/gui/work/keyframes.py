"""Keyframes by (frame, object), as edits are kept."""

from collections.abc import Mapping
from dataclasses import replace

from napari_contourtrack.gui.layers.drawing import Key
from napari_contourtrack.io.saved.pixels import MissingPixels
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.project import Project
from napari_contourtrack.tracking.finishing.competition import uncovered
from napari_contourtrack.tracking.inputs import as_keyframes
from napari_contourtrack.tracking.planning.revision import Work, revise
from napari_contourtrack.tracking.running.progress import complete


def keyframes_of(project: Project | None) -> dict[Key, Outline | None]:
    drawn = project.keyframes if project else {}
    return {(frame, obj): outline for frame in drawn for obj, outline in drawn[frame].items()}


def with_edits(project: Project, edits: Mapping[Key, Outline | None]) -> Project:
    """For writing: the edits as keyframes, and the frames beside them as they are, marked to be tracked again."""
    if not edits:
        return project
    revised, work = revise(project, as_keyframes(by_frame(edits), project.frames, project.shape[1:]))
    for span in work.spans:
        for frame in span.frames:
            old, records = project.records[frame].get(span.obj), revised.records[frame]
            if old and span.obj not in records:
                above = [record.outline for record in records.values() if record.outline]
                left = old.outline and uncovered(old.outline, above, project.shape[1:])
                revised.records[frame] = {**records, span.obj: replace(old, outline=left, provisional=True)}
    if not isinstance(project.stack.data, MissingPixels):
        complete(revised, Work(unmeasured=work.unmeasured), None)
    return revised


def by_frame(outlines: Mapping[Key, Outline | None]) -> dict[int, dict[int, Outline | None]]:
    frames: dict[int, dict[int, Outline | None]] = {}
    for (frame, obj), outline in outlines.items():
        frames.setdefault(frame, {})[obj] = outline
    return frames
