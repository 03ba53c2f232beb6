"""Surfaces, as another library reads them."""

import nibabel
import numpy as np
import pytest
import SimpleITK as sitk
import trimesh

import napari_contourtrack as ct
from napari_contourtrack.measures.surface import Surface
from napari_contourtrack.measures.voxels import Space, Voxels
from tests.measures.scenes import drawn, ellipsoid, in_mm

EGG = ellipsoid((12, 20, 9), turn=0.5, shift=(1, 2, -4))


@pytest.mark.parametrize(("suffix", "mirror"), [("stl", 1), ("obj", -1), ("ply", 1)])
def test_a_surface_is_closed_and_smooth_and_lies_on_the_scan(tmp_path, suffix, mirror):
    affine = trimesh.transformations.rotation_matrix(0.4, (1, 2, 0), (30, -9, 4)) @ np.diag([mirror, 0.8, 1.5, 1])
    nibabel.save(nibabel.Nifti1Image(EGG.T, affine), scan := tmp_path / "scan.nii.gz")
    drawn(ct.open_stack(scan), EGG).export(path := tmp_path / f"egg.{suffix}")
    mesh, theirs = trimesh.load_mesh(path), sitk.LabelShapeStatisticsImageFilter()
    theirs.Execute(sitk.ReadImage(scan))
    assert mesh.is_watertight and mesh.is_winding_consistent and b"SPACE=LPS" in path.read_bytes()[:120]
    assert mesh.volume == pytest.approx(theirs.GetPhysicalSize(1), rel=0.002)
    assert mesh.center_mass == pytest.approx(theirs.GetCentroid(1), abs=0.1)
    assert np.degrees(np.percentile(mesh.face_adjacency_angles, 95)) < 15  # the steps of voxels have 45


def _hard_masks():
    rng = np.random.default_rng(0)
    shell = np.ones((7, 7, 7), bool)
    shell[1:-1, 1:-1, 1:-1] = False
    yield from (np.ones(shape, bool) for shape in ((1, 1, 1), (1, 20, 20), (1, 1, 20)))
    yield from (shell, np.eye(8, dtype=bool)[None], rng.random((8, 8, 8)) < 0.5)


@pytest.mark.parametrize("mask", list(_hard_masks()), ids=["voxel", "sheet", "thread", "shell", "diagonal", "noise"])
def test_thin_and_ragged_things_keep_their_volume(mask):
    surface = Surface.of(Voxels(mask, np.zeros(3, int)), Space(None))
    mesh = trimesh.Trimesh(surface.vertices.astype(np.float32), surface.faces)
    assert mesh.is_watertight and mesh.volume == pytest.approx(mask.sum(), rel=0.03)


@pytest.mark.parametrize("suffix", ["stl", "obj", "ply"])
def test_objects_that_touch_each_other_and_the_edge_are_each_closed(tmp_path, suffix):
    labels = EGG[:12] * (1 + (np.arange(60) > 30)[:, None]).astype(np.uint8)
    result = drawn(in_mm(labels), labels, names={1: "a\nv 1 2 3"})
    result.export(path := tmp_path / f"two.{suffix}")
    mesh = trimesh.load_mesh(path)
    assert mesh.is_watertight and mesh.body_count == 2
    assert mesh.volume == pytest.approx(result.volumes["volume_mm3"].sum(), rel=0.002)


def test_a_film_has_no_surface(tmp_path):
    film = drawn(ct.Stack(EGG[9:12], times=np.arange(3.0)), EGG[9:12])
    with pytest.raises(ct.ContourTrackError, match="runs through time"):
        film.export(tmp_path / "a.stl")
    assert not list(tmp_path.iterdir())
