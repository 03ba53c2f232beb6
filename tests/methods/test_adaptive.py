import numpy as np
import pytest

import napari_contourtrack as ct
from napari_contourtrack.model.presets import PRESETS
from tests.scenes import disc, discs, iou, line, mean_iou, texture


def track(stack, first, preset="video", **options):
    return np.asarray(ct.track(stack, {0: first}, preset=preset, **options).labels)


def test_the_cyclone_is_followed_in_shape_as_it_grows_and_collapses():
    sample = ct.samples.cyclone()
    assert mean_iou(ct.track(sample.stack, sample.outlines, preset=sample.preset).labels, sample.truth) >= 0.8


def test_an_object_is_picked_up_on_the_far_side_of_an_occluder():
    sample = ct.samples.occluder()
    assert iou(ct.track(sample.stack, sample.outlines, preset=sample.preset).labels[-1], sample.truth[-1]) > 0.85


def test_an_object_that_was_wholly_hidden_is_found_again():
    stack, truth = discs(line((36, 18), (36, 140), 40), shape=(72, 160), wall=slice(60, 96))
    labels, hidden = track(stack, truth[0]), ~truth.any(axis=(1, 2))
    assert hidden.sum() >= 3 and not labels[hidden].any()
    assert iou(labels[-1], truth[-1]) > 0.9


@pytest.mark.parametrize("obj", [pytest.param(1, id="behind it"), pytest.param(2, id="in front of it")])
def test_a_look_alike_that_crosses_is_let_go(obj):
    stack, truth = discs(line((30, 18), (42, 102), 30), line((44, 102), (36, 18), 30))
    assert iou(track(stack, truth[0] == obj)[-1], truth[-1] == obj) > 0.85


@pytest.mark.parametrize(
    ("speeds", "drift"),
    [
        pytest.param((-2, 2), 0, id="evenly"),
        pytest.param((-1.4, 2.6), 0, id="one half faster"),
        pytest.param((-2, 2), 1, id="on its way"),
    ],
)
def test_an_object_that_doubles_and_divides_keeps_both_halves(speeds, drift):
    halves = [[(25 + drift * k, 60 + speed * max(k - 4, 0)) for k in range(18)] for speed in speeds]
    truth = np.array([disc((72, 120), a, 10) | disc((72, 120), b, 10) for a, b in zip(*halves, strict=True)])
    labels = track(30 + 150 * truth + 5 * texture(truth.shape, 0, 0.5), truth[0])
    assert iou(labels[-1] == 1, truth[-1]) > 0.85 and labels.max() == 1


def ball(slices=25, radius=9):
    """Cross-sections of a ball that fills only the middle of the stack."""
    depth = np.arange(slices) - slices // 2
    truth = np.array([disc((64, 64), (32, 32), 2 * np.sqrt(max(radius**2 - z**2, 0)) - 0.01) for z in depth])
    return 60 + 80 * truth + 8 * texture(truth.shape, 0), truth


def test_a_solid_ends_where_it_ends_and_is_absent_beyond():
    stack, truth = ball()
    result = ct.track(stack, {12: truth[12]}, preset="slices")
    assert iou(result.labels, truth) > 0.85
    assert set(result.table.status.iloc[[0, 1, -2, -1]]) == {"absent"}


# A storm's centre is the best path through all of its span's frames.
@pytest.mark.parametrize("preset", [None, *(preset for preset in PRESETS if preset != "cyclone")])
def test_the_end_of_the_stack_says_nothing_about_the_object(preset):
    stack, truth = discs(line((30, 25), (42, 70), 12))
    passes = {"whole_volume": False}
    short = track(stack[:7], truth[0], preset, settings=passes)
    assert np.array_equal(short, track(stack, truth[0], preset, settings=passes)[:7])
    assert short[-1].any()


@pytest.mark.parametrize("preset", [None, *PRESETS])
def test_where_nothing_can_be_seen_the_outline_stays(preset):
    first = disc((60, 60), (30, 30), 14)
    assert iou(track(np.zeros((10, 60, 60)), first, preset)[-1], first) > 0.8


def same(stack):
    return stack


@pytest.mark.parametrize(
    ("move", "shade"),
    [
        pytest.param(lambda a: a.swapaxes(1, 2), same, id="transposed"),
        pytest.param(lambda a: a[:, ::-1, ::-1], same, id="flipped"),
        pytest.param(same, lambda a: 255 - a, id="inverted"),
        pytest.param(same, lambda a: a * 1e-4 + 300, id="rescaled"),
        pytest.param(same, lambda a: np.stack([a] * 3, axis=-1), id="grey saved as colour"),
    ],
)
def test_the_result_holds_however_the_stack_is_stored(move, shade):
    sample = ct.samples.cyclone(frames=16)
    stack, truth = np.asarray(sample.stack.data), np.asarray(sample.truth)
    changed = move(track(shade(move(stack)), move(truth)[0], "satellite"))
    assert mean_iou(changed, track(stack, truth[0], "satellite")) > 0.93
    assert iou(changed[-1], truth[-1]) > iou(truth[0], truth[-1])


def test_an_object_that_differs_only_in_hue_is_followed():
    _, truth = discs(line((30, 25), (42, 70), 14))
    stack = np.where(truth[..., None], [150, 90, 120], [90, 150, 120]) + 6 * texture(truth.shape, 0)[..., None]
    assert mean_iou(track(stack, truth[0]), truth) > 0.9


def test_a_frame_that_was_not_observed_is_crossed_with_less_confidence():
    stack, truth = discs(line((30, 25), (42, 60), 12))
    stack = stack.astype(float)
    stack[5] = np.nan
    result = ct.track(stack, {0: truth[0]}, preset="video")
    assert iou(result.labels[5], truth[5]) > 0.7 and iou(result.labels[-1], truth[-1]) > 0.9
    assert result.table.confidence.idxmin() == 5


def test_a_contracting_cavity_keeps_the_muscles_that_merge_with_its_wall():
    radii = np.linspace(20, 13, 10)
    truth = np.array([disc((72, 72), (36, 36), radius) for radius in radii])
    lumps = disc((72, 72), (36, 47), 4.5) | disc((72, 72), (26, 32), 4.5)
    stack = 50 + 130 * (truth & ~lumps) + 5 * texture(truth.shape, 0)
    last = track(stack, truth[0], "cine")[-1]
    assert last[lumps & truth[-1]].mean() > 0.75 and iou(last, truth[-1]) > 0.85


def test_a_ring_is_not_filled_as_a_cavity_is():
    ring = disc((72, 72), (36, 36), 20) & ~disc((72, 72), (36, 36), 12)
    assert iou(track(50 + 130 * ring + 5 * texture((5, 72, 72), 0), ring, "cine")[-1], ring) > 0.85


def test_an_object_that_vanishes_leaves_no_outline_on_the_background():
    stack, truth = discs([(36, 60)] * 2 + [None] * 2)
    assert not np.asarray(ct.track(stack, {0: truth[0]}, preset="video").labels)[2:].any()
