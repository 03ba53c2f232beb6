"""From a project and its longer stack to the longer project, in steps that can be cancelled."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import replace
from typing import Any

from napari_contourtrack.io.protection import files_behind
from napari_contourtrack.io.saved.growth import frames_in_words, grown, start_of
from napari_contourtrack.io.saved.pixels import difference, ordered_like, with_data
from napari_contourtrack.io.saved.project import keep_further_pixels
from napari_contourtrack.io.saved.scratch import Scratch
from napari_contourtrack.io.saved.stored import StoredRecords
from napari_contourtrack.model.errors import ContourTrackError, Option
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.wording import by
from napari_contourtrack.tracking.domains.storms.systems import masks_of
from napari_contourtrack.tracking.extending.continuation import joined, linked_continuation, tracked_continuation
from napari_contourtrack.tracking.inputs import with_inputs
from napari_contourtrack.tracking.linking.given import as_masks
from napari_contourtrack.tracking.planning.revision import unfinished
from napari_contourtrack.tracking.same_stack import as_tracked
from napari_contourtrack.tracking.stages import run

_AT_ONCE = 500  # frames. Their records are in memory until they are done, and then reach a store together.


def reopened(project: Project, given: Any = None) -> Stack:
    """The stack that is given, or else the project's files as they are now; with its axes as the user has them."""
    if given is None:
        if project.stack.source is None:
            raise ContourTrackError("This stack did not come from files. Give the longer one as ", Option("stack"), ".")
        given = project.stack.source.path
    return as_tracked(project, given).unmoved()


def on_longer_stack(project: Project, longer: Stack) -> Project:
    """The project on a stack that begins with its own. Nothing is tracked yet."""
    old, new = project.stack, ordered_like(longer, project.stack)
    start = start_of(new, old)
    if tuple(start.data.shape) != tuple(old.data.shape):
        raise ContourTrackError(
            f"The project was made on a stack of shape {by(old.unmoved().data.shape)}, and this one has shape "
            f"{by(new.unmoved().data.shape)}. Give the same stack with more frames at its end."
        )
    if change := difference(with_data(project, start.data, None), old.data.shape):
        raise ContourTrackError(
            f"This stack does not begin with the one that was tracked: {change}. Add frames only at its end."
        )
    stack = grown(old, new) if start is not new else replace(old, data=new.data, source=new.source)
    return with_inputs(replace(project, stack=stack, records=project.records.copy()), files_behind(new))


def new_frames(project: Project) -> range:
    return range(project.frames.stop, project.shape[0])


def extension_in_words(project: Project, frames: range) -> str:
    if not frames:
        return "The stack has no new frames."
    return f"Tracked {frames_in_words(project.stack, len(frames), 'new ')}."


def extension_steps(project: Project, masks: Any = None) -> Generator[int, None, Project]:
    """Yields frames as they are done, and then returns the project with all frames of its stack."""
    if not (frames := new_frames(project)):
        return project
    project, masks = _with_masks(project, masks)
    if isinstance(project.records, StoredRecords):
        keep_further_pixels(project, project.records.database, frames)
    if project.stack.geometry.timeline:  # its runs fill the times that have no records
        project = replace(project, frames=range(frames.stop))
        yield from run(project, unfinished(project))
        return project
    if _was_stopped(project):
        yield from run(project, unfinished(project))
    for start in frames[::_AT_ONCE]:
        new = range(start, min(start + _AT_ONCE, frames.stop))
        if masks is None:
            continuation = yield from tracked_continuation(project, new)
        else:
            continuation = yield from linked_continuation(project, masks, new)
        project = joined(project, continuation, new)
        if isinstance(project.records, StoredRecords):
            Scratch(project.records).publish(project)
    return project


def _with_masks(project: Project, masks: Any) -> tuple[Project, Any]:
    if masks is not None:
        if not project.linked:
            raise ContourTrackError(
                "This result was tracked, and not linked from masks. Leave ", Option("masks"), " out."
            )
        return as_masks(project, masks)
    if project.linked and project.linked.cold_cloud:
        return project, masks_of(project.stack, project.linked.cold_cloud)
    if project.linked:
        raise ContourTrackError("This result was linked from masks. Give those of all frames as ", Option("masks"), ".")
    return project, None


def _was_stopped(project: Project) -> bool:
    """A run that was stopped has not reached the last frame, or has left its records there provisional."""
    last = project.records[project.frames[-1]]
    return any(obj not in last for obj in project.drawn_objects) or any(each.provisional for each in last.values())
