"""Check the channels that are to be measured. They take no part in tracking."""

import warnings
from collections.abc import Mapping
from numbers import Integral
from os import PathLike
from typing import Any

import numpy as np

from napari_contourtrack.io.protection import files_behind
from napari_contourtrack.io.saved.pixels import measurable_channels, ordered_like, require_pixels
from napari_contourtrack.io.stacks import open_stack
from napari_contourtrack.io.stacks.series import open_series
from napari_contourtrack.measures.intensity import Channel
from napari_contourtrack.model.errors import ContourTrackError, about
from napari_contourtrack.model.legend import single_line
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.series import Series, as_frames, flattened
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.tracking.inputs import with_inputs
from napari_contourtrack.tracking.stack_input import as_data

_AXIS = "c"  # as every reader calls that of the channels


def with_channels(project: Project, given: Any) -> tuple[Project, dict[str, Channel]]:
    """The project, which now protects the channels' files, and the stack's own channels with the given ones."""
    if not isinstance(given, Mapping | None):
        raise ContourTrackError(f'Give channels by name, as {{"GFP": image}}, not as {type(given).__name__}.')
    channels = measurable_channels(project)
    for name, each in (given or {}).items():
        if not (isinstance(name, str) and single_line(name)):
            raise ContourTrackError(f'A channel cannot be called {name!r}. Give it a name in quotes, such as "GFP".')
        with about(f"The channel {name!r}"):
            found = _numbered(project, int(each)) if isinstance(each, Integral) else each
            if isinstance(found, Channel):
                channels.pop(str(found.index), None)
            else:
                found = _opened(project, found) if isinstance(found, str | PathLike) else found
                found = as_frames(found) if isinstance(found, Series) else found
                source = found.source if isinstance(found, Stack) else None
                project = with_inputs(project, [*files_behind(found), *(source.files if source else ())])
                found = Channel(_laid_on(project, found))
            channels[single_line(name)] = found
    return project, channels


def _numbered(project: Project, index: int) -> Channel | Stack:
    """One of the stack's own, or of its file if only one was opened."""
    stack = project.stack
    if stack.source and _AXIS in (fix := stack.source.options.get("fix", {})):
        return _opened(project, stack.source.path, **{**stack.source.options, "fix": {**fix, _AXIS: index}})
    require_pixels(project)
    count = stack.data.shape[3] if stack.data.ndim == 4 else 1
    if not 0 <= index < count:
        raise ContourTrackError(f"The stack has no channel {index}. Choose from 0 to {count - 1}, or give an image.")
    return Channel(stack.data, index)


def _opened(project: Project, path: Any, **options: Any) -> Stack:
    return as_frames(open_series(path, **options)) if project.stack.geometry.timeline else open_stack(path, **options)


def _laid_on(project: Project, given: Any) -> Any:
    """With the project's frames first. An array has the shape of the labels."""
    timeline, frames = project.stack.geometry.timeline, project.shape
    if isinstance(given, Stack):
        given = ordered_like(given, project.stack)
        data, ours, theirs = as_data(given.data), project.stack.geometry, given.geometry
        shape, wanted = tuple(data.shape), list(frames)
        if shape == frames and not (ours.affine is None or theirs.affine is None or ours.shares_a_matrix(theirs)):
            warnings.warn("A channel lies elsewhere than the scan, and is measured voxel for voxel.", stacklevel=4)
    else:
        data = as_data(given)
        shape, wanted = tuple(data.shape), [timeline.count, timeline.slices] if timeline else []
        wanted += frames[1:]
        if not timeline:
            wanted.insert(project.axis, frames[0])
    if shape != tuple(wanted):
        raise ContourTrackError(
            f"It has shape {shape}, and the labels have {tuple(wanted)}. Give one channel on the same pixels."
        )
    if isinstance(given, Stack):
        return data
    return flattened(data) if timeline else np.moveaxis(data, project.axis, 0)
