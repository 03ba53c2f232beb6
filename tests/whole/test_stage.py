"""The revision of slices in three dimensions, and outlines in side views."""

import tracemalloc

import dask.array as da
import numpy as np
import pytest

import napari_contourtrack as ct
from napari_contourtrack.methods import METHODS
from napari_contourtrack.networks import runtime
from tests.solids import ball, dice, mask_of, scan_of, tracked

SHAPE = 30, 48, 52
EGG = ball(SHAPE, (14, 23, 27), (10, 11, 14))
SCAN = scan_of(45 * EGG)
SIDES = {(1, 23): {1: EGG[:, 23]}, (2, 27): {1: EGG[:, :, 27]}}


@pytest.fixture(scope="module")
def plain():
    return tracked(SCAN, EGG, 14)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_where_a_solid_ends(method):
    result = tracked(SCAN, EGG, 14, method=method)
    assert dice(mask_of(result), EGG) > 0.9
    assert set(result.table.status[[0, 1, 28, 29]]) == {"absent"}
    assert (result.contours[10][1].control_points is not None) == method.startswith("spline")


def test_it_can_be_turned_off_and_is_off_as_published():
    for settings in {"whole_volume": False}, {"published": True}:
        assert mask_of(tracked(SCAN, EGG, 14, method="spline-condensation", settings=settings))[-1].any()


def test_an_object_that_the_stack_cuts_through_keeps_its_size():
    cut = EGG[:19]
    assert dice(mask_of(tracked(SCAN[:19], cut, 9))[-1], cut[-1]) > 0.92


def test_a_plain_end_is_sure(plain):
    assert plain.table.confidence[[0, 29]].min() > 0.45
    long = np.concatenate([EGG, np.zeros_like(EGG)])
    assert tracked(scan_of(45 * long), long, 14).table.confidence.iloc[-1] > 0.9


def test_both_limbs_of_an_arch_are_followed():
    frames, rows, columns = np.indices((80, 48, 80))
    bend = np.hypot(np.maximum(20 - frames, 0), columns - 40) - 14
    true = np.hypot(bend, rows - 24 - 3 * np.sin(frames / 15)) <= np.where(
        columns > 40, 6, 6 - np.clip(frames / 15 - 1, 0, 2)
    )
    found = mask_of(tracked(scan_of(40 * true, seed=3), true, int(true.sum(axis=(1, 2)).argmax())))
    assert min(dice(found[side], true[side]) for side in (np.s_[..., :40], np.s_[..., 41:])) > 0.8


def test_a_branch_that_the_passes_drop_is_followed_to_its_end():
    frames, rows, columns = np.indices((70, 44, 100))
    thick, thin = (
        np.hypot(rows - 22, columns - 24) <= 10,
        np.hypot(rows - 22, columns - 80) <= np.maximum(7 - frames / 4, 3.5),
    )
    scan = scan_of(35 * (thick | thin), seed=4, noise=8)
    assert mask_of(tracked(scan, thick | thin, 0, settings={"whole_volume": False}))[45:][thin[45:]].mean() < 0.2
    assert mask_of(tracked(scan, thick | thin, 0))[45:][thin[45:]].mean() > 0.7


def test_a_tube_that_fades_for_a_while_is_not_surely_absent_beyond():
    frames, rows, columns = np.indices((70, 44, 44))
    true = np.hypot(rows - 22, columns - 22 - 3 * np.sin(frames / 12)) <= 5
    contrast = 45 * true * (1 - np.exp(-(((frames - 28) / 4) ** 2)))
    beyond = tracked(scan_of(contrast, seed=2), true, 6).table[42:]
    assert not ((beyond.status == "absent") & (beyond.confidence > 0.6)).any()


def test_without_the_network_no_weights_are_used(monkeypatch):
    monkeypatch.setattr(runtime, "_session", None)
    result = tracked(SCAN, EGG, 14, settings={"network": 0}, side_outlines=SIDES)
    assert dice(mask_of(result), EGG) > 0.88
    assert not mask_of(result.mend(1, outside=[(11, 20, 20)]))[11, 20, 20]


def test_a_new_keyframe_changes_only_its_own_side_and_equals_a_fresh_run(plain):
    again = plain.retrack({20: {1: EGG[20]}})
    assert all(again.contours[frame] == plain.contours[frame] for frame in range(15))
    fresh = ct.track(SCAN, again.keyframes, preset="slices", spacing=(1, 1, 1))
    np.testing.assert_array_equal(again.labels, fresh.labels)


def test_chunks_and_a_store_change_nothing(plain, tmp_path):
    tracked(da.from_array(SCAN, (4, 20, 30)), EGG, 14, store=tmp_path)
    np.testing.assert_array_equal(ct.load(tmp_path, stack=SCAN).labels, plain.labels)


@pytest.mark.parametrize("stop", [10, 24])
def test_a_store_that_was_stopped_ends_the_same(plain, tmp_path, stop):
    def progress(done, total):
        if done == stop:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tracked(SCAN, EGG, 14, store=tmp_path, progress=progress)
    np.testing.assert_array_equal(ct.load(tmp_path).retrack({}).labels, plain.labels)


def test_progress_counts_each_frame_once():
    seen = []
    tracked(SCAN, EGG, 14, progress=lambda done, total: seen.append((done, total)))
    assert seen == [(done, 29) for done in range(1, 30)]


def test_memory_does_not_follow_the_stack():
    def peak(frames):
        def chunk(block_id=None):
            image = np.full((1, 512, 512), 80, "f4")
            image[:, 200:248, 200:252] = SCAN[min(block_id[0], len(SCAN) - 1)]
            return image

        scan = da.map_blocks(chunk, chunks=((1,) * frames, (512,), (512,)), meta=np.empty((0, 0, 0), "f4"))
        outline = np.pad(EGG[14], ((200, 264), (200, 260)))
        tracemalloc.start()
        ct.track(scan, {14: {1: outline}}, preset="slices", spacing=(1, 1, 1))
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    assert peak(1000) < peak(60) + 30e6  # the longer stack has 1,000 MB


def test_side_outlines_come_back_as_drawn_and_end_what_cannot_be_seen():
    true = ball((44, 48, 48), (21, 24, 24), (17, 9, 9))
    unseen, sides = scan_of(2 * true), {(1, 24): {1: true[:, 24]}, (2, 24): {1: true[:, :, 24]}}
    found = mask_of(tracked(unseen, true, 21, side_outlines=sides))
    assert np.array_equal(found[:, 24], true[:, 24]) and np.array_equal(found[:, :, 24], true[:, :, 24])
    assert dice(found, true) > max(0.87, dice(mask_of(tracked(unseen, true, 21)), true) + 0.03)


@pytest.mark.parametrize("place", SIDES)
def test_a_side_outline_may_be_the_only_one(place, tmp_path):
    result = ct.track(SCAN, {}, spacing=(1, 1, 1), side_outlines={place: SIDES[place]})
    assert dice(mask_of(result), EGG) > 0.88 and not result.keyframes
    result.save(tmp_path / "side.contourtrack")
    loaded = ct.load(tmp_path / "side.contourtrack")
    assert loaded.side_outlines == result.side_outlines and loaded.volumes.equals(result.volumes)
    for name in "labels.nii.gz", "table.csv", "overview.png", "movie.mp4", "outlines.geojson":
        loaded.export(tmp_path / name)


def test_side_outlines_are_added_held_and_taken_back(plain):
    cut = EGG[:, 23] & (np.arange(30)[:, None] < 20)
    added = plain.retrack({}, side_outlines={(1, 23): {1: cut}})
    assert np.array_equal(mask_of(added.retrack({8: {1: EGG[8]}}))[:, 23], cut)
    np.testing.assert_array_equal(added.retrack({}, side_outlines={(1, 23): {}}).labels, plain.labels)


def test_a_side_outline_takes_its_pixels_from_another_object(plain):
    other = ball(SHAPE, (7, 23, 33), 4)
    labels = np.asarray(plain.retrack({}, side_outlines={(1, 23): {2: other[:, 23]}}).labels)
    assert np.array_equal(labels[:, 23] == 2, other[:, 23])


def test_side_outlines_lie_across_the_frames_whichever_axis_is_tracked():
    result = ct.track(np.moveaxis(SCAN, 0, 2), {14: {1: EGG[14]}}, axis=2, side_outlines=SIDES)
    assert np.array_equal(mask_of(result)[23].T, EGG[:, 23])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"side_outlines": {(0, 3): {1: EGG[3]}}}, "across axis 0"),
        ({"side_outlines": {(1, 48): {1: EGG[:, 23]}}}, "no index 48"),
        ({"side_outlines": {(2, 23): {1: EGG[:, 23]}}}, r"\(2, 23\).*shape \(30, 52\)"),
        ({"side_outlines": {23: {1: EGG[:, 23]}}}, "by plane"),
        ({"side_outlines": SIDES, "preset": "video"}, "for one volume"),
        ({"side_outlines": SIDES, "frames": range(10, 20)}, "Widen `frames`"),
    ],
)
def test_wrong_side_outlines_are_refused(options, cause):
    with pytest.raises(ct.ContourTrackError, match=cause):
        tracked(SCAN, EGG, 14, **options)
