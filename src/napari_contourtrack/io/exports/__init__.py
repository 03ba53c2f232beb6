"""Results as files that other tools read. A new format needs a module with a `write`, and a line here."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from napari_contourtrack.io.output import AnyPath, as_path, replacing
from napari_contourtrack.io.protection import refuse_inputs
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project

IMAGES = ("labels", "uncertainty")


@dataclass(frozen=True)
class Format:
    """
    Attributes:
        module: Its `write(project, what, draft, name)` writes to `draft` what will be called `name`.
        holds: The choices of `what`, the default first. Whatever holds `IMAGES` holds a method's own images too.
    """

    name: str
    module: str
    suffixes: tuple[str, ...]
    holds: tuple[str, ...]


FORMATS = (
    Format("TIFF", "tiff", (".tif", ".tiff"), IMAGES),
    Format("NIfTI", "nifti", (".nii.gz", ".nii"), IMAGES),
    Format("NRRD", "nrrd", (".nrrd",), IMAGES),
    Format("OME-Zarr", "zarr", (".zarr",), IMAGES),
    Format("ImageJ ROIs", "rois", (".zip",), ("outlines",)),
    Format("GeoJSON", "geojson", (".geojson",), ("outlines",)),
    Format("CSV", "csv", (".csv",), ("table", "volumes")),
    Format("Overlay movie", "movie", (".mp4",), ("overlay",)),
    Format("Overview picture", "overview", (".png",), ("overlay",)),
)


def export(project: Project, path: AnyPath, overwrite: bool = False, what: str | None = None) -> None:
    """The extension chooses the format."""
    path = as_path(path)
    known = format_of(path)
    what = known.holds[0] if what is None else what
    if what not in known.holds and what not in (choices := (*known.holds, *_own_images(project, known))):
        raise ContourTrackError(f"{known.name} cannot hold {what!r}. Choose from: {', '.join(choices)}.")
    refuse_inputs(path, project)
    with replacing(path, overwrite) as draft:
        import_module(f"{__name__}.{known.module}").write(project, what, draft, path.name.lower())


def format_of(path: Path) -> Format:
    for known in FORMATS:
        if path.name.lower().endswith(known.suffixes):
            return known
    suffixes = ", ".join(known.suffixes[0] for known in FORMATS)
    raise ContourTrackError(f"The extension of {path.name!r} is not that of an export. Choose from: {suffixes}.")


def _own_images(project: Project, known: Format) -> list[str]:
    return image_names(project) if known.holds == IMAGES else []


def image_names(project: Project) -> list[str]:
    """Of the further images that the method made."""
    records = project.records
    return sorted({name for frame in records for record in records[frame].values() for name in record.extras.images})
