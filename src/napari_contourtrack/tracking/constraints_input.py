"""Check a user's clicks and side outlines."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from napari_contourtrack.methods.clicks.prompts import MOST_CLICKS
from napari_contourtrack.model.click import Click
from napari_contourtrack.model.coerce import as_object, as_whole
from napari_contourtrack.model.errors import ContourTrackError, about
from napari_contourtrack.model.outline import pixels_of
from napari_contourtrack.model.plane import Plane
from napari_contourtrack.model.project import Project, SideOutlines
from napari_contourtrack.model.wording import some
from napari_contourtrack.tracking.inputs import as_drawn


def as_clicks(
    project: Project, obj: Any, inside: Any, outside: Any, names: tuple[str, ...], frame_of: Callable[..., int]
) -> list[Click]:
    """`names` are those of the numbers that name a frame, and `frame_of` checks these and gives its index."""
    obj, form = as_object(obj), f"a list of ({', '.join(names)}, row, column)"
    if obj not in project.objects:
        raise ContourTrackError(f"There is no object {obj}. Choose from {some(project.objects)}.")
    points = [
        (side, point)
        for side, given in ((True, inside), (False, outside))
        for point in _points(given, len(names) + 2, form)
    ]
    if not 0 < len(points) <= MOST_CLICKS:
        raise ContourTrackError(
            f"There are {len(points)} clicks. Give from 1 to {MOST_CLICKS} as `inside` or `outside`, each {form}."
        )
    clicks, (rows, columns) = [], project.shape[1:]
    for side, (*frame, row, column) in points:
        if not (0 <= row < rows and 0 <= column < columns):
            raise ContourTrackError(
                f"The click ({row}, {column}) lies outside the image of {rows} by {columns} pixels. Give {form}."
            )
        clicks.append(Click(obj, frame_of(*frame), row, column, side))
    for click in clicks:
        if click._replace(inside=not click.inside) in clicks:
            raise ContourTrackError(
                f"The pixel ({click.row}, {click.column}) is clicked as both inside and outside. Drop one click."
            )
    return list(dict.fromkeys(clicks))


def as_side_outlines(given: Any, project: Project) -> SideOutlines:
    """An empty mapping for a plane takes its outlines back."""
    if given is None:
        return {}
    form = "{(axis, index): {object: outline}}, where the axis is 1 or 2"
    if not isinstance(given, Mapping) or not all(isinstance(key, tuple) and len(key) == 2 for key in given):
        raise ContourTrackError(f"Side outlines are given by plane, as {form}.")
    if given and (project.stack.geometry.timeline or not project.traits.slices):
        raise ContourTrackError(
            'Side outlines are for one volume. Track its slices with the preset "slices", or draw on the frames.'
        )
    found = {}
    for key, outlines in given.items():
        axis, index = as_whole(key[0], "An axis"), as_whole(key[1], "A plane's index")
        if axis not in (1, 2):
            raise ContourTrackError(f"A side outline cannot be across axis {axis}. Give {form}.")
        if not 0 <= index < project.shape[axis]:
            raise ContourTrackError(
                f"Axis {axis} has no index {index}. Choose one from 0 to {project.shape[axis] - 1}."
            )
        shape = Plane(axis, index).shape_in(project.shape)
        with about(f"The side outline at {(axis, index)}"):
            found[axis, index] = {} if isinstance(outlines, Mapping) and not outlines else as_drawn(outlines, shape)
            for outline in filter(None, found[axis, index].values()):
                window, mask = pixels_of(outline, shape)
                held = window.top + np.flatnonzero(mask.any(axis=1))
                if not outline.closed:
                    raise ContourTrackError("It is an open curve. Close it.")
                if held[0] not in project.frames or held[-1] not in project.frames:
                    raise ContourTrackError(
                        f"It reaches from frame {held[0]} to {held[-1]}, beyond those that are tracked. Widen `frames`."
                    )
    return found


def _points(given: Any, length: int, form: str) -> list[list[int]]:
    """As whole pixels."""
    try:
        points = np.array(() if given is None else given, np.float64)
    except (TypeError, ValueError):
        points = np.array(np.nan)
    if not (np.abs(points) < 2**40).all() or (points.size and (points.ndim > 2 or points.shape[-1:] != (length,))):
        raise ContourTrackError(f"Clicks cannot be {given!r:.60}. Give {form}.")
    whole: list[list[int]] = np.floor(points.reshape(-1, length) + 0.5).astype(int).tolist()
    return whole
