"""The images that a DICOM export refers to, and the start of a new object in their study."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pydicom
from pydicom.uid import generate_uid
from pydicom.valuerep import format_number_as_ds

from napari_contourtrack.io.outlines.dicom.scan import PROGRAM
from napari_contourtrack.io.reading import reading
from napari_contourtrack.io.saved.pixels import require_pixels
from napari_contourtrack.io.stacks import opened_source
from napari_contourtrack.io.stacks.dicom.tags import Tags
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project

_LONGEST_LABEL = 64
_SERIES_NUMBER = 900  # above a scanner's own, so that viewers list it last
# They must be there, if only empty.
_PATIENT_AND_STUDY = (
    "PatientName", "PatientID", "PatientBirthDate", "PatientSex",
    "StudyDate", "StudyTime", "StudyID", "AccessionNumber", "ReferringPhysicianName",
)  # fmt: skip
_FURTHER_OF_STUDY = (
    "StudyInstanceUID", "StudyDescription", "ProcedureCodeSequence", "ReferencedStudySequence",
    "ReferencedPatientSequence", "IssuerOfAccessionNumberSequence", "ReferringPhysicianIdentificationSequence",
    "ConsultingPhysicianName", "PhysiciansOfRecord", "NameOfPhysiciansReadingStudy", "RequestingService",
    "AdmittingDiagnosesDescription", "AdmittingDiagnosesCodeSequence", "AdmissionID",
)  # fmt: skip
_PATIENT_GROUP, _TRIAL_GROUP = 0x0010, 0x0012  # the second also says how the patient was de-identified
_NOT_OF_PATIENT = ("AnatomicalOrientationType", "ClinicalTrialSeries", "IssuerOfClinicalTrialSeries")


@dataclass(frozen=True, eq=False)
class SourceImage:
    """One frame of the stack as it was opened. `frame` is its index in a file of several."""

    header: Any
    frame: int | None
    position: tuple[float, ...] | None
    orientation: tuple[float, ...] | None
    spacing: tuple[float, ...] | None
    thickness: float | None

    def reference(self, **more: Any) -> pydicom.Dataset:
        return instance_reference(
            self.header, **more, **({} if self.frame is None else {"ReferencedFrameNumber": self.frame + 1})
        )


def source_images(project: Project, format_name: str) -> list[SourceImage]:
    require_pixels(project)
    source = opened_source(project.stack)
    if source is None or not source.instances:
        raise ContourTrackError(
            f"{format_name} refers to the DICOM images that were tracked, and this stack's frames are no such images. "
            "Export .seg.nrrd or NIfTI instead."
        )
    headers = {path: _header(path, format_name) for path in {each.path for each in source.instances}}
    images = []
    for each in source.instances:
        tags = Tags(headers[each.path], each.frame or 0)
        position = tags.numbers("PlanePositionSequence/ImagePositionPatient")
        if (
            each.frame
            and "PerFrameFunctionalGroupsSequence" not in tags.header
            and project.stack.unmoved().times is None
        ):
            position = None  # it is the first frame's alone
        images.append(
            SourceImage(
                tags.header,
                each.frame,
                position,
                tags.numbers("PlaneOrientationSequence/ImageOrientationPatient"),
                tags.numbers("PixelMeasuresSequence/PixelSpacing"),
                tags.number("PixelMeasuresSequence/SliceThickness"),
            )
        )
    return images


def are_placed(images: Sequence[SourceImage]) -> bool:
    return all(each.position and each.orientation and each.spacing for each in images)


def new_object(images: Sequence[SourceImage], sop_class: str, modality: str, syntax: str) -> Any:
    """In a series of its own, with the patient, the study and the frame of reference of the images."""
    first, now = images[0].header, datetime.now()
    dataset = item(
        SpecificCharacterSet="ISO_IR 192",
        SOPClassUID=sop_class,
        SOPInstanceUID=generate_uid(),
        InstanceNumber=1,
        InstanceCreationDate=f"{now:%Y%m%d}",
        InstanceCreationTime=f"{now:%H%M%S.%f}",
        Modality=modality,
        SeriesInstanceUID=generate_uid(),
        SeriesNumber=_SERIES_NUMBER,
        SeriesDescription="ContourTrack",
        Manufacturer=PROGRAM,
        ManufacturerModelName=PROGRAM,
        DeviceSerialNumber="0",
        SoftwareVersions=version(PROGRAM),
    )
    dataset.file_meta = pydicom.FileMetaDataset(item(TransferSyntaxUID=syntax))
    for element in first:
        if _is_of_patient_or_study(element):
            dataset.add(element)
    for name in _PATIENT_AND_STUDY:
        dataset.setdefault(name, None)
    if are_placed(images):
        dataset.FrameOfReferenceUID = first.get("FrameOfReferenceUID") or generate_uid()
        dataset.PositionReferenceIndicator = first.get("PositionReferenceIndicator")
    return dataset


def _is_of_patient_or_study(element: Any) -> bool:
    if element.tag.group in (_PATIENT_GROUP, _TRIAL_GROUP):
        return element.tag.element > 0 and not element.keyword.startswith(_NOT_OF_PATIENT)
    return element.keyword in (*_PATIENT_AND_STUDY, *_FURTHER_OF_STUDY)


def by_series(images: Iterable[SourceImage]) -> dict[str, list[SourceImage]]:
    """A cine may have a series for each slice."""
    series: dict[str, list[SourceImage]] = {}
    for image in images:
        series.setdefault(image.header.SeriesInstanceUID, []).append(image)
    return series


def instance_reference(header: Any, **more: Any) -> pydicom.Dataset:
    return item(ReferencedSOPClassUID=header.SOPClassUID, ReferencedSOPInstanceUID=header.SOPInstanceUID, **more)


def item(**attributes: Any) -> Any:
    dataset = pydicom.Dataset()
    for name, value in attributes.items():
        setattr(dataset, name, value)
    return dataset


def decimals(values: Iterable[float] | None) -> list[str]:
    """DICOM allows 16 characters for each."""
    return [format_number_as_ds(float(value)) for value in values or ()]


def label_of(project: Project, obj: int) -> str:
    """A backslash would part it into several values, and some readers count the length in bytes."""
    return project.legend.title(obj).replace("\\", "/").encode()[:_LONGEST_LABEL].decode(errors="ignore").strip()


def _header(path: Path, format_name: str) -> Any:
    with reading(path, "DICOM"):
        header = pydicom.dcmread(path, force=True, stop_before_pixels=True)
        header.decode()
    for name in "SOPClassUID", "SOPInstanceUID", "SeriesInstanceUID", "StudyInstanceUID":
        if not header.get(name):
            raise ContourTrackError(
                f"{path.name} has no {name}, by which {format_name} would refer to it. Export .seg.nrrd or NIfTI."
            )
    return header
