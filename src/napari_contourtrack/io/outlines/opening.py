"""From a path to keyframes."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from napari_contourtrack.io.best_tracks import is_best_track
from napari_contourtrack.io.outlines import json_files, slicer
from napari_contourtrack.io.outlines.best_track import read_starts
from napari_contourtrack.io.outlines.labels import read_labels
from napari_contourtrack.io.outlines.overlaps import warn_of_overlaps
from napari_contourtrack.io.outlines.shapes import assemble, check_frame
from napari_contourtrack.io.reading import reading
from napari_contourtrack.io.stacks.formats import DICOM, FORMATS, NRRD, VIDEO, format_of
from napari_contourtrack.io.stacks.opening import absolute
from napari_contourtrack.model.errors import ContourTrackError, Message, Option
from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.stack import Stack

# By extension: the format's title, and the module whose `read_shapes` reads it.
_SHAPE_FORMATS = {
    **dict.fromkeys([".roi", ".zip"], ("ImageJ ROIs", "imagej")),
    **dict.fromkeys([".geojson", ".json"], ("JSON", "json_files")),
    **dict.fromkeys([".csv", ".tsv", ".txt"], ("napari's shapes CSV", "napari_csv")),
}
_GEFF = ".geff"
_IMAGE_SUFFIXES = [suffix for known in FORMATS if known is not VIDEO for suffix in known.suffixes]
SUFFIXES = (*_SHAPE_FORMATS, *_IMAGE_SUFFIXES, ".dat")  # the last is ATCF's


def read_outlines(path: str | os.PathLike[str], stack: Stack, *, frame: int | None = None) -> Outlines:
    """Read another tool's outlines as the `outlines` of `track`.

    Args:
        path: Label images, a Slicer segmentation, DICOM SEG or RTSTRUCT, ImageJ ROIs, GeoJSON, COCO or labelme
            JSON, or napari's shapes CSV. Label images and labelme files may be a folder or a glob. A best track
            (IBTrACS, HURDAT2, ATCF or CSV) gives a circle and a centre for each storm that lies on the stack.
            A Cell Tracking Challenge folder or a GEFF comes with its lineage.
        stack: What they were drawn on. To track along another axis, give `stack.along(axis)`.
        frame: Where to put outlines that name no frame, such as a single label image. Of a file that
            does name its frames, only this one is read.

    Returns:
        {frame: {object: outline, or None where the file says that it is absent}}. Its attributes `names` and
        `colours` hold what the file says of the objects, and `track` takes them over.

    Raises:
        ContourTrackError: The file is damaged, holds no outline, or does not fit the stack.
    """
    location = absolute(path)
    stack = stack if isinstance(stack, Stack) else Stack(stack)
    if frame is not None:
        check_frame(frame, stack, Message("As given, ", Option("frame"), " names"))
    outlines = _read(location, stack, frame)
    if not outlines:
        where = "" if frame is None else f" on frame {frame}"
        raise ContourTrackError(f"{location.name} holds no outline{where}. Draw the object and save it again.")
    warn_of_overlaps(location, outlines, stack.data.shape[1:3])
    return outlines


def holds_outlines(path: Path) -> bool:
    """Whether the file is named as one of shapes is. Libraries and settings are JSON too, so that has to tell."""
    if path.suffix.lower() == ".json":
        with suppress(OSError), path.open("rb") as file:
            return re.search(rb'"(coordinates|annotations|images|shapes)"\s*:', file.read(2**20)) is not None
    return path.suffix.lower() in (*_SHAPE_FORMATS, _GEFF) or (path.suffix.lower() == ".dat" and is_best_track(path))


def needs_stack(path: Path) -> bool:
    """Whether a file of a stack's format holds outlines that are no one label image."""
    with suppress(ContourTrackError), reading(path, "outlines"):
        if format_of(path) is DICOM:
            return import_module(f"{__package__}.dicom").reader_of(path) is not None
        return format_of(path) is NRRD and slicer.is_layered(path)
    return False


def _read(location: Path, stack: Stack, frame: int | None) -> Outlines:
    if location.suffix.lower() == _GEFF:
        with reading(location, "GEFF"):
            return import_module(f"{__package__}.geff").read_geff(location, stack, frame)
    if files := json_files.labelme_files(location):
        return assemble(location, json_files.read_labelme(files, stack, frame), stack, frame, files)
    if is_best_track(location):
        return read_starts(location, stack, frame)
    if location.suffix.lower() in _SHAPE_FORMATS:
        title, module = _SHAPE_FORMATS[location.suffix.lower()]
        with reading(location, title):
            shapes = import_module(f"{__package__}.{module}").read_shapes(location, stack, frame)
            return assemble(location, shapes, stack, frame)
    known = format_of(location)
    if location.is_file() and known is None:
        raise ContourTrackError(
            f"{location.name} is not a kind of outline that can be read. Give a label image, DICOM SEG or RTSTRUCT, "
            "ImageJ ROIs, GeoJSON, COCO or labelme JSON, or napari's shapes CSV."
        )
    if location.is_file() and known in (DICOM, NRRD):
        with reading(location, known.title):
            if known is DICOM and (read := import_module(f"{__package__}.dicom").reader_of(location)):
                return read(location, stack, frame)
            if known is NRRD and slicer.is_layered(location):
                return _read_layers(location, stack, frame)
    return read_labels(location, stack, frame)


def _read_layers(path: Path, stack: Stack, frame: int | None) -> Outlines:
    segments = slicer.segments_in(path)
    outlines = Outlines(legend=slicer.legend_of(segments), files=[path])
    for layer in sorted({segment.layer for segment in segments}):
        objects = {segment.value: segment.obj for segment in segments if segment.layer == layer}
        found = read_labels(path, stack, frame, (layer, objects))
        for index, drawn in found.items():
            outlines.setdefault(index, {}).update(drawn)
        outlines.files = found.files
    return Outlines(dict(sorted(outlines.items())), outlines.legend, outlines.files)
