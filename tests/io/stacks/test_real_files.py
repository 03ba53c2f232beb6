"""Files as users hold them. They are not part of the repository."""

import nibabel
import numpy as np
import pytest
from PIL import Image

from napari_contourtrack import open_stack, read_outlines
from tests.io.stacks.writing import real_file


@pytest.mark.parametrize(
    ("name", "shape", "spacing", "lowest"),
    [
        ("ct_series", (10, 512, 512), (2, 0.7265625, 0.7265625), -1000),
        ("ultrasound_cine.dcm", (30, 240, 320, 3), None, 0),
        ("hippocampus_001.nii.gz", (35, 51, 35), (1, 1, 1), 2),
        ("brain1_image.nrrd", (25, 256, 256), (6.5, 0.78125, 0.78125), 0),
        ("merg_netcdf", (14, 137, 440), (3600, 0.03638, 0.03638), 191),
        ("typhoon_hdf5", (6, 512, 512), None, 175.65),
    ],
)
def test_shape_spacing_and_values(name, shape, spacing, lowest):
    stack = open_stack(real_file(name))
    assert stack.data.shape == shape
    assert stack.spacing == (spacing and pytest.approx(spacing, rel=1e-3))
    assert np.nanmin(stack.data.compute()) == pytest.approx(lowest, rel=1e-3)


def test_one_digit_hours_are_kept():
    assert open_stack(real_file("merg_netcdf")).times.astype("M8[h]").astype(str).tolist() == [
        f"2006-09-11T{hour:02}" for hour in range(14)
    ]


def test_gifs_give_brightness_and_not_palette_indices():
    with Image.open(real_file("goes_gifs/HUIR172480115.GIF")) as second:
        assert np.array_equal(open_stack(real_file("goes_gifs")).data[1], second.convert("RGB"))


def test_four_axes():
    expected = np.asarray(nibabel.load(real_file("brain_4d.nii.gz")).dataobj)
    assert np.array_equal(open_stack(real_file("brain_4d.nii.gz"), fix={"t": 1}).data, expected[..., 1].T)


def test_labels_lie_on_their_scan():
    labels = real_file("hippocampus_001_label.nii.gz")
    outlines = read_outlines(labels, open_stack(real_file("hippocampus_001.nii.gz")))
    assert np.array_equal(outlines[12][2].to_mask((51, 35)), nibabel.load(labels).dataobj[..., 12].T == 2)
