"""A box or clicks in place of a file of outlines."""

import nibabel
import numpy as np
import pytest

import napari_contourtrack as ct
from tests.cli.test_commands import command  # noqa: F401
from tests.gui.scenes import iou, two_discs

# ruff: noqa: F811

SCENE = two_discs(5)


def keyframes():
    return ct.load("out/project.contourtrack").keyframes


def test_each_box_is_an_object_and_a_click_belongs_to_the_nearest(command):
    np.save("discs.npy", np.moveaxis(SCENE.stack, 0, 2))
    given = "--box 37,52,55,70 --box 12 14 30 33 --click 21 35 --click 46,61 --outside 21,18"
    assert command(f"track discs.npy --axis 2 --frame 2 {given} -o out -q")[0] == 0
    ((frame, outlines),) = keyframes().items()
    first, second = (outlines[obj].to_mask((64, 80)) for obj in (1, 2))
    assert frame == 2 and iou(first, SCENE.truth[2] == 2) > 0.8
    assert second[21, [18, 26, 35]].tolist() == [False, True, True]


def test_a_click_on_a_slice_of_one_time(command):
    series = np.stack([np.full_like(SCENE.stack, 40), SCENE.stack])
    nibabel.save(nibabel.Nifti1Image(series.T, np.eye(4)), "beat.nii")
    assert command("track beat.nii --time 1 --frame 2 --click 21,24 -o out -q")[0] == 0
    assert iou(keyframes()[1, 2][1].to_mask((64, 80)), SCENE.truth[2] == 1) > 0.8


@pytest.mark.parametrize(
    ("given", "code", "words"),
    [
        ("", 2, "--outlines, --box or --click"),
        ("--frame 0 --outside 3,4", 2, "Nothing says where"),
        ("--outlines first.tif --click 3,4", 2, "one or the other"),
        ("--click 3,4", 1, "give --frame, from 0 to 5"),
        ("--frame -1 --click 3,4", 1, "from 0 to 5"),
        ("--frame 0 --box 1,2,3", 1, "TOP,LEFT,BOTTOM,RIGHT"),
        ("--frame 0 --click 3,nan", 1, "ROW,COLUMN"),
        ("--frame 0 --box 900 900 950 950", 1, "outside the image"),
        ("--frame 0 --click -4 4", 1, "outside the image"),
    ],
)
def test_what_is_wrong_is_one_line_and_nothing_is_written(command, tmp_path, given, code, words):
    found, _, err = command(f"track stack.tif {given} -o out")
    assert (found, err.count("\n")) == (code, 1) and words in err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("limits", ["-160 240", "-160,240", "soft-tissue"])
def test_a_click_sees_the_frame_with_the_contrast_limits(command, limits):
    away = np.hypot(*np.mgrid[-32:32, -40:40])
    np.save("bone.npy", np.stack([np.select([away < 7, away < 20], [1500, 500], 0)] * 2))
    assert command(f"track bone.npy --frame 0 --click 32,40 --contrast-limits {limits} -o out -q")[0] == 0
    assert iou(keyframes()[0][1].to_mask((64, 80)), away < 20) > 0.85
