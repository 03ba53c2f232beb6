"""Which module reads which file. A new format needs a module with a `describe`, and a line here."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from napari_contourtrack.io.reading import reading
from napari_contourtrack.io.stacks.volume import Request, Volume
from napari_contourtrack.model.errors import ContourTrackError


@dataclass(frozen=True)
class Format:
    """
    Attributes:
        module: It is imported when first used, with the library that it needs.
        family: Files of one family may each be a frame of one stack. None where a file is always a whole stack.
    """

    title: str
    module: str
    suffixes: tuple[str, ...]
    family: str | None = None


TIFF = Format("TIFF", "tiff", (".tif", ".tiff", ".btf", ".tf8", ".lsm", ".stk"), "pictures")
PICTURE = Format("a picture", "picture", (".png", ".jpg", ".jpeg", ".gif", ".bmp", ".webp", ".pgm", ".ppm"), "pictures")
VIDEO = Format("video", "video", (".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".wmv"))
DICOM = Format("DICOM", "dicom", (".dcm", ".dicom", ".ima"), "DICOM")
NIFTI = Format("NIfTI", "nifti", (".nii", ".nii.gz", ".hdr"))
NRRD = Format("NRRD", "nrrd", (".nrrd", ".nhdr"))
NETCDF = Format(
    "NetCDF or HDF5", "netcdf", (".nc", ".nc4", ".cdf", ".netcdf", ".h5", ".hdf5", ".hdf", ".he5"), "NetCDF"
)
ZARR = Format("Zarr", "zarr", (".zarr",))
NPY = Format("NPY", "npy", (".npy",), "NPY")
FORMATS = (TIFF, PICTURE, VIDEO, DICOM, NIFTI, NRRD, NETCDF, ZARR, NPY)


def format_of(path: Path) -> Format | None:
    """None for a folder that is not Zarr, and for a file of no known format."""
    if path.is_dir():
        return ZARR if any((path / name).exists() for name in ("zarr.json", ".zarray", ".zgroup")) else None
    named = next((known for known in FORMATS if path.name.lower().endswith(known.suffixes)), None)
    return named or (DICOM if _looks_like_dicom(path) else None)


def describe(path: Path, request: Request) -> Volume:
    known = format_of(path)
    if known is None:
        raise ContourTrackError(
            f"{path.name} is not a kind of stack that can be opened. "
            "Give TIFF, PNG, JPEG, GIF, video, DICOM, NIfTI, NRRD, NetCDF, HDF5, Zarr or NPY."
        )
    module = import_module(f"{__package__}.{known.module}")
    with reading(path, known.title):
        return module.describe(path, request)


def _looks_like_dicom(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            head = file.read(132)
    except OSError:
        return False
    # Old files have no preamble, and start with one of the first tags of group 8.
    bare = head[:2] == b"\x08\x00" and head[2:4] in (b"\x00\x00", b"\x05\x00", b"\x08\x00", b"\x16\x00")
    return path.name.upper() != "DICOMDIR" and (head[128:] == b"DICM" or bare)
