"""`ct.review`: another tool's labels stay as they are, their errors are found, and mending them is local."""

import dask.array as da
import nibabel
import numpy as np
import pytest

import napari_contourtrack as ct
from napari_contourtrack.measures.doubt import doubt_by_object, doubtful_point
from tests.solids import ball, dice, mask_of, scan_of

SHAPE = 40, 56, 88
EGG = ball(SHAPE, (19, 28, 28), (16, 14, 15))
LOBE = ball(SHAPE, (26, 28, 45), 7) & ~EGG
OTHER = ball(SHAPE, (14, 20, 72), 8)
SCAN = scan_of(50 * EGG + 60 * OTHER)
LEAKING = (EGG | LOBE) * np.uint8(3) + OTHER * np.uint8(7)
BOTH_WAYS = pytest.mark.parametrize("settings", [{}, {"network": 0}], ids=["network", "no network"])


def reviewed(scan, labels, **options):
    return ct.review(scan, labels, **{"spacing": (1, 1, 1), **options})


@pytest.fixture(scope="module")
def leaking():
    return reviewed(SCAN, LEAKING)


def test_the_labels_come_back_as_they_are_and_are_no_keyframes(leaking):
    np.testing.assert_array_equal(leaking.labels, LEAKING)
    table = leaking.table.set_index(["object", "frame"])
    assert leaking.keyframes == {} and set(table.status) == {"tracked", "absent"}
    assert table.mean_intensity[7, 14] == pytest.approx(SCAN[14][OTHER[14]].mean())
    assert table.confidence.between(0, 1).all()


@BOTH_WAYS
@pytest.mark.parametrize("error", ["leak", "bite"])
def test_the_first_suggestion_leads_to_the_error(settings, error):
    wrong = LOBE if error == "leak" else ball(SHAPE, (12, 38, 28), 7) & EGG
    result = reviewed(SCAN, (EGG ^ wrong) * 3 + OTHER * 7, settings=settings)
    ((frame, obj),) = result.suggest()
    assert obj == 3 and wrong[frame].sum() >= wrong.sum(axis=(1, 2)).max() / 2
    assert wrong[frame][doubtful_point(result._project, frame, obj)]
    uncertainty = np.asarray(result.uncertainty)
    assert uncertainty[wrong].mean() > 0.4 and uncertainty[EGG & ~wrong].mean() < 0.1


@pytest.mark.parametrize("error", ["island", "missing slice"])
def test_the_neighbouring_slices_show_up_an_error_that_the_image_does_not(error):
    draft = EGG.copy()
    if error == "island":
        draft[30:33, 44:50, 70:76] = True
    else:
        draft[31] = False
    result = reviewed(scan_of(50 * (draft | EGG)), draft)
    assert np.asarray(result.uncertainty)[draft != EGG].mean() > 0.4
    assert (draft != EGG)[result.suggest()[0][0]].any()


def test_a_click_mends_in_three_dimensions_and_takes_the_doubt_away(leaking):
    after = leaking.mend(3, outside=[(26, 28, 47)])
    assert mask_of(after, 3)[LOBE].mean() < 0.2
    untouched = ~ball(SHAPE, (26, 28, 45), 12)
    np.testing.assert_array_equal(np.asarray(after.labels)[untouched], LEAKING[untouched])
    before, now = (doubt_by_object(each._project) for each in (leaking, after))
    assert now[3] < before[3] / 1.5 and now[7] == before[7]


def test_a_mended_slice_mends_its_neighbours_and_can_be_taken_back(leaking):
    after = leaking.retrack({26: {3: EGG[26]}})
    np.testing.assert_array_equal(mask_of(after, 3)[26], EGG[26])
    assert mask_of(after, 3)[LOBE].mean() < 0.25
    untouched = ~ball(SHAPE, (26, 28, 45), 12)
    np.testing.assert_array_equal(np.asarray(after.labels)[untouched], LEAKING[untouched])
    np.testing.assert_array_equal(after.retrack({}, remove=[26]).labels, LEAKING)


def test_saying_that_a_slice_is_right_changes_no_voxel(leaking):
    mended = leaking.mend(3, outside=[(26, 28, 47)])
    after = mended.retrack({24: {3: mended.contours[24][3]}})
    np.testing.assert_array_equal(after.labels, mended.labels)


def test_a_side_outline_comes_back_as_drawn_and_mends_beside_it(leaking):
    after = mask_of(leaking.retrack({}, side_outlines={(1, 28): {3: EGG[:, 28]}}), 3)
    np.testing.assert_array_equal(after[:, 28], EGG[:, 28])
    np.testing.assert_array_equal(after[..., :28], EGG[..., :28])
    assert after[LOBE].mean() < 0.25


def test_an_object_that_the_draft_lacks_is_tracked_beside_it():
    after = reviewed(SCAN, EGG).retrack({14: {2: OTHER[14]}})
    np.testing.assert_array_equal(mask_of(after, 1), EGG)
    assert dice(mask_of(after, 2), OTHER) > 0.85


def test_a_hundred_touching_labels_stay_voxel_for_voxel():
    frames, rows, columns = np.indices((6, 60, 60))
    labels = (1 + (rows + frames) // 6 % 10 * 10 + columns // 6).astype("u2") * 300
    result = reviewed(scan_of(labels % 7 * 15), labels, settings={"network": 0})
    np.testing.assert_array_equal(result.labels, labels)


def test_a_draft_is_saved_stored_and_exported(leaking, tmp_path):
    leaking.save(tmp_path / "a.contourtrack")
    loaded = ct.load(tmp_path / "a.contourtrack")
    assert loaded.suggest(2) == leaking.suggest(2)
    np.testing.assert_array_equal(loaded.retrack({26: {3: EGG[26]}}).retrack({}, remove=[26]).labels, LEAKING)

    counts = []
    lazy = da.from_array(SCAN, (8, -1, -1)), da.from_array(LEAKING, (5, -1, -1))
    reviewed(*lazy, store=tmp_path / "store", progress=lambda *count: counts.append(count))
    assert counts == [(done, 40) for done in range(1, 41)]
    assert ct.load(tmp_path / "store", stack=lazy[0]).table.equals(leaking.table)
    for name in "a.nii.gz", "a.png", "a.stl", "a.csv":
        leaking.export(tmp_path / name)


def test_labels_come_from_a_file_or_along_another_axis(tmp_path):
    small = np.s_[16:24, 10:46, 10:46]
    for name, values in ("scan", SCAN[small]), ("labels", LEAKING[small]):
        nibabel.save(nibabel.Nifti1Image(values.T, np.eye(4)), tmp_path / f"{name}.nii.gz")
    stack = ct.open_stack(tmp_path / "scan.nii.gz")
    result = ct.review(stack, tmp_path / "labels.nii.gz")
    np.testing.assert_array_equal(np.asarray(result.labels), ct.open_stack(tmp_path / "labels.nii.gz").data)
    with pytest.raises(ct.ContourTrackError):
        result.export(tmp_path / "labels.nii.gz", overwrite=True)
    np.testing.assert_array_equal(reviewed(SCAN[small], LEAKING[small], axis=2).labels, LEAKING[small])


@pytest.mark.parametrize(
    ("labels", "cause"),
    [
        (LEAKING[1:], "shape 39"),
        (0 * LEAKING, "empty"),
        (None, "empty"),
        (0.7 * EGG, "whole numbers"),
        ({3: {1: ct.Outline.from_curve([(3, 3), (9, 9)])}}, "open curve"),
    ],
)
def test_labels_that_are_no_draft_are_refused_with_the_cause(labels, cause):
    with pytest.raises(ct.ContourTrackError, match=cause):
        reviewed(SCAN, labels)


@pytest.mark.parametrize("margin", [-2, 2], ids=["drawn tightly", "drawn generously"])
def test_a_click_leaves_the_border_where_the_other_tool_draws_it(margin):
    theirs = ball(SHAPE, (19, 28, 28), np.add((16, 14, 15), margin))
    error = ball(SHAPE, (19, 28, 43 + margin), 8) & (theirs if margin < 0 else ~theirs)
    click = {"inside": [(19, 28, 37)]} if margin < 0 else {"outside": [(19, 28, 49)]}
    after = mask_of(reviewed(scan_of(50 * EGG), theirs ^ error).mend(1, **click), 1)
    assert (after != theirs).sum() < 0.4 * error.sum()


def test_a_click_removes_a_leak_that_runs_on_far_beyond_it():
    shape = 120, 48, 64
    organ = ball(shape, (14, 24, 20), 12)
    vessel = np.zeros(shape, bool)
    vessel[14:] = ball((1, 48, 64), (0, 24, 37), 5)
    result = reviewed(scan_of(80 * organ + 30 * (vessel & ~organ)), organ | vessel)
    after = mask_of(result.mend(1, outside=[(60, 24, 37)]), 1)
    assert after[30:].sum() == 0 and after[organ].all()


def test_a_click_on_a_result_sees_the_scan_as_if_it_were_cut_to_the_contrast_limits():
    def mended(scan, **more):
        return reviewed(scan, EGG | LOBE).mend(1, outside=[(26, 28, 47)], **more).labels

    limits = np.percentile(SCAN, (5, 60)).astype(SCAN.dtype)
    np.testing.assert_array_equal(mended(SCAN, contrast_limits=limits), mended(SCAN.clip(*limits)))
    assert not np.array_equal(mended(SCAN, contrast_limits=limits), mended(SCAN))
