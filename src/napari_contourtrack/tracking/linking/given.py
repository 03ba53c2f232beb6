"""From the masks that a user gives to an array with its frames first."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import dask.array as da

from napari_contourtrack.io.outlines import read_outlines
from napari_contourtrack.io.protection import files_behind
from napari_contourtrack.model import render
from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.project import Project, RecordsInMemory
from napari_contourtrack.model.record import Record, Status
from napari_contourtrack.tracking.inputs import as_keyframes, with_inputs
from napari_contourtrack.tracking.stack_input import as_label_frames


def as_masks(project: Project, masks: Any) -> tuple[Project, Any]:
    """The project with their files among its inputs, and the masks."""
    if isinstance(masks, str | PathLike):
        masks = read_outlines(masks, project.stack)
    if isinstance(masks, Mapping):
        return with_inputs(project, masks.files if isinstance(masks, Outlines) else ()), _painted(project, masks)
    return with_inputs(project, files_behind(masks)), as_label_frames(masks, project, "masks")


def _painted(project: Project, outlines: Mapping[int, Any]) -> da.Array:
    keyframes, records = as_keyframes(outlines, range(project.shape[0]), project.shape[1:]), RecordsInMemory()
    for frame, drawn in keyframes.items():
        records[frame] = {obj: Record(Status.DRAWN, outline) for obj, outline in drawn.items()}
    return render.labels(replace(project, keyframes=keyframes, records=records))
