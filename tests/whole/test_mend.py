"""`Result.mend`: what a click changes, what it leaves, and that it is never forgotten."""

from dataclasses import replace

import numpy as np
import pytest

import napari_contourtrack as ct
from napari_contourtrack.tracking.planning.revision import revise
from tests.scenes import disc, discs, iou, line
from tests.solids import ball, dice, mask_of, scan_of, tracked

SHAPE = 34, 56, 72
EGG = ball(SHAPE, (16, 28, 28), (13, 14, 15))
LOBE = ball(SHAPE, (22, 28, 48), 7) & ~EGG
BOTH_WAYS = pytest.mark.parametrize("settings", [{}, {"network": 0}], ids=["network", "no network"])


def with_draft(scan, draft, frame, **options):
    """A result that has the draft's outlines, as if they had been tracked from the keyframe."""
    result = tracked(scan, draft, frame, **options)
    others = {t: {1: ct.Outline.from_mask(mask) if mask.any() else None} for t, mask in enumerate(draft) if t != frame}
    drawn, project = revise(result._project, others)[0], result._project
    for t in others:
        record = drawn.records[t][1]
        status = type(record.status)("tracked" if record.outline else "absent")
        project.records[t] = {1: replace(record, status=status, provisional=False)}
    return ct.Result(project)


@pytest.fixture(scope="module")
def result():
    return tracked(scan_of(45 * EGG), EGG, 16)


@BOTH_WAYS
def test_one_click_removes_a_leak_on_all_its_slices_and_leaves_the_far_side(settings):
    before = with_draft(scan_of(50 * EGG + 22 * LOBE), EGG | LOBE, 12, settings=settings)
    after = before.mend(1, outside=[(22, 28, 49)])
    assert mask_of(after)[LOBE].mean() < 0.15 and dice(mask_of(after), EGG) > 0.97
    np.testing.assert_array_equal(mask_of(after)[..., :28], EGG[..., :28])
    np.testing.assert_array_equal(mask_of(before), EGG | LOBE)
    assert after.keyframes == before.keyframes and after.clicks == [(1, (22, 28, 49), False)]


@BOTH_WAYS
def test_one_click_brings_back_a_lobe(settings):
    after = with_draft(scan_of(45 * (EGG | LOBE)), EGG, 12, settings=settings).mend(1, inside=[(22, 28, 49)])
    assert mask_of(after)[LOBE].mean() > 0.8 and dice(mask_of(after), EGG | LOBE) > 0.96


@BOTH_WAYS
@pytest.mark.parametrize("frame", [14, 50])
def test_a_click_beyond_an_end_makes_it_go_on(settings, frame):
    frames, rows, columns = np.indices((110, 40, 40))
    tube = np.hypot(rows - 20 - 4 * np.sin(frames / 14), columns - 20) <= 6
    before = with_draft(scan_of(55 * tube), tube & (frames < 12), 4, settings=settings)
    after = mask_of(before.mend(1, inside=[(frame, 20 + 4 * np.sin(frame / 14), 20)]))
    assert after.any(axis=(1, 2)).all() and dice(after, tube) > 0.85


def test_a_long_leak_goes_with_one_click():
    frames, rows, columns = np.indices((120, 44, 60))
    own, leak = (np.hypot(rows - 22, columns - middle) <= 6 for middle in (20, 35))
    before = with_draft(scan_of(55 * own + 35 * leak), own | (leak & (frames > 8)), 2)
    after = mask_of(before.mend(1, outside=[(60, 22, 35)]))
    assert after[leak].mean() < 0.1 and after[own].mean() > 0.95


def test_clicks_hold_through_clicks_retracks_and_files(result, tmp_path):
    inside, outside = [(20, 28, 47), (2, 28, 28)], [(22, 28, 36), (10, 20, 28)]

    def obeys(each):
        found = mask_of(each)
        return all(found[point] for point in inside) and not any(found[point] for point in outside)

    mended = result.mend(1, inside=inside).mend(1, outside=outside)
    assert obeys(mended) and not obeys(result)
    assert obeys(mended.mend(1, outside=[(20, 28, 46)]).mend(1, inside=[(22, 28, 35)]))
    mended.save(tmp_path / "mended.contourtrack")
    loaded = ct.load(tmp_path / "mended.contourtrack")
    assert loaded.clicks == mended.clicks and obeys(loaded)
    assert obeys(loaded.retrack({26: {1: EGG[26]}, 6: {1: EGG[6]}}))
    assert obeys(loaded.retrack({14: {1: EGG[14]}}, remove=[16]))


def test_a_store_keeps_its_clicks(tmp_path):
    mended = tracked(scan_of(45 * EGG), EGG, 16, store=tmp_path).mend(1, outside=[(22, 28, 36)])
    loaded = ct.load(tmp_path)
    assert loaded.clicks == mended.clicks and np.array_equal(loaded.labels, mended.labels)


def test_a_click_that_is_obeyed_already_changes_nothing(result):
    after = result.mend(1, inside=[(18, 28, 28)], outside=[(3, 3, 3)])
    assert np.array_equal(after.labels, result.labels) and len(after.clicks) == 2


def test_the_later_word_on_a_pixel_holds(result):
    point = 22, 28, 36
    again = result.mend(1, outside=[point]).mend(1, inside=[point])
    assert again.clicks == [(1, point, True)] and mask_of(again)[point]
    drawn = result.mend(1, outside=[point]).retrack({22: {1: EGG[22]}})
    assert not drawn.clicks and np.array_equal(mask_of(drawn)[22], EGG[22])


def test_a_click_on_a_keyframe_mends_that_outline():
    before = tracked(scan_of(50 * EGG + 22 * LOBE), EGG | LOBE, 22)
    after = before.mend(1, outside=[(22, 28, 49)])
    drawn = after.keyframes[22][1].to_mask(SHAPE[1:])
    assert iou(drawn, EGG[22]) > 0.9 and np.array_equal(drawn, mask_of(after)[22])
    assert list(after.keyframes) == [22] and after.table.status[22] == "drawn"


def test_a_click_does_not_wipe_out_a_keyframe_that_the_image_does_not_bear_out():
    small = ball(SHAPE, (16, 28, 28), 4)
    after = tracked(scan_of(0 * small), small, 16).mend(1, outside=[(16, 28, 28)])
    assert not mask_of(after)[16, 28, 28] and after.keyframes[16][1].to_mask(SHAPE[1:]).sum() > 0.2 * small[16].sum()


def test_a_click_on_a_side_outline_mends_that_outline():
    drawn = (EGG | LOBE)[:, 28]
    before = tracked(scan_of(50 * EGG + 22 * LOBE), EGG, 12, side_outlines={(1, 28): {1: drawn}})
    after = before.mend(1, outside=[(22, 28, 49)])
    mended = after.side_outlines[1, 28][1].to_mask(drawn.shape)
    assert not mended[22, 49] and np.array_equal(mended, mask_of(after)[:, 28])


def test_a_click_takes_pixels_from_a_tracked_neighbour_but_not_from_a_drawn_one():
    truth = (EGG + 2 * LOBE).astype("u1")
    before = tracked(scan_of(45 * EGG + 70 * LOBE), truth, 22)
    after = before.mend(2, inside=[(19, 28, 38)])
    assert after.labels[19, 28, 38] == 2
    areas = after.table.pivot(index="frame", columns="object", values="area")
    assert all(np.array_equal(areas[obj], mask_of(after, obj).sum(axis=(1, 2))) for obj in (1, 2))
    with pytest.raises(ct.ContourTrackError, match="drawn for object 1"):
        before.mend(2, inside=[(22, 28, 30)])


def test_a_series_is_mended_at_that_time():
    series = np.stack([scan_of(45 * EGG, seed)[::3] for seed in range(3)])
    before = ct.track_volumes(series, {(0, 5): {1: EGG[15]}}, spacing=(3, 1, 1))
    after = before.mend(1, outside=[(1, 6, 28, 39)])
    assert after.clicks == [(1, (1, 6, 28, 39), False)] and after.at_time(1).clicks == [(1, (6, 28, 39), False)]
    assert np.array_equal(after.labels[::2], before.labels[::2])
    assert before.labels[1, 6, 28, 39] and not after.retrack({(1, 5): {1: EGG[15]}}).labels[1, 6, 28, 39]


@BOTH_WAYS
def test_in_a_video_the_frames_around_the_click_are_mended_too(settings):
    path = line((36, 30), (36, 54), 9)
    stack, truth = discs(path, [centre + np.array([0, 21]) for centre in path], levels=(200, 130))
    before = with_draft(stack, truth > 0, 0, preset="video", spacing=None, settings=settings)
    after = mask_of(before.mend(1, outside=[(4, 36, 64)]))
    overlaps = np.array([iou(after[t], truth[t] == 1) for t in range(9)])
    assert overlaps[3:6].min() > 0.75 and (overlaps[1:] > overlaps[0]).all()
    np.testing.assert_array_equal(after[0], truth[0] > 0)


def test_in_a_video_a_click_finds_a_lost_object_again():
    stack, truth = discs(line((36, 25), (36, 70), 10))
    draft = (truth > 0) & (np.arange(10) < 3)[:, None, None]
    after = mask_of(with_draft(stack, draft, 0, preset="video", spacing=None).mend(1, inside=[(6, 36, 55)]))
    assert all(iou(after[t], truth[t]) > 0.8 for t in range(10))


@pytest.mark.parametrize(
    ("obj", "clicks", "cause"),
    [
        (2, {"inside": [(3, 3, 3)]}, "no object 2"),
        (1, {}, "0 clicks"),
        (1, {"inside": [(3, 3)]}, r"\(frame, row, column\)"),
        (1, {"inside": [(3, np.nan, 3)]}, "Clicks cannot be"),
        (1, {"outside": [(34, 3, 3)]}, "Frame 34 is out of range"),
        (1, {"outside": [(3, 3, -1)]}, "outside the image"),
        (1, {"inside": [(3, 3, 3)], "outside": [(3, 3, 3)]}, "both inside and outside"),
    ],
)
def test_wrong_clicks_are_refused(result, obj, clicks, cause):
    with pytest.raises(ct.ContourTrackError, match=cause):
        result.mend(obj, **clicks)


def test_an_open_curve_has_no_inside():
    stack = np.stack([200.0 * disc((40, 40), (40, 20), 20)] * 3)
    curve = ct.Outline.from_curve([(26, 6), (20, 20), (26, 34)])
    with pytest.raises(ct.ContourTrackError, match="open curve"):
        ct.track(stack, {0: curve}, method="spline-metropolis").mend(1, inside=[(1, 5, 5)])
