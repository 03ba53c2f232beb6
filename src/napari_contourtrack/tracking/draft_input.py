"""From another tool's labels, in any form in which users hold them, to a draft."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from napari_contourtrack.io.outlines import read_outlines
from napari_contourtrack.io.protection import files_behind
from napari_contourtrack.model.coerce import label_outlines
from napari_contourtrack.model.errors import ContourTrackError, about
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.project import Keyframes, Project
from napari_contourtrack.tracking.finishing.competition import TakenPixels
from napari_contourtrack.tracking.inputs import as_keyframes, with_details, with_inputs
from napari_contourtrack.tracking.stack_input import as_label_frames

_BATCH_PIXELS = 2**24


def with_draft(project: Project, labels: Any) -> Project:
    """`labels` are an array with the axes of the user's stack, a file, or outlines as `track` takes them."""
    if project.stack.geometry.timeline:
        raise ContourTrackError("A draft belongs to one volume, and this stack has several. Review one time of it.")
    if isinstance(labels, str | PathLike):
        labels = read_outlines(labels, project.stack)
    if isinstance(labels, Mapping):
        draft, project = _from_outlines(labels, project), with_details(project, labels)
    else:
        draft, project = dict(_from_array(labels, project)), with_inputs(project, files_behind(labels))
    draft = {frame: drawn for frame, drawn in draft.items() if drawn and frame in project.frames}
    if not draft:
        raise ContourTrackError("The labels are empty, so there is nothing to review. Track the object instead.")
    return replace(project, draft=draft)


def _from_array(labels: Any, project: Project) -> Iterator[tuple[int, Mapping[int, Outline]]]:
    data, (_, rows, columns) = as_label_frames(labels, project, "labels"), project.shape
    step = max(_BATCH_PIXELS // (rows * columns), 1)
    for start in project.frames[::step]:
        for frame, image in enumerate(np.asarray(data[start : start + step]), start):
            with about(f"Frame {frame} of the labels"):
                yield frame, label_outlines(image)


def _from_outlines(outlines: Mapping[int, Any], project: Project) -> Keyframes:
    """Where two overlap, the smaller keeps the pixels, as on a keyframe."""
    shape, draft = project.shape[1:], dict[int, dict[int, Outline | None]]()
    for frame, drawn in sorted(as_keyframes(outlines, range(project.shape[0]), shape).items()):
        above, draft[frame] = TakenPixels(shape), {}
        for obj, outline in reversed(list(drawn.items())):
            if outline and not outline.closed:
                raise ContourTrackError(f"Object {obj} is an open curve, and a draft holds regions. Leave it out.")
            if visible := outline and above.left_of(outline):
                above.add(visible)
                draft[frame][obj] = visible
    return draft
