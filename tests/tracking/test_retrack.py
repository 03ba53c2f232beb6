import dask.array as da
import numpy as np
import pandas as pd
import pytest

import napari_contourtrack as ct
from tests.scenes import disc, discs, line

STACK, TRUTH = discs(line((30, 20), (42, 95), 25))
KEYS = {frame: TRUTH[frame] for frame in (0, 8, 16, 24)}


def watched(stack, read):
    def note(block, block_id):
        read.append(block_id[0])
        return block

    return da.from_array(stack, chunks=(1, -1, -1)).map_blocks(note, meta=stack[:0])


def assert_same(first, second):
    assert np.array_equal(first.labels, second.labels)
    assert np.array_equal(first.uncertainty, second.uncertainty)
    pd.testing.assert_frame_equal(first.table, second.table)


def test_beyond_the_neighbouring_keyframes_nothing_is_read_or_changed():
    read = []
    old = ct.track(watched(STACK, read), KEYS)
    before = np.asarray(old.labels)
    read.clear()
    drawn = disc(STACK.shape[1:], (36, 57), 8)
    new = old.retrack({12: {1: drawn}})
    outside = np.r_[:9, 16:25]
    assert np.array_equal(new.labels[12], drawn)
    assert np.array_equal(np.asarray(new.labels)[outside], before[outside])
    assert len(new.table) == 25 and set(read) == set(range(8, 17))
    assert np.array_equal(old.labels, before)


def test_adding_replacing_and_removing_equal_a_fresh_track():
    old = ct.track(STACK, KEYS)
    smaller = disc(STACK.shape[1:], (34, 45), 9)
    new = old.retrack({3: TRUTH[3], 8: {1: smaller}}, remove=[(16, 1), 24])
    assert_same(new, ct.track(STACK, {0: TRUTH[0], 3: TRUTH[3], 8: {1: smaller}}))


def test_other_objects_change_only_under_newly_drawn_pixels():
    stack, truth = discs(line((24, 20), (24, 60), 12), line((49, 20), (49, 60), 12))
    old = ct.track(stack, {0: truth[0]})
    greedy = disc(stack.shape[1:], (30, 42), 16)
    new = old.retrack({6: {1: greedy}})
    expected = np.asarray(old.labels) == 2
    assert (expected[6] & greedy).any()
    expected[6] &= ~greedy
    assert np.array_equal(new.labels == 2, expected)
    assert np.array_equal(new.labels[6] == 1, greedy)
    trimmed = new.table.set_index(["frame", "object"]).loc[6, 2]
    assert (trimmed.area, trimmed.mean_intensity) == pytest.approx((expected[6].sum(), stack[6][expected[6]].mean()))


def test_an_object_can_be_added_and_taken_away_again():
    stack, truth = discs(line((18, 20), (18, 60), 8), line((54, 60), (54, 20), 8))
    one = ct.track(stack, {0: truth[0] == 1})
    two = one.retrack({4: {300: truth[4] == 2}})
    assert np.unique(np.asarray(two.labels[0])).tolist() == [0, 1, 300]
    assert_same(two.retrack({}, remove=[(4, 300)]), one)


@pytest.mark.parametrize(
    ("remove", "cause"), [([5], "no keyframe"), ([(0, 2)], "no keyframe"), ([0], "no outline"), (0, "a list")]
)
def test_a_bad_removal_is_refused(remove, cause):
    with pytest.raises(ct.ContourTrackError, match=cause):
        ct.track(STACK[:7], {0: TRUTH[0]}).retrack({}, remove=remove)


def test_suggestions_go_where_the_object_was_lost_and_never_to_keyframes():
    stack, truth = discs(line((36, 20), (36, 50), 12) + [None] * 8)
    result = ct.track(stack, {0: truth[0], 5: truth[5]}, preset="video")
    assert result.suggest()[0][0] >= 12
    assert sorted(result.suggest(100)) == [(frame, 1) for frame in range(20) if frame not in (0, 5)]


def test_a_mend_under_a_new_id_is_pointed_out():
    with pytest.warns(UserWarning, match=r"Object 1 is new.*\{2: \{7: outline\}\}"):
        ct.track(STACK[:4], {0: TRUTH[0] * 7}).retrack({2: TRUTH[2]})
