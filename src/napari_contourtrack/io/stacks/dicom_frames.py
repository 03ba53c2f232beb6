"""The frames of one DICOM file: what its header says of each, and their pixels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pydicom
from pydicom import pixels, uid
from pydicom.valuerep import TM

from napari_contourtrack.io.reading import cut_short, reading
from napari_contourtrack.io.stacks.volume import Key, check_shape
from napari_contourtrack.model.errors import ContourTrackError

_CENTIMETRES = 3  # as an ultrasound region's unit


class Series(NamedTuple):
    uid: str
    number: str
    description: str


class Pixels(NamedTuple):
    """All that reading a frame takes. `frame` is None where the file has only one."""

    path: Path
    frame: int | None
    slope: float
    intercept: float


@dataclass(frozen=True, eq=False)
class DicomFrame:
    """Lengths are in mm, in DICOM's patient coordinates.

    Attributes:
        number: The order in which the scanner counted it.
        step: The declared distance between slices, for where the positions cannot tell.
    """

    series: Series
    identity: tuple[object, ...]
    number: tuple[int, int]
    pixels: Pixels
    shape: tuple[int, ...]
    dtype: np.dtype
    spacing: tuple[float, ...] | None
    position: tuple[float, ...] | None
    orientation: tuple[float, ...] | None
    step: float | None
    seconds: float | None

    @property
    def normal(self) -> np.ndarray:
        return np.cross(*np.reshape(np.array(self.orientation), (2, 3)))

    @cached_property
    def depth(self) -> float | None:
        return float(self.normal @ self.position) if self.position and self.orientation else None


def frames_in(path: Path) -> list[DicomFrame]:
    """None at all for a report, a plan or a directory."""
    header = pydicom.dcmread(path, defer_size=1024, force=True)
    kind = uid.UID(header.file_meta.get("MediaStorageSOPClassUID") or header.get("SOPClassUID") or "")
    if not any(name in header for name in ("PixelData", "FloatPixelData", "DoubleFloatPixelData")):
        if "Image Storage" in kind.name:
            raise cut_short(path)
        if not kind.is_valid or (kind.name == kind and "Modality" not in header):
            raise ValueError("it has no DICOM header")
        return []
    _check_codec(path, header)
    count = int(header.get("NumberOfFrames") or 1)
    palette = header.get("PhotometricInterpretation") == "PALETTE COLOR"
    shape = (int(header.Rows), int(header.Columns), *([3] if palette or header.get("SamplesPerPixel") == 3 else []))
    check_shape(path, (count, *shape))
    series = Series(
        *(str(header.get(name) or "") for name in ("SeriesInstanceUID", "SeriesNumber", "SeriesDescription"))
    )
    frames, clock = [], _cine_seconds(header, count)
    for index in range(count):
        value = partial(_value, header, index)
        slope = float(value("PixelValueTransformationSequence", "RescaleSlope") or 1)
        intercept = float(value("PixelValueTransformationSequence", "RescaleIntercept") or 0)
        position = _numbers(value("PlanePositionSequence", "ImagePositionPatient"))
        if count > 1 and "PerFrameFunctionalGroupsSequence" not in header and clock is None:
            position = None  # it is the first frame's alone
        step = value("PixelMeasuresSequence", "SpacingBetweenSlices") or value(
            "PixelMeasuresSequence", "SliceThickness"
        )
        number = int(header.get("InstanceNumber") or 0), index
        seconds = _seconds(header, index) if clock is None else float(clock[index])
        frame = DicomFrame(
            # Each cine loop is a stack, though a machine files a whole examination as one series.
            series=series if clock is None else series._replace(uid=str(header.get("SOPInstanceUID", path.name))),
            identity=(header.get("SOPInstanceUID") if number[0] or position else path, number, position, seconds),
            number=number,
            pixels=Pixels(path, index if count > 1 else None, slope, intercept),
            shape=shape,
            dtype=_dtype(header, slope, intercept, palette),
            spacing=_numbers(value("PixelMeasuresSequence", "PixelSpacing")) or _other_spacing(header),
            position=position,
            orientation=_numbers(value("PlaneOrientationSequence", "ImageOrientationPatient")),
            step=abs(float(step)) if step else None,
            seconds=seconds,
        )
        frames.append(frame)
    return frames


def read_frame(frames: Sequence[Pixels], number: int, key: Key) -> np.ndarray:
    path, index, slope, intercept = frames[number]
    with reading(path, "DICOM"):
        header = pydicom.dcmread(path, force=True) if index is None else pydicom.Dataset()
        if index is None:
            header.file_meta.setdefault("TransferSyntaxUID", uid.ImplicitVRLittleEndian)
            stored = pixels.pixel_array(header)
        else:  # straight from the file, which leaves the other frames unread
            stored = pixels.pixel_array(path, index=index, ds_out=header)
        if header.get("PhotometricInterpretation") == "PALETTE COLOR":
            return pixels.apply_color_lut(stored, header)[key]
    return stored[key] if (slope, intercept) == (1, 0) else stored[key] * np.float64(slope) + intercept


def _check_codec(path: Path, header: Any) -> None:
    syntax = header.file_meta.get("TransferSyntaxUID", uid.ImplicitVRLittleEndian)
    try:
        decodable = pixels.get_decoder(syntax).is_available
    except NotImplementedError:
        raise ContourTrackError(f"{path.name} is compressed as {syntax.name}. Export it uncompressed.") from None
    if not decodable:
        raise ContourTrackError(
            f"{path.name} is compressed as {syntax.name}. Run `pip install python-gdcm` to read it."
        )


def _value(header: Any, index: int, group: str, name: str) -> Any:
    """An attribute of one frame, wherever classic or enhanced DICOM keeps it."""
    for groups, item in (("PerFrameFunctionalGroupsSequence", index), ("SharedFunctionalGroupsSequence", 0)):
        if header.get(groups) and (found := header[groups][item].get(group)) and name in found[0]:
            return found[0].get(name)
    return header.get(name)


def _numbers(values: Any) -> tuple[float, ...] | None:
    return tuple(map(float, values)) if values else None


def _dtype(header: Any, slope: float, intercept: float, palette: bool) -> np.dtype:
    if palette:
        return pixels.apply_color_lut(np.zeros(1, np.uint8), header).dtype
    if "PixelData" not in header:
        return np.dtype(f"f{header.BitsAllocated // 8}")
    stored = np.dtype(f"{'i' if header.get('PixelRepresentation') else 'u'}{max(header.BitsAllocated // 8, 1)}")
    if (slope, intercept) == (1, 0):
        return stored
    if slope != 1 or not intercept.is_integer() or stored.itemsize > 2:
        return np.promote_types(stored, np.float32)
    return np.dtype(np.int16 if 2 ** header.get("BitsStored", 16) + abs(intercept) < 2**15 else np.int32)


def _other_spacing(header: Any) -> tuple[float, ...] | None:
    """An ultrasound image's scale, unless its regions disagree or show that it was resized afterwards."""
    scales = set()
    for region in header.get("SequenceOfUltrasoundRegions", []):
        if region.get("PhysicalUnitsXDirection") == region.get("PhysicalUnitsYDirection") == _CENTIMETRES:
            if region.RegionLocationMaxX1 > header.Columns or region.RegionLocationMaxY1 > header.Rows:
                return None
            scales.add((10 * abs(region.PhysicalDeltaY), 10 * abs(region.PhysicalDeltaX)))
    return scales.pop() if len(scales) == 1 else None


def _cine_seconds(header: Any, count: int) -> np.ndarray | None:
    if count == 1:
        return None
    if len(header.get("FrameTimeVector") or ()) == count:
        return np.cumsum(np.array(header.FrameTimeVector, np.float64)) / 1000
    rate = header.get("CineRate")
    step = float(header.get("FrameTime") or 0) / 1000 or (1 / float(rate) if rate else 0)
    return np.arange(count) * step if step else None


def _seconds(header: Any, index: int) -> float | None:
    for name in ("NominalCardiacTriggerDelayTime", "TriggerTime"):
        if (delay := _value(header, index, "CardiacSynchronizationSequence", name)) not in (None, ""):
            return float(delay) / 1000
    if "NumberOfFrames" in header or "ImagePositionPatient" not in header:
        return None
    try:
        clock = TM(header.get("AcquisitionTime") or "")
    except ValueError:
        return None
    return None if clock is None else clock.hour * 3600 + clock.minute * 60 + clock.second + clock.microsecond / 1e6
