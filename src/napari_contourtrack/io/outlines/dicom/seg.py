"""DICOM SEG: binary, fractional or a label map. It stores only the planes that hold something, in any order."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pydicom

from napari_contourtrack.imaging.window import Window
from napari_contourtrack.io.outlines.dicom.colours import from_dicom_lab
from napari_contourtrack.io.outlines.dicom.scan import ON_SLICE, Item, Scan, described, read_whole, references_in
from napari_contourtrack.io.outlines.dicom.seg_pixels import stored_planes
from napari_contourtrack.io.outlines.label_values import check_objects
from napari_contourtrack.io.outlines.laying import laid, sampled, turned
from napari_contourtrack.io.outlines.objects import legend_from
from napari_contourtrack.io.outlines.shapes import check_drawn_size
from napari_contourtrack.io.reading import cut_short
from napari_contourtrack.io.stacks.dicom.tags import Tags
from napari_contourtrack.io.stacks.volume import MAX_FRAME_PIXELS, check_frame_size, check_shape
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import LPS_TO_RAS, Geometry, Kind
from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.legend import default_title
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.stack import Stack

CLASSES = (pydicom.uid.SegmentationStorage, "1.2.840.10008.5.1.4.1.1.66.7")  # the second is the label map's


@dataclass(frozen=True, eq=False)
class _Plane:
    """`corners` are the places of the first pixel, the one below it and the one beside it, where the file has any."""

    tags: Tags
    corners: np.ndarray | None


def read(path: Path, stack: Stack, only: int | None) -> Outlines:
    dataset, scan = _checked(path), Scan(path, stack)
    planes = [_plane(Tags(dataset, index)) for index in range(int(dataset.get("NumberOfFrames") or 1))]
    segments = {int(item.SegmentNumber): item for item in dataset.SegmentSequence if not _is_background(dataset, item)}
    check_objects(path, len(segments))
    about = described(dataset, [(k, v.get("SegmentLabel"), v.get("SegmentDescription")) for k, v in segments.items()])
    ours = scan.ours([_item(plane, about) for plane in planes])
    if scan.is_volume and not all(_is_on_a_slice(scan, planes[index]) for index in ours):
        pieces = _resampled(path, dataset, scan, {index: planes[index] for index in ours}, segments)
    else:
        pieces = _plane_by_plane(path, dataset, scan, planes, ours, segments, only)
    found: dict[int, dict[int, Outline | None]] = defaultdict(dict)
    for frame, number, mask in pieces:
        obj = about[number][0]
        if earlier := found[frame].get(obj):
            mask = mask | earlier.to_mask(mask.shape)
        found[frame][obj] = Outline.from_mask(mask)
    if not found and any(True for _ in _masks(path, dataset, planes, segments)):
        raise scan.outside()
    legend = legend_from((*about[number], _colour(item)) for number, item in segments.items())
    return Outlines(turned(found, stack, only), legend, [path])


def _checked(path: Path) -> Any:
    dataset = read_whole(path)
    if "PixelData" not in dataset:
        if dataset.get("SOPClassUID") in CLASSES or "SOPClassUID" not in dataset:
            raise cut_short(path)
        raise ContourTrackError(f"{path.name} holds surfaces, not masks. Export it as a DICOM SEG of voxels.")
    if "TotalPixelMatrixRows" in dataset:
        raise ContourTrackError(f"{path.name} is a tiled segmentation of a slide. Export it as GeoJSON or labels.")
    shape = int(dataset.get("NumberOfFrames") or 1), int(dataset.Rows), int(dataset.Columns)
    check_shape(path, shape)
    check_frame_size(path, shape[1:])
    if len(dataset.get("PerFrameFunctionalGroupsSequence") or [None]) < shape[0]:  # a lone plane needs none
        raise cut_short(path)
    return dataset


def _plane(tags: Tags) -> _Plane:
    position = tags.numbers("PlanePositionSequence/ImagePositionPatient")
    orientation = tags.numbers("PlaneOrientationSequence/ImageOrientationPatient")
    spacing = tags.numbers("PixelMeasuresSequence/PixelSpacing")
    if not (position and orientation and spacing):
        return _Plane(tags, None)
    across, down = np.reshape(orientation, (2, 3))
    return _Plane(tags, np.array([np.zeros(3), down * spacing[0], across * spacing[1]]) + position)


def _segment_of(plane: _Plane) -> int:
    return int(plane.tags.number("SegmentIdentificationSequence/ReferencedSegmentNumber") or 1)


def _item(plane: _Plane, about: Mapping[int, tuple[int, str]]) -> Item:
    dataset, (obj, name) = plane.tags.header, about.get(_segment_of(plane), (_segment_of(plane), ""))
    title = "its segments" if dataset.get("SegmentationType") == "LABELMAP" else name or default_title(obj)
    references = references_in(plane.tags.get("DerivationImageSequence/SourceImageSequence") or ())
    return Item(title, references, dataset.get("FrameOfReferenceUID") or None)


def _is_background(dataset: Any, segment: Any) -> bool:
    return int(segment.SegmentNumber) == int(dataset.get("PixelPaddingValue") or 0)


def _colour(segment: Any) -> Any:
    value = segment.get("RecommendedDisplayCIELabValue")
    return from_dicom_lab(list(value)) if value and len(value) == 3 else None


def _masks(
    path: Path, dataset: Any, planes: Sequence[_Plane] | Mapping[int, _Plane], segments: Mapping[int, Any]
) -> Iterator[tuple[int, int, np.ndarray]]:
    """The plane's index, the segment and its mask, wherever that is not empty."""
    kind, full = dataset.get("SegmentationType"), int(dataset.get("MaximumFractionalValue") or 1)
    wanted = planes if isinstance(planes, Mapping) else dict(enumerate(planes))
    for index, image in enumerate(stored_planes(path, dataset)):
        if index not in wanted or not image.any():
            continue
        if kind == "LABELMAP":
            yield from ((index, value, image == value) for value in np.unique(image).tolist() if value in segments)
        elif (mask := image >= full / 2 if kind == "FRACTIONAL" else image > 0).any():
            number = _segment_of(wanted[index])
            if number not in segments:
                raise ContourTrackError(f"{path.name} has masks of a segment {number} that it does not list.")
            yield index, number, mask


def _is_on_a_slice(scan: Scan, plane: _Plane) -> bool:
    """One that is parallel to the slices but beyond them all counts too."""
    if plane.corners is None:
        return True
    depths = scan.indices(plane.corners)[:, 0]
    tilt, nearest = np.abs(depths[1:] - depths[0]) @ scan.stack.data.shape[1:3], scan.nearest(depths[0])
    return bool(tilt < ON_SLICE and (nearest is None or nearest[1] < ON_SLICE))


def _plane_by_plane(
    path: Path,
    dataset: Any,
    scan: Scan,
    planes: Sequence[_Plane],
    ours: Mapping[int, int | None],
    segments: Mapping[int, Any],
    only: int | None,
) -> Iterator[tuple[int, int, np.ndarray]]:
    size, resampled = scan.stack.data.shape[1:3], False
    for index, number, mask in _masks(path, dataset, {index: planes[index] for index in ours}, segments):
        if (corners := planes[index].corners) is None or not scan.is_placed:
            check_drawn_size(path.name, mask.shape, scan.stack)
            yield scan.time_of(ours[index], only), number, mask
            continue
        first, below, beside = scan.indices(corners)
        if nearest := scan.nearest(first[0]):
            # From a pixel of the stack to one of the mask.
            steps = np.linalg.inv([below[1:] - first[1:], beside[1:] - first[1:]])
            plane = np.insert(np.vstack([-first[1:] @ steps, steps]), 0, 0, axis=1)
            resampled |= not (np.allclose(plane, plane.round(), atol=0.05) and np.abs(steps).sum().round() == 2)
            if (mask := sampled(mask[None], plane, size)).any():
                yield nearest[0] if scan.is_volume else scan.time_of(ours[index], only), number, mask
    if resampled:
        warnings.warn(f"{path.name} is on another grid than the stack, and was resampled to it.", stacklevel=6)


def _resampled(
    path: Path, dataset: Any, scan: Scan, planes: Mapping[int, _Plane], segments: Mapping[int, Any]
) -> Iterator[tuple[int, int, np.ndarray]]:
    """Planes that lie between the slices, or across them, are put together as a volume for each segment."""
    corners = {index: plane.corners for index, plane in planes.items() if plane.corners is not None}
    origin, below, beside = next(iter(corners.values()))
    normal = np.cross(beside - origin, below - origin)
    normal /= np.linalg.norm(normal)
    depths = {index: float((each[0] - origin) @ normal) for index, each in corners.items()}
    tags, gaps = planes[next(iter(corners))].tags, np.diff(np.unique(np.round(list(depths.values()), 3)))
    declared = tags.number("PixelMeasuresSequence/SpacingBetweenSlices", "PixelMeasuresSequence/SliceThickness")
    step, lowest = min([*gaps, abs(declared or np.inf)]), min(depths.values())
    step = step if np.isfinite(step) else 1.0
    shape = round((max(depths.values()) - lowest) / step) + 1, int(dataset.Rows), int(dataset.Columns)
    if np.prod(shape, dtype=float) > MAX_FRAME_PIXELS:
        raise ContourTrackError(f"{path.name} is too large to resample. Open the series that it was drawn on.")
    affine = np.eye(4)
    affine[:3] = np.column_stack([normal * step, below - origin, beside - origin, origin + normal * lowest])
    geometry = Geometry(kinds=(Kind.SPACE,) * 3, affine=LPS_TO_RAS @ affine)
    packed: dict[int, list[tuple[int, Window, np.ndarray]]] = defaultdict(list)
    for index, number, mask in _masks(path, dataset, {index: planes[index] for index in corners}, segments):
        window = Window.of_mask(mask)
        packed[number].append((round((depths[index] - lowest) / step), window, mask[window.slices].copy()))
    for number, masks in packed.items():
        volume = np.zeros(shape, np.uint8)
        for level, window, mask in masks:
            volume[level][window.slices] |= mask
        labels = Stack(volume, (1, 1, 1), ("mm",) * 3, geometry=geometry)
        on_stack = laid(path, labels, scan.stack, may_miss=True)
        yield from ((frame, number, image > 0) for frame, image in enumerate(on_stack) if image.any())
