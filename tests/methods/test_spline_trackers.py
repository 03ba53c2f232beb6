"""What all three B-spline methods must do."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import napari_contourtrack as ct
from benchmarks import spline_scenes as scenes
from napari_contourtrack.imaging.field import Field
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.methods import find_method, resolve_settings
from napari_contourtrack.methods.protocol import SpanInputs
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.model.outline import bounds, mask_on
from tests.scenes import disc, discs, iou, line, mean_iou, texture

every_method = pytest.mark.parametrize("method", ["spline-cues", "spline-metropolis", "spline-condensation"])
STACK, TRUTH = discs(line((30, 30), (36, 42), 5))


def follow(method, stack, first, frame=0, **options):
    return ct.track(stack, {frame: {1: first}}, method=method, **options)


def tracker_of(method, image=STACK[0], **settings):
    outline = ct.Outline.from_mask(TRUTH[0])
    frame = Frame.of(image / 255).levelled(bounds(outline))
    tracker = find_method(method).tracker(
        resolve_settings(method, None, settings), SpanInputs(Keyframe(frame, outline))
    )

    def step(state, image):
        following = replace(Frame.of(image / 255, 1), levels=frame.levels)
        return tracker.step(state, following, np.random.default_rng(0))

    return tracker, step


@every_method
@pytest.mark.parametrize(("channels", "preset"), [(1, None), (2, "slices"), (3, "video"), (6, "satellite")])
def test_any_channels_are_tracked_both_ways_with_control_points(method, channels, preset):
    stack = STACK[..., None] * np.linspace(1, 0.4, channels)
    result = follow(
        method, stack, TRUTH[2] > 0, frame=2, channel_axis=-1, preset=preset, settings={"whole_volume": False}
    )
    assert mean_iou(result.labels, TRUTH) > 0.88
    assert all(len(result.contours[frame][1].control_points[0]) >= 8 for frame in (0, 4))


@every_method
def test_parts_and_holes_are_kept(method):
    def shape(shift):
        ring = disc((70, 110), (35, 30 + shift), 20) & ~disc((70, 110), (35, 30 + shift), 10)
        return ring | disc((70, 110), (35, 75 + shift), 9)

    truth = np.array([shape(shift) for shift in range(0, 8, 2)])
    result = follow(method, truth + 0.05 * texture(truth.shape, 0), truth[0])
    assert sorted(map(len, result.contours[3][1].parts)) == [1, 2]
    assert iou(result.labels[3], truth[3]) > 0.85


@every_method
@pytest.mark.parametrize(
    "profile", [np.tanh, lambda d: np.exp(-(d**2) / 3), lambda d: -np.exp(-(d**2) / 3)], ids=["edge", "bright", "dark"]
)
def test_an_open_curve_follows_an_edge_or_a_line_and_stays_open(method, profile):
    def height(frame, columns):
        return 25 + 1.5 * frame + (6 + frame) * np.sin(columns / 18)

    rows, columns = np.indices((70, 100))
    stack = np.array([profile(rows - height(frame, columns)) for frame in range(5)]) + 0.04 * texture(
        (5, 70, 100), 0, 0.7
    )
    along = np.linspace(15, 85, 12)
    curve = follow(method, stack, ct.Outline.from_curve(np.c_[height(0, along), along])).contours[4][1]
    assert not curve.closed
    assert curve.control_points is not None
    assert np.ptp(curve.rings[0][:, 1]) > 55
    assert np.abs(curve.rings[0][:, 0] - height(4, curve.rings[0][:, 1])).mean() < 0.7


@every_method
def test_on_constant_frames_the_outline_stays(method):
    assert iou(follow(method, np.full(STACK.shape, 7), TRUTH[0] > 0).labels[-1], TRUTH[0]) > 0.8


@every_method
def test_missing_pixels_and_a_missing_frame_are_bridged(method):
    stack = STACK.astype(float)
    stack[1:, 28:33], stack[2] = np.nan, np.nan
    assert iou(follow(method, stack, TRUTH[0] > 0).labels[-1], TRUTH[-1]) > 0.8


@every_method
def test_an_object_of_three_pixels_is_followed(method):
    truth = np.zeros((4, 20, 20), bool)
    for frame in range(4):
        truth[frame, (8, 8, 9), np.add((6, 7, 6), frame)] = True
    assert iou(follow(method, truth + 0.02 * texture(truth.shape, 0), truth[0]).labels[-1], truth[-1]) >= 0.4


@every_method
def test_an_object_is_followed_over_the_border_and_then_is_gone(method):
    stack, truth = discs(line((6, 96), (6, 144), 13))
    labels = np.asarray(follow(method, stack, truth[0] > 0).labels)
    assert iou(labels[5], truth[5]) > 0.75
    assert not labels[-2:].any()


@every_method
@pytest.mark.parametrize(
    "corners",
    [[(20, 20), (20, 42), (42, 30)], [(20, 20), (40, 40), (40, 40), (20, 40), (40, 20)]],
    ids=["triangle", "bow tie"],
)
def test_awkward_polygons_are_tracked(method, corners):
    labels = np.asarray(follow(method, STACK[:3], np.array(corners)).labels[2]) > 0
    assert labels.sum() > 100
    assert TRUTH[2][labels].mean() > 0.7


@every_method
def test_a_state_is_plain_data_that_a_step_leaves_alone(method):
    tracker, step = tracker_of(method)
    state = step(tracker.start(), STACK[1])[0]
    saved = pickle.dumps(state)
    outline = step(state, STACK[2])[1].outline
    assert outline == step(pickle.loads(saved), STACK[2])[1].outline
    assert iou(outline.to_mask(STACK.shape[1:]), TRUTH[2]) > 0.85
    assert pickle.dumps(state) == saved


@every_method
def test_log_odds_agree_with_the_outline_and_are_flatter_with_nothing_to_see(method):
    tracker, step = tracker_of(method)
    clear, blank = (step(tracker.start(), image)[1] for image in (STACK[1], np.full(STACK[1].shape, 120)))
    assert np.array_equal(clear.log_odds.values > 0, mask_on(clear.outline, clear.log_odds.grid))
    assert (np.abs(blank.log_odds.values) < 2).sum() > 1.5 * (np.abs(clear.log_odds.values) < 2).sum()
    assert len(set(clear.extras.particles)) == 8


@every_method
def test_what_a_rival_takes_is_given_up(method):
    blank = np.zeros_like(STACK[0])
    tracker, step = tracker_of(method, blank)
    state, estimate = step(tracker.start(), blank)
    grid = estimate.log_odds.grid
    left_of = (35 - grid.left - grid.step * np.arange(grid.shape[1])).astype(np.float32)
    state = tracker.concede(state, Field(grid, np.minimum(estimate.log_odds.values, left_of)))
    assert step(state, blank)[1].outline.rings[0][:, 1].max() < 39.5  # it was 42


def test_an_outline_drawn_far_beyond_the_frame_is_followed_within_it():
    stack = np.array([np.tile(np.arange(60) > 29.5 + 2 * frame, (40, 1)) for frame in range(3)])
    result = follow("spline-cues", stack, np.array([(-9e4, 29.5), (9e4, 29.5), (0, 9e4)]))
    assert iou(result.labels[2], stack[2]) > 0.95


def test_fused_passes_have_control_points_too():
    result = ct.track(STACK, {0: TRUTH[0], 4: TRUTH[4]}, method="spline-cues")
    assert result.contours[2][1].control_points is not None
    assert mean_iou(result.labels, TRUTH) > 0.9


def test_only_sweeps_report_a_rejection_ratio_and_without_them_it_is_condensation():
    assert follow("spline-metropolis", STACK[:3], TRUTH[0] > 0).table["rejection_ratio"][1:].between(0.2, 0.95).all()
    plain = follow("spline-condensation", STACK[:3], TRUTH[0] > 0)
    settings = {"sweeps": 0, "particles": 200, "shape_space": "affine"}
    assert "rejection_ratio" not in plain.table
    assert follow("spline-metropolis", STACK[:3], TRUTH[0] > 0, settings=settings).contours[2] == plain.contours[2]


def test_training_shapes_widen_the_affine_space_and_sweeps_refine_it():
    scene = scenes.swimmer(frames=12)
    training = [
        ct.Outline([3 * np.roll(outline.rings[0], 17, axis=0)[::-1]]) for outline in scenes.swimmer().truth[::3]
    ]

    def error(space, particles, sweeps):
        settings = {"shape_space": space, "particles": particles, "sweeps": sweeps}
        return scene.errors(scene.track("spline-metropolis", training=training, settings=settings)).mean()

    assert error("training", 200, 0) < 0.5 * error("affine", 200, 0)
    assert error("training", 8, 4) < 0.5 * error("training", 8, 0)


def test_the_training_space_needs_training_shapes():
    with pytest.raises(ct.ContourTrackError, match="needs training shapes"):
        follow("spline-metropolis", STACK, TRUTH[0] > 0, settings={"shape_space": "training"})


def test_the_papers_own_form_of_the_cues_tracks_too():
    """With one shape it is an affine tracker: as good as the disc's own outline, put in the right place."""
    labels = follow("spline-cues", STACK, TRUTH[0] > 0, settings={"published": True}).labels
    assert min(map(iou, labels, TRUTH)) > 0.88
