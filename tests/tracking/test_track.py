import subprocess
import sys

import numpy as np
import pytest

import napari_contourtrack as ct
from napari_contourtrack.methods import METHODS
from tests.scenes import disc, discs, iou, line, mean_iou

STACK, TRUTH = discs(line((30, 25), (42, 70), 16))
every_method = pytest.mark.parametrize("method", METHODS)


@pytest.fixture(scope="module")
def result():
    return ct.track(STACK, {6: TRUTH[6] * 7})


def test_an_object_is_followed_both_ways_under_its_own_id(result):
    assert mean_iou(result.labels, TRUTH * 7, obj=7) > 0.9
    assert np.unique(np.asarray(result.labels)).tolist() == [0, 7]


def test_labels_contours_and_table_tell_the_same(result):
    for row in result.table.itertuples():
        mask = np.asarray(result.labels[row.frame]) == 7
        assert np.array_equal(result.contours[row.frame][7].to_mask(mask.shape), mask)
        assert row.status == ("drawn" if row.frame == 6 else "tracked")
        assert row.area_low <= row.area == mask.sum() <= row.area_high
        assert (row.centroid_row, row.centroid_column) == pytest.approx(np.argwhere(mask).mean(axis=0))
        assert row.mean_intensity == pytest.approx(STACK[row.frame][mask].mean())
        assert row.perimeter == pytest.approx(2 * np.sqrt(np.pi * row.area), rel=0.06)


def test_uncertainty_lies_along_tracked_outlines_and_not_on_keyframes(result):
    uncertainty = np.asarray(result.uncertainty)
    edge = disc(STACK.shape[1:], (42, 70), 13) & ~disc(STACK.shape[1:], (42, 70), 11)
    assert uncertainty.shape == STACK.shape and uncertainty.min() >= 0 and uncertainty.max() <= 1
    assert not uncertainty[6].any()
    assert uncertainty[15][edge].mean() > 10 * uncertainty[15][~edge].mean()


@every_method
def test_keyframes_come_back_as_drawn(method):
    ragged = TRUTH[0].astype(bool) ^ (np.random.default_rng(0).random(TRUTH[0].shape) < 0.002)
    polygon = np.array([[20.2, 28.7], [22.5, 52.1], [45.9, 50.3], [44.4, 26.6]])
    result = ct.track(STACK[:6], {0: {1: ragged}, 4: {1: polygon}}, method=method)
    assert np.array_equal(result.labels[0], ragged)
    assert np.array_equal(result.contours[4][1].rings[0], polygon)


def test_a_smaller_outline_lies_on_top_of_a_larger():
    large, small = (disc(STACK.shape[1:], (30, 25), radius) for radius in (12, 5))
    result = ct.track(STACK[:3], {0: {1: small, 2: large}})
    assert np.array_equal(result.labels[0], np.where(small, 1, 2 * large))


def test_a_second_keyframe_mends_what_one_cannot_know():
    rough = disc(STACK.shape[1:], (30, 25), 20)
    alone, both = (ct.track(STACK, {0: rough} | more, preset="slices") for more in ({}, {15: TRUTH[15]}))
    assert iou(both.labels[13], TRUTH[13]) > max(0.85, iou(alone.labels[13], TRUTH[13]))


@every_method
def test_nested_objects_share_no_pixel_and_a_ring_keeps_its_hole(method):
    centres = line((36, 30), (36, 44), 8)
    truth = np.array([np.where(disc((72, 80), c, 11), 1, 2 * disc((72, 80), c, 22)) for c in centres])
    stack = np.choose(truth, [40, 210, 120]) + np.random.default_rng(0).normal(0, 5, truth.shape)
    result = ct.track(stack, {0: truth[0]}, method=method)
    core, ring = (result.contours[7][obj].to_mask((72, 80)) for obj in (1, 2))
    assert not (core & ring).any()
    assert min(iou(core, truth[7] == 1), iou(ring, truth[7] == 2)) > 0.7


def test_an_object_in_two_parts_stays_in_two_parts():
    stack, truth = discs(line((18, 20), (18, 50), 10), line((54, 20), (54, 50), 10))
    result = ct.track(stack, {0: truth[0] > 0})
    assert len(result.contours[9][1].parts) == 2
    assert iou(result.labels[9], truth[9]) > 0.85


def test_an_object_that_leaves_the_frame_is_absent_and_not_lost():
    stack, truth = discs(line((36, 90), (36, 160), 24))
    result = ct.track(stack, {0: truth[0]}, preset="video")
    last = result.table.iloc[-1]
    assert (last.status, last.area, result.lost) == ("absent", 0, [])


def test_a_lost_object_is_reported_with_its_frame_and_without_measures():
    stack, truth = discs(line((36, 30), (36, 50), 8) + [None] * 6)
    result = ct.track(stack, {0: truth[0]}, preset="video")
    last = result.table.iloc[-1]
    assert result.lost == [(8, 1)]
    assert (last.status, last.confidence) == ("lost", 0)
    assert np.isnan([last.area, last.perimeter, last.centroid_row]).all()


def test_beyond_an_absent_keyframe_the_object_stays_absent():
    result = ct.track(STACK, {0: TRUTH[0], 8: {1: None}})
    assert set(result.table.status[8:]) == {"absent"}
    assert not np.asarray(result.labels[8:]).any()


def test_frames_outside_the_range_are_untracked():
    table = ct.track(STACK, {6: TRUTH[6]}, frames=range(4, 9)).table
    assert (
        table.status.tolist() == ["untracked"] * 4 + ["tracked"] * 2 + ["drawn"] + ["tracked"] * 2 + ["untracked"] * 7
    )
    assert table.area[table.status == "untracked"].isna().all()


def test_any_axis_can_be_tracked_with_channels_anywhere():
    colour = np.stack([STACK, STACK // 2, 255 - STACK], axis=-1)
    plain = ct.track(colour, {0: TRUTH[0]})
    moved = ct.track(colour.transpose(3, 1, 2, 0), {0: TRUTH[0]}, axis=3, channel_axis=0)
    assert np.array_equal(moved.labels, np.asarray(plain.labels).transpose(1, 2, 0))


def test_progress_counts_every_tracked_frame():
    calls = []
    ct.track(STACK, {3: TRUTH[3], 9: TRUTH[9]}, progress=lambda done, total: calls.append((done, total)))
    assert calls == [(done, 14) for done in range(1, 15)]


def test_an_outline_between_frames_lies_between_them(result):
    halfway = result.outline_at(10.5, 7).to_mask(STACK.shape[1:])
    ends = result.table[["centroid_row", "centroid_column"]].iloc[10:12]
    assert np.argwhere(halfway).mean(axis=0) == pytest.approx(ends.mean().to_numpy(), abs=0.3)


def with_nans():
    stack = STACK[:6].astype(np.float32)
    stack[2], stack[:, 28:31], stack[4, 0, 0] = np.nan, np.nan, np.inf
    return stack, TRUTH[0]


def three_pixels():
    stack = np.zeros((5, 20, 20), np.uint16)
    stack[:, 9, 9:11] = stack[:, 10, 9] = 900
    return stack, stack[0] > 0


def on_the_border():
    stack, truth = discs(line((2, 3), (4, 9), 5))
    return stack, truth[0]


@every_method
@pytest.mark.parametrize(
    "scene",
    [
        pytest.param(lambda: (np.full((5, 72, 120), 7.0), TRUTH[0]), id="constant"),
        pytest.param(lambda: (STACK[:1], TRUTH[0]), id="one frame"),
        pytest.param(lambda: (STACK[:4] > 120, TRUTH[0]), id="boolean"),
        pytest.param(lambda: (STACK[:4].astype(">f2"), TRUTH[0]), id="big-endian half"),
        pytest.param(lambda: (np.stack([STACK[:4]] * 6, axis=-1), TRUTH[0]), id="six channels"),
        pytest.param(lambda: (STACK[:4, 20:40, 15:35], np.ones((20, 20), bool)), id="whole frame"),
        with_nans,
        three_pixels,
        on_the_border,
    ],
)
def test_awkward_stacks_just_work(scene, method):
    stack, first = scene()
    result = ct.track(stack, {0: first}, method=method, channel_axis=-1 if stack.ndim == 4 else None)
    assert np.array_equal(result.labels[0], first)
    assert np.asarray(result.labels[-1]).any()
    assert np.isfinite(np.asarray(result.uncertainty)).all()
    assert result.table.confidence.between(0, 1).all()


def test_tracking_loads_neither_napari_nor_qt():
    code = (
        "import sys, numpy as np, napari_contourtrack as ct;"
        "ct.track(np.zeros((2, 9, 9)), {0: np.eye(9, dtype=int)}).table;"
        "print({'napari', 'qtpy', 'PyQt6', 'PySide6'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "set()"


def test_labels_need_no_pandas():
    """It would cost each worker 60 MB, and delay the first frame."""
    code = (
        "import sys; sys.modules['pandas'] = None; import numpy as np, napari_contourtrack as ct;"
        "print(np.asarray(ct.track(np.zeros((2, 9, 9)), {0: np.eye(9, dtype=int)}).labels)[0].sum())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "9"
