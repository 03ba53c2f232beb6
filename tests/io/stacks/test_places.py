"""A result lies on its source, by the word of ITK, which 3D Slicer and ITK-SNAP are built on."""

import warnings

import nibabel
import numpy as np
import pytest
import SimpleITK as sitk
import tifffile
import zarr
from scipy.spatial.transform import Rotation

import napari_contourtrack as ct
from tests.discs import drawn
from tests.io.stacks.writing import VOLUME, write_slice

LABELS = np.zeros(VOLUME.shape, np.uint8)
LABELS[:, 4:9, 10:18] = 1
STEPS = (1.5, 2.0, 10.0)
TURN = Rotation.from_euler("xyz", (20, -35, 10), degrees=True).as_matrix()
SCANNER = nibabel.affines.from_matvec(TURN * STEPS * (-1, 1, 1), (12, -40, 7))
TEMPLATE = nibabel.affines.from_matvec(np.diag(STEPS), (30, -20, 10))
UNIT_STEPS = np.diag([-1.0, -1, 1, 1])


def corners(image):
    """In ITK's world, of the first three axes."""
    rest = (0,) * (image.GetDimension() - 3)
    return np.array([image.TransformContinuousIndexToPhysicalPoint((*at, *rest))[:3] for at in 9.0 * np.eye(4)[:, :3]])


def assert_exports_lie_on(source, stack, folder):
    result = drawn(stack, LABELS)
    for name in ("out.nii.gz", "out.nrrd"):
        result.export(folder / name)
        image = sitk.ReadImage(folder / name)
        assert np.array_equal(sitk.GetArrayFromImage(image), LABELS)
        assert corners(image) == pytest.approx(corners(source), abs=1e-3)


def write_nifti(path, sform, sform_code, qform, qform_code, pixdim=STEPS, data=VOLUME):
    image = nibabel.Nifti1Image(data.T, None)
    image.set_sform(sform, sform_code)
    image.set_qform(qform, qform_code)
    image.header["pixdim"][1:4] = pixdim
    path.write_bytes(nibabel.Nifti1Image(data.T, None, image.header).to_bytes())


@pytest.mark.parametrize(
    "forms",
    [
        (SCANNER, 1, SCANNER, 1),
        (TEMPLATE, 2, SCANNER, 1),
        (TEMPLATE, 4, SCANNER, 1),
        (TEMPLATE, 1, SCANNER, 2),
        (UNIT_STEPS, 2, UNIT_STEPS, 0),
        (UNIT_STEPS, 2, SCANNER, 1),
        (UNIT_STEPS, 1, SCANNER, 1),
        (TEMPLATE, 0, SCANNER, 1),
        (TEMPLATE, 0, SCANNER, 0),
    ],
)
def test_nifti_whatever_its_two_forms_say(tmp_path, forms):
    write_nifti(tmp_path / "a.nii", *forms)
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        stack = ct.open_stack(tmp_path / "a.nii")
    assert any("two sizes" in str(each.message) for each in heard) == (forms[0] is UNIT_STEPS)
    assert drawn(stack, LABELS).volumes["volume_ml"].item() == pytest.approx(240 * 30 / 1000)
    assert_exports_lie_on(sitk.ReadImage(tmp_path / "a.nii"), stack, tmp_path)
    source, export = (nibabel.load(tmp_path / name) for name in ("a.nii", "out.nii.gz"))
    assert export.affine == pytest.approx(source.affine, abs=1e-4)
    assert [export.header[f"{form}form_code"] for form in "sq"] == [forms[1], forms[3]]


def test_a_pixdim_that_was_never_filled_in_does_not_count(tmp_path):
    write_nifti(tmp_path / "a.nii", SCANNER, 2, SCANNER, 0, pixdim=1)
    with pytest.warns(UserWarning, match="measured as 1.5×2×10 mm"):
        assert ct.open_stack(tmp_path / "a.nii").spacing == pytest.approx(STEPS[::-1])


@pytest.mark.filterwarnings("ignore:.*two sizes")
def test_one_slice_through_time_lies_on_that_slice(tmp_path):
    write_nifti(tmp_path / "a.nii", UNIT_STEPS, 2, UNIT_STEPS, 0, data=np.stack([VOLUME] * 6))
    result, source = drawn(ct.open_stack(tmp_path / "a.nii", fix={"z": 4}), LABELS), sitk.ReadImage(tmp_path / "a.nii")
    for name in ("out.nii", "out.nrrd"):
        result.export(tmp_path / name)
        assert corners(sitk.ReadImage(tmp_path / name)) == pytest.approx(corners(source[:, :, 4:5]), abs=1e-3)


@pytest.mark.parametrize(("name", "packed"), [("a.mha", False), ("a.mha", True), ("a.mhd", True), ("a.nrrd", True)])
def test_itks_own_formats(tmp_path, name, packed):
    source = sitk.GetImageFromArray(VOLUME.astype(np.int16))
    source.SetSpacing(STEPS)
    source.SetOrigin((5, -6, 7))
    source.SetDirection((TURN * (1, -1, 1)).ravel())
    sitk.WriteImage(source, tmp_path / name, packed)
    stack = ct.open_stack(tmp_path / name)
    assert np.array_equal(stack.data, VOLUME)
    assert {*stack.source.files} == {*tmp_path.iterdir()}
    assert_exports_lie_on(source, stack, tmp_path)


def test_a_dicom_series(tmp_path):
    (folder := tmp_path / "series").mkdir()
    for k, pixels in enumerate(VOLUME):
        plane = {"ImagePositionPatient": (-3 * k * TURN[2]).round(5).tolist(), "SOPInstanceUID": f"1.{k}"}
        write_slice(folder / f"{k}", pixels, 0, ImageOrientationPatient=TURN[:2].round(8).ravel().tolist(), **plane)
    source = sitk.ReadImage(sitk.ImageSeriesReader.GetGDCMSeriesFileNames(folder))
    assert_exports_lie_on(source, ct.open_stack(folder), tmp_path)


def test_a_tilted_gantry_is_sent_to_the_format_that_itk_reads_it_from(tmp_path):
    for k, pixels in enumerate(VOLUME):
        write_slice(tmp_path / f"{k}", pixels, 0, ImagePositionPatient=[0, k, 2 * k])
    result = drawn(ct.open_stack(tmp_path), LABELS)
    with pytest.warns(UserWarning, match="NRRD"):
        result.export(tmp_path / "out.nii")
    result.export(tmp_path / "out.nrrd")
    assert corners(sitk.ReadImage(tmp_path / "out.nrrd"))[2] == pytest.approx((0, 9, 18))


def test_a_stack_that_is_no_scan(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", VOLUME)
    assert_exports_lie_on(sitk.ReadImage(tmp_path / "a.tif"), ct.open_stack(tmp_path / "a.tif"), tmp_path)


@pytest.mark.parametrize("name", ["out.nii", "out.nrrd", "out.tif", "out.zarr"])
def test_time_is_not_exported_as_a_length(tmp_path, name):
    stack = ct.Stack(VOLUME, (1, 0.5, 0.25), ("pixel", "mm", "mm"), times=60.0 * np.arange(6))
    drawn(stack, LABELS).export(tmp_path / name)
    again = ct.open_stack(tmp_path / name)
    assert (again.spacing, again.units) == ((60, 0.5, 0.25), ("s", "mm", "mm"))
    if name in ("out.nii", "out.nrrd"):
        assert sitk.ReadImage(tmp_path / name).GetSize()[:3] == (30, 20, 1)


@pytest.mark.parametrize("unit", [{"unit": "micrometer"}, {}])
def test_ome_zarrs_translations_come_back(tmp_path, unit):
    level = [{"type": "scale", "scale": [2, 0.5, 0.5]}, {"type": "translation", "translation": [10, 100, 200]}]
    whole = [{"type": "scale", "scale": [1, 2, -2]}, {"type": "translation", "translation": [1, 1, 1]}]
    scales = {"datasets": [{"path": "0", "coordinateTransformations": level}], "coordinateTransformations": whole}
    scales["axes"] = [{"name": name, "type": "space"} | unit for name in "zyx"]
    zarr.create_group(tmp_path / "a.zarr", attributes={"multiscales": [scales]}).create_array("0", data=VOLUME)
    drawn(ct.open_stack(tmp_path / "a.zarr"), LABELS).export(tmp_path / "out.zarr")
    (written,) = zarr.open_group(tmp_path / "out.zarr").attrs["multiscales"][0]["datasets"]
    scale, shift = written["coordinateTransformations"]
    assert (scale["scale"], shift["translation"]) == ([2, 1, -1], [11, 201, -399])


def test_a_scan_exported_to_zarr_opens_in_its_place(tmp_path):
    write_nifti(tmp_path / "a.nii", SCANNER, 1, SCANNER, 1)
    drawn(ct.open_stack(tmp_path / "a.nii"), LABELS).export(tmp_path / "out.zarr")
    assert ct.open_stack(tmp_path / "out.zarr").geometry.affine[:, [2, 1, 0, 3]] == pytest.approx(SCANNER, abs=1e-4)


def test_imagejs_origin_comes_back(tmp_path):
    metadata = {"axes": "ZYX", "unit": "um", "spacing": 2, "xorigin": 4, "zorigin": -1}
    tifffile.imwrite(tmp_path / "a.tif", VOLUME, imagej=True, resolution=(2, 2), metadata=metadata)
    result = drawn(ct.open_stack(tmp_path / "a.tif"), LABELS)
    assert result.table.loc[0, ["centroid_x_um", "centroid_z_um"]].tolist() == [(13.5 - 4) / 2, 2]
    result.export(tmp_path / "out.tif")
    with tifffile.TiffFile(tmp_path / "out.tif") as file:
        assert metadata.items() - file.imagej_metadata.items() == {("axes", "ZYX")}


@pytest.mark.filterwarnings("ignore:.*two sizes")
def test_labels_that_copied_either_form_share_a_matrix_with_their_scan(tmp_path):
    write_nifti(tmp_path / "a.nii", UNIT_STEPS, 2, SCANNER, 1)
    scan, shared = ct.open_stack(tmp_path / "a.nii").geometry, []
    for affine in (UNIT_STEPS, SCANNER, TEMPLATE):
        nibabel.Nifti1Image(LABELS.T, affine).to_filename(tmp_path / "labels.nii")
        shared.append(scan.shares_a_matrix(ct.open_stack(tmp_path / "labels.nii").geometry))
    assert shared == [True, True, False]
