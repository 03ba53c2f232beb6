import nibabel
import nrrd
import numpy as np
import pytest
import SimpleITK as sitk
import tifffile
import xarray as xr
from PIL import Image

from napari_contourtrack import ContourTrackError, Stack, open_stack, read_outlines
from tests.io.outlines import painting
from tests.io.stacks.writing import OBLIQUE, VOLUME, write_slice

STACK = Stack(VOLUME)
LABELS = np.zeros(VOLUME.shape, np.uint8)
LABELS[1, 2:12, 3:15], LABELS[1, 5:8, 6:9], LABELS[4, 10:, 20:], LABELS[4, 0, 0] = 3, 200, 3, 3


def painted(outlines, shape=VOLUME.shape):
    return painting.painted(outlines, shape)


@pytest.fixture
def scan(tmp_path):
    nibabel.save(nibabel.Nifti1Image(VOLUME.T, OBLIQUE), tmp_path / "scan.nii")
    return open_stack(tmp_path / "scan.nii")


@pytest.mark.parametrize("axis", [0, 2])
@pytest.mark.parametrize("dtype", ["u1", "i8", "f4"])
def test_a_label_stack_comes_back_exactly(tmp_path, dtype, axis):
    tifffile.imwrite(tmp_path / "a.tif", LABELS.astype(dtype))
    outlines, expected = read_outlines(tmp_path / "a.tif", STACK.along(axis)), np.moveaxis(LABELS, axis, 0)
    assert np.array_equal(painted(outlines, expected.shape), expected)
    assert all(outlines.values())


@pytest.mark.parametrize("mode", ["L", "P", "RGB", "RGBA"])
def test_a_single_image_needs_its_frame(tmp_path, mode):
    image = Image.fromarray(LABELS[1]).convert(mode)
    if mode == "P":
        image.putpalette(np.random.default_rng(0).bytes(768))
    image.save(tmp_path / "a.png")
    assert np.array_equal(painted(read_outlines(tmp_path / "a.png", STACK, frame=1))[1], LABELS[1])
    with pytest.raises(ContourTrackError, match="option frame"):
        read_outlines(tmp_path / "a.png", STACK)
    with pytest.raises(ContourTrackError, match="frames 0 to 5"):
        read_outlines(tmp_path / "a.png", STACK, frame=6)


def test_one_colour_is_object_1_and_frame_picks_from_a_volume(tmp_path):
    np.save(tmp_path / "a.npy", (LABELS[..., None] > 0) * np.array([255, 0, 40], np.uint8))
    assert np.array_equal(painted(read_outlines(tmp_path / "a.npy", STACK)), LABELS > 0)
    assert list(read_outlines(tmp_path / "a.npy", STACK, frame=4)) == [4]


def test_masks_named_like_their_frames(tmp_path):
    for folder, images, frames in (("frames", VOLUME, range(6)), ("masks", LABELS, (1, 4))):
        (tmp_path / folder).mkdir()
        for frame in frames:
            Image.fromarray(images[frame]).save(tmp_path / folder / f"{frame * 5}.png")
    assert np.array_equal(painted(read_outlines(tmp_path / "masks", open_stack(tmp_path / "frames"))), LABELS)


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (LABELS[:, :10], "shape 6×10×30, but the stack has 6×20×30"),
        (LABELS[:5], "5 frames"),
        (LABELS * 0, "no outline"),
        (LABELS / 7, "not labels"),
        (VOLUME, "not labels"),
        (np.stack([LABELS, LABELS // 2, LABELS * 0], axis=-1), "several colours"),
    ],
)
def test_what_is_not_labels_of_this_stack(tmp_path, array, cause):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(ContourTrackError, match=cause):
        read_outlines(tmp_path / "a.npy", STACK)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("turn", [[[0, 1], [1, 1], [2, 1]], [[0, -1], [1, 1], [2, -1]], [[2, 1], [0, -1], [1, 1]]])
def test_a_reoriented_and_cropped_volume_is_laid_by_its_geometry(tmp_path, scan, turn):
    image = nibabel.Nifti1Image(LABELS.T, OBLIQUE).slicer[:, :, 1:5].as_reoriented(np.array(turn))
    nibabel.save(image, tmp_path / "a.nii.gz")
    lps = image.affine[:3] * [[-1], [-1], [1]]
    header = {"space": "left-posterior-superior", "space directions": lps[:, :3].T, "space origin": lps[:, 3]}
    nrrd.write(str(tmp_path / "a.seg.nrrd"), np.asarray(image.dataobj), header)
    assert np.array_equal(painted(read_outlines(tmp_path / "a.nii.gz", scan)), LABELS)
    assert np.array_equal(
        painted(read_outlines(tmp_path / "a.seg.nrrd", scan.along(1)), (20, 6, 30)), LABELS.swapaxes(0, 1)
    )


def test_a_finer_volume_is_resampled_onto_uneven_slices(tmp_path):
    (tmp_path / "ct").mkdir()
    heights = [0, 3, 6, 10, 14, 18]
    for height, pixels in zip(heights, VOLUME, strict=True):
        write_slice(tmp_path / "ct" / f"{height}.dcm", pixels, height)
    fine = np.zeros((19, 20, 90), np.uint8)
    fine[heights] = LABELS.repeat(3, axis=2)
    affine = nibabel.affines.from_matvec(np.diag([-0.25 / 3, -0.5, 1]), [-5 + 0.25 / 3, -6, 0])
    nibabel.save(nibabel.Nifti1Image(fine.T, affine), tmp_path / "a.nii")
    with pytest.warns(UserWarning, match="resampled"):
        assert np.array_equal(painted(read_outlines(tmp_path / "a.nii", open_stack(tmp_path / "ct"))), LABELS)


def test_labels_of_another_scan_are_refused(tmp_path, scan):
    nibabel.save(nibabel.Nifti1Image(LABELS.T, OBLIQUE + np.eye(4, k=3) * 500), tmp_path / "a.nii")
    with pytest.raises(ContourTrackError, match="outside the stack"):
        read_outlines(tmp_path / "a.nii", scan)


def test_labels_for_one_slice_through_time(tmp_path):
    series = np.stack([VOLUME] * 3)
    nibabel.save(nibabel.Nifti1Image(series.T, OBLIQUE), tmp_path / "scan.nii")
    nibabel.save(nibabel.Nifti1Image(np.stack([LABELS * 0, LABELS * 0, LABELS]).T, OBLIQUE), tmp_path / "all.nii")
    nibabel.save(nibabel.Nifti1Image(LABELS.T, OBLIQUE), tmp_path / "one.nii")
    stack = open_stack(tmp_path / "scan.nii", fix={"z": 4})
    for outlines in (read_outlines(tmp_path / "all.nii", stack), read_outlines(tmp_path / "one.nii", stack, frame=2)):
        assert list(outlines) == [2]
        assert np.array_equal(painted(outlines)[2], LABELS[4])


def test_a_map_whose_latitude_runs_the_other_way(tmp_path):
    coords = {"time": range(6), "lat": range(20), "lon": range(30)}
    xr.DataArray(VOLUME, coords).to_netcdf(tmp_path / "map.nc", engine="h5netcdf")
    xr.DataArray(LABELS, coords)[:, ::-1].to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    assert np.array_equal(painted(read_outlines(tmp_path / "a.nc", open_stack(tmp_path / "map.nc"))), LABELS)


def test_a_black_and_white_mask_is_object_1_and_a_soft_one_is_refused(tmp_path):
    stack, mask = Stack(np.zeros((2, 120, 120))), np.zeros((120, 120), np.uint8)
    mask[np.hypot(*np.indices(mask.shape) - 60) < 45] = 255
    Image.fromarray(mask).save(tmp_path / "hard.png")
    Image.fromarray(mask).resize((77, 77)).resize(mask.shape).save(tmp_path / "soft.png")
    assert np.array_equal(painted(read_outlines(tmp_path / "hard.png", stack, frame=0), (2, 120, 120))[0], mask // 255)
    with pytest.raises(ContourTrackError, match=r"soft edges.*Threshold"):
        read_outlines(tmp_path / "soft.png", stack, frame=0)


@pytest.mark.filterwarnings("error:.*resampled:UserWarning")
def test_labels_lie_on_a_scan_whose_matrices_disagree(tmp_path):
    image = nibabel.Nifti1Image(VOLUME.T, np.diag([-1.0, -1, 1, 1]))
    image.set_qform(np.diag([1.5, 1.5, 10, 1]) + 9 * np.eye(4, k=3), 1)
    nibabel.save(image, tmp_path / "scan.nii")
    nibabel.save(nibabel.Nifti1Image(LABELS.T, image.get_sform()), tmp_path / "copied.nii")
    drawn = sitk.GetImageFromArray(LABELS)
    drawn.CopyInformation(sitk.ReadImage(tmp_path / "scan.nii"))
    sitk.WriteImage(drawn[:, :, 1:5], tmp_path / "cropped.nrrd")
    for name in "copied.nii", "cropped.nrrd":
        assert np.array_equal(painted(read_outlines(tmp_path / name, open_stack(tmp_path / "scan.nii"))), LABELS)
