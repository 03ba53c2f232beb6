"""Two raters' outlines of one stack, side by side."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_contourtrack.axes.placement import kinds_of, placement_of
from napari_contourtrack.io.outlines import read_outlines
from napari_contourtrack.io.outlines.opening import holds_outlines, needs_stack
from napari_contourtrack.io.outlines.series import outlines_by_time
from napari_contourtrack.io.output import as_path
from napari_contourtrack.io.saved.project import is_project, load_project
from napari_contourtrack.io.stacks import open_stack
from napari_contourtrack.io.stacks.opening import absolute, open_volume
from napari_contourtrack.io.stacks.series import open_series, series_axes
from napari_contourtrack.io.stacks.volume import Request
from napari_contourtrack.measures.comparison import compared, renumbered
from napari_contourtrack.measures.table import with_legend
from napari_contourtrack.measures.volumes import is_solid
from napari_contourtrack.measures.voxels import Space
from napari_contourtrack.model import render
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.outline import pixels_of
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.series import Series, as_frames, by_time, flattened, volume_stack
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.timeline import Timeline
from napari_contourtrack.tracking.inputs import as_drawn
from napari_contourtrack.tracking.result import Result
from napari_contourtrack.tracking.series_input import by_frame
from napari_contourtrack.tracking.stack_input import as_data, as_stack

if TYPE_CHECKING:
    import pandas as pd


def compare(a: Any, b: Any, *, spacing: Sequence[float] | None = None, match: bool = False) -> pd.DataFrame:
    """A row per object with `dice`, `hd95`, `mean_surface_distance` and the difference in volume, b minus a.

    Args:
        a, b: Each is a result, a label array, or the path of a project or of what `read_outlines` takes. An array is
            one frame, a volume, or volumes through time. Of those, only the times that both have outlined count.
        spacing: The size of a step along each axis of space, in place of a result's or a file's own.
        match: Pair the objects by their overlap, and not by their ids. The rows then have the ids of `a`.
    """
    a, b = (_loaded(each) for each in (a, b))
    project = next((each for each in (a, b) if isinstance(each, Project)), None)
    stack, is_plane = (project.stack.unmoved(), False) if project else _grid_of(a, b)
    first, second = labels_on(stack, a), labels_on(stack, b)
    timeline = stack.geometry.timeline
    if match:
        first = np.asarray(first)
        second = renumbered(first, np.asarray(second))
    if spacing is not None:
        stack = volume_stack(stack, 0, pixels=False) if timeline else stack
        steps = (1.0, *spacing) if is_plane and np.shape(spacing) == (2,) else spacing
        stack = as_stack(replace(stack, data=np.broadcast_to(0, stack.data.shape[:3])), 0, None, steps)[0]
    if timeline:
        times = shared_times(first, second, timeline)
        rows = compared(by_time(first, timeline)[times], by_time(second, timeline)[times], Space.of(stack), flat=False)
    elif is_plane or Kind.TIME in kinds_of(stack) or (project and not is_solid(project)):
        axis = project.stack.geometry.order[0] if project else 0
        first, second = (np.moveaxis(labels, axis, 0)[:, None] for labels in (first, second))
        rows = compared(first, second, _plane_of(project.stack if project and spacing is None else stack), flat=True)
    else:
        rows = compared(first[None], second[None], Space.of(stack), flat=False)
    return with_legend(rows, project) if project else rows


def labels_on(stack: Stack, given: Any) -> Any:
    """A project's, a file's or an array's labels, with the frames, rows and columns of `stack`."""
    given, shape = _loaded(given), tuple(stack.data.shape[:3])
    if isinstance(given, Project):
        labels = replace(given.stack, data=render.labels(given)).unmoved().data
    elif isinstance(given, Path):
        stack = replace(stack, data=np.broadcast_to(np.uint8(0), stack.data.shape))  # its pixels may be missing
        timeline = stack.geometry.timeline
        found = by_frame(outlines_by_time(given, stack), timeline) if timeline else read_outlines(given, stack)
        labels = _painted(found, shape)
    else:
        labels = _as_labels(given)
        labels = labels[None] if labels.ndim == 2 else flattened(labels) if labels.ndim == 4 else labels
    if tuple(labels.shape) != shape:
        raise ContourTrackError(
            f"The labels differ in shape: {shape} and {tuple(labels.shape)}. Compare outlines of the same stack."
        )
    return labels


def shared_times(first: Any, second: Any, timeline: Timeline) -> np.ndarray:
    """Whether both have outlines at each time. A rater often outlines only two phases of a beat."""
    ours, theirs = (np.asarray(by_time(labels, timeline).any(axis=(1, 2, 3))) for labels in (first, second))
    if ours.any() and theirs.any() and not (ours & theirs).any():
        raise ContourTrackError("The two have no outlines at the same time. Compare outlines of the same volume.")
    return ours & theirs if (ours & theirs).any() else ours | theirs


def _loaded(given: Any) -> Any:
    if isinstance(given, Result):
        return given._project
    if isinstance(given, str | PathLike):
        path = as_path(given)
        return load_project(path, pixels=False) if is_project(path) else path
    return given


def _grid_of(*given: Any) -> tuple[Stack, bool]:
    """The stack that both lie on, and whether it is a single frame. A file knows more of it than an array does."""
    for each in given:
        if isinstance(each, Stack | Series):
            return (as_frames(each) if isinstance(each, Series) else each.unmoved()), False
        if isinstance(each, Path) and not (holds_outlines(each) or needs_stack(each)):
            is_series = series_axes(open_volume(absolute(each), Request(labels=True)), {})
            stack = as_frames(open_series(each)) if is_series else open_stack(each)
            return stack, len(stack.data) == 1
    for labels in (_as_labels(each) for each in given if not isinstance(each, Path)):
        stack = as_frames(Series(labels)) if labels.ndim == 4 else Stack(labels[None] if labels.ndim == 2 else labels)
        return stack, labels.ndim == 2
    raise ContourTrackError(
        "Neither file says which pixels it lies on. Give a project or a label image as one of them."
    )


def _as_labels(given: Any) -> Any:
    if isinstance(given, Stack | Series):
        given = given.unmoved().data if isinstance(given, Stack) else given.data
    labels = as_data(given)
    if labels.ndim not in (2, 3, 4):
        raise ContourTrackError(f"An array of shape {labels.shape} is no label image. Give 2, 3 or 4 axes.")
    if labels.dtype.kind in "fi" and not bool(((labels >= 0) & (labels % 1 == 0)).all()):
        raise ContourTrackError("Labels are whole numbers from 0 on. Give a label image, or threshold this one.")
    return labels if labels.dtype.kind in "ui" else labels.astype(np.uint8 if labels.dtype == bool else np.int64)


def _painted(outlines: Any, shape: tuple[int, ...]) -> np.ndarray:
    assert isinstance(outlines, Outlines)
    largest = max((obj for drawn in outlines.values() for obj in drawn), default=0)
    labels = np.zeros(shape, np.min_scalar_type(largest))
    for frame, drawn in outlines.items():
        for obj, outline in as_drawn(drawn, (shape[1], shape[2])).items():
            if outline:
                window, mask = pixels_of(outline, shape[1:])
                labels[frame][window.slices][mask] = obj
    return labels


def _plane_of(stack: Stack) -> Space:
    """One frame as a slice that is one unit thick, so that its volume is its area."""
    placement = placement_of(stack)
    if placement.unit is None or not all(placement.known[1:]):
        return Space(None)
    rows, columns = placement.pixel_sides
    return Space.of(Stack(None, (1.0, rows, columns), (placement.unit,) * 3))
