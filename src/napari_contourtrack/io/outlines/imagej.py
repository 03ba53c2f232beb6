"""ImageJ's ROI files, alone or zipped by the ROI Manager."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import numpy as np
from roifile import ROI_OPTIONS, ROI_SUBTYPE, ROI_TYPE, ImagejRoi

from napari_contourtrack.io.outlines.hyperstack import frames_of
from napari_contourtrack.io.outlines.objects import Identity, id_in
from napari_contourtrack.io.outlines.shapes import Shape, check_size, ellipse, without_points
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import MAX_COORDINATE, MAX_VERTICES
from napari_contourtrack.model.stack import Stack

_OPEN = (ROI_TYPE.LINE, ROI_TYPE.POLYLINE, ROI_TYPE.FREELINE)
_CLOSED = (ROI_TYPE.POLYGON, ROI_TYPE.FREEHAND, ROI_TYPE.TRACED, ROI_TYPE.RECT, ROI_TYPE.OVAL)
_REMARKS = (ROI_SUBTYPE.TEXT, ROI_SUBTYPE.IMAGE, ROI_SUBTYPE.ARROW)
_OURS = re.compile(r"[0-9]+-object-[0-9]+ (.*)")
_AUTOMATIC = re.compile(r"[\W0-9_]*|[0-9a-f-]{36}|F[0-9]+-C[0-9]+")  # by ImageJ, and by the library roifile
_SPLINE_STEP = 1.0  # pixels between the vertices that stand for a spline
_MANAGED = re.compile(r"([0-9]{4,})-[0-9]{4,}-[0-9]{4,}(-[0-9]+)?")  # the ROI Manager's slice-y-x


def read_shapes(path: Path, stack: Stack, frame: int | None) -> Iterator[Shape]:
    rois = [(ImagejRoi.frombytes(data), stem) for stem, data in _files(path)]
    rois = [(roi, " ".join((roi.name or stem).split())) for roi, stem in rois if roi.subtype not in _REMARKS]
    rois = [rois[k] for k in without_points(path, [roi.roitype == ROI_TYPE.POINT for roi, _ in rois])]
    planes = [{axis: n - 1 for axis, n in (("z", roi.z_position), ("t", roi.t_position)) if n > 0} for roi, _ in rois]
    for number, on in frames_of(path, stack, planes).items():
        roi, name = rois[number]
        title, closed = f'ROI "{name[:60]}"', roi.roitype in _CLOSED
        if roi.roitype not in _OPEN + _CLOSED:
            kind = roi.roitype.name.lower()
            raise ContourTrackError(f"In {path.name}, {title} is of type {kind}, not an area or a line. Remove it.")
        # ImageJ counts areas from a pixel's corner, but lines from its centre.
        rings = [np.asarray(ring, np.float64)[:, ::-1] - 0.5 * closed for ring in _rings(roi)]
        if roi.options & ROI_OPTIONS.SPLINE_FIT and not roi.composite:
            rings = [_spline(ring, closed) for ring in rings]
        managed = _MANAGED.fullmatch(name)
        position = roi.position or (int(managed[1]) if managed else 0)
        yield Shape(title, rings, closed, position - 1 if on is None and position else on, _identity(roi, name))


def _identity(roi: ImagejRoi, name: str) -> Identity:
    obj, ours = id_in(name), _OURS.fullmatch(name)
    name = ours[1] if ours else "" if obj is not None or _AUTOMATIC.fullmatch(name) else name
    colour = roi.hexcolor(roi.stroke_color) or roi.hexcolor(roi.fill_color)
    return Identity(roi.group or None if obj is None else obj, name=name, colour=colour)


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


def _spline(knots: np.ndarray, closed: bool) -> np.ndarray:
    """A file holds only the knots. ImageJ's cubic spline spaces them by the square root of their distances."""
    from scipy.interpolate import CubicSpline

    knots = np.vstack([knots, knots[:1]]) if closed else knots
    knots = knots[np.append(True, np.diff(knots, axis=0).any(axis=1))]
    if len(knots) < 3 + closed or not (np.abs(knots) <= MAX_COORDINATE).all():
        return knots
    lengths = np.linalg.norm(np.diff(knots, axis=0), axis=1)
    along = np.append(0, np.cumsum(np.sqrt(lengths)))
    count = int(np.clip(lengths.sum() / _SPLINE_STEP, 100, MAX_VERTICES))
    spline = CubicSpline(along, knots, bc_type="periodic" if closed else "natural")
    return spline(np.linspace(0, along[-1], count, endpoint=not closed))
