"""A heart's parts, its report and its beats."""

import math
import warnings
from dataclasses import replace

import nibabel
import numpy as np
import pandas as pd
import pytest
import tifffile
from scipy import ndimage

import napari_contourtrack as ct
from napari_contourtrack.cli import main
from napari_contourtrack.model.geometry import Geometry
from napari_contourtrack.tracking.domains.hearts.base import beyond_neck
from tests.measures.scenes import drawn, on_every_frame

Y, X = np.mgrid[:64, :80]
AWAY, UP = np.hypot(Y - 31.7, X - 48.2), 31.7 - Y
RIGHT, WALL, CAVITY = 1, 2, 3
RADII = 15, 12, 10.5, 13  # of the cavity at each time


def section(radius, thickness, right=14, anterior=0):
    """The right ventricle lies on the left, and the wall is thicker by `anterior` towards the top."""
    outer = radius + thickness + anterior * (UP > 0.8 * AWAY)
    beside = np.hypot(Y - 31.7, X - 24) < right
    return np.select([radius > AWAY, outer > AWAY, beside], [CAVITY, WALL, RIGHT]).astype(np.uint8)


def cine(labels, **options):
    """Drawn at every time, with pixels of 2 mm. The options are those of the series."""
    outlines = {(t, k): each for t, volume in enumerate(labels) for k, each in enumerate(on_every_frame(volume))}
    series = ct.Series(np.array([30, 180, 60, 200], np.uint8)[labels], (10, 2, 2), ("mm",) * 3, **options)
    return ct.track_volumes(series, outlines, preset="cine")


def by_name(result):
    return result.heart_report.set_index(["part", "measure"])["value"]


@pytest.fixture(scope="module")
def labels():
    empty = np.zeros_like(AWAY, np.uint8)
    return np.array(
        [
            [empty, *(section(radius * width, 4 + (15 - radius) / 2.25, right, 3) for width in (1.1, 1, 0.7)), empty]
            for radius, right in zip(RADII, (14, 15, 10, 8), strict=True)
        ]
    )


@pytest.fixture(scope="module")
def heart(labels):
    return cine(labels)


def test_the_report_of_a_heart_with_known_answers(heart, labels):
    assert [heart.heart[part] for part in ("cavity", "wall", "right_ventricle")] == [CAVITY, WALL, RIGHT]
    report, ml = by_name(heart.with_heart(body_surface_m2=2)), [0.04 * (labels == k).sum((1, 2, 3)) for k in range(4)]
    assert report["left ventricle", "ejection fraction"] == pytest.approx(51, abs=1)
    assert ml[RIGHT].argmin() == 3  # and yet it has the left one's phases
    assert report["right ventricle", "ejection fraction"] == pytest.approx(100 * (1 - ml[RIGHT][2] / ml[RIGHT][0]))
    assert report["left ventricle", "end-diastolic volume index"] == pytest.approx(ml[CAVITY][0] / 2)
    assert report["wall", "mass"] == 2 * report["wall", "mass index"] == pytest.approx(1.05 * ml[WALL][0])
    assert report["wall", "radial shortening, mid"] == pytest.approx(30, abs=1)
    assert report["wall", "circumferential shortening, mid"] == pytest.approx(100 * (1 - 13.8 / 17.3), abs=1.5)
    assert report["wall", "thickening, mid"] == pytest.approx(100 * 2 / 4.6, abs=5)
    thickness = report["wall"].filter(regex=r"^end-diastolic thickness, \d")
    assert len(thickness) == 16 and thickness.index[8].endswith("9 mid inferoseptal")
    assert thickness.iloc[[0, 6, 12]].tolist() == pytest.approx([14, 14, 13], abs=0.7)
    assert thickness.iloc[[2, 3, 4, 8, 9, 10, 13, 14, 15]].tolist() == pytest.approx([8] * 9, abs=0.6)
    function = heart.cardiac_function.set_index("object")
    assert function["wall_mass_g"].to_dict() == pytest.approx(
        {RIGHT: math.nan, CAVITY: report["wall", "mass"]}, nan_ok=True
    )
    assert heart.heart_report["complete"].all() and heart.summary["complete"].all()
    assert heart.summary["volume_min_ml"].tolist() == pytest.approx([each.min() for each in ml[1:]])


@pytest.mark.parametrize(("across", "thickest"), [(1, "1 basal anterior"), (-1, "4 basal inferior")])
def test_an_oblique_scan_says_from_which_side_it_is_seen(heart, across, thickest):
    down, right = np.array([0.6, 0, -0.8]), np.array([0, 1, 0])
    affine = np.eye(4)
    affine[:3, :3] = np.column_stack([10 * across * np.cross(down, right), 2 * down, 2 * right])
    stack = heart._project.stack
    stack = replace(stack, geometry=replace(Geometry(affine=affine), timeline=stack.geometry.timeline))
    report = by_name(ct.SeriesResult(replace(heart._project, stack=stack)))["wall"]
    assert report.filter(regex=r"^end-diastolic thickness, \d basal").idxmax().endswith(thickest)


def test_a_saved_cine_is_compared_with_the_labels_of_one_time(heart, labels, tmp_path):
    heart.save(path := tmp_path / "a.contourtrack")
    tifffile.imwrite(other := tmp_path / "labels_t2.tif", labels[2], photometric="minisblack")
    assert ct.compare(path, other)["dice"].tolist() == [1, 1, 1]


def test_a_wall_that_leaks_keeps_about_its_area():
    """On the further slices, what lies around the wall is as dark as it is."""
    images = np.array([[np.array([130, 130, 60, 200])[section(12, t)] for t in (4, 5.5, 7)]] * 2)
    result = ct.track_volumes(images, {(0, 0): {1: AWAY < 12, 2: AWAY < 16}}, preset="cine")
    areas = (np.asarray(result.labels) == 2).sum(axis=(2, 3))
    assert areas.min() > 0 and areas.max() < 1.35 * areas[0, 0]


def test_phases_that_are_set_hold_for_both_ventricles_and_are_saved(heart, tmp_path, capsys):
    heart.with_heart(end_systole=3, body_surface_m2=1.5).save(path := tmp_path / "a.contourtrack")
    loaded = ct.load(path)
    assert loaded.cardiac_function["end_systole"].tolist() == [3, 3] and loaded.heart["body_surface_m2"] == 1.5
    assert loaded.with_heart(end_systole=None).cardiac_function.equals(heart.cardiac_function)
    with pytest.raises(SystemExit, match="0"):
        main(["export", str(path), str(tmp_path / "a.csv"), "--what", "heart_report", "--heart", "end_systole=1"])
    assert pd.read_csv(tmp_path / "a.csv").query("measure == 'end-systole'")["value"].tolist() == [1, 1]
    with pytest.raises(SystemExit, match="0"):
        main(["export", str(path), str(tmp_path / "a.ply"), "--time", "2"])


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"cavity": 9}, "no object 9"),
        ({"cavity": 1, "wall": 1}, "two parts"),
        ({"end_systole": 4}, "no time 4"),
        ({"end_systole": 1, "end_diastole": 1}, "same time"),
        ({"body_surface_m2": 180}, "square metres"),
        ({"atrium": 1}, "Choose from"),
    ],
)
def test_what_no_heart_has_is_refused(heart, values, words):
    with pytest.raises(ct.ContourTrackError, match=words):
        heart.with_heart(**values)


@pytest.mark.parametrize(
    "wall",
    [
        (AWAY > 12) & (AWAY < 17),
        np.hypot(Y - 31.7, X - 53) < 18,
        (AWAY > 17) & (AWAY < 20),
        (AWAY > 13) & (AWAY < 18) & (UP < 12),
    ],
    ids=["smaller hole", "beside the cavity", "larger hole", "broken"],
)
def test_the_wall_is_laid_around_the_cavity_and_never_cuts_it(wall):
    image, cavity = np.array([30, 180, 60, 200], np.uint8)[section(15, 4)], AWAY < 15
    with warnings.catch_warnings(action="error", category=UserWarning):
        result = ct.track_volumes(np.array([[image]] * 2), {(0, 0): {1: cavity, 2: wall}}, preset="cine")
    for found in np.asarray(result.labels)[:, 0]:
        assert (found[ndimage.binary_dilation(found == 1)] > 0).all()
    assert np.array_equal(result.labels[0, 0] == 1, cavity) and result.cardiac_function["object"].tolist() == [1]


def test_an_outline_that_another_cuts_is_named():
    with pytest.warns(UserWarning, match="object 2 covers 36% of object 1"):
        ct.track(np.zeros((1, 64, 80)), {0: {1: AWAY < 15, 2: (AWAY > 12) & (AWAY < 17)}})
    with warnings.catch_warnings(action="error", category=UserWarning):
        ct.track(np.zeros((1, 64, 80)), {0: {1: AWAY < 15, 2: AWAY < 8}})


@pytest.mark.parametrize("noise", [0, 3])
def test_a_blank_cine_has_a_row_and_no_ejection_fraction(noise):
    blank = np.random.default_rng(0).normal(50, noise, (3, 3, 64, 80))
    outlines = {(0, 0): {1: None}, (0, 1): {1: AWAY < 10}, (0, 2): {1: None}}
    result = ct.track_volumes(blank, outlines, preset="cine")
    (row,) = result.cardiac_function.to_dict("records")
    assert math.isnan(row["ejection_fraction_percent"]) and not row["complete"] and result.lost
    assert not result.heart_report["complete"].any() and result.volumes["complete"].tolist() == [True, False, False]


def test_the_base_of_the_right_ventricle_sinks_as_the_heart_narrows():
    """Its blood looks the same on every slice, as the atrium's does."""
    widths = 1, 1, 1, 0.95, 0.85, 0.6
    labels = np.array(
        [[section(r * w, 4, right * w) for w in widths] for r, right in ((15, 15), (13, 13.5), (11, 12), (13, 13.5))]
    )
    images = np.array([30, 180, 60, 200])[labels] + np.random.default_rng(0).normal(0, 3, labels.shape)
    found = np.asarray(ct.track_volumes(images, {(0, 2): labels[0, 2]}, preset="cine").labels)
    assert (found[0, :2] == RIGHT).any(axis=(1, 2)).all() and (found[2, :2] == RIGHT).any(axis=(1, 2)).tolist() == [
        False,
        True,
    ]


def test_a_base_that_shrinks_to_the_size_of_the_atrium_is_still_the_ventricle():
    """The atrium, on the first slice, lies among dark tissue, so no missing wall tells it apart."""
    radii = [
        [atrium, *(radius * width for width in (1, 1, 1, 0.8, 0.55))]
        for atrium, radius in ((9, 15), (10, 13), (11, 11), (10, 13))
    ]
    images = np.array([[np.select([radius > AWAY, AWAY < 19], [200, 60], 30) for radius in each] for each in radii])
    result = ct.track_volumes(images, {(0, 3): AWAY < 15}, preset="cine")
    assert np.asarray(result.labels).any(axis=(2, 3))[[0, 2], :2].tolist() == [[False, True]] * 2


def test_the_command_makes_a_wall_of_a_box_and_measures_a_channel(labels, tmp_path):
    images = np.array([130, 180, 60, 200], np.uint8)[labels[::2, 2:4]]
    for name, data in ("cine", images), ("map", images // 2):
        nibabel.save(nibabel.Nifti1Image(data.T, np.diag([2, 2, 10, 1])), tmp_path / f"{name}.nii")
    boxes = "--box 10,29,50,67 --box 17,34,46,63 --heart body_surface_m2=2 --preset cine --time 0 --frame 0 -q"
    with pytest.raises(SystemExit, match="0"):
        main(
            [
                "track",
                str(tmp_path / "cine.nii"),
                *boxes.split(),
                f"--measure=T1={tmp_path}/map.nii",
                "-o",
                str(tmp_path / "out"),
            ]
        )
    report = pd.read_csv(tmp_path / "out/heart_report.csv").set_index("measure")["value"]
    assert report["mass index"] == pytest.approx(1.05 * 0.04 * (labels[0, 2:4] == WALL).sum() / 2, rel=0.25)
    assert pd.read_csv(tmp_path / "out/summary.csv")["intensity_median_T1"].tolist() == [30, 100]


def test_a_cavity_ends_where_it_narrows_at_once_towards_its_base():
    areas = np.array([60, 60, 110, 130, 140, 130, 80, 35, 0])
    assert beyond_neck(areas, 4) == [1, 0] and beyond_neck(areas[::-1], 4) == [7, 8]
    assert beyond_neck(areas[2:], 2) == []  # the apex may narrow as it likes


def test_beats_of_an_ellipse_with_known_answers():
    squeeze = np.sin(np.pi * np.arange(21) / 8) ** 2
    labels = np.array([np.hypot((Y - 31.7) / (28 - 4 * s), (X - 40.2) / (16 - 4 * s)) < 1 for s in squeeze], np.uint8)
    stack = ct.Stack(labels, (1, 1.5, 1.5), ("s", "mm", "mm"), np.arange(21) / 10)
    rows = drawn(stack, labels, preset="cine").beats
    assert rows[["end_diastole", "end_systole", "complete"]].values.tolist() == [
        [0, 4, True],
        [8, 12, True],
        [16, 20, False],
    ]
    first = rows.iloc[0]
    assert first["fractional_area_change_percent"] == pytest.approx(100 * (1 - 24 * 12 / (28 * 16)), abs=1)
    assert first["single_plane_ejection_fraction_percent"] == pytest.approx(100 * (1 - 24 * 144 / (28 * 256)), abs=1.5)
    assert first["single_plane_end_diastolic_volume_ml"] == pytest.approx(4 / 3 * math.pi * 42 * 24**2 / 1000, rel=0.03)
    assert first["beats_per_minute"] == pytest.approx(75)
    assert drawn(stack, labels[[0] * 21], preset="cine").beats.empty
