"""The summary and the measurements, against shapes with known answers, scikit-image and SimpleITK."""

import math

import numpy as np
import pandas as pd
import pytest
import SimpleITK as sitk
import tifffile
from skimage.measure import regionprops

import napari_contourtrack as ct
from tests.measures.scenes import SPACING, drawn, ellipsoid, in_mm

EGG = ellipsoid((12, 20, 9), turn=0.5)
VALUES = np.random.default_rng(0).integers(-50, 900, EGG.shape).astype(np.int16)


@pytest.fixture(scope="module")
def egg():
    return drawn(in_mm(VALUES), EGG)


def test_a_solid_is_measured_as_simpleitk_measures_it(egg):
    labels, image = (sitk.GetImageFromArray(each) for each in (EGG, VALUES))
    for each in labels, image:
        each.SetSpacing(SPACING[::-1])
    theirs = sitk.LabelIntensityStatisticsImageFilter()
    theirs.ComputeFeretDiameterOn()
    theirs.Execute(labels, image)
    (row,) = egg.summary.to_dict("records")
    assert row["volume_ml"] == pytest.approx(theirs.GetPhysicalSize(1) / 1000) and row["complete"]
    assert row["diameter_mm"] == pytest.approx(theirs.GetFeretDiameter(1))
    assert [row[f"centroid_{axis}_mm"] for axis in "xyz"] == pytest.approx(theirs.GetCentroid(1))
    axes = [row[f"axis_{name}_mm"] for name in ("least", "minor", "major")]
    assert axes == pytest.approx(np.sqrt(20 * np.array(theirs.GetPrincipalMoments(1))), rel=0.01)
    assert axes == pytest.approx([18, 24, 40], rel=0.02)
    assert row["surface_mm2"] == pytest.approx(theirs.GetPerimeter(1), rel=0.04)
    ours = [row[f"intensity_{name}"] for name in ("mean", "sd", "min", "max", "total")]
    wanted = theirs.GetMean, theirs.GetStandardDeviation, theirs.GetMinimum, theirs.GetMaximum, theirs.GetSum
    assert ours == pytest.approx([get(1) for get in wanted])
    percentiles = [row[f"intensity_{name}"] for name in ("p05", "p25", "median", "p75", "p95")]
    assert percentiles == pytest.approx(np.percentile(VALUES[EGG > 0], [5, 25, 50, 75, 95]))


def test_a_ball_has_the_surface_of_a_ball_along_any_axis():
    ball = ellipsoid((14, 14, 14))
    for axis in 0, 2:
        (row,) = drawn(in_mm(ball), ball, axis=axis).summary.to_dict("records")
        assert row["surface_mm2"] == pytest.approx(4 * math.pi * 14**2, rel=0.02)
        assert row["sphericity"] == pytest.approx(1, abs=0.02)
        assert [row["diameter_mm"], row["diameter_in_slice_mm"]] == pytest.approx([28, 28], abs=0.6)


def test_each_frame_is_measured_as_scikit_image_measures_it(egg):
    rows = egg.measure().set_index("frame")
    for frame in 8, 10:
        (theirs,) = regionprops(EGG[frame], VALUES[frame], spacing=SPACING[1:])
        ours = rows.loc[frame, ["axis_major_mm", "axis_minor_mm", "orientation_deg", "intensity_min", "intensity_max"]]
        wanted = theirs.axis_major_length, theirs.axis_minor_length, math.degrees(theirs.orientation)
        assert ours.tolist() == pytest.approx([*wanted, theirs.intensity_min, theirs.intensity_max])
        assert rows.loc[frame, "intensity_total"] == VALUES[frame][EGG[frame] > 0].sum()
    assert rows.loc[0, ["circularity", "intensity_mean"]].isna().all()


def test_the_circularity_of_an_ellipse_that_is_a_circle_in_millimetres():
    angles = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    outlines = {0: np.column_stack([30.2 + 20 * np.cos(angles), 20.3 + 10 * np.sin(angles)])}
    stacks = (ct.Stack(np.zeros((1, 60, 40)), (1, 1, step), ("mm",) * 3) for step in (1, 2))
    found = [ct.track(stack, outlines).measure()["circularity"].item() for stack in stacks]
    assert found == pytest.approx([0.841, 1], abs=0.01)


def test_the_background_leaves_out_neighbours_and_missing_values():
    labels = np.zeros((2, 30, 30), np.uint8)
    labels[:, 10:20, 10:20] = 1
    labels[:, :, 14:][labels[:, :, 14:] == 0] = 2
    image = np.array([7.0, 100, 500])[labels]
    image[:, 12, 12] = image[:, 5] = np.nan
    row = drawn(image, labels).measure().iloc[0]
    assert row[["intensity_background", "intensity_total", "intensity_sd"]].tolist() == [7, 9900, 0]


def test_movement_growth_and_the_time_from_birth_to_division():
    squares = {
        1: [(0, 4), (1, 4)],
        2: [(2, 4), (3, 5), (4, 6)],
        3: [(t, 3) for t in range(2, 6)],
        4: [(5, 3)],
        5: [(5, 3)],
    }
    corners = {(2, 2): (5, 5), (2, 3): (8.5, 7.5), (2, 4): (4, 10)}
    outlines = {}
    for obj, steps in squares.items():
        for frame, side in steps:
            corner = np.array(corners.get((obj, frame), (20, 6 * obj))) - 0.5
            corner = corner + 0.5 * ((obj, frame) == (2, 3))
            outlines.setdefault(frame, {})[obj] = corner + side * np.array([(0, 0), (0, 1), (1, 1), (1, 0)])
    stack = ct.Stack(np.zeros((6, 40, 40)), (1, 2, 2), ("s", "µm", "µm"), times=np.arange(6) * 60.0)
    result = ct.track(stack, outlines, divisions={1: (2, 3), 2: (4, 5)})
    rows, path = (
        result.summary.set_index("object"),
        result.table.query("object == 2").loc[:, "centroid_x_um":"centroid_y_um"],
    )
    places = path.dropna().to_numpy()
    length = np.linalg.norm(np.diff(places, axis=0), axis=1).sum()
    wanted = {
        "duration_s": 120,
        "path_um": length,
        "displacement_um": 12,
        "speed_mean_um_per_s": length / 120,
        "growth_percent": 125,
        "growth_um2_per_s": 80 / 120,
        "birth_to_division_s": 180,
    }
    assert rows.loc[2, list(wanted)].to_dict() == pytest.approx(wanted) and length > 20
    assert rows["birth_to_division_s"].notna().tolist() == [False, True, False, False, False]
    assert "surface_um2" not in rows


def test_an_object_that_the_edge_of_the_picture_cuts_is_marked():
    labels = np.zeros((3, 30, 40), np.uint8)
    labels[0, :8, 5:12] = labels[1, 1:9, 5:12] = labels[2, 22:, 5:12] = 1
    labels[:, 10:20, 25:39] = 2
    result = ct.track(1.0 * labels, dict(enumerate(labels)), preset="video")
    assert result.measure().query("object == 1")["touches_edge"].tolist() == [True, False, True]
    assert result.summary["touches_edge"].tolist() == [True, False]


def test_a_channel_is_measured_afterwards_by_its_name(egg, tmp_path):
    tifffile.imwrite(path := tmp_path / "reporter.tif", 3 * EGG, photometric="minisblack")
    rows = egg.measure({"GFP": 2.0 * VALUES, "x;=1": path}, per="object")
    assert rows["intensity_mean_GFP"].item() == pytest.approx(2 * rows["intensity_mean"].item())
    assert rows["intensity_max_x;=1"].item() == 3
    egg.export(tmp_path / "a.csv", what="measurements", channels={"x;=1": path})
    assert pd.read_csv(tmp_path / "a.csv")["intensity_mean_x;'=1"].max() == 3
    turned = drawn(in_mm(VALUES), EGG, axis=1)
    assert turned.measure({"GFP": 2.0 * VALUES}, per="object")["intensity_mean_GFP"].equals(rows["intensity_mean_GFP"])


def test_a_channel_is_found_by_its_number_in_the_stack_or_its_file(tmp_path):
    both = np.stack([VALUES, 5 * EGG], axis=1).astype(np.int16)
    tifffile.imwrite(path := tmp_path / "two.ome.tif", both, metadata={"axes": "ZCYX"})
    for stack in ct.open_stack(path), ct.open_stack(path, fix={"c": 0}):
        rows = drawn(stack, EGG).measure({"GFP": 1}, per="object")
        assert rows["intensity_mean_GFP"].item() == 5 and "intensity_mean_1" not in rows


@pytest.mark.parametrize(
    ("channels", "words"),
    [
        ([VALUES], "by name"),
        ({"": VALUES}, "name in quotes"),
        ({"a": VALUES[1:]}, "same pixels"),
        ({"a": 2}, "no channel 2"),
    ],
)
def test_a_wrong_channel_is_refused(egg, channels, words):
    with pytest.raises(ct.ContourTrackError, match=words):
        egg.measure(channels)


def test_shapes_are_measured_without_the_stack(egg, tmp_path):
    tifffile.imwrite(path := tmp_path / "scan.tif", VALUES, photometric="minisblack")
    drawn(ct.open_stack(path), EGG).save(saved := tmp_path / "a.contourtrack")
    path.unlink()
    with pytest.warns(UserWarning) as heard:
        rows = ct.load(saved).summary
    assert "intensities are left out" in str(heard[-1].message)
    assert rows["volume_voxels"].item() == EGG.sum() and "intensity_mean" not in rows


def test_complete_means_the_same_in_every_table():
    result = drawn(in_mm(VALUES[:11]), EGG[:11])
    flags = result.summary["complete"], result.volumes["complete"], result.table["object_volume_complete"]
    assert not any(each.any() for each in flags)
