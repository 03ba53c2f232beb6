"""DICOM RTSTRUCT: contours in the patient's coordinates. One within another is a hole."""

from __future__ import annotations

import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from napari_contourtrack.io.outlines.dicom.scan import ON_SLICE, Item, Scan, described, read_whole, references_in
from napari_contourtrack.io.outlines.laying import turned
from napari_contourtrack.io.outlines.objects import Identity
from napari_contourtrack.io.outlines.shapes import Shape, assemble, check_size, outline_of
from napari_contourtrack.io.reading import cut_short
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.legend import default_title
from napari_contourtrack.model.outline import pixels_of
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.wording import some

_CLOSED, _XOR, _OPEN = "CLOSED_PLANAR", "CLOSEDPLANAR_XOR", "OPEN_PLANAR"


def read(path: Path, stack: Stack, only: int | None) -> Outlines:
    check_size(path, path.stat().st_size)
    dataset, scan = read_whole(path), Scan(path, stack)
    if "ROIContourSequence" not in dataset:
        raise cut_short(path)
    if not scan.is_placed:
        raise ContourTrackError(
            f"{path.name} gives places in the patient, which the stack lacks. Open the series that it was drawn on."
        )
    rois = [
        (int(roi.ROINumber), roi.get("ROIName"), roi.get("ROIDescription")) for roi in dataset.StructureSetROISequence
    ]
    about = described(dataset, rois)
    contours = [(roi, contour) for roi in dataset.ROIContourSequence for contour in roi.get("ContourSequence") or ()]
    if unlisted := {int(roi.ReferencedROINumber) for roi, _ in contours} - about.keys():
        raise ContourTrackError(f"{path.name} has contours of an ROI {min(unlisted)} that it does not list.")
    worlds, items = _worlds(dataset), []
    for roi, contour in contours:
        obj, name = about[int(roi.ReferencedROINumber)]
        references = references_in(contour.get("ContourImageSequence") or ())
        items.append(Item(name or default_title(obj), references, worlds[int(roi.ReferencedROINumber)]))
    ours = scan.ours(items)
    found: dict[tuple[int, int], list[tuple[float, Shape]]] = defaultdict(list)
    others, drawn = {}, False
    for index, referred in ours.items():
        roi, contour = contours[index]
        obj, name = about[int(roi.ReferencedROINumber)]
        kind, title = contour.ContourGeometricType, f'a contour of "{name or obj}"'
        if kind not in (_CLOSED, _XOR, _OPEN):
            others[name or obj] = kind
            continue
        points, drawn = scan.indices(_places(contour)), True
        if not len(points):
            continue
        if np.ptp(points[:, 0]) > 0.5:
            raise ContourTrackError(f"In {path.name}, {title} runs across the slices. Open the series it was drawn on.")
        if len(points) < (2 if kind == _OPEN else 3) or not (nearest := scan.nearest(points[:, 0].mean())):
            continue
        frame = nearest[0] if scan.is_volume else scan.time_of(referred, only)
        identity = Identity(obj, name=name, colour=[int(part) for part in roi.get("ROIDisplayColor") or ()] or None)
        shape = Shape(title, [points[:, 1:]], kind != _OPEN, frame, identity, exclusive=kind == _XOR)
        # Where a structure tapers out, its last contours may hold no pixel.
        if pixels_of(outline_of(shape, f"In {path.name}, {title}"), scan.stack.data.shape[1:3])[1].any():
            found[frame, obj].append((round(points[:, 0].mean() - scan.depths[frame], 2), shape))
    if drawn and not found:
        raise scan.outside()
    if others:
        warnings.warn(f"Left out of {path.name}, as points or lines through space: {some(others)}.", stacklevel=4)
    planes = _of_nearest_planes(path, list(found.values()))
    outlines = assemble(path, _without_stray_curves(path, planes), scan.stack, None)
    return Outlines(turned(outlines, stack, only), outlines.legend, [path])


def _worlds(dataset: Any) -> dict[int, str | None]:
    """Each ROI's frame of reference. One that names none is in the file's, if that has only one."""
    listed = {
        each.get("FrameOfReferenceUID") for each in (dataset, *dataset.get("ReferencedFrameOfReferenceSequence", ()))
    }
    listed -= {None, ""}
    only = listed.pop() if len(listed) == 1 else None
    return {
        int(roi.ROINumber): roi.get("ReferencedFrameOfReferenceUID") or only for roi in dataset.StructureSetROISequence
    }


def _places(contour: Any) -> np.ndarray:
    values = contour.get("ContourData") or ()
    if isinstance(values, bytes):  # with explicit types, more than 64 kB are stored as of unknown type (PS3.5 6.2.2)
        values = values.strip(b" \0").decode().split("\\")
    return np.array(values, np.float64).reshape(-1, 3)


def _without_stray_curves(path: Path, planes: list[list[Shape]]) -> list[Shape]:
    """An object is one open curve on a frame, or an area. Further curves must not cost the file's other structures."""
    stray = [shape for shapes in planes for shape in shapes if len(shapes) > 1 and not shape.closed]
    if stray:
        names = some(dict.fromkeys(shape.identity.name or shape.identity.obj for shape in stray))
        warnings.warn(f"Left out of {path.name}, as open lines beside other contours of theirs: {names}.", stacklevel=5)
    return [shape for shapes in planes for shape in shapes if len(shapes) == 1 or shape.closed]


def _of_nearest_planes(path: Path, groups: list[list[tuple[float, Shape]]]) -> list[list[Shape]]:
    """Each group is one object's contours near one slice, with how many steps each lies off it."""
    nearest = [min((offset for offset, _ in group), key=abs) for group in groups]
    if any(abs(offset) > ON_SLICE for group in groups for offset, _ in group):
        warnings.warn(f"Contours in {path.name} lie between the slices. Each slice took the nearest.", stacklevel=5)
    pairs = zip(groups, nearest, strict=True)
    return [[shape for offset, shape in group if abs(offset - best) < ON_SLICE] for group, best in pairs]
