"""What both level-set filters must do, and survive."""

import pickle

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import napari_contourtrack as ct
from benchmarks import level_set_scenes as scenes
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.methods import find_method, resolve_settings
from napari_contourtrack.methods.protocol import Keyframe, SpanInputs
from napari_contourtrack.model.presets import PRESETS

PRIOR, FLOW = "level-set-prior", "level-set-flow"
PLACES = scenes.PLACES[:64, :64]
both = pytest.mark.parametrize("method", [PRIOR, FLOW])


def discs(start=28 + 32j, step=2, radius=11, frames=5):
    return np.array([np.abs(PLACES - start - step * frame) < radius for frame in range(frames)])


def filmed(truth):
    return np.random.default_rng(0).normal(0.3 + 0.4 * truth, 0.03)


def track(method, stack, drawn, frame=0, settings=None, **options):
    return ct.track(
        stack, {frame: drawn.astype(int)}, method=method, settings={"particles": 10} | (settings or {}), **options
    )


def overlap(result, truth, obj=1):
    found = np.asarray(result.labels) == obj
    return (found & truth).sum() / (found | truth).sum()


@both
@pytest.mark.parametrize("preset", [None, *(name for name in PRESETS if name != "cyclone")])  # that has its own tracker
def test_every_preset_follows_a_disc_both_ways(method, preset):
    truth = discs()
    assert overlap(track(method, filmed(truth), truth[2], 2, preset=preset), truth) > 0.9


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        (PRIOR, {"prior": "pca", "own_shape": 1, "best_shape_weight": 0, "pose_noise": 0}),
        (PRIOR, {"particles": 1, "neighbours": 20, "texture": True, "network": 10}),
        (FLOW, {"particles": 1, "normal_noise": 0, "tangential_noise": 0, "photometry": 0}),
    ],
)
def test_extreme_settings_follow_a_disc(method, settings):
    truth = discs()  # an outline that stays scores .63
    assert overlap(track(method, filmed(truth), truth[0], settings=settings), truth) > 0.85


@both
@pytest.mark.parametrize("channels", [2, 3, 7])
def test_one_telling_channel_is_enough(method, channels):
    truth = discs()
    stack = np.random.default_rng(0).normal(0.5, 0.03, (*truth.shape, channels))
    stack[..., 0] += 0.3 * truth
    stack[..., 1] -= 0.3 * truth  # so that the grey image is flat
    assert overlap(track(method, stack, truth[0], channel_axis=-1), truth) > 0.8


@both
@pytest.mark.parametrize("value", [7.0, np.nan])
def test_frames_that_say_nothing_leave_the_outline_where_it_is(method, value):
    truth = discs(step=0)
    stack = np.full(truth.shape, value)
    stack[0] = 7
    assert overlap(track(method, stack, truth[0]), truth) > 0.8


@both
def test_a_gap_in_the_data_does_not_cut_the_object(method):
    truth = discs()
    stack = filmed(truth)
    stack[1:, 30:34] = np.nan
    assert overlap(track(method, stack, truth[0]), truth) > 0.87


@both
def test_three_pixels_are_followed(method):
    truth = np.zeros((5, 64, 64), bool)
    for frame in range(5):
        truth[frame, (30, 30, 31), np.add((30, 31, 30), frame // 2)] = True
    assert overlap(track(method, filmed(truth), truth[0]), truth) > 0.6


@both
def test_a_thin_line_is_followed_and_one_too_thin_for_the_grid_is_reported_missing(method):
    rows, columns = np.indices((80, 80))
    truth = np.array([(np.abs(columns - rows - shift) < 2) & (np.abs(rows - 40) < 25) for shift in (0, 2, 4)])
    assert overlap(track(method, filmed(truth), truth[0]), truth) > 0.7
    hairline = np.repeat(np.eye(300, dtype=bool)[None], 2, axis=0)
    result = track(method, filmed(hairline), hairline[0])
    assert result.table["status"][1] == "absent" or result.lost == [(1, 1)]


@both
def test_an_object_on_the_border_is_followed_until_it_has_left(method):
    truth = discs(start=56 + 32j, step=3, frames=10)
    labels = np.asarray(track(method, filmed(truth), truth[0]).labels) > 0
    assert (labels & truth).sum() / (labels | truth).sum() > 0.8
    assert not labels[-2:].any()


@both
def test_parts_and_holes_stay(method):
    truth = discs(20 + 24j, 1, 15) & ~discs(20 + 24j, 1, 7) | discs(48 + 48j, 1, 7)
    result = track(method, filmed(truth), truth[0])
    assert sorted(map(len, result.contours[4][1].parts)) == [1, 2]
    assert overlap(result, truth) > 0.88


@both
def test_touching_objects_of_one_grey_keep_apart(method):
    left, right = discs(20 + 32j, 1, frames=10), discs(39 + 32j, 1, frames=10)
    right &= ~left
    result = track(method, filmed(left | right), left[0] + 2 * right[0])
    assert min(overlap(result, left, 1), overlap(result, right, 2)) > 0.8


@both
def test_a_step_leaves_its_state_alone_and_repeats_from_a_copy(method):
    truth = discs()
    stack = filmed(truth)
    inputs = SpanInputs(Keyframe(Frame.of(stack[0]), ct.Outline.from_mask(truth[0])))
    tracker = find_method(method).tracker(resolve_settings(method, None, {"particles": 6}), inputs)
    state, _ = tracker.step(tracker.start(), Frame.of(stack[1], 1), np.random.default_rng(0))
    states = (state, pickle.loads(pickle.dumps(state)), state)
    first, *others = (tracker.step(each, Frame.of(stack[2], 2), np.random.default_rng(1))[1] for each in states)
    assert all(np.array_equal(first.log_odds.values, other.log_odds.values) for other in others)
    assert len(first.extras.particles) == 6
    assert all((shown.to_mask((64, 64)) == truth[2]).mean() > 0.98 for shown in first.extras.particles)


@both
def test_the_spread_lies_along_the_outline(method):
    truth = discs()
    result = track(method, filmed(truth), truth[0])
    spread, typical = np.asarray(result.images["spread"][4]), result.table["spread"].iloc[4]
    rim = np.abs(np.abs(PLACES - 36 - 32j) - 11)
    assert 0.3 * typical < spread[rim < 1].max() < 3 * typical
    assert spread[rim > 5].max() < 1e-3
    assert spread[(rim > 1) & (rim < 2)].mean() < spread[rim < 0.5].mean() / 2


@pytest.mark.parametrize("keyframe", [0, 4])
def test_outlines_between_frames_lie_on_the_objects_way(keyframe):
    scene = scenes.darting(0)
    result = track(FLOW, scene.stack[:5], scene.truth[keyframe], keyframe, {"between_frames": 3})
    assert sum(len(records[1].extras.between) for records in (result._project.records[k] for k in range(5))) == 12
    for time in (1.25, 2.5):
        row, column = np.argwhere(result.outline_at(time, 1).to_mask((128, 128))).mean(axis=0)
        assert abs(column + 1j * row - (64 + 64j + 30 * np.exp(0.25j * time))) < 1


def test_an_object_that_dwindles_away_has_ended_and_is_not_lost():
    truth = np.concatenate([discs(step=0, radius=radius, frames=1) for radius in (*range(9, 0, -1), 0, 0, 0, 0)])
    assert track(FLOW, filmed(truth), truth[0]).table["status"].iloc[-1] == "absent"


def test_one_object_splits_and_merges_again():
    result = scenes.dividing(1).track(FLOW, particles=10)
    assert [len(result.contours[frame][1].parts) for frame in (1, 12, 24)] == [1, 2, 1]


@pytest.mark.filterwarnings("error::UserWarning")
def test_contours_that_leak_out_of_the_frame_stop_growing():
    """A camera follows a grey disc past a ground with like patches, which draw the contours out of the frame."""
    rng, mask = np.random.default_rng(3), np.hypot(*(np.mgrid[:96, :128] - np.reshape((48, 64), (2, 1, 1)))) < 12
    ground = gaussian_filter(rng.normal(0, 1, (96, 928)), 2)
    ground = 100 + 40 * ground / ground.std()
    stack = np.array([np.where(mask, 150, ground[:, 8 * k : 8 * k + 128]) for k in range(80)])
    result = ct.track(stack + rng.normal(0, 5, stack.shape), {0: mask}, method="level-set-flow", preset="video")
    records = result._project.records
    rings = [ring for frame in records for outline in records[frame][1].extras.particles for ring in outline.rings]
    beyond = max(np.maximum(-ring, ring - (96, 128)).max() for ring in rings)
    assert 20 < beyond < 30  # they get as far as the disc is wide
