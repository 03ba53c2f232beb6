"""Going on with a result when its stack has gained frames."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import tifffile

import napari_contourtrack as ct
from tests.discs import Counted, disc, drifting
from tests.storms import storm

STACK, TRUTH = drifting(12, objects=2)


def overlap(first, second):
    return (first & second).sum() / (first | second).sum()


@pytest.fixture(scope="module")
def start():
    return ct.track(STACK[:6], {1: TRUTH[1]}, names={1: "left"})


def write_frames(folder, frames):
    folder.mkdir(exist_ok=True)
    for frame in frames:
        tifffile.imwrite(folder / f"t{frame:02}.tif", STACK[frame])


def test_earlier_frames_stay_and_new_ones_are_tracked(start):
    longer = start.extend(STACK)
    labels = np.asarray(longer.labels)
    np.testing.assert_array_equal(labels[:6], start.labels)
    pd.testing.assert_frame_equal(
        longer.table[:12][["status", "area", "confidence"]], start.table[["status", "area", "confidence"]]
    )
    assert min(overlap(labels[t] == k, TRUTH[t] == k) for t in range(6, 12) for k in (1, 2)) > 0.85
    assert (list(longer.keyframes), longer.names, len(start.labels)) == ([1], {1: "left"}, 6)
    assert longer.table["confidence"][12:].max() <= start.table["confidence"][10:].max()


def test_only_the_new_frames_and_two_old_ones_are_read():
    stack, truth = drifting(40)
    result, counted = ct.track(stack[:37], {0: truth[0]}), Counted(stack, (1, -1, -1))
    result.extend(counted.array)
    assert counted.frames() == {0, 36, 37, 38, 39}  # the first tells whether it is the same stack


def test_a_correction_reaches_across_the_old_end(start):
    longer = start.extend(STACK)
    assert longer.retrack({}).table.equals(longer.table)
    mended = longer.retrack({9: {1: None}})
    assert mended.table.query("object == 1")["status"].tolist()[9:] == ["absent"] * 3
    np.testing.assert_array_equal(np.asarray(mended.labels) == 2, np.asarray(longer.labels) == 2)


def test_an_object_that_has_ended_stays_absent():
    result = ct.track(STACK[:5], {0: TRUTH[0], 3: {1: None}}).extend(STACK[:8]).extend(STACK)
    assert result.table.query("object == 1")["status"].tolist()[3:] == ["absent"] * 9
    assert (result.table.query("object == 2")["status"][1:] == "tracked").all()


def test_frames_along_another_axis_and_with_channels():
    film = np.moveaxis(np.stack([STACK, STACK // 2], -1), (0, 3), (3, 0))
    result = ct.track(film[..., :5], {0: TRUTH[0]}, axis=3, channel_axis=0).extend(film[..., :8])
    assert overlap(np.asarray(result.labels)[..., 7] == 1, TRUTH[7] == 1) > 0.85


@pytest.mark.parametrize(
    ("stack", "message"),
    [
        (STACK[:4], "more frames at its end"),
        (STACK[:, :40], "more frames at its end"),
        (STACK[::-1, ::-1] // 2, "does not begin with the one that was tracked"),
        (None, "did not come from files"),
    ],
)
def test_another_stack_is_refused(start, stack, message):
    with pytest.raises(ct.ContourTrackError, match=message):
        start.extend(stack)


@pytest.mark.parametrize("stored", [False, True])
def test_a_project_opens_when_its_folder_has_grown_and_goes_on(tmp_path, stored):
    write_frames(tmp_path / "film", range(5))
    saved = tmp_path / ("store" if stored else "a.contourtrack")
    first = ct.track(ct.open_stack(tmp_path / "film"), {0: TRUTH[0]}, store=saved if stored else None)
    if not stored:
        first.save(saved)
    write_frames(tmp_path / "film", range(5, 8))
    if stored:
        with pytest.raises(ct.ContourTrackError, match="on a shorter stack"):
            ct.track(ct.open_stack(tmp_path / "film"), {0: TRUTH[0]}, store=saved)
    with pytest.warns(UserWarning, match="film has gained 3 frames"):
        loaded = ct.load(saved)
    assert loaded.measure().equals(first.measure())
    longer = loaded.extend()
    if not stored:
        longer.save(saved)
    assert ct.load(saved).table.equals(longer.table) and len(longer.table) == 16
    np.testing.assert_array_equal(first.labels, np.asarray(longer.labels)[:5])


def test_a_store_of_an_array_keeps_the_new_pixels(tmp_path):
    longer = ct.track(STACK[:4], {0: TRUTH[0]}, store=tmp_path).extend(STACK[:7])
    assert ct.load(tmp_path).measure().equals(longer.measure())


def test_a_file_that_arrives_late_is_not_taken_for_a_new_frame(tmp_path):
    write_frames(tmp_path / "film", [0, 1, 10, 11])
    result = ct.track(ct.open_stack(tmp_path / "film"), {0: TRUTH[0]})
    write_frames(tmp_path / "film", [2])
    with pytest.raises(ct.ContourTrackError, match="Add frames only at its end"):
        result.extend()


def test_a_time_lapse_keeps_its_lineage():
    sample = ct.samples.colony(frames=20, size=128)
    film, truth = sample.stack.data, sample.truth
    whole = ct.track(film, sample.outlines, preset="cells")
    result = ct.track(film[:4], sample.outlines, preset="cells")
    for stop in range(8, 21, 4):
        before, result = result, result.extend(film[:stop])
        np.testing.assert_array_equal(np.asarray(result.labels)[: stop - 4], before.labels)
    assert 0 < len(result.events) == len(whole.events)
    assert len(np.unique(np.asarray(result.labels)[-1])) == len(np.unique(truth[-1]))
    assert result.retrack({}).lineage.equals(result.lineage)


def test_linked_masks_go_on_with_their_ids():
    masks = np.array([np.where(each, 3 - each if t % 2 else each, 0) for t, each in enumerate(TRUTH)])
    masks[9:, :8, :8][:, disc((8, 8), 4, 4, 3)] = 5
    result = ct.link(STACK[:6], masks[:6])
    with pytest.raises(ct.ContourTrackError, match="Give those of all frames"):
        result.extend(STACK)
    np.testing.assert_array_equal(result.extend(STACK, masks=masks).labels, np.where(masks == 5, 3, TRUTH))


def test_a_storm_ends_up_where_it_does_when_all_frames_are_there(tmp_path):
    made = storm(np.arange(9) * 2, pixel_km=10, eye=False, speed=25)
    stacks = [replace(made, kelvin=made.kelvin[:stop], hours=made.hours[:stop]).stack for stop in (7, 8, 9)]
    ct.track(stacks[0], {0: made.disc()}, preset="cyclone").save(tmp_path / "a.contourtrack")
    table = ct.load(tmp_path / "a.contourtrack").extend(stacks[1]).extend(stacks[2]).table
    whole = ct.track(made.stack, {0: made.disc()}, preset="cyclone").table
    np.testing.assert_array_equal(table["time"], made.stack.times)
    centre = ["centre_row", "centre_column"]
    assert np.hypot(*(table[centre] - whole[centre]).iloc[-1]) * made.pixel_km < 15
    assert table["centre_error"].iloc[-1] == pytest.approx(whole["centre_error"].iloc[-1], rel=0.2)


def test_volumes_through_time_gain_times():
    volumes = np.repeat(STACK[:4, None], 3, axis=1)
    result = ct.track_volumes(volumes[:2], {(0, 1): TRUTH[0]})
    labels = np.asarray(result.extend(volumes).labels)
    np.testing.assert_array_equal(labels[:2], result.labels)
    assert overlap(labels[3, 1] == 1, TRUTH[3] == 1) > 0.8
