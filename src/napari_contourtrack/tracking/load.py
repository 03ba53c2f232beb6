"""Open saved work, and save training shapes."""

import warnings
from typing import Any

from napari_contourtrack.io.output import AnyPath
from napari_contourtrack.io.protection import files_behind
from napari_contourtrack.io.saved import library
from napari_contourtrack.io.saved.growth import growth_of, start_of
from napari_contourtrack.io.saved.pixels import MissingPixels, difference, with_data
from napari_contourtrack.io.saved.project import load_project
from napari_contourtrack.model.errors import ContourTrackError, Message, Option
from napari_contourtrack.model.project import Project
from napari_contourtrack.tracking.inputs import with_inputs
from napari_contourtrack.tracking.result import Result
from napari_contourtrack.tracking.same_stack import as_tracked
from napari_contourtrack.tracking.series_result import result_of
from napari_contourtrack.tracking.training_input import as_training


def load(path: AnyPath, *, stack: Any = None) -> Result:
    """Open a saved project or a store, to look at it, export it or go on with `retrack`.

    A project whose stack cannot be found opens all the same. Only what needs pixels then fails, and says so.
    One whose stack has grown opens with the frames that it knows, and `Result.extend` tracks the others.

    Args:
        stack: The stack as it was given to `track`, or its path, where the project cannot find it.
    """
    project = load_project(path, pixels=stack is None)
    if stack is not None:
        project = with_stack(project, stack)
    elif project.stack.source and isinstance(missing := project.stack.data, MissingPixels):
        message = Message(f"{path} opened without its stack: {missing.reason}. Give ", Option("stack"), " to go on.")
        warnings.warn(message, stacklevel=2)
    if growth := growth_of(project.stack):
        warnings.warn(f"{growth} Go on with result.extend(), or with contourtrack extend.", stacklevel=2)
    return result_of(project)


def with_stack(project: Project, given: Any) -> Project:
    """The project on these pixels. Other values than before are allowed, with a warning; another shape is not.

    Of a longer stack, it takes the start.
    """
    old = project.stack
    whole = as_tracked(project, given)
    stack = start_of(whole, old)
    if stack.data.shape != old.data.shape:
        raise ContourTrackError(
            f"The project was made on a stack of shape {old.unmoved().data.shape}, and this one has shape "
            f"{whole.unmoved().data.shape}. Give the stack that was tracked."
        )
    project = with_inputs(with_data(project, stack.data, stack.source), files_behind(whole))
    if change := difference(project, old.data.shape):
        warnings.warn(f"This is not the stack that was tracked: {change}. The outlines are kept.", stacklevel=3)
    return project


def save_library(training: Any, path: AnyPath, *, overwrite: bool = False) -> None:
    """Save training shapes as a JSON file, whose path `track` then takes as `training`.

    Args:
        training: As for `track`: a list of outlines, masks or polygons, or `{object: such a list}`.
    """
    library.save_library(as_training(training).shapes_only(), path, overwrite)
