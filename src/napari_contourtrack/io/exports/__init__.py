"""Results as files that other tools read. A new format needs a module with a `write`, and a line here."""

import os
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

from napari_contourtrack.io.output import AnyPath, as_path, replacing
from napari_contourtrack.io.protection import refuse_inputs
from napari_contourtrack.model.errors import ContourTrackError, Option
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.storm import TrackOptions

if TYPE_CHECKING:
    from napari_contourtrack.measures.intensity import Channels

IMAGES = ("labels", "uncertainty")
SURFACES = ("surfaces",)
MEASURED = ("summary", "measurements")  # the tables that read the pixels of any channels


@dataclass(frozen=True)
class Format:
    """
    Attributes:
        module: Its `write(project, what, draft, name)` writes to `draft` what will be called `name`.
        holds: The choices of `what`, the default first. Whatever holds `IMAGES` holds a method's own images too.
        needs_dicom: It refers to the images of the source.
    """

    name: str
    module: str
    suffixes: tuple[str, ...]
    holds: tuple[str, ...]
    needs_dicom: bool = False


_PNGS = Format("PNG folder", "pngs", (".pngs",), ("labels", "frames"))
_CTC = Format("Cell Tracking Challenge folder", "ctc", (".ctc",), ("lineage",))
FOLDERS = _PNGS, _CTC  # which may be there already, if empty
FORMATS = (
    Format("TIFF", "tiff", (".tif", ".tiff"), IMAGES),
    Format("NIfTI", "nifti", (".nii.gz", ".nii"), IMAGES),
    Format("NRRD", "nrrd", (".nrrd",), IMAGES),
    Format("OME-Zarr", "zarr", (".zarr",), IMAGES),
    Format("CF NetCDF", "netcdf", (".nc",), IMAGES),
    Format("3D Slicer segmentation", "nrrd", (".seg.nrrd",), ("labels",)),
    Format("DICOM SEG", "dicom_seg", (".dcm",), ("labels",), needs_dicom=True),
    Format("DICOM RTSTRUCT", "rtstruct", (".rtstruct.dcm",), ("outlines",), needs_dicom=True),
    Format("COCO", "coco", (".json",), ("labels", "outlines")),
    _PNGS,
    Format("ImageJ ROIs", "rois", (".zip",), ("outlines",)),
    Format("GeoJSON", "geojson", (".geojson",), ("outlines",)),
    _CTC,
    Format("GEFF", "geff", (".geff",), ("lineage",)),
    *(Format(name, "mesh", (f".{name.lower()}",), SURFACES) for name in ("STL", "OBJ", "PLY")),
    Format("CSV", "csv", (".csv",), ("table", "volumes", "lineage", "events", "repairs", *MEASURED, "beats")),
    Format("Overlay movie", "movie", (".mp4",), ("overlay",)),
    Format("Overview picture", "overview", (".png",), ("overlay",)),
)

_FOR_SCANS, _FOR_MAPS = ("NIfTI", "NRRD", "3D Slicer segmentation"), ("CF NetCDF",)
_FOR_MICROSCOPY = _CTC.name, "ImageJ ROIs"

TRACK = "track"  # of a storm
_OF_STORMS = tuple(
    Format(name, "track", (suffix,), (TRACK,))
    for name, suffix in (("CSV", ".csv"), ("CF NetCDF", ".nc"), ("GeoJSON", ".geojson"), ("a map", ".png"))
)
# What can be written of volumes through time, by the format's name.
_OF_SERIES = {
    **dict.fromkeys(("TIFF", "NIfTI", "NRRD", "OME-Zarr"), IMAGES),
    "CSV": ("table", "volumes", "cardiac_function", "heart_report", *MEASURED),
    **dict.fromkeys(("Overlay movie", "Overview picture"), ("overlay",)),
}


def export(
    project: Project,
    path: AnyPath,
    overwrite: bool = False,
    what: str | None = None,
    options: TrackOptions | None = None,
    channels: "Channels | None" = None,
) -> None:
    """The extension chooses the format. `options` are for a storm's track, and `channels` for what is `MEASURED`."""
    options = options or TrackOptions()
    if what != TRACK and options != TrackOptions():
        raise ContourTrackError(
            "A threshold and a best track belong to a storm's track. Add ", Option("what", TRACK), "."
        )
    if options.best_track is not None:
        project = replace(project, inputs=(*project.inputs, as_path(options.best_track).absolute()))
    known, path = format_of(path, what), as_path(path)
    known = of_series(known) if project.stack.geometry.timeline else known
    what = known.holds[0] if what is None else what
    if what not in known.holds and what not in (choices := (*known.holds, *_own_images(project, known))):
        raise ContourTrackError(f"{known.name} cannot hold {what!r}. Choose from: {', '.join(choices)}.")
    if not project.drawn_frames:
        raise ContourTrackError("There is no outline to export. Draw the object on at least one frame.")
    refuse_inputs(path, project)
    with replacing(path, overwrite, into_empty_folder=known in FOLDERS) as draft:
        more: dict[str, Any] = {"options": options} if what == TRACK else {}
        more |= {"channels": channels} if what in MEASURED else {}
        import_module(f"{__name__}.{known.module}").write(project, what, draft, path.name.lower(), **more)


def format_of(path: AnyPath, what: str | None = None) -> Format:
    """The longest extension that fits counts, unless only a shorter one can hold `what`."""
    name = f".{as_path(path).name.lower()}"  # so that rtstruct.dcm is one
    if what == TRACK:
        if known := next((each for each in _OF_STORMS if name.endswith(each.suffixes)), None):
            return known
        raise ContourTrackError(f"{as_path(path).name} cannot hold a track. Choose .csv, .nc, .geojson or .png.")
    fits = [(len(suffix), known) for known in FORMATS for suffix in known.suffixes if name.endswith(suffix)]
    if fitting := [known for _, known in sorted(fits, key=lambda fit: -fit[0])]:
        return next((known for known in fitting if what in (None, *known.holds)), fitting[-1])
    if name.endswith("_res"):  # as the challenge names its folders: 01_RES
        return _CTC
    if os.fspath(path).endswith(("/", os.sep)):
        return _PNGS
    suffixes = ", ".join(known.suffixes[0] for known in FORMATS)
    raise ContourTrackError(
        f"The extension of {as_path(path).name!r} is not that of an export. Choose from: {suffixes}."
    )


def of_series(known: Format) -> Format:
    if known.name not in _OF_SERIES:
        raise ContourTrackError(
            f"{known.name} cannot hold volumes through time. Choose .nii.gz, .nrrd, .tif or .zarr, "
            "or export one time: from Python with result.at_time(time), or with contourtrack export --time."
        )
    return replace(known, holds=_OF_SERIES[known.name])


def formats_for(project: Project) -> list[Format]:
    """Those that can be written of this project's stack."""
    from napari_contourtrack.measures.volumes import is_solid  # it loads pandas, which labels do not need

    if project.stack.geometry.timeline:
        return [of_series(known) for known in FORMATS if known.name in _OF_SERIES]
    from_dicom = bool(project.stack.source and project.stack.source.instances)
    solid = is_solid(project)
    storms = _OF_STORMS[: None if project.stack.geo else 1] if project.traits.weather else ()
    return [
        known
        for known in (*FORMATS, *storms)
        if (from_dicom or not known.needs_dicom) and (solid or known.holds != SURFACES)
    ]


def suited_formats(project: Project) -> list[Format]:
    """Of `formats_for`, those that people use for this kind of data. `export` writes the others all the same."""
    stack, traits = project.stack, project.traits
    if stack.geo is not None or traits.weather:
        unsuited = {*_FOR_SCANS, *_FOR_MICROSCOPY}
    elif traits.filmed and not traits.cycle and stack.geometry.affine is None:
        unsuited = {*_FOR_SCANS, *_FOR_MAPS}
    else:
        unsuited = {*_FOR_MAPS}
    return [known for known in formats_for(project) if known.name not in unsuited]


def _own_images(project: Project, known: Format) -> list[str]:
    return image_names(project) if known.holds == IMAGES else []


def image_names(project: Project) -> list[str]:
    """Of the further images that the method made."""
    records = project.records
    return sorted({name for frame in records for record in records[frame].values() for name in record.extras.images})
