"""A DICOM RT structure set: each object's contours on the source images, in the patient's coordinates."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pydicom import uid

from napari_contourtrack.io.exports.dicom_codes import category_and_type
from napari_contourtrack.io.exports.dicom_source import (
    SourceImage,
    are_placed,
    by_series,
    item,
    label_of,
    new_object,
    source_images,
)
from napari_contourtrack.io.exports.geojson import is_anticlockwise
from napari_contourtrack.io.exports.raster import Raster
from napari_contourtrack.io.outlines.dicom.scan import description_of
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.project import Project

_STUDY_CLASS = "1.2.840.10008.3.1.2.3.1"  # retired, but what planning systems expect here
_LARGEST_NUMBER = 2**31 - 1


def write(project: Project, what: str, draft: Path, name: str) -> None:
    images, objects = source_images(project, "RTSTRUCT"), project.objects
    if not are_placed(images):
        raise ContourTrackError("RTSTRUCT needs places in the patient, which these images lack. Export DICOM SEG.")
    contours: dict[int, list[Any]] = defaultdict(list)
    for frame, obj, outline in _outlines(project):
        contours[obj] += _contours(outline, images[frame])
    # Only with implicit types may a contour's data be longer than 64 kB.
    dataset = new_object(images, uid.RTStructureSetStorage, "RTSTRUCT", uid.ImplicitVRLittleEndian)
    dataset.StructureSetLabel, dataset.OperatorsName, dataset.ApprovalStatus = "ContourTrack", None, "UNAPPROVED"
    dataset.StructureSetDate, dataset.StructureSetTime = dataset.InstanceCreationDate, dataset.InstanceCreationTime
    dataset.ReferencedFrameOfReferenceSequence = [_referenced(dataset, images)]
    dataset.StructureSetROISequence, dataset.ROIContourSequence, dataset.RTROIObservationsSequence = [], [], []
    for rank, obj in enumerate(objects, 1):
        number = obj if objects[-1] <= _LARGEST_NUMBER else rank
        roi = item(
            ROINumber=number,
            ReferencedFrameOfReferenceUID=dataset.FrameOfReferenceUID,
            ROIName=label_of(project, obj),
            ROIDescription=description_of(obj, project.legend),
            ROIGenerationAlgorithm="SEMIAUTOMATIC",
        )
        drawn = {"ContourSequence": contours[obj]} if contours[obj] else {}
        dataset.StructureSetROISequence.append(roi)
        dataset.ROIContourSequence.append(
            item(ReferencedROINumber=number, ROIDisplayColor=list(project.legend.rgb(obj)), **drawn)
        )
        dataset.RTROIObservationsSequence.append(_observation(number, project.legend.title(obj)))
    dataset.save_as(draft, enforce_file_format=True)


def _observation(number: int, name: str) -> Any:
    seen = item(ObservationNumber=number, ReferencedROINumber=number, RTROIInterpretedType=None, ROIInterpreter=None)
    if codes := category_and_type(name):
        seen.SegmentedPropertyCategoryCodeSequence, seen.RTROIIdentificationCodeSequence = codes
    return seen


def _referenced(dataset: Any, images: Sequence[SourceImage]) -> Any:
    series = [
        item(SeriesInstanceUID=series, ContourImageSequence=[image.reference() for image in some])
        for series, some in by_series(images).items()
    ]
    study = item(
        ReferencedSOPClassUID=_STUDY_CLASS,
        ReferencedSOPInstanceUID=dataset.StudyInstanceUID,
        RTReferencedSeriesSequence=series,
    )
    return item(FrameOfReferenceUID=dataset.FrameOfReferenceUID, RTReferencedStudySequence=[study])


def _outlines(project: Project) -> Iterator[tuple[int, int, Outline]]:
    """On the source's own images. Those tracked across them are traced anew from the labels."""
    if project.stack.geometry.order == (0, 1, 2):
        for frame in sorted(project.records):
            yield from ((frame, obj, each.outline) for obj, each in project.records[frame].items() if each.outline)
        return
    for frame, plane in enumerate(Raster.of(project, "labels").planes()):
        yield from ((frame, obj, Outline.from_mask(plane == obj)) for obj in np.unique(plane[plane > 0]).tolist())


def _contours(outline: Outline, image: SourceImage) -> Iterator[Any]:
    across, down = np.reshape(image.orientation or (), (2, 3))
    steps = np.array([down, across]) * np.reshape(image.spacing or (), (2, 1))
    for ring in map(_keyhole, outline.parts) if outline.closed else outline.rings:
        yield item(
            ContourImageSequence=[image.reference()],
            ContourGeometricType="CLOSED_PLANAR" if outline.closed else "OPEN_PLANAR",
            NumberOfContourPoints=len(ring),
            ContourData=[f"{value:.10g}" for value in (ring @ steps + image.position).round(7).ravel()],
        )


def _keyhole(part: Sequence[np.ndarray]) -> np.ndarray:
    """One ring that enters each hole by a channel of no width, as the standard asks. Readers differ on nested ones."""
    from scipy.spatial import KDTree

    ring, *holes = part
    turn = is_anticlockwise(ring)
    for hole in holes:
        hole = hole[::-1] if is_anticlockwise(hole) == turn else hole
        distances, nearest = KDTree(ring).query(hole)
        entry = int(np.argmin(distances))
        door, hole = int(np.asarray(nearest)[entry]), np.roll(hole, -entry, axis=0)
        ring = np.vstack([ring[: door + 1], hole, hole[:1], ring[door:]])
    return ring
