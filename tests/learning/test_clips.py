"""What is read from finished stacks, and what is held back. None of this trains."""

import gc
import tracemalloc

import dask.array as da
import numpy as np
import pytest
import torch

import napari_contourtrack as ct
from napari_contourtrack.learning.holding_back import folds_of
from napari_contourtrack.learning.survey import Survey
from napari_contourtrack.learning.trials import trials_of
from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.legend import Legend
from napari_contourtrack.networks.training import step_losses
from napari_contourtrack.networks.training.clips import varied
from napari_contourtrack.networks.training.rollouts import rollouts
from tests.organs import WIDEST, patient
from tests.scenes import disc

STACK, TRUTH = patient(1)
AREAS = TRUTH.sum(axis=(1, 2))


def clips_of(finished, preset="slices"):
    def work():
        clips.extend((yield from Survey.of(finished, preset).clips(np.random.default_rng(0))))

    clips = []
    list(work())
    return clips


def only(frames):
    return TRUTH * np.isin(np.arange(len(TRUTH)), frames)[:, None, None]


def test_a_clip_holds_the_object_in_place_and_knows_where_it_has_ended():
    (clip,) = clips_of([(STACK, TRUTH * np.uint64(2**40))])
    assert clip.obj == 2**40 and clip.areas.tolist() == AREAS.tolist()
    np.testing.assert_array_equal(clip.image[WIDEST, ..., 0] > 0.5, clip.mask(WIDEST))


@pytest.mark.parametrize(
    ("frames", "known"), [([1, 3, 5, 7], [1, 3, 5, 7]), ([1, 2, 3, 4], [0, 1, 2, 3, 4]), ([2, 3, 5, 6], [2, 3, 5, 6])]
)
def test_only_labelled_frames_are_known_and_the_ends_towards_which_it_tapers(frames, known):
    (clip,) = clips_of([(STACK, only(frames))])
    assert clip.areas[np.isfinite(clip.areas)].tolist() == AREAS[known].tolist()


def test_a_frame_that_is_not_labelled_teaches_nothing():
    rng = np.random.default_rng(0)
    episodes = rollouts(varied(clips_of([(STACK, only([1, 3, 5, 7]))]), rng), rng)
    _, truth, counted = map(torch.from_numpy, (each[None] for each in next(episodes).ask(32)))
    log_odds, scores = torch.ones(1, 32, 32, requires_grad=True), torch.ones(1, 2, requires_grad=True)
    step_losses._loss(log_odds, scores, truth, counted)[0].backward()
    assert not log_odds.grad.any() and not scores.grad.any()


def test_outlines_by_frame_can_state_an_absence():
    outlines = {frame: TRUTH[frame] for frame in (2, 3, 4, 5)} | {6: {1: None}}
    (clip,) = clips_of([(STACK, outlines)])
    assert clip.areas[-5:].tolist() == [*AREAS[2:6], 0]


def test_results_and_saved_projects_bring_their_preset_and_axis(tmp_path):
    result = ct.track(np.moveaxis(STACK, 0, 2), dict(enumerate(TRUTH[1:-1], 1)), axis=2, preset="slices")
    result.save(tmp_path / "first.contourtrack")
    clips = clips_of([result, tmp_path / "first.contourtrack"], preset=None)
    assert [(clip.slices, clip.areas[1:-1].tolist()) for clip in clips] == [(True, AREAS[1:-1].tolist())] * 2


def test_of_volumes_through_time_the_one_that_was_drawn_is_taken():
    outlines = {(1, frame): TRUTH[frame] for frame in range(1, 8)}
    (clip,) = clips_of([ct.track_volumes(np.stack([patient(2)[0], STACK]), outlines)], preset=None)
    assert clip.slices and clip.areas[1:-1].tolist() == AREAS[1:-1].tolist()
    np.testing.assert_array_equal(clip.image[WIDEST, ..., 0] > 0.5, clip.mask(WIDEST))


def test_a_large_object_is_shrunk_and_missing_values_are_filled():
    labels = np.stack([disc((600, 700), (300, 350), 200)] * 5)
    stack = np.where(labels, 1e9 + 900, 1e9)
    stack[2] = np.nan
    (clip,) = clips_of([(stack, labels)])
    assert max(clip.cover.shape) < 200 and np.isfinite(clip.image).all()
    assert np.isnan(clip.areas).tolist() == [False, False, True, False, False]
    assert np.mean((clip.image[0, ..., 0] > 0.5) != clip.mask(0)) < 0.001


def test_memory_does_not_follow_the_length_of_a_stack(monkeypatch):
    monkeypatch.setattr("napari_contourtrack.learning.clips.MOST_CLIPS", 2)

    def peak(frames):
        frame = da.from_array(np.pad(TRUTH[WIDEST], 200))
        labels = da.broadcast_to(frame, (frames, *frame.shape), chunks=(1, *frame.shape))
        usual = gc.get_threshold()
        gc.set_threshold(500, 1, 1)  # dask's garbage is no memory that is held
        gc.collect()
        tracemalloc.start()
        clips_of([(labels * 100, labels)])
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
            gc.set_threshold(*usual)

    peak(8)
    assert peak(480) < 1.3 * peak(96)


@pytest.mark.parametrize("stacks", [1, 2, 7])
def test_no_frame_that_is_scored_was_shown_and_each_is_shown_to_some_fold(stacks):
    clips = clips_of([patient(seed) for seed in range(stacks)])
    folds, ever = folds_of(clips, np.random.default_rng(0)), set()
    for fold in folds:
        shown = {(clip.stack, frame) for clip in fold.shown for frame in np.flatnonzero(np.isfinite(clip.areas))}
        scored = {(each.clip.stack, frame) for each in trials_of(fold) for frame in np.flatnonzero(each.scored)}
        assert scored and not scored & shown
        ever |= shown
    assert len(ever) == stacks * len(STACK)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ({1: "Liver", 2: "spleen"}, {1: "Liver", 2: "spleen"}),
        ({1: "Spleen", 2: "liver"}, {1: "spleen", 2: "Liver"}),
        ({2: "liver"}, {1: "spleen", 2: "Liver"}),
        ({1: "kidney"}, {1: "kidney", 2: "spleen"}),
    ],
)
def test_objects_of_several_stacks_are_matched_by_name(names, expected):
    """`expected` is what the second stack's objects are learnt as."""
    masks = {1: disc(STACK.shape[1:], (12, 12), 5), 2: disc(STACK.shape[1:], (30, 30), 9)}
    finished = [
        (STACK, Outlines(dict.fromkeys(range(3), masks), Legend(each))) for each in ({1: "Liver", 2: "spleen"}, names)
    ]
    learnt_as = Survey.of(finished, "slices").names
    found = {learnt_as[clip.obj]: clip.areas[0] for clip in clips_of(finished) if clip.stack == 1}
    assert found == {expected[obj]: mask.sum() for obj, mask in masks.items()}


MANY = np.broadcast_to(np.arange(44 * 48).reshape(44, 48) // 48, STACK.shape)


@pytest.mark.parametrize(
    ("finished", "preset", "message"),
    [
        (lambda: [], None, "nothing to learn from"),
        (lambda: (STACK, TRUTH), None, r"list of pairs, as \[\(stack, labels\)\]"),
        (lambda: [(STACK, TRUTH), 3], None, "Stack 2: This int holds no labels"),
        (lambda: [(STACK, TRUTH[1:])], None, r"Stack 1: The labels have shape \(8, 44, 48\)"),
        (lambda: [(STACK, TRUTH / 2)], None, "Stack 1: A label image holds whole numbers"),
        (lambda: [(STACK, 0 * TRUTH)], None, "Too little is labelled"),
        (lambda: [(STACK, only([3, 4, 5]))], None, "Too little is labelled"),
        (lambda: [(STACK, MANY)], None, "more than 32 ids.*cells"),
        (lambda: ["nowhere.contourtrack"], None, "There is no saved project"),
        (lambda: [(STACK, TRUTH)], "cyclone", "uses no network"),
        (lambda: [(STACK, TRUTH)], "mri", "slices"),
    ],
)
def test_bad_input_is_refused_with_its_cause(finished, preset, message):
    with pytest.raises(ct.ContourTrackError, match=message):
        ct.learn(finished(), preset=preset)
