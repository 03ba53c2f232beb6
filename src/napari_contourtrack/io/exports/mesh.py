"""Closed surfaces as STL, OBJ or PLY, in the left-posterior-superior space in which 3D Slicer expects them."""

import warnings
from pathlib import Path
from typing import BinaryIO

import numpy as np

from napari_contourtrack.axes.placement import placement_of
from napari_contourtrack.io.text import file_name
from napari_contourtrack.measures.ruler import spelt
from napari_contourtrack.measures.surface import Surface
from napari_contourtrack.measures.table import volumes
from napari_contourtrack.measures.volumes import is_solid
from napari_contourtrack.measures.voxels import Space, Voxels, regions_of
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import LPS_TO_RAS
from napari_contourtrack.model.legend import Legend
from napari_contourtrack.model.project import Project

Surfaces = dict[int, Surface]  # by object


def write(project: Project, what: str, draft: Path, name: str) -> None:
    if not is_solid(project):
        raise ContourTrackError("The stack runs through time, so its objects have no surface. Export the outlines.")
    surfaces, unit = _surfaces(project)
    if not surfaces:
        raise ContourTrackError("No object is a region, so there is no surface. Close the outlines.")
    if gaps := volumes(project).query("frames_missing > 0")["object"].tolist():
        warnings.warn(f"Object {gaps[0]} is lost or untracked on some slices, which its surface lacks.", stacklevel=2)
    writer = {"stl": _write_stl, "obj": _write_obj, "ply": _write_ply}[name[-3:]]
    with draft.open("wb") as file:
        writer(file, surfaces, project.legend, f"ContourTrack surfaces in {unit}. SPACE=LPS")


def _surfaces(project: Project) -> tuple[Surfaces, str]:
    """They lie where the NRRD export does."""
    geometry, placement = project.stack.geometry, placement_of(project.stack)
    matrix, unit = np.eye(4) if geometry.affine is None else LPS_TO_RAS, spelt(placement.unit or "pixels")
    if geometry.nifti_forms:
        matrix, unit = matrix @ geometry.nifti_forms.itk, "mm"
    surfaces = {}
    for obj, outlines in regions_of(project).items():
        if voxels := Voxels.of(outlines, project.shape[1:]):
            surface = Surface.of(voxels, Space(placement))
            surfaces[obj] = surface.moved_to(surface.vertices @ matrix[:3, :3].T + matrix[:3, 3])
    return surfaces, unit


def _write_stl(file: BinaryIO, surfaces: Surfaces, legend: Legend, comment: str) -> None:
    file.write(comment.encode().ljust(80)[:80])
    file.write(sum(len(surface.faces) for surface in surfaces.values()).to_bytes(4, "little"))
    for surface in surfaces.values():
        rows = np.zeros(len(surface.faces), [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("unused", "<u2")])
        normals = surface.face_vectors
        rows["normal"] = normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
        rows["corners"] = surface.vertices[surface.faces]
        file.write(rows.tobytes())


def _write_obj(file: BinaryIO, surfaces: Surfaces, legend: Legend, comment: str) -> None:
    file.write(f"# {comment}\n".encode())
    first = 1
    for obj, surface in surfaces.items():
        file.write(f"o {obj}-{file_name(legend.names.get(obj, 'object'))}\n".encode())
        np.savetxt(file, surface.vertices, "v %.9g %.9g %.9g")
        np.savetxt(file, surface.faces + first, "f %d %d %d")
        first += len(surface.vertices)


def _write_ply(file: BinaryIO, surfaces: Surfaces, legend: Legend, comment: str) -> None:
    header = [
        *("ply", "format binary_little_endian 1.0", f"comment {comment}"),
        f"element vertex {sum(len(surface.vertices) for surface in surfaces.values())}",
        *(f"property float {axis}" for axis in "xyz"),
        *(f"property uchar {part}" for part in ("red", "green", "blue")),
        f"element face {sum(len(surface.faces) for surface in surfaces.values())}",
        *("property list uchar int vertex_indices", "end_header", ""),
    ]
    file.write("\n".join(header).encode())
    for obj, surface in surfaces.items():
        vertices = np.empty(len(surface.vertices), [("place", "<f4", 3), ("colour", "u1", 3)])
        vertices["place"], vertices["colour"] = surface.vertices, legend.rgb(obj)
        file.write(vertices.tobytes())
    first = 0
    for surface in surfaces.values():
        faces = np.empty(len(surface.faces), [("count", "u1"), ("corners", "<i4", 3)])
        faces["count"], faces["corners"] = 3, surface.faces + first
        file.write(faces.tobytes())
        first += len(surface.vertices)
