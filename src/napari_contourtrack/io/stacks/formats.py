"""Which module reads which file. A new format needs a module with a `describe`, and a line here."""

from __future__ import annotations

import re
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from napari_contourtrack.io.reading import reading
from napari_contourtrack.io.stacks.volume import Request, Volume

_HEAD = 352  # bytes: NIfTI's mark comes last


@dataclass(frozen=True)
class Format:
    """
    Attributes:
        module: It is imported when first used, with the library that it needs.
        mark: A pattern for how its files begin, for those whose names do not tell.
        family: Files of one family may each be a frame of one stack. None where a file is always a whole stack.
        options: Those of `variable` and `series` that choose within it.
    """

    title: str
    module: str
    suffixes: tuple[str, ...]
    mark: bytes | None
    family: str | None = None
    options: tuple[str, ...] = ()


TIFF = Format(
    "TIFF", "tiff", (".tif", ".tiff", ".btf", ".tf8", ".lsm", ".stk"), rb"II[*+]\0|MM\0[*+]", "pictures", ("series",)
)
PICTURE = Format(
    "a picture",
    "picture",
    (".png", ".jpg", ".jpeg", ".gif", ".bmp", ".webp", ".pgm", ".ppm"),
    rb"\x89PNG\r\n|\xff\xd8\xff|GIF8[79]a|RIFF.{4}WEBP",
    "pictures",
)
VIDEO = Format(
    "video",
    "video",
    (".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".wmv"),
    rb".{4}ftyp(?:iso|mp4|qt  |avc1|M4V|3gp)|RIFF.{4}AVI |\x1aE\xdf\xa3|\0\0\x01\xba|FLV\x01|YUV4MPEG2|0&\xb2u"
    rb"|G[@\0\x1f].{186}(?:G.{187}){6}|.{4}G[@\0\x1f].{186}(?:.{4}G.{187}){6}",  # transport streams, as of camcorders
)
DICOM = Format("DICOM", "dicom", (".dcm", ".dicom", ".ima"), rb".{128}DICM", "DICOM", ("series",))
NIFTI = Format("NIfTI", "nifti", (".nii", ".nii.gz", ".hdr"), rb".{344}n\+1\0|.{4}n\+2\0")
NRRD = Format("NRRD", "nrrd", (".nrrd", ".nhdr"), rb"NRRD000\d")
METAIMAGE = Format("MetaImage", "metaimage", (".mha", ".mhd"), rb"ObjectType *= *Image|NDims *=", "MetaImage")
MRC = Format("MRC", "mrc", (".mrc", ".mrcs", ".st", ".ali", ".mrc.gz", ".map.gz"), rb".{208}MAP [\x11D][\x11AD]", "MRC")
ND2 = Format("ND2", "nd2", (".nd2",), rb"\xda\xce\xbe\x0a", "ND2", ("series",))
CZI = Format("CZI", "czi", (".czi",), rb"ZISRAWFILE", "CZI", ("series",))
LIF = Format("LIF", "lif", (".lif",), rb"p\0\0\0.{4}\*.{4}<\0L\0M\0S\0", None, ("series",))
DV = Format("DV", "dv", (".dv", ".r3d"), rb".{12}(?:[\0-\7]\0{3}.{80}\xa0\xc0|\0{3}[\0-\7].{80}\xc0\xa0)", "DV")
NETCDF = Format(
    "NetCDF or HDF5",
    "netcdf",
    (".nc", ".nc4", ".cdf", ".netcdf", ".h5", ".hdf5", ".hdf", ".he5"),
    rb"CDF[\x01\x02\x05]|\x89HDF\r\n",
    "NetCDF",
    ("variable",),
)
ZARR = Format("Zarr", "zarr", (".zarr",), None, None, ("variable",))
NPY = Format("NPY", "npy", (".npy",), rb"\x93NUMPY", "NPY")
# DICOM comes first, since its preamble may hold another format's mark.
FORMATS = (DICOM, TIFF, PICTURE, VIDEO, NIFTI, NRRD, METAIMAGE, MRC, ND2, CZI, LIF, DV, NETCDF, ZARR, NPY)
OTHER = Format("a stack", "other", (), None, None, ("series",))

# Old DICOM has no preamble, and starts with one of the first tags of group 8.
_BARE_DICOM = re.compile(rb"\x08\0[\0\x05\x08\x16]\0")


def format_of(path: Path) -> Format | None:
    """By its extension, or else by its content. None for a folder that is not Zarr, and a file of no known format."""
    if path.is_dir():
        return ZARR if any((path / name).exists() for name in ("zarr.json", ".zarray", ".zgroup")) else None
    if named := _by_name(path):
        return named
    if path.name.upper() == "DICOMDIR":
        return None
    head = _head(path)
    return _by_mark(head) or (DICOM if _BARE_DICOM.match(head) else None)


def format_in_folder(path: Path) -> Format | None:
    """As `format_of`, but not for a.tif.bak, a.tif.ovr and other files whose extension says that they are no stack."""
    known = format_of(path)
    is_aside = path.suffix[1:].isalpha() and _by_name(path.with_suffix("")) and not _by_name(path)
    return None if is_aside and known is not DICOM else known


def true_format(path: Path) -> Format | None:
    """As `format_of`, but the content overrules a wrong extension."""
    named = format_of(path)
    head = _head(path)
    return named if named and named.mark and re.match(named.mark, head, re.DOTALL) else _by_mark(head) or named


def describe(path: Path, request: Request) -> Volume:
    known = true_format(path) or OTHER
    module = import_module(f"{__package__}.{known.module}")
    with reading(path, known.title):
        return module.describe(path, request)


def _by_name(path: Path) -> Format | None:
    return next((known for known in FORMATS if path.name.lower().endswith(known.suffixes)), None)


def _by_mark(head: bytes) -> Format | None:
    """Only NIfTI and MRC are read from within gzip."""
    candidates: Sequence[Format] = FORMATS
    if head.startswith(b"\x1f\x8b"):
        with suppress(zlib.error):
            head, candidates = zlib.decompressobj(16 + zlib.MAX_WBITS).decompress(head, _HEAD), (NIFTI, MRC)
    return next((known for known in candidates if known.mark and re.match(known.mark, head, re.DOTALL)), None)


def _head(path: Path) -> bytes:
    try:
        if not path.is_file():  # opening a pipe would wait for ever
            return b""
        with path.open("rb") as file:
            return file.read(4 * _HEAD)
    except OSError:
        return b""
