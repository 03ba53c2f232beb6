"""Volumes through time on the command line."""

import nibabel
import numpy as np
import pandas as pd
import pytest

import napari_contourtrack as ct
from tests.series.test_files import BALL, IMAGES, write_cine, write_nifti

ONE_SLICE = (BALL[1] * (np.arange(7) == 3)[:, None, None]).astype(np.uint8)


@pytest.fixture
def command(run_command):
    write_nifti("a.nii.gz"), write_nifti("drawn.nii.gz", ONE_SLICE)
    return run_command


def test_a_cine_gives_4d_labels_and_its_function(command):
    code, said, _ = command("track a.nii.gz --outlines drawn.nii.gz --time 1 --preset cine -o out -q")
    assert code == 0 and "ejection fraction" in said and "would help most on slice" in said, said
    expected = ct.track_volumes(ct.open_series("a.nii.gz"), {(1, 3): BALL[1, 3]}, preset="cine")
    assert np.array_equal(nibabel.load("out/labels.nii.gz").get_fdata().T, expected.labels)
    pd.testing.assert_frame_equal(pd.read_csv("out/cardiac_function.csv"), expected.cardiac_function)
    assert command("export out/project.contourtrack again.csv --what volumes")[0] == 0
    assert len(pd.read_csv("again.csv")) == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--volumes", "Give the option --time"),
        ("--time 3", "no time 3"),
        ("--time 1 --axis 1", "Leave --axis"),
        ("--time 1 --format zip", "cannot hold volumes"),
    ],
)
def test_what_cannot_be_done_is_refused_before_any_work(command, tmp_path, options, message):
    code, _, errors = command(f"track a.nii.gz --outlines drawn.nii.gz -o out {options}")
    assert code == 1 and message in errors and not (tmp_path / "out").exists()


def test_a_folder_of_patients_gives_one_table(command, tmp_path):
    (folder := tmp_path / "patients").mkdir()
    write_nifti(folder / "one.nii.gz"), write_nifti(folder / "two.nii.gz", IMAGES[::-1]), write_cine(folder / "three")
    write_nifti(folder / "one_labels.nii.gz", np.stack([0 * ONE_SLICE, ONE_SLICE, 0 * ONE_SLICE]))
    for time in 0, 1:
        write_nifti(folder / f"two_labels_t{time}.nii.gz", ONE_SLICE)
    for options in "", "--resume":
        assert command(f"batch patients -o out --preset cine -q {options}")[0] == 1  # the third has no outlines
        assert pd.read_csv("out/cardiac_function.csv")["stack"].tolist() == ["one.nii.gz", "two.nii.gz"]
        assert pd.read_csv("out/volumes.csv")["time_index"].tolist() == [0, 1, 2] * 2
    assert list(ct.load("out/one/project.contourtrack").keyframes) == [(1, 3)]
    assert list(ct.load("out/two/project.contourtrack").keyframes) == [(0, 3), (1, 3)]
