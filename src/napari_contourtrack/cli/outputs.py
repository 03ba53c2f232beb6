"""The files that a run leaves in its folder."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from napari_contourtrack.axes.placement import kinds_of
from napari_contourtrack.io.exports import MEASURED, SURFACES, TRACK, format_of, of_series
from napari_contourtrack.io.output import cannot_write, check_free
from napari_contourtrack.io.protection import refuse_files, refuse_source
from napari_contourtrack.io.saved.project import SUFFIX
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.presets import traits_of
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.tracking.result import Result

PROJECT = f"project{SUFFIX}"
_IMAGE_FORMATS = ("tif", "ome.tif", "nii.gz", "nii", "nrrd", "zarr", "nc")
_TABLES = "beats", "events", "lineage"
_FURTHER = {
    "zip": "outlines.zip",
    "geojson": "outlines.geojson",
    "mp4": "overlay.mp4",
    "seg.nrrd": "labels.seg.nrrd",
    "seg": "seg.dcm",
    "rtstruct": "rtstruct.dcm",
    "coco": "coco.json",
    "pngs": "labels.pngs",
    "ctc": "lineage.ctc",
    "geff": "lineage.geff",
    **{suffix: f"surfaces.{suffix}" for suffix in ("stl", "obj", "ply")},
}


@dataclass(frozen=True)
class Outputs:
    """`exports` gives the `what` of each file by its name."""

    folder: Path
    exports: dict[str, str | None]

    @classmethod
    def planned(
        cls,
        folder: Path,
        stack: Stack,
        formats: Sequence[str] | None = None,
        preset: str | None = None,
        measured: bool = False,
    ) -> Outputs:
        """With channels that are to be `measured`, it has their tables too."""
        formats = checked_formats(formats)
        images = [name for name in formats if name in _IMAGE_FORMATS] or [_natural_format(stack)]
        exports: dict[str, str | None] = {"table.csv": None}
        exports |= {f"{what}.csv": what for what in MEASURED if measured or what in formats}
        if Kind.TIME not in kinds_of(stack) and not traits_of(preset).weather:
            exports["volumes.csv"] = "volumes"
        if stack.geometry.timeline and traits_of(preset).cycle:
            exports["cardiac_function.csv"] = "cardiac_function"
            exports["heart_report.csv"] = "heart_report"
        exports |= {f"{what}.csv": what for what in _TABLES if what in formats}
        exports |= {f"{what}.{suffix}": what for suffix in images for what in ("labels", "uncertainty")}
        exports |= dict.fromkeys(["overview.png", *(_FURTHER[name] for name in formats if name in _FURTHER)])
        if "beats" in formats and stack.geometry.timeline:
            raise ContourTrackError("Beats are for one plane through time. Volumes get heart_report.csv instead.")
        for name in PROJECT, *exports:
            refuse_source(folder / name, stack)
        for known in map(format_of, exports):
            if stack.geometry.timeline:
                of_series(known)
            if known.holds == SURFACES and Kind.TIME in kinds_of(stack):
                raise ContourTrackError(f"The stack runs through time, so it has no surface for {known.name}. Use zip.")
            if known.needs_dicom and not (stack.source and stack.source.instances):
                raise ContourTrackError(f"{known.name} refers to DICOM images, and the stack has none. Use seg.nrrd.")
        return cls(folder, exports)

    @property
    def paths(self) -> list[Path]:
        return [self.folder / name for name in (PROJECT, *self.exports)]

    def spare(self, inputs: Sequence[Path | None]) -> None:
        """Refuse, before any work, to write over one of these."""
        for path in self.paths:
            refuse_files(path, filter(None, inputs))

    def write(self, result: Result, overwrite: bool, channels: Mapping[str, Any] | None = None) -> None:
        result.save(self.folder / PROJECT, overwrite=overwrite)  # first, so that no failure below loses the work
        self.export(result, overwrite, channels)

    def export(self, result: Result, overwrite: bool, channels: Mapping[str, Any] | None) -> None:
        for name, what in self.exports.items():
            result.export(
                self.folder / name, what=what, overwrite=overwrite, channels=channels if what in MEASURED else None
            )

    def missing(self) -> Outputs:
        """Only the exports that are not in the folder."""
        exports = {name: what for name, what in self.exports.items() if not (self.folder / name).exists()}
        return Outputs(self.folder, exports)

    def with_tracks(self, stack: Stack) -> Outputs:
        """With the files of a storm's track."""
        return self._with(dict.fromkeys(["track.csv", *(["track.png"] if stack.geo else [])], TRACK), stack)

    def with_links(self, stack: Stack) -> Outputs:
        return self._with({f"{what}.csv": what for what in ("lineage", "events", "repairs")}, stack)

    def with_cloud_systems(self, stack: Stack) -> Outputs:
        """Their masks are given by a threshold, so they have no uncertainty to write."""
        certain = Outputs(self.folder, {name: what for name, what in self.exports.items() if what != "uncertainty"})
        return certain.with_tracks(stack)._with({"summary.csv": "summary", "events.csv": "events"}, stack)

    def _with(self, exports: dict[str, str | None], stack: Stack) -> Outputs:
        for name in exports:
            refuse_source(self.folder / name, stack)
        return Outputs(self.folder, self.exports | exports)


def check_writable(paths: Sequence[Path], overwrite: bool) -> None:
    """Before the work, and without leaving anything behind."""
    for path in paths:
        check_free(path, overwrite)
    for folder in {next(up for up in path.absolute().parents if up.exists()) for path in paths}:
        if not folder.is_dir():
            raise ContourTrackError(f"{folder} is a file, not a folder. Choose another place for the outputs.")
        try:
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise cannot_write(folder, error.strerror or str(error)) from None


def checked_formats(formats: Sequence[str] | None) -> list[str]:
    names = [name.lower().lstrip(".").replace("tiff", "tif") for name in formats or ()]
    for name in names:
        if name not in (known := (*_IMAGE_FORMATS, *_FURTHER, *MEASURED, *_TABLES)):
            raise ContourTrackError(f"There is no format {name!r}. Choose from: {', '.join(known)}.")
    return names


def _natural_format(stack: Stack) -> str:
    """One that other viewers lay on the source."""
    if stack.geometry.affine is None:
        return "tif"
    return "nrrd" if stack.source and stack.source.path.suffix.lower() in (".nrrd", ".nhdr") else "nii.gz"
