"""What a user gives as the stack of a project that exists already."""

from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np

from napari_contourtrack.io.output import as_path
from napari_contourtrack.io.saved.pixels import opened_as_tracked, ordered_like
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.tracking.series_input import stack_of_series
from napari_contourtrack.tracking.stack_input import as_times, channels_last


def as_tracked(project: Project, given: Any) -> Stack:
    """An array, a stack or a path, with its axes in the project's order."""
    old = project.stack
    if isinstance(given, str | PathLike):
        given = opened_as_tracked(project, as_path(given))
    elif old.geometry.timeline:
        given = stack_of_series(given)
    stack = channels_last(given, _channel_axis(given, old.unmoved().data.shape, old.geometry.order[0]))[0]
    if stack.times is not None:
        stack = replace(stack, times=as_times(stack.times, stack.data.shape[0]))
    return ordered_like(stack, old)


def _channel_axis(given: Any, wanted: tuple[int, ...], frames: int) -> int | None:
    """The project knows the shape that the stack has once its channels are last. Along `frames` it may have grown."""
    shape = tuple(np.shape(given.data if isinstance(given, Stack) else given) if len(wanted) == 4 else ())
    moved = [np.array([*shape[:k], *shape[k + 1 :], shape[k]]) for k in range(4)] if len(shape) == 4 else []
    fitting = [
        k
        for k, each in enumerate(moved)
        if not np.delete(each - wanted, frames).any() and each[frames] >= wanted[frames]
    ]
    return fitting[-1] if fitting else None
