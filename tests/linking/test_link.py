"""A segmenter's masks become tracks, with their divisions and merges, and are repaired."""

import dask.array as da
import numpy as np
import pytest

import napari_contourtrack as ct
from tests.linking.scenes import dividing, false_daughter, filmed, lineage, overlap, shuffled, walk

STACK, TRUTH = filmed(dividing(), 12)


@pytest.fixture(scope="module")
def linked():
    return ct.link(STACK, shuffled(TRUTH), preset="cells")


def _events(result):
    return list(map(tuple, result.events.to_numpy().tolist()))


def test_masks_come_back_as_they_are_under_linked_ids(linked):
    labels = np.asarray(linked.labels)
    left, right = labels[-1, 22, 21], labels[-1, 22, 45]
    assert {left, right} == {10, 11}
    np.testing.assert_array_equal(labels, np.select([TRUTH == 11, TRUTH == 12], [left, right], TRUTH))
    assert lineage(linked) == [[5, 0, 0, 5], [7, 0, 0, 11], [9, 0, 0, 11], [10, 5, 6, 11], [11, 5, 6, 11]]
    assert _events(linked) == [(6, "split", 5, 10), (6, "split", 5, 11)]
    assert linked.repairs.empty and not linked.lost
    rows = linked.table.query("status != 'absent'")
    assert set(rows["status"]) == {"drawn", "tracked"} and rows["mean_intensity"].between(100, 150).all()


def test_lazy_boolean_masks_along_another_axis_give_the_same(linked):
    masks = da.from_array(np.moveaxis(TRUTH > 0, 0, 2), chunks=(40, 40, 5))
    result = ct.link(da.from_array(np.moveaxis(STACK, 0, 2), chunks=(72, 96, 1)), masks, axis=2)
    labels = np.moveaxis(np.asarray(result.labels), 2, 0)
    assert len({*zip(labels.ravel().tolist(), np.asarray(linked.labels).ravel().tolist(), strict=True)}) == 6


def test_missing_cut_and_merged_masks_are_repaired_and_listed():
    scene = {
        1: walk((20, 20), range(9)),
        2: walk((50, 20), range(9)),
        3: walk((50, 34), range(9)),
        4: walk((20, 70), range(9)),
    }
    stack, truth = filmed(scene, 9)
    masks = truth.copy()
    masks[3][truth[3] == 1] = 0
    masks[4:6][truth[4:6] == 3] = 2
    masks[6, 21:][truth[6, 21:] == 4] = 5
    with pytest.warns(UserWarning, match="1 missing and filled in, 1 joined from pieces, 4 parted"):
        result = ct.link(stack, shuffled(masks), preset="cells")
    labels = np.asarray(result.labels)
    assert min(overlap(labels[t] == k, truth[t] == k) for t in range(9) for k in scene) > 0.85
    parted = [[t, k, "parted"] for t in (4, 5) for k in (2, 3)]
    assert result.repairs.to_numpy().tolist() == [[3, 1, "filled"], *parted, [6, 4, "joined"]]
    assert result.events.empty


def test_a_lasting_fusion_is_a_merge_in_which_the_larger_goes_on():
    scene = {
        1: walk((36, 30), range(5), (0, 2), 9),
        2: walk((36, 62), range(5), (0, -2), 7),
        3: walk((36, 44), range(5, 12), (0, 0), 11),
    }
    stack, truth = filmed(scene, 12)
    result = ct.link(stack, shuffled(truth))
    assert _events(result) == [(5, "merge", 1, 1), (5, "merge", 2, 1)]
    assert lineage(result) == [[1, 0, 0, 11], [2, 0, 0, 4]]


def test_cloud_systems_are_born_merge_split_and_die_by_overlap():
    masks = np.zeros((6, 40, 80), bool)
    masks[:, 5:25, 5:30] = masks[1:5, 10:20, 36:46] = masks[2:4, 12:18, 30:36] = True
    masks[[1, 3], 30:36, 60:70] = True
    result = ct.link(250.0 - 50 * masks, masks, preset="satellite")
    assert _events(result) == [(2, "merge", 1, 1), (2, "merge", 2, 1), (4, "split", 1, 1), (4, "split", 1, 5)]
    assert lineage(result) == [[1, 0, 0, 5], [2, 0, 1, 1], [3, 0, 1, 1], [4, 0, 3, 3], [5, 0, 4, 4]]
    np.testing.assert_array_equal(np.asarray(result.labels) > 0, masks)


def test_a_jump_of_the_stage_swaps_no_ids():
    places = [(15, 15), (20, 36), (44, 22), (50, 48), (28, 60)]
    scene = {
        k: walk(at, range(3), (0, 0)) | walk((at[0] + 5, at[1] + 19), range(3, 6), (0, 0))
        for k, at in enumerate(places, 1)
    }
    stack, truth = filmed(scene, 6)
    np.testing.assert_array_equal(ct.link(stack, shuffled(truth)).labels, truth)


def test_a_mother_that_is_drawn_after_her_division_warns_that_masks_are_dropped(linked):
    with pytest.warns(UserWarning, match="Object 5 no longer divides, so her descendants' masks are dropped"):
        mended = linked.retrack({7: {5: TRUTH[7] > 10}})
    np.testing.assert_array_equal(mended.labels[7] == 5, TRUTH[7] > 10)


@pytest.mark.filterwarnings("error")
def test_a_keyframe_replaces_one_mask_and_no_other(linked):
    before, daughter = np.asarray(linked.labels), int(np.asarray(linked.labels)[8, 22, 42])
    smaller = {obj: (before[8] == obj) & np.roll(before[8] == obj, 2, 0) for obj in (7, daughter)}
    mended = linked.retrack({8: smaller})
    after = np.asarray(mended.labels)
    assert np.flatnonzero((after != before).any(axis=(1, 2))).tolist() == [8]
    assert lineage(mended) == lineage(linked)
    np.testing.assert_array_equal(mended.retrack({}, remove=[(8, 7)]).retrack({}).labels, after)


def test_no_division_drops_no_mask_of_a_cell_that_was_taken_for_a_daughter():
    stack, truth = false_daughter()
    linked = ct.link(stack, truth, preset="cells")
    assert lineage(linked) == [[1, 0, 0, 3], [2, 1, 4, 7], [3, 1, 4, 7]]
    mended = linked.retrack({}, divisions={1: None})
    assert [row[1:] for row in lineage(mended)] == [[0, 0, 7], [0, 4, 7]]
    np.testing.assert_array_equal(np.asarray(mended.labels).clip(0, 2), truth)


def test_an_outline_where_the_masks_have_none_is_tracked():
    masks = np.where((TRUTH == 7) & (np.arange(12) > 3)[:, None, None], 0, TRUTH)
    result = ct.link(STACK, shuffled(masks), preset="cells").retrack({8: {7: TRUTH[8] == 7}})
    labels = np.asarray(result.labels)
    assert min(overlap(labels[t] == 7, TRUTH[t] == 7) for t in range(12)) > 0.8
    np.testing.assert_array_equal(labels[:4], TRUTH[:4])


def test_links_are_saved_and_exported(tmp_path):
    masks = np.zeros((4, 30, 60), bool)
    masks[:, 5:25, 5:25] = masks[1:, 10:20, 30:40] = masks[2:, 12:18, 25:30] = True
    result = ct.link(1.0 * masks, masks, preset="satellite")
    result.save(tmp_path / "linked.contourtrack")
    loaded = ct.load(tmp_path / "linked.contourtrack")
    assert _events(loaded) == _events(result) != []
    assert loaded.table.equals(result.table)
    np.testing.assert_array_equal(loaded.retrack({}).labels, result.labels)
    for name in "labels.tif", "table.csv", "lineage.ctc", "lineage.geff", "overview.png":
        loaded.export(tmp_path / name)


def test_masks_may_begin_late_and_be_of_one_frame():
    masks = TRUTH * (np.arange(12) == 4)[:, None, None]
    assert lineage(ct.link(STACK, masks, frames=range(2, 9))) == [[5, 0, 4, 4], [7, 0, 4, 4], [9, 0, 4, 4]]


@pytest.mark.parametrize(
    ("masks", "message"),
    [(TRUTH[:5], "shape 5×72×96"), (0 * TRUTH, "empty"), (STACK, "Frame 0.*whole numbers"), (-TRUTH, "whole numbers")],
)
def test_what_is_no_masks_is_refused(masks, message):
    with pytest.raises(ct.ContourTrackError, match=message):
        ct.link(STACK, masks)


def test_what_is_no_array_is_named(linked):
    with pytest.raises(ct.ContourTrackError, match="A Result is no array"):
        ct.link(STACK, linked)
    with pytest.raises(ct.ContourTrackError, match=r"series of volumes.*track_volumes"):
        ct.link(ct.Series(np.array([STACK] * 2)), TRUTH)


def test_track_notices_unlinked_ids():
    with pytest.warns(UserWarning, match="not seem to be linked.*`link`"):
        ct.track(STACK[:4], dict(enumerate(shuffled(TRUTH)[:4])), preset="cells")
    ct.track(STACK[:4], dict(enumerate(TRUTH[:4])), preset="cells")
