"""Outlines followed through slices and time."""

import pickle

import dask
import dask.array as da
import numpy as np
import pytest
from scipy import ndimage

import napari_contourtrack as ct
from napari_contourtrack.measures.cardiac import function_of
from napari_contourtrack.tracking.planning.neighbourhood import reach, share
from tests.series.scenes import dice, nucleus

HEART = ct.samples.heart(times=8, size=80)
CAVITY, WALL = HEART.truth == 1, HEART.truth == 2
SYSTOLE = 3
IMAGES, BALL = nucleus()
FIRST = {(0, 3): BALL[0, 3]}


@pytest.fixture(scope="module")
def heart():
    return ct.track_volumes(HEART.series, HEART.outlines, preset="cine")


@pytest.fixture(scope="module")
def ball():
    return ct.track_volumes(IMAGES, FIRST)


def same(first, second):
    return np.array_equal(first.labels, second.labels) and first.table.equals(second.table)


def test_one_slice_gives_the_beating_heart(heart):
    labels, ((time, index),) = np.asarray(heart.labels), HEART.outlines
    assert labels.shape == heart.uncertainty.shape == HEART.truth.shape
    assert np.array_equal(labels[time, index], HEART.truth[time, index])
    assert min(dice(labels[t] == 1, CAVITY[t]) for t in range(8)) > 0.85
    assert dice(labels == 2, WALL) > 0.75
    assert (labels[SYSTOLE, 4][HEART.series.data[SYSTOLE, 4] < 100] == 1).sum() > 10  # the papillary muscles
    assert labels[0, 1].any() and not labels[SYSTOLE, 1].any() and labels[-1, 1].any()  # the base sinks and returns


def test_the_wall_stays_closed_around_the_cavity_with_no_gap(heart):
    for image in np.asarray(heart.labels).reshape(-1, 80, 80):
        assert (image[ndimage.binary_dilation(image == 1)] > 0).all()


def test_the_measures_of_the_heart(heart):
    volumes, true = heart.volumes, CAVITY.sum(axis=(1, 2, 3)) * np.prod(HEART.series.spacing) / 1000
    cavity = volumes[volumes["object"] == 1]
    assert cavity["time_index"].tolist() == list(range(8)) and cavity["time_s"].tolist() == HEART.series.times.tolist()
    counted = (np.asarray(heart.labels) == 1).sum(axis=(1, 2, 3)) * np.prod(HEART.series.spacing) / 1000
    assert cavity["volume_ml"].to_numpy() == pytest.approx(counted)
    assert (cavity["volume_low_ml"] <= true).all() and (true <= cavity["volume_high_ml"]).all()
    (row,) = heart.cardiac_function.to_dict("records")  # none for the wall
    assert (row["object"], row["end_diastole"], row["end_systole"]) == (1, counted.argmax(), SYSTOLE)
    assert cavity["phase"].tolist()[SYSTOLE] == "end-systole"
    assert row["end_diastolic_volume_ml"] == pytest.approx(true.max(), rel=0.1)
    assert row["stroke_volume_ml"] == pytest.approx(counted.max() - counted.min())
    fraction = 100 * (1 - true.min() / true.max())
    assert row["ejection_fraction_percent"] == pytest.approx(fraction, abs=6)
    assert row["ejection_fraction_low_percent"] < fraction < row["ejection_fraction_high_percent"]


def test_a_time_at_which_the_chamber_is_lost_is_not_its_end_systole(heart):
    volumes = heart.volumes.query("object == 1").set_index("time_index", drop=False)
    volumes.loc[6, ["volume_ml", "frames_missing"]] = 1.0, 5
    (row,) = function_of(volumes).to_dict("records")
    assert (row["end_systole"], row["complete"]) == (SYSTOLE, False)


def test_a_correction_stays_local_and_the_wall_follows(heart):
    smaller = ndimage.binary_erosion(CAVITY[SYSTOLE, 6], iterations=2)
    mended = heart.retrack({(SYSTOLE, 6): {1: smaller}})
    before, after = np.asarray(heart.labels), np.asarray(mended.labels)
    changed = (before != after).any(axis=(2, 3))
    assert np.array_equal(after[SYSTOLE, 6] == 1, smaller)
    assert (after[SYSTOLE, 6][ndimage.binary_dilation(smaller)] > 0).all()
    assert (after[SYSTOLE + 1, 6] == 1).sum() < (before[SYSTOLE + 1, 6] == 1).sum()
    assert not changed[:, :5].any()
    assert list(mended.keyframes) == [(0, 4), (SYSTOLE, 6)]


def test_a_mark_of_absence_takes_the_slices_beyond_at_the_times_near_it(heart):
    labels = np.asarray(heart.retrack({(SYSTOLE, 7): {1: None}}).labels) == 1
    assert not labels[SYSTOLE - 1 : SYSTOLE + 2, 7:].any()
    assert labels[0, 7].any() and labels[SYSTOLE, 6].any()


@pytest.mark.parametrize("objects", [(1,), (1, 2)], ids=["alone", "with its wall"])
def test_a_cavity_that_stops_short_of_its_apex_keeps_its_last_slices(objects):
    drawn, areas = HEART.truth[0].copy(), CAVITY[0].sum(axis=(1, 2))
    last = np.flatnonzero(areas > 0.6 * areas.max())[-1]
    drawn[last + 1 :] = 2 * (drawn[last + 1 :] > 0)
    outlines = {
        (0, index): {obj: image == obj if obj in image else None for obj in objects}
        for index, image in enumerate(drawn)
    }
    labels = np.asarray(ct.track_volumes(HEART.series, outlines, preset="cine").labels)
    assert (labels[:, last - 1 : last + 1] == 1).any(axis=(2, 3)).all()


def test_the_two_ways_round_a_cycle_cover_it_and_hand_over_gradually():
    for gap in range(2, 40):
        assert gap - 1 <= 2 * reach(gap) <= max(1.3 * gap, 2)
    says = [share(steps, 20 - steps) for steps in range(21)]
    assert (says[7], says[10], says[13]) == pytest.approx((1, 0.5, 0))


def test_the_last_phase_is_reached_backwards_from_the_first():
    images, truth = nucleus(times=7, slices=8, drift=0)
    images[3] = 25  # nothing can be followed through this
    order = [0, 1, 2, 3, 3, 3, 2, 1]
    result = ct.track_volumes(images[order], {(0, 3): truth[0, 3]}, preset="cine")
    assert dice(np.asarray(result.labels[-1]) > 0, truth[1]) > 0.85
    confidence = result.table.query("slice == 3")["confidence"].to_numpy()
    assert confidence[-1] == pytest.approx(confidence[1], abs=0.02)


def test_a_nucleus_drifts_out_of_the_slices_in_which_it_began(ball):
    labels = np.asarray(ball.labels) > 0
    assert not (BALL[0].any(axis=(1, 2)) & BALL[-1].any(axis=(1, 2))).any()
    assert min(dice(labels[t], BALL[t]) for t in range(len(BALL))) > 0.85
    assert ball.lost == [] and ball.cardiac_function.empty
    assert ball.volumes["volume_voxels"].tolist() == labels.sum(axis=(1, 2, 3)).tolist()


def test_an_organoid_grows_and_is_followed_backwards_too():
    images, truth = nucleus(times=5, drift=0.8, growth=0.1)
    labels = np.asarray(ct.track_volumes(images, {(2, 5): truth[2, 5]}).labels) > 0
    assert min(dice(labels[t], truth[t]) for t in range(5)) > 0.85


def test_a_second_keyframe_mends_its_neighbourhood_and_can_be_taken_back():
    rough = {(0, 3): ndimage.binary_erosion(BALL[0, 3], iterations=3)}
    options = {"settings": {"network": 0, "stiffness": 10, "size_weight": 10}}
    first = ct.track_volumes(IMAGES, rough, **options)
    second = first.retrack({(5, 9): BALL[5, 9]})
    before, after = (np.asarray(each.labels) > 0 for each in (first, second))
    assert dice(after[4:], BALL[4:]) > dice(before[4:], BALL[4:]) + 0.1
    assert np.array_equal(after[0], before[0])
    assert same(second.retrack({}, remove=[(5, 9)]), first)


def test_an_object_that_is_marked_absent_in_its_middle_has_ended(ball):
    labels = np.asarray(ball.retrack({(4, 8): {1: None}}).labels)
    assert not labels[4:].any() and np.array_equal(labels[:4], ball.labels[:4])


def test_suggestions_are_tracked_frames_of_the_object_and_differ(ball):
    found = ball.suggest(3)
    assert len(set(found)) == 3
    assert all(obj in ball.contours[at] and at not in ball.keyframes for at, obj in found)


def test_whole_volumes_can_be_given():
    result = ct.track_volumes(IMAGES[:2], {0: BALL[0]})
    assert list(result.keyframes) == [(0, k) for k in np.flatnonzero(BALL[0].any(axis=(1, 2)))]


def test_chunks_threads_and_other_processes_change_nothing(ball):
    def elsewhere(graph, keys, **_):
        """A scheduler whose tasks and answers travel as a cluster's do."""
        return pickle.loads(pickle.dumps(dask.get(pickle.loads(pickle.dumps(graph)), keys)))

    with dask.config.set(num_workers=4):
        assert same(ct.track_volumes(da.from_array(IMAGES, (2, 5, 20, -1)), FIRST), ball)
    with dask.config.set(scheduler=elsewhere):
        sent = ct.track_volumes(IMAGES, FIRST)
    assert same(sent, ball)


def test_a_store_resumes_where_it_was_stopped(ball, tmp_path):
    read, told = [], []

    def logged(block, block_id=None):
        read.append(block_id[0])
        return block

    def stop(done, total):
        if done > total / 2:
            raise KeyboardInterrupt

    data = da.from_array(IMAGES, (1, 1, -1, -1)).map_blocks(logged, meta=IMAGES[:0, :0, :0, :0])
    with pytest.raises(KeyboardInterrupt):
        ct.track_volumes(data, FIRST, store=tmp_path, progress=stop)
    assert ct.load(tmp_path).volumes["volume_voxels"].isna().tolist() == [False] * 4 + [True] * 2
    read.clear()
    assert same(ct.track_volumes(data, FIRST, store=tmp_path, progress=lambda *counts: told.append(counts)), ball)
    assert not {1, 2} & set(read)
    assert told[-1] == (84, 84)


@pytest.mark.parametrize(
    ("series", "outlines", "message"),
    [
        (IMAGES[0], FIRST, "does not hold volumes"),
        ("cine.nii", FIRST, "open_series"),
        (ct.Stack(IMAGES[0]), FIRST, "slices or times"),
        (ct.Series(IMAGES, times=np.arange(3)), FIRST, "times"),
        (IMAGES, {3: BALL[0, 3]}, r"\(time, slice\)"),
        (IMAGES, {(6, 3): BALL[0, 3]}, "Time 6 is out of range"),
        (IMAGES, {(0, 14): BALL[0, 3]}, "Slice 14 is out of range"),
        (IMAGES, {0: BALL[0, :5]}, "5 slices"),
        (IMAGES, {(1, 3): BALL[0, 13]}, "Slice 3 at time 1: The outline is empty"),
        (IMAGES, {(0, 3): {1: ct.Outline.from_curve([(5, 5), (9, 20)])}}, "open curve"),
    ],
)
def test_bad_input_is_refused(series, outlines, message):
    with pytest.raises(ct.ContourTrackError, match=message):
        ct.track_volumes(series, outlines)


def test_divisions_are_refused(ball):
    with pytest.raises(ct.ContourTrackError, match="no object divides"):
        ball.retrack({}, divisions={1: (2, 3)})
