"""DICOM's two ways to hold outlines: SEG as masks, and RTSTRUCT as contours in the patient's coordinates."""

from collections.abc import Callable
from pathlib import Path

import pydicom

from napari_contourtrack.io.outlines.dicom import rtstruct, seg
from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.stack import Stack


def reader_of(path: Path) -> Callable[[Path, Stack, int | None], Outlines] | None:
    """None for an image, which may still hold labels."""
    header = pydicom.dcmread(path, force=True, specific_tags=["SOPClassUID", "Modality"], stop_before_pixels=True)
    kind = str(header.get("SOPClassUID") or header.file_meta.get("MediaStorageSOPClassUID"))
    if kind in seg.CLASSES or header.get("Modality") == "SEG":
        return seg.read
    return rtstruct.read if kind == pydicom.uid.RTStructureSetStorage or header.get("Modality") == "RTSTRUCT" else None
