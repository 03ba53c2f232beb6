"""A binary DICOM SEG, with a frame wherever a segment is on a source image.

highdicom's own writer takes no cine, since it wants every frame in another place.
"""

import math
import struct
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydicom import uid
from pydicom.sr.codedict import codes
from pydicom.tag import Tag

from napari_contourtrack.imaging.window import Window
from napari_contourtrack.io.exports.dicom_codes import category_and_type, coded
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
_PIXEL_DATA = Tag("PixelData")


class _Cutout(NamedTuple):
    """The part of a frame that holds a segment, as packed bits."""

    window: Window
    packed: np.ndarray


def write(project: Project, what: str, draft: Path, name: str) -> None:
    images, objects = source_images(project, "DICOM SEG"), project.objects
    raster, masks = Raster.of(project, "labels"), defaultdict(list)
    _, rows, columns = raster.shape
    count = 0
    for index, plane in enumerate(raster.planes()):
        for obj in np.unique(plane[plane > 0]).tolist():
            mask = plane == obj
            window = Window.of_mask(mask)
            masks[obj].append((index, _Cutout(window, np.packbits(mask[window.slices]))))
            count += 1
            if count * rows * columns > 8 * _MOST_BYTES or len(objects) > _MOST_SEGMENTS:
                raise ContourTrackError("The objects are too many for one DICOM SEG. Export .seg.nrrd or RTSTRUCT.")
    if not count:
        raise ContourTrackError("No object is on any frame, and a DICOM SEG cannot be empty. Draw an outline.")
    frames = [(number, index, cutout) for number, obj in enumerate(objects, 1) for index, cutout in masks[obj]]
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
    with draft.open("wb") as file:
        dataset.save_as(file, enforce_file_format=True)
        file.writelines(_pixel_data([cutout for _, _, cutout in frames], (rows, columns)))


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
    tissue = coded(codes.SCT.Tissue), coded(codes.SCT.Tissue)
    category, kind = category_and_type(project.legend.title(obj)) or tissue
    return item(
        SegmentNumber=number,
        SegmentLabel=label_of(project, obj),
        SegmentDescription=description_of(obj, project.legend),
        SegmentAlgorithmType="SEMIAUTOMATIC",
        SegmentAlgorithmName=PROGRAM,
        SegmentedPropertyCategoryCodeSequence=category,
        SegmentedPropertyTypeCodeSequence=kind,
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
    purpose = coded(codes.cid7202.SourceImageForImageProcessingOperation)
    source = image.reference(SpatialLocationsPreserved="YES", PurposeOfReferenceCodeSequence=purpose)
    derivation = item(
        DerivationCodeSequence=coded(codes.cid7203.SegmentationImageDerivation), SourceImageSequence=[source]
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


def _pixel_data(frames: Sequence[_Cutout], size: tuple[int, int]) -> Iterator[bytes]:
    """The file's last element, a frame at a time. Frames are not padded to whole bytes, but the whole is to two."""
    bits = len(frames) * size[0] * size[1]
    padding = -bits % 16
    yield struct.pack("<HH2s2xI", _PIXEL_DATA.group, _PIXEL_DATA.element, b"OB", (bits + padding) // 8)
    left_over = np.zeros(0, np.uint8)
    for window, packed in frames:
        mask = np.zeros(size, np.uint8)
        mask[window.slices] = np.unpackbits(packed, count=math.prod(window.shape)).reshape(window.shape)
        waiting = np.concatenate([left_over, mask.ravel()])
        whole = len(waiting) - len(waiting) % 8
        left_over = waiting[whole:].copy()
        yield np.packbits(waiting[:whole], bitorder="little").tobytes()
    yield np.packbits(np.pad(left_over, (0, padding)), bitorder="little").tobytes()
