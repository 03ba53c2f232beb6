"""Cells that divide, bud, crawl, leave and die, and finding the others from one. All scenes are generated."""

from functools import cache

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import napari_contourtrack as ct
from napari_contourtrack.methods.adaptive.cells.neck import Neck
from tests.crawling import crawling

ROWS, COLUMNS = np.ogrid[:64, :112]


def disc(column, radius=10):
    return np.hypot(ROWS - 32, COLUMNS - column) <= radius


def filmed(masks):
    noise = np.random.default_rng(0).normal(0, 5, np.shape(masks))
    return 30 + gaussian_filter(150.0 * np.array(masks), (0, 1, 1)) + noise


def iou(first, second):
    return (first & second).sum() / (first | second).sum()


@cache
def colony(form):
    return ct.samples.colony(form=form, frames=20, size=176)


def test_a_neck_is_as_wide_as_the_chord_that_two_discs_share():
    neck = Neck.of(disc(36, 20) | disc(68, 20))
    assert neck.width == pytest.approx(12 / 20, abs=0.06)  # smoothing blunts the peaks
    assert sorted(np.bincount(neck.sides.ravel())[1:]) == pytest.approx([1190, 1190], rel=0.03)
    assert Neck.of(disc(20) | disc(60)).width == 0
    assert Neck.of(disc(40, 20) | ((abs(ROWS - 32) < 3) & (COLUMNS > 40))) is None  # an arm is no lobe


@pytest.mark.parametrize("form", ["round", "rod", "budding"])
def test_divisions_are_found_in_the_right_family_at_the_right_time(form):
    sample = colony(form)
    result = ct.track(sample.stack, sample.outlines, preset=sample.preset)
    found = result.lineage.query("parent > 0").groupby("parent")["first_frame"].agg(list).to_dict()
    true = {mother: int((sample.truth == obj).any(axis=(1, 2)).argmax()) for obj, mother in sample.parents.items()}
    assert found.keys() == true.keys() and len(true) == 2
    assert all(len(found[mother]) == 2 and abs(found[mother][0] - true[mother]) <= 4 for mother in true)
    last, truth = np.asarray(result.labels[-1]), sample.truth[-1]
    assert min(max(iou(last == k, truth == cell) for k in np.unique(last)) for cell in np.unique(truth)[1:]) > 0.7


def test_a_stopped_run_goes_on_to_the_same_lineage(tmp_path):
    sample = ct.samples.colony(frames=14, size=128, form="budding")

    def stop(done, total):
        if done == 9:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ct.track(sample.stack, sample.outlines, preset="cells", store=tmp_path / "a", progress=stop)
    resumed = ct.track(sample.stack, sample.outlines, preset="cells", store=tmp_path / "a")
    whole = ct.track(sample.stack, sample.outlines, preset="cells")
    assert resumed.lineage.equals(whole.lineage) and len(whole.lineage) == 6
    np.testing.assert_array_equal(resumed.labels, whole.labels)


def test_only_the_preset_for_cells_makes_objects_and_its_division_can_be_denied():
    stack = filmed([disc(56 - 2 * max(t - 2, 0)) | disc(56 + 2 * max(t - 2, 0)) for t in range(12)])
    assert len(ct.track(stack, {0: disc(56)}, preset="video").lineage) == 1
    result = ct.track(stack, {0: disc(56)}, preset="cells")
    assert result.lineage["parent"].tolist() == [0, 1, 1]
    denied = result.retrack({}, divisions={1: None})
    assert denied.lineage["last_frame"][0] >= result.lineage["first_frame"][1]


@pytest.mark.parametrize("ways", [(0, 3, 6, 9, 12, 15), (0, 8, 13, 15)])
def test_daughters_that_part_quickly_are_both_kept(ways):
    stack = filmed([disc(56 - way) | disc(56 + way) for way in ways])
    assert ct.track(stack, {0: disc(56)}, preset="cells").lineage["parent"].tolist() == [0, 1, 1]


def test_a_neck_that_the_user_has_drawn_as_one_cell_stays_one():
    both = disc(46) | disc(66)
    assert len(ct.track(filmed([both] * 6), {1: both}, preset="cells").lineage) == 1


def test_a_neighbour_that_comes_to_touch_is_no_daughter():
    stack = filmed([disc(30, 12) | disc(max(80 - 3 * t, 47), 6) for t in range(16)])
    assert len(ct.track(stack, {0: disc(30, 12)}, preset="cells").lineage) == 1


@pytest.mark.parametrize("seed", [2, 3])
def test_cells_that_crawl_on_thin_arms_do_not_divide(seed):
    stack, truth = crawling(seed, frames=16)
    result = ct.track(stack, {0: truth[0]}, preset="cells")
    assert result.lineage["parent"].tolist() == [0, 0, 0]
    assert iou(np.asarray(result.labels) > 0, truth > 0) > 0.65


def test_cells_leave_and_die_and_each_channel_is_measured():
    masks = [disc(20 - 5 * t) | (disc(80) & (t < 4)) for t in range(14)]
    stack = np.stack([filmed(masks), 100 + filmed(masks) / 2], axis=-1)
    result = ct.track(stack, {0: disc(20) + 2 * disc(80)}, preset="cells", channel_axis=-1)
    assert result.lineage["last_frame"].tolist() == pytest.approx([5, 3], abs=1)
    assert result.table.query("frame == 13")["status"].tolist() == ["absent", "absent"]
    for row in result.table.query("frame < 2").itertuples():
        means = stack[row.frame][np.asarray(result.labels[row.frame]) == row.object].mean(axis=0)
        assert (row.mean_intensity_0, row.mean_intensity_1, row.mean_intensity) == pytest.approx((*means, means.mean()))


@pytest.mark.parametrize("form", ["round", "rod", "budding"])
def test_one_cell_finds_the_others(form):
    image, truth = colony(form).stack.data[-1], colony(form).truth[-1]
    found = ct.find_similar(image, {7: truth == 1})
    assert list(found) == list(range(7, 13)) and np.array_equal(found[7].to_mask(truth.shape), truth == 1)
    masks = [outline.to_mask(truth.shape) for outline in found.values()]
    assert min(max(iou(mask, truth == cell) for mask in masks) for cell in np.unique(truth)[1:]) > 0.7


def test_nothing_is_similar_to_a_lone_cell_and_an_example_is_needed():
    assert list(ct.find_similar(filmed([disc(30)])[0], disc(30))) == [1]
    assert list(ct.find_similar(np.zeros((64, 112)), disc(30))) == [1]
    with pytest.raises(ct.ContourTrackError, match="no cell to go by"):
        ct.find_similar(np.zeros((64, 112)), {1: None})
