"""ImageJ's ROI files, alone or zipped by the ROI Manager."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import numpy as np
from roifile import ROI_SUBTYPE, ROI_TYPE, ImagejRoi

from napari_contourtrack.io.outlines.shapes import Shape, check_size, ellipse
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.stack import Stack

_OPEN = (ROI_TYPE.LINE, ROI_TYPE.POLYLINE, ROI_TYPE.FREELINE)
_CLOSED = (ROI_TYPE.POLYGON, ROI_TYPE.FREEHAND, ROI_TYPE.TRACED, ROI_TYPE.RECT, ROI_TYPE.OVAL)
_OBJECT = re.compile(r"object[-_ ]?([0-9]+)", re.IGNORECASE)
_MANAGED = re.compile(r"([0-9]{4,})-[0-9]{4,}-[0-9]{4,}(-[0-9]+)?")  # the ROI Manager's slice-y-x


def read_shapes(path: Path, stack: Stack, frame: int | None) -> Iterator[Shape]:
    for stem, data in _files(path):
        roi = ImagejRoi.frombytes(data)
        name = " ".join((roi.name or stem).split())[:60]
        if roi.subtype in (ROI_SUBTYPE.TEXT, ROI_SUBTYPE.IMAGE, ROI_SUBTYPE.ARROW):  # a remark, not an outline
            continue
        if roi.roitype not in _OPEN + _CLOSED:
            raise ContourTrackError(
                f'In {path.name}, ROI "{name}" is of type {roi.roitype.name.lower()}, not an area or a line. Remove it.'
            )
        named = _OBJECT.search(name)
        obj = int(named[1]) if named else roi.group or None
        closed = roi.roitype in _CLOSED
        # ImageJ counts areas from a pixel's corner, but lines from its centre.
        rings = [np.asarray(ring, np.float64)[:, ::-1] - 0.5 * closed for ring in _rings(roi)]
        position = _position(roi, name, stack)
        yield Shape(f'ROI "{name}"', rings, closed, position - 1 if position else None, obj)


def _files(path: Path) -> Iterator[tuple[str, bytes]]:
    if path.suffix.lower() == ".roi":
        check_size(path, path.stat().st_size)
        yield path.stem, path.read_bytes()
        return
    with zipfile.ZipFile(path) as archive:
        members = [(PurePosixPath(member.filename), member) for member in archive.infolist()]
        members = [(name, member) for name, member in members if name.suffix.lower() == ".roi" and name.name[0] != "."]
        check_size(path, sum(member.file_size for _, member in members))
        for name, member in members:
            yield name.stem, archive.read(member)


def _rings(roi: ImagejRoi) -> list[np.ndarray]:
    if roi.composite or roi.roitype not in (ROI_TYPE.RECT, ROI_TYPE.OVAL):
        return list(roi.coordinates(multi=True))
    corner, size = np.array([roi.left, roi.top]), np.array([roi.right - roi.left, roi.bottom - roi.top])
    if roi.subpixelrect:
        corner, size = np.array([roi.xd, roi.yd]), np.array([roi.widthd, roi.heightd])
    if roi.roitype == ROI_TYPE.OVAL:
        return [ellipse(corner + size / 2, size * (0.5, 0), size * (0, 0.5))]
    if not roi.rounded_rect_arc_size:
        return [corner + size * np.array([(0, 0), (1, 0), (1, 1), (0, 1)])]
    radii = np.minimum(roi.rounded_rect_arc_size, size) / 2
    arcs = ellipse(np.zeros(2), radii * (1, 0), radii * (0, 1))
    return [corner + size / 2 + arcs + np.where(arcs < 0, -1, 1) * (size / 2 - radii)]


def _position(roi: ImagejRoi, name: str, stack: Stack) -> int:
    """The frame counted from 1, or 0 if the ROI has none."""
    hyperstack = {"z": roi.z_position, "t": roi.t_position}
    managed = _MANAGED.fullmatch(name)
    along = hyperstack.get(stack.geometry.names[0]) or max(hyperstack.values())
    return along or roi.position or (int(managed[1]) if managed else 0)
