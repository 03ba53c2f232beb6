"""From a path to keyframes."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from napari_contourtrack.io.outlines.labels import read_labels
from napari_contourtrack.io.outlines.shapes import assemble, check_frame
from napari_contourtrack.io.reading import reading
from napari_contourtrack.io.stacks.formats import format_of
from napari_contourtrack.io.stacks.opening import absolute
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.stack import Stack

# By extension: the format's title, and the module whose `read_shapes` reads it.
_SHAPE_FORMATS = {
    **dict.fromkeys([".roi", ".zip"], ("ImageJ ROIs", "imagej")),
    **dict.fromkeys([".geojson", ".json"], ("GeoJSON", "geojson")),
    **dict.fromkeys([".csv", ".tsv", ".txt"], ("napari's shapes CSV", "napari_csv")),
}


def read_outlines(path: str | os.PathLike[str], stack: Stack, *, frame: int | None = None) -> Outlines:
    """Read label images, ImageJ ROIs, GeoJSON or napari's shapes CSV as the `outlines` of `track`.

    Args:
        stack: What they were drawn on. To track along another axis, give `stack.along(axis)`.
        frame: Where to put outlines that name no frame, such as a single label image. Of a file that
            does name its frames, only this one is read.

    Returns:
        {frame: {object: outline, or None where the file says that it is absent}}

    Raises:
        ContourTrackError: The file is damaged, holds no outline, or does not fit the stack.
    """
    location = absolute(path)
    stack = stack if isinstance(stack, Stack) else Stack(stack)
    if frame is not None:
        check_frame(frame, stack, "The option frame names")
    if location.suffix.lower() in _SHAPE_FORMATS:
        title, module = _SHAPE_FORMATS[location.suffix.lower()]
        with reading(location, title):
            shapes = import_module(f"{__package__}.{module}").read_shapes(location, stack, frame)
            outlines = assemble(location, shapes, stack, frame)
    elif location.is_file() and format_of(location) is None:
        raise ContourTrackError(
            f"{location.name} is not a kind of outline that can be read. "
            "Give a label image, ImageJ ROIs, GeoJSON or napari's shapes CSV."
        )
    else:
        outlines = read_labels(location, stack, frame)
    if not outlines:
        where = "" if frame is None else f" on frame {frame}"
        raise ContourTrackError(f"{location.name} holds no outline{where}. Draw the object and save it again.")
    return Outlines(outlines, files=[location])


def holds_outlines(path: Path) -> bool:
    """Whether the file is named as one of shapes is. Libraries and settings are JSON too, so that has to tell."""
    if path.suffix.lower() == ".json":
        with suppress(OSError), path.open("rb") as file:
            return re.search(rb'"(coordinates|annotations|images|shapes)"\s*:', file.read(2**20)) is not None
    return path.suffix.lower() in _SHAPE_FORMATS
