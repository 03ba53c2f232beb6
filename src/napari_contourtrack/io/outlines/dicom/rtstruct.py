"""DICOM RTSTRUCT: contours in the patient's coordinates. One within another is a hole."""

from __future__ import annotations

import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np

from napari_contourtrack.io.outlines.dicom.scan import ON_SLICE, Scan, described, read_whole, references_in
from napari_contourtrack.io.outlines.laying import turned
from napari_contourtrack.io.outlines.objects import Identity
from napari_contourtrack.io.outlines.shapes import Shape, assemble, check_size, outline_of
from napari_contourtrack.io.reading import cut_short, some
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.outline import pixels_of
from napari_contourtrack.model.stack import Stack

_CLOSED, _OPEN = ("CLOSED_PLANAR", "CLOSEDPLANAR_XOR"), "OPEN_PLANAR"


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
    contours = [(roi, contour) for roi in dataset.ROIContourSequence for contour in roi.get("ContourSequence", ())]
    ours = scan.ours([references_in(contour.get("ContourImageSequence", ())) for _, contour in contours])
    found: dict[tuple[int, int], list[tuple[float, Shape]]] = defaultdict(list)
    others, drawn = {}, False
    for index, referred in ours.items():
        roi, contour = contours[index]
        obj, name = about[int(roi.ReferencedROINumber)]
        kind, title = contour.ContourGeometricType, f'a contour of "{name or obj}"'
        if kind not in (*_CLOSED, _OPEN):
            others[name or obj] = kind
            continue
        points, drawn = scan.indices(np.array(contour.ContourData, np.float64).reshape(-1, 3)), True
        if np.ptp(points[:, 0]) > 0.5:
            raise ContourTrackError(f"In {path.name}, {title} runs across the slices. Open the series it was drawn on.")
        if len(points) < (2 if kind == _OPEN else 3) or not (nearest := scan.nearest(points[:, 0].mean())):
            continue
        frame = nearest[0] if scan.is_volume else scan.time_of(referred, only)
        identity = Identity(obj, name=name, colour=[int(part) for part in roi.get("ROIDisplayColor") or ()] or None)
        shape = Shape(title, [points[:, 1:]], kind != _OPEN, frame, identity)
        # Where a structure tapers out, its last contours may hold no pixel.
        if pixels_of(outline_of(shape, f"In {path.name}, {title}"), scan.stack.data.shape[1:3])[1].any():
            found[frame, obj].append((round(points[:, 0].mean() - scan.depths[frame], 2), shape))
    if drawn and not found:
        raise scan.outside()
    if others:
        warnings.warn(f"Left out of {path.name}, as points or lines through space: {some(others)}.", stacklevel=4)
    outlines = assemble(path, _of_nearest_planes(path, list(found.values())), scan.stack, None)
    return Outlines(turned(outlines, stack, only), outlines.legend, [path])


def _of_nearest_planes(path: Path, groups: list[list[tuple[float, Shape]]]) -> list[Shape]:
    """Each group is one object's contours near one slice, with how many steps each lies off it."""
    nearest = [min((offset for offset, _ in group), key=abs) for group in groups]
    if any(abs(offset) > ON_SLICE for group in groups for offset, _ in group):
        warnings.warn(f"Contours in {path.name} lie between the slices. Each slice took the nearest.", stacklevel=5)
    pairs = zip(groups, nearest, strict=True)
    return [shape for group, best in pairs for offset, shape in group if abs(offset - best) < ON_SLICE]
