"""The names and colours that label images carry beside their values, both ways."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from napari_contourtrack.io.outlines import slicer
from napari_contourtrack.io.outlines.objects import legend_from
from napari_contourtrack.io.outlines.text import read_text
from napari_contourtrack.io.output import INDEX_FILE
from napari_contourtrack.io.reading import reading
from napari_contourtrack.io.stacks import formats
from napari_contourtrack.model.coerce import as_object
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.legend import Legend

NIFTI_COMMENT = 6  # the code of a header's extension

_NIFTI_LABELS = 1002  # the intent


@dataclass(frozen=True)
class Declared:
    """What a file says of itself as a segmentation.

    Attributes:
        objects: The object of each value, where that is not the value itself. None stands for any other value.
        frames: Of a folder, the frame of each file.
    """

    legend: Legend = field(default_factory=Legend)
    objects: Mapping[int | None, int] = field(default_factory=dict)
    frames: Mapping[str, int] = field(default_factory=dict)
    files: tuple[Path, ...] = ()


def listed(legend: Legend, objects: Iterable[int]) -> list[dict[str, Any]]:
    """As our exports hold them in JSON, under "objects"."""
    return [{"id": obj, "name": legend.title(obj), "colour": legend.colour(obj)} for obj in objects]


def segmentation_legend(path: Path) -> Legend | None:
    """None unless the file itself says that it holds labels."""
    with suppress(ContourTrackError):
        return found.legend if (found := declared_in(path)) else None
    return None


def declared_in(path: Path) -> Declared | None:
    known = formats.format_of(path)
    if known in (None, formats.PICTURE):
        return _from_index((path if path.is_dir() else path.parent) / INDEX_FILE, path)
    readers = {formats.NRRD: _from_nrrd, formats.NIFTI: _from_nifti, formats.TIFF: _from_tiff, formats.ZARR: _from_zarr}
    if known not in readers:
        return None
    with reading(path, known.title):
        return readers[known](path)


def _from_notes(text: Any) -> Declared | None:
    """The field may hold anything else, since it is free text."""
    with suppress(ValueError, TypeError, LookupError, ContourTrackError):
        return Declared(legend_of_listed(json.loads(text)["objects"]))
    return None


def legend_of_listed(objects: Iterable[Mapping[str, Any]]) -> Legend:
    return legend_from((as_object(each["id"]), each.get("name"), each.get("colour")) for each in objects)


def _from_index(index: Path, path: Path) -> Declared | None:
    if not index.is_file():
        return None
    with reading(index, "a list of objects"):
        content = json.loads(read_text(index, has_names=True))
        frames = {str(name): int(frame) for name, frame in content["frames"].items()}
        if "objects" not in content or (path.is_file() and path.name not in frames):
            return None
        objects: dict[int | None, int] = {int(each["value"]): as_object(each["id"]) for each in content["objects"]}
        return Declared(legend_of_listed(content["objects"]), objects, frames, (index,))


def _from_nrrd(path: Path) -> Declared | None:
    if segments := slicer.segments_in(path):
        return Declared(slicer.legend_of(segments), {each.value: each.obj for each in segments if not each.layer})
    return Declared() if path.name.lower().endswith((".seg.nrrd", ".seg.nhdr")) else None


def _from_nifti(path: Path) -> Declared | None:
    import nibabel

    if not path.name.lower().endswith(formats.NIFTI.suffixes):  # nibabel goes by the name
        return None
    header: Any = nibabel.load(path).header
    comments = [each.content for each in getattr(header, "extensions", ()) if each.get_code() == NIFTI_COMMENT]
    labelled = "intent_code" in header and header["intent_code"] == _NIFTI_LABELS
    return next(filter(None, map(_from_notes, comments)), Declared() if labelled else None)


def _from_tiff(path: Path) -> Declared | None:
    import tifffile

    with tifffile.TiffFile(path) as file:
        if not file.is_ome:
            return _from_notes((file.imagej_metadata or {}).get("Info") or file.pages.first.description)
        image = tifffile.xml2dict(file.ome_metadata or "")["OME"].get("Image")
    return _from_notes(image.get("Description")) if isinstance(image, dict) else None


def _from_zarr(path: Path) -> Declared | None:
    import zarr

    attributes: Any = zarr.open(path, mode="r").attrs.asdict()
    if (about := attributes.get("ome", attributes).get("image-label")) is None:
        return None
    names = {each["label-value"]: each.get("name") or each.get("class") for each in about.get("properties", ())}
    colours = {each["label-value"]: each.get("rgba") for each in about.get("colors", ())}
    return Declared(legend_from((int(obj), names.get(obj), colours.get(obj)) for obj in {*names, *colours} if obj > 0))
