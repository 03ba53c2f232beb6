"""Volumes through time from files, and back into them."""

from itertools import product

import dask.array as da
import nibabel
import nrrd
import numpy as np
import pandas as pd
import pytest
import SimpleITK
import tifffile
import zarr

import napari_contourtrack as ct
from tests.io.stacks.writing import write_slice
from tests.series.scenes import nucleus

IMAGES, BALL = nucleus(times=3, slices=7, size=40, drift=0)
FIRST = {(1, 3): BALL[1, 3]}
TURNED = np.array([[0, -0.8, 0, 10], [0.9, 0, 1.2, -20], [-1.2, 0, 0.9, 30], [0, 0, 0, 1]]) * (1, 1, 2, 1)


def write_nifti(path, images=IMAGES):
    image = nibabel.Nifti1Image(images.T, TURNED)
    image.header.set_xyzt_units("mm", "msec")
    image.header["pixdim"][4] = 40
    image.set_qform(TURNED, 1)
    nibabel.save(image, path)
    return path


def _nrrd(path):
    header = {
        "space": "left-posterior-superior",
        "space directions": [[np.nan] * 3, [1.5, 0, 0], [0, 0.8, 0], [0, 0, 3]],
        "kinds": ["list", "domain", "domain", "domain"],  # a sequence of 3D Slicer's
        "labels": ["time", "", "", ""],
        "spacings": [0.04, np.nan, np.nan, np.nan],
        "units": ["s", "", "", ""],
    }
    nrrd.write(str(path), IMAGES.transpose(0, 3, 2, 1), header)


def _ome_tiff(path):
    sizes = {"PhysicalSizeZ": 3, "PhysicalSizeY": 0.8, "PhysicalSizeX": 1.5, "TimeIncrement": 0.04}
    tifffile.imwrite(path, IMAGES.swapaxes(0, 1), photometric="minisblack", metadata={"axes": "ZTYX", **sizes})


def _ome_zarr(path):
    axes = [{"name": "t", "type": "time", "unit": "millisecond"}, {"name": "c", "type": "channel"}]
    axes += [{"name": name, "type": "space", "unit": "micrometer"} for name in "zyx"]
    datasets = [{"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [40, 1, 3, 0.8, 1.5]}]}]
    group = zarr.create_group(
        str(path), zarr_format=2, attributes={"multiscales": [{"axes": axes, "datasets": datasets}]}
    )
    group.create_array("0", data=IMAGES[:, None], chunks=(1, 1, 4, 20, 20))


def write_cine(folder):
    """A series for each slice, each with its own heart rate."""
    folder.mkdir()
    for t, z in product(range(3), range(7)):
        tags = {"SeriesInstanceUID": f"1.2.{z}", "SeriesNumber": z + 1, "SeriesDescription": f"sax_b{z}"}
        tags |= {
            "TriggerTime": t * (37 + z),
            "Modality": "MR",
            "StudyInstanceUID": "1.4",
            "FrameOfReferenceUID": "1.5",
            "PixelSpacing": [0.8, 1.5],
        }
        write_slice(folder / f"{z}{t}", IMAGES[t, z], 3 * z, SOPInstanceUID=f"1.3.{z}.{t}", **tags)
    return folder


WRITERS = {"a.nii": write_nifti, "a.nii.gz": write_nifti, "a.nrrd": _nrrd, "a.ome.tif": _ome_tiff, "a.zarr": _ome_zarr}


@pytest.fixture(scope="module")
def tracked(tmp_path_factory):
    path = write_nifti(tmp_path_factory.mktemp("series") / "scan.nii.gz")
    return path, ct.track_volumes(ct.open_series(path), FIRST, preset="cine", names={1: "=cavity"})


@pytest.mark.parametrize("name", WRITERS)
def test_a_series_is_lazy_and_has_its_steps_and_times(name, tmp_path):
    WRITERS[name](tmp_path / name)
    series = ct.open_series(tmp_path / name)
    assert isinstance(series.data, da.Array) and np.array_equal(series.data, IMAGES)
    assert series.spacing == pytest.approx((3, 0.8, 1.5))
    assert series.times == pytest.approx([0, 0.04, 0.08])
    assert np.array_equal(series.volume(2).data, IMAGES[2])


def test_each_slice_of_a_dicom_cine_keeps_its_own_times(tmp_path):
    series = ct.open_series(write_cine(tmp_path / "cine"))
    assert np.array_equal(series.data, IMAGES) and series.spacing == pytest.approx((3, 0.8, 1.5))
    result = ct.track_volumes(series, FIRST, preset="cine")
    assert result.table.query("time_index == 2")["time_s"].tolist() == pytest.approx(
        [0.074 + 0.002 * z for z in range(7)]
    )
    result.at_time(2).export(tmp_path / "seg.dcm")
    found = ct.read_outlines(tmp_path / "seg.dcm", series.volume(2))
    assert np.array_equal(found[3][1].to_mask((40, 40)), result.labels[2, 3])


def test_a_stack_is_no_series(tmp_path):
    with pytest.raises(ct.ContourTrackError, match="several slices at several times"):
        ct.open_series(write_nifti(tmp_path / "one.nii", IMAGES[0]))


@pytest.mark.parametrize("name", ["a.nii.gz", "a.nrrd", "a.tif", "a.ome.tif", "a.zarr"])
def test_an_export_opens_as_a_series_like_its_source(tracked, name, tmp_path):
    _, result = tracked
    result.export(tmp_path / name)
    again = ct.open_series(tmp_path / name)
    assert np.array_equal(again.data, result.labels) and np.asarray(again.data).any(axis=(1, 2, 3)).all()
    assert again.spacing == pytest.approx((3, 0.8, 1.5)) and again.times == pytest.approx([0, 0.04, 0.08])


def test_other_programs_lay_exports_on_the_source(tracked, tmp_path):
    path, result = tracked
    result.export(tmp_path / "a.nii.gz", what="uncertainty")
    result.export(tmp_path / "a.nrrd")
    ours, source = nibabel.load(tmp_path / "a.nii.gz"), nibabel.load(path)
    assert ours.shape == source.shape and np.allclose(ours.affine, source.affine, atol=1e-5)
    assert np.array_equal(ours.get_fdata().T, result.uncertainty)
    labels, volume = SimpleITK.ReadImage(tmp_path / "a.nrrd"), SimpleITK.ReadImage(path)[..., 0]
    assert labels.GetNumberOfComponentsPerPixel() == 3
    assert labels.TransformIndexToPhysicalPoint((3, 4, 5)) == pytest.approx(
        volume.TransformIndexToPhysicalPoint((3, 4, 5))
    )


def test_tables_and_pictures_are_exported_and_formats_without_time_refused(tracked, tmp_path):
    _, result = tracked
    for what, rows in ("table", 21), ("volumes", 3), ("cardiac_function", 1):
        result.export(tmp_path / f"{what}.csv", what=what)
        assert pd.read_csv(tmp_path / f"{what}.csv")["name"].tolist() == ["'=cavity"] * rows
    result.export(tmp_path / "a.mp4")
    assert len(ct.open_stack(tmp_path / "a.mp4").data) == 21
    with pytest.raises(ct.ContourTrackError, match="at_time"):
        result.export(tmp_path / "a.zip")
    with pytest.raises(ct.ContourTrackError, match="is the stack itself"):
        result.export(tracked[0], overwrite=True)


def test_a_project_reopens_whole_and_goes_on(tracked, tmp_path):
    path, result = tracked
    result.save(tmp_path / "a.contourtrack")
    correction = {(2, 4): np.roll(BALL[2, 4], 2, axis=0)}
    for again in (ct.load(tmp_path / "a.contourtrack", stack=stack) for stack in (None, path, IMAGES)):
        assert isinstance(again, ct.SeriesResult) and again.keyframes == result.keyframes
        pd.testing.assert_frame_equal(again.table, result.table)
        pd.testing.assert_frame_equal(again.cardiac_function, result.cardiac_function)
        assert np.array_equal(again.retrack(correction).labels, result.retrack(correction).labels)
