"""A binary DICOM SEG, with a frame wherever a segment is on a source image.

highdicom's own writer takes no cine, since it wants every frame in another place.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pydicom import uid
from pydicom.sr.codedict import codes
from pydicom.tag import Tag

from napari_contourtrack.io.exports.dicom_source import (
    SourceImage,
    are_placed,
    by_series,
    decimals,
    instance_reference,
    item,
    label_of,
    new_object,
    source_images,
)
from napari_contourtrack.io.exports.raster import Raster
from napari_contourtrack.io.outlines.dicom.colours import to_dicom_lab
from napari_contourtrack.io.outlines.dicom.scan import PROGRAM, description_of
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project

_MOST_BYTES = 2**32 - 2  # of one value
_MOST_SEGMENTS = 2**16 - 1


def write(project: Project, what: str, draft: Path, name: str) -> None:
    images, objects = source_images(project, "DICOM SEG"), project.objects
    raster, masks = Raster.of(project, "labels"), defaultdict(list)
    _, rows, columns = raster.shape
    count = 0
    for index, plane in enumerate(raster.planes()):
        for obj in np.unique(plane[plane > 0]).tolist():
            masks[obj].append((index, np.packbits(plane == obj, bitorder="little")))
            if (count := count + 1) * rows * columns > 8 * _MOST_BYTES or len(objects) > _MOST_SEGMENTS:
                raise ContourTrackError("The objects are too many for one DICOM SEG. Export .seg.nrrd or RTSTRUCT.")
    if not count:
        raise ContourTrackError("No object is on any frame, and a DICOM SEG cannot be empty. Draw an outline.")
    frames = [(number, index, bits) for number, obj in enumerate(objects, 1) for index, bits in masks[obj]]
    is_volume = are_placed(images) and len({image.position for image in images}) == len(images)

    dataset = new_object(images, uid.SegmentationStorage, "SEG", uid.ExplicitVRLittleEndian)
    dataset.update(_image_module(images, (len(frames), rows, columns)))
    dataset.ContentDate, dataset.ContentTime = dataset.InstanceCreationDate, dataset.InstanceCreationTime
    dataset.update(_dimensions(is_volume))
    dataset.SegmentSequence = [_segment(project, number, obj) for number, obj in enumerate(objects, 1)]
    dataset.SharedFunctionalGroupsSequence = [_shared(images, is_volume)]
    placed = are_placed(images)
    dataset.PerFrameFunctionalGroupsSequence = [
        _frame(images[index], number, index, placed, is_volume) for number, index, _ in frames
    ]
    dataset.ReferencedSeriesSequence = [
        item(SeriesInstanceUID=series, ReferencedInstanceSequence=list(map(instance_reference, _files(some))))
        for series, some in by_series(images).items()
    ]
    pixels = b"".join(_end_to_end([bits for _, _, bits in frames], rows * columns))
    dataset.add_new("PixelData", "OB", pixels + b"\0" * (len(pixels) % 2))
    dataset.save_as(draft, enforce_file_format=True)


def _files(images: Sequence[SourceImage]) -> list[Any]:
    return list({id(image.header): image.header for image in images}.values())


def _image_module(images: Sequence[SourceImage], shape: tuple[int, int, int]) -> Any:
    lossy = {"LossyImageCompression": "00"}
    if (first := images[0].header).get("LossyImageCompression") == "01":
        names = "LossyImageCompression", "LossyImageCompressionRatio", "LossyImageCompressionMethod"
        lossy = {name: first.get(name) for name in names if name in first}
    return item(
        ImageType=["DERIVED", "PRIMARY"],
        ContentLabel="CONTOURTRACK",
        ContentDescription=None,
        ContentCreatorName=None,
        SegmentationType="BINARY",
        SegmentsOverlap="NO",
        NumberOfFrames=shape[0],
        Rows=shape[1],
        Columns=shape[2],
        SamplesPerPixel=1,
        PhotometricInterpretation="MONOCHROME2",
        PixelRepresentation=0,
        BitsAllocated=1,
        BitsStored=1,
        HighBit=0,
        **lossy,
        **({} if are_placed(images) else {"PatientOrientation": first.get("PatientOrientation")}),
    )


def _dimensions(is_volume: bool) -> Any:
    onward = ("ImagePositionPatient", "PlanePositionSequence")
    pointers = [
        ("ReferencedSegmentNumber", "SegmentIdentificationSequence"),
        onward if is_volume else ("TemporalPositionIndex", "FrameContentSequence"),
    ]
    organisation = {"DimensionOrganizationUID": uid.generate_uid()}
    return item(
        DimensionOrganizationSequence=[item(**organisation)],
        DimensionIndexSequence=[
            item(**organisation, DimensionIndexPointer=Tag(name), FunctionalGroupPointer=Tag(group))
            for name, group in pointers
        ],
    )


def _segment(project: Project, number: int, obj: int) -> Any:
    """What the object is, only its name tells, so it is coded as no more than tissue."""
    return item(
        SegmentNumber=number,
        SegmentLabel=label_of(project, obj),
        SegmentDescription=description_of(obj, project.legend),
        SegmentAlgorithmType="SEMIAUTOMATIC",
        SegmentAlgorithmName=PROGRAM,
        SegmentedPropertyCategoryCodeSequence=_coded(codes.SCT.Tissue),
        SegmentedPropertyTypeCodeSequence=_coded(codes.SCT.Tissue),
        RecommendedDisplayCIELabValue=to_dicom_lab(project.legend.rgb(obj)),
    )


def _shared(images: Sequence[SourceImage], is_volume: bool) -> Any:
    first = images[0]
    if not are_placed(images):
        return item()
    measures, step = item(PixelSpacing=decimals(first.spacing)), None
    if is_volume and len(images) > 1:
        normal = np.cross(*np.reshape(first.orientation or (), (2, 3)))
        gaps = np.abs(np.diff(np.array([image.position for image in images]) @ normal))
        step = float(gaps.mean())
        if np.allclose(gaps, step, rtol=0.01):
            measures.SpacingBetweenSlices = decimals([step])
    measures.SliceThickness = decimals([first.thickness or step or 1])
    orientation = item(ImageOrientationPatient=decimals(first.orientation))
    return item(PixelMeasuresSequence=[measures], PlaneOrientationSequence=[orientation])


def _frame(image: SourceImage, number: int, index: int, placed: bool, is_volume: bool) -> Any:
    purpose = _coded(codes.cid7202.SourceImageForImageProcessingOperation)
    source = image.reference(SpatialLocationsPreserved="YES", PurposeOfReferenceCodeSequence=purpose)
    derivation = item(
        DerivationCodeSequence=_coded(codes.cid7203.SegmentationImageDerivation), SourceImageSequence=[source]
    )
    content = item(
        DimensionIndexValues=[number, index + 1], **({} if is_volume else {"TemporalPositionIndex": index + 1})
    )
    groups = item(
        DerivationImageSequence=[derivation],
        FrameContentSequence=[content],
        SegmentIdentificationSequence=[item(ReferencedSegmentNumber=number)],
    )
    if placed:
        groups.PlanePositionSequence = [item(ImagePositionPatient=decimals(image.position))]
    return groups


def _coded(code: Any) -> list[Any]:
    return [item(CodeValue=code.value, CodingSchemeDesignator=code.scheme_designator, CodeMeaning=code.meaning)]


def _end_to_end(frames: Sequence[np.ndarray], size: int) -> Iterator[bytes]:
    """Frames are not padded to whole bytes, but eight of them always fill some."""
    for start in range(0, len(frames), 8):
        bits = [np.unpackbits(frame, count=size, bitorder="little") for frame in frames[start : start + 8]]
        yield np.packbits(np.concatenate(bits), bitorder="little").tobytes()
