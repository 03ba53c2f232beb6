"""What the header of one DICOM file says of each of its frames."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pydicom
from pydicom import uid

from napari_contourtrack.io.reading import cut_short
from napari_contourtrack.io.stacks.dicom.contrasts import contrast_of
from napari_contourtrack.io.stacks.dicom.pixels import Pixels, check_codec, dtype_of, is_palette, lookup_of, syntax_of
from napari_contourtrack.io.stacks.dicom.tags import Tags
from napari_contourtrack.io.stacks.dicom.timing import Timing, loop_seconds, timing_of
from napari_contourtrack.io.stacks.volume import check_frame_size, check_shape

_CENTIMETRES = 3  # as an ultrasound region's unit

Numbers = tuple[float, ...]


class Series(NamedTuple):
    uid: str
    number: str
    description: str
    modality: str


@dataclass(frozen=True, eq=False)
class DicomFrame:
    """Lengths are in mm, in DICOM's patient coordinates.

    Attributes:
        world: The study and the frame of reference, within which positions can be compared.
        number: The order in which the scanner counted it.
        step: The declared distance between slices, for where the positions cannot tell.
        slice_number: Which slice it shows, for where there are no positions.
        contrast: See `contrast_of`.
    """

    series: Series
    world: tuple[str, str]
    identity: tuple[object, ...]
    number: Numbers
    pixels: Pixels
    shape: tuple[int, ...]
    dtype: np.dtype
    spacing: Numbers | None
    position: Numbers | None
    orientation: Numbers | None
    step: float | None
    slice_number: float | None
    timing: Timing
    contrast: dict[str, str]
    window: tuple[float, float] | None
    inverted: bool

    @property
    def normal(self) -> np.ndarray:
        return _normal(self.orientation)

    @cached_property
    def depth(self) -> float | None:
        return float(self.normal @ self.position) if self.position and self.orientation else None


def frames_in(path: Path, uncalibrated: bool = False) -> tuple[Any, list[DicomFrame]]:
    """The header and its frames: none for a report, a plan or a directory."""
    header = pydicom.dcmread(path, defer_size=1024, force=True)
    kind = uid.UID(header.file_meta.get("MediaStorageSOPClassUID") or header.get("SOPClassUID") or "")
    if not any(name in header for name in ("PixelData", "FloatPixelData", "DoubleFloatPixelData")):
        if "Image Storage" in kind.name:
            raise cut_short(path)
        if not kind.is_valid or (kind.name == kind and "Modality" not in header):
            raise ValueError("it has no DICOM header")
        return header, []
    check_codec(path, header)
    count, syntax = int(header.get("NumberOfFrames") or 1), syntax_of(header)
    coloured = is_palette(header) or header.get("SamplesPerPixel") == 3
    shape = (int(header.Rows), int(header.Columns), *([3] if coloured else []))
    check_shape(path, (count, *shape))
    check_frame_size(path, shape[:2])
    least_bits = 64 if syntax.is_encapsulated else math.prod(shape[:2]) * header.BitsAllocated
    if not syntax.is_deflated and count * least_bits > 8 * path.stat().st_size:
        raise cut_short(path)
    loop, lookup = loop_seconds(header, count), None if uncalibrated else lookup_of(header)
    series = _series(path, header, is_loop=loop is not None)
    seekable = "TransferSyntaxUID" in header.file_meta and header.preamble is not None and not syntax.is_deflated
    inverted = (
        header.get("PhotometricInterpretation") == "MONOCHROME1" or header.get("PresentationLUTShape") == "INVERSE"
    )
    instance, frames = int(header.get("InstanceNumber") or 0), []
    for index in range(count):
        tags = Tags(header, index)
        slope = tags.number("PixelValueTransformationSequence/RescaleSlope") or 1.0
        intercept = tags.number("PixelValueTransformationSequence/RescaleIntercept") or 0.0
        pixels = Pixels(path, index if count > 1 else None, slope, intercept, lookup, seekable)
        position, orientation = _plane(tags, alone=count == 1 or loop is not None)
        step = tags.number("PixelMeasuresSequence/SpacingBetweenSlices") or tags.number(
            "PixelMeasuresSequence/SliceThickness"
        )
        timing, contrast = timing_of(tags, loop), contrast_of(tags)
        # Some anonymisers give every file one UID, so a copy must agree in the rest too.
        name = header.get("SOPInstanceUID") if instance or position else path
        frame = DicomFrame(
            series=series,
            world=(header.get("StudyInstanceUID"), header.get("FrameOfReferenceUID")),
            identity=(name, instance, index, position, str(timing), *contrast.values()),
            number=(
                instance,
                tags.number("AcquisitionNumber") or 0,
                *(tags.numbers("FrameContentSequence/DimensionIndexValues") or ()),
                index,
            ),
            pixels=pixels,
            shape=shape,
            dtype=dtype_of(header, pixels),
            spacing=tags.numbers("PixelMeasuresSequence/PixelSpacing") or _ultrasound_spacing(header),
            position=position,
            orientation=orientation,
            step=abs(step) if step else None,
            slice_number=tags.number("FrameContentSequence/InStackPositionNumber") or tags.of_frame("SliceVector"),
            timing=timing,
            contrast=contrast,
            window=_window(tags),
            inverted=inverted,
        )
        frames.append(frame)
    return header, frames


def _series(path: Path, header: Any, is_loop: bool) -> Series:
    # Each cine loop is a stack, though a machine files a whole examination as one series.
    own = header.get("SOPInstanceUID", path.name) if is_loop else header.get("SeriesInstanceUID")
    described = (header.get(name) for name in ("SeriesNumber", "SeriesDescription", "Modality"))
    return Series(*(str(value or "") for value in (own, *described)))


def _plane(tags: Tags, alone: bool) -> tuple[Numbers | None, Numbers | None]:
    """The position and orientation. `alone` says that the file shows one slice."""
    header = tags.header
    detectors = "ImagePositionPatient" not in header and header.get("DetectorInformationSequence")
    tags_of_plane = Tags(detectors[0], 0) if detectors else tags  # nuclear medicine keeps them there
    position = tags_of_plane.numbers(
        "PlanePositionSequence/ImagePositionPatient", "PlanePositionVolumeSequence/ImagePositionVolume"
    )
    orientation = tags_of_plane.numbers(
        "PlaneOrientationSequence/ImageOrientationPatient", "PlaneOrientationVolumeSequence/ImageOrientationVolume"
    )
    if not orientation or len(orientation) != 6 or not _normal(orientation).any():
        return None, None
    if not position or len(position) != 3:
        return None, orientation
    if alone or "PerFrameFunctionalGroupsSequence" in header:
        return position, orientation
    # The position is the first frame's.
    if (offset := tags.of_frame("GridFrameOffsetVector")) is not None:
        offset -= tags.number("GridFrameOffsetVector") or 0
    elif (number := tags.of_frame("SliceVector")) and (step := tags.number("SpacingBetweenSlices")):
        offset = (number - 1) * step
    else:
        return None, orientation
    return tuple((position + offset * _normal(orientation)).tolist()), orientation


def _normal(orientation: Numbers | None) -> np.ndarray:
    a, b, c, d, e, f = orientation or (np.nan,) * 6
    return np.array([b * f - c * e, c * d - a * f, a * e - b * d])  # np.cross takes longer than the rest of a frame


def _window(tags: Tags) -> tuple[float, float] | None:
    centre, width = tags.number("FrameVOILUTSequence/WindowCenter"), tags.number("FrameVOILUTSequence/WindowWidth")
    return (centre - width / 2, centre + width / 2) if centre is not None and width and width > 0 else None


def _ultrasound_spacing(header: Any) -> Numbers | None:
    """An ultrasound image's scale, unless its regions disagree or show that it was resized afterwards."""
    scales = set()
    for region in header.get("SequenceOfUltrasoundRegions") or [header]:
        if region.get("PhysicalUnitsXDirection") == region.get("PhysicalUnitsYDirection") == _CENTIMETRES:
            if (
                region.get("RegionLocationMaxX1", 0) > header.Columns
                or region.get("RegionLocationMaxY1", 0) > header.Rows
            ):
                return None
            scales.add((10 * abs(region.PhysicalDeltaY), 10 * abs(region.PhysicalDeltaX)))
    return scales.pop() if len(scales) == 1 else None
