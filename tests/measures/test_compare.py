"""Two raters."""

import nibabel
import numpy as np
import pandas as pd
import pytest
import SimpleITK as sitk

import napari_contourtrack as ct
from napari_contourtrack.cli import main
from tests.measures.scenes import SPACING, drawn, ellipsoid, in_mm

A, B = ellipsoid((12, 20, 9), 0.5), ellipsoid((11, 18, 11), 0.2, shift=(1, 2, 0))


def test_the_numbers_are_simpleitks():
    images = [sitk.GetImageFromArray(each) for each in (A, B)]
    for each in images:
        each.SetSpacing(SPACING[::-1])
    overlap, borders = sitk.LabelOverlapMeasuresImageFilter(), [sitk.LabelContour(each) for each in images]
    overlap.Execute(*images)
    away = [sitk.SignedMaurerDistanceMap(each, squaredDistance=False, useImageSpacing=True) for each in borders]
    pairs = zip(away, borders[::-1], strict=True)
    distances = np.concatenate([np.abs(sitk.GetArrayFromImage(d))[sitk.GetArrayFromImage(b) > 0] for d, b in pairs])
    wanted = {
        "dice": overlap.GetDiceCoefficient(1),
        "iou": overlap.GetJaccardCoefficient(1),
        "hd95": np.percentile(distances, 95),
        "hausdorff": distances.max(),
        "mean_surface_distance": distances.mean(),
        "volume_difference_percent": 100 * (B.sum() / A.sum() - 1),
    }
    result, turned = drawn(in_mm(A), A), drawn(in_mm(B), B, axis=2)
    for rows in (
        ct.compare(A, B, spacing=SPACING),
        ct.compare(result, B),
        ct.compare(A, turned),
        ct.compare(result, turned),
    ):
        assert rows.loc[0, list(wanted)].to_dict() == pytest.approx(wanted, rel=1e-5)
    assert rows.loc[0, ["volume_a_ml", "distance_unit"]].tolist() == [pytest.approx(A.sum() * 1.2e-3), "mm"]


def test_an_object_of_one_rater_keeps_its_row():
    rows = ct.compare(A.astype(np.int64) * 10**9, A.astype(bool))
    assert rows[["object", "dice"]].values.tolist() == [[1, 0], [10**9, 0]] and rows["hd95"].isna().all()
    assert ct.compare(0 * A, 0 * A).empty


def test_objects_are_paired_by_overlap_if_asked_and_only_shared_times_count():
    ours = np.array([[1, 1, 1, 0, 2, 2, 0, 0]] * 2)
    rows = ct.compare(ours, np.array([[2, 2, 0, 0, 7, 7, 0, 1]] * 2), match=True)
    assert rows["dice"].tolist() == [0.8, 1, 0] and rows["object"].tolist()[:2] == [1, 2]
    assert ct.compare(np.stack([A, B]), np.stack([0 * A, B]))["dice"].item() == 1


def test_distances_stay_within_a_frame_of_a_film_and_a_volume_of_a_series():
    film = np.zeros((3, 30, 30), np.uint8)
    for frame in range(3):
        film[frame, 5:25, 5 + 3 * frame : 15 + 3 * frame] = 1
    other = np.roll(film, 3, axis=2)
    result = drawn(ct.Stack(film, (1, 2, 2), ("s", "µm", "µm"), np.arange(3.0)), film)
    assert ct.compare(result, other).loc[0, ["dice", "hd95", "area_a_um2"]].tolist() == pytest.approx([0.7, 6, 800])
    assert ct.compare(film[0], other[0], spacing=(1, 2))["hd95"].item() == 6
    series = ct.compare(np.stack([A, B]), np.stack([B, A]), spacing=SPACING)
    assert series["hd95"].item() == pytest.approx(ct.compare(A, B, spacing=SPACING)["hd95"].item(), rel=0.01)


@pytest.mark.parametrize(
    ("other", "words"), [(B[1:], "differ in shape"), (B / 2, "whole numbers"), (B[0, 0], "no label")]
)
def test_what_is_no_second_rating_is_refused(other, words):
    with pytest.raises(ct.ContourTrackError, match=words):
        ct.compare(A, other)


def test_folders_are_compared_by_name_however_each_file_is_stored(tmp_path, capsys):
    first, second, affine = tmp_path / "ann", tmp_path / "bob", np.diag([*SPACING[::-1], 1])
    first.mkdir(), second.mkdir()
    for name in "=p1", "002", "p3":
        nibabel.save(nibabel.Nifti1Image(A.T, affine), first / f"{name}_labels.nii.gz")
    nibabel.save(nibabel.Nifti1Image(B.T, affine).as_reoriented([[0, -1], [1, 1], [2, -1]]), second / "=p1.nii.gz")
    drawn(ct.open_stack(first / "002_labels.nii.gz"), A).save(second / "002" / "project.contourtrack")
    with pytest.raises(SystemExit, match="1"):
        main(["compare", str(first), str(second), "-o", str(tmp_path / "agreement.csv")])
    rows = pd.read_csv(tmp_path / "agreement.csv")
    assert rows["stack"].tolist() == ["./002", "'=p1"] and "p3: failed" in capsys.readouterr().out
    assert rows["hd95"].tolist() == pytest.approx([0, ct.compare(A, B, spacing=SPACING)["hd95"].item()])
