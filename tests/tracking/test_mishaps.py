"""What goes wrong in ordinary acquisitions."""

import numpy as np
import pytest

import napari_contourtrack as ct
from tests.scenes import disc, discs, iou, line, mean_iou, texture

STACK, TRUTH = discs(line((30, 25), (42, 70), 14))
TIME = np.arange(14)[:, None, None]


@pytest.mark.parametrize("method", ["adaptive", "level-set-flow", "spline-cues"])
@pytest.mark.parametrize(
    ("gain", "offset"),
    [
        pytest.param(np.where(TIME == 5, 0.5, 1), 0, id="one dark frame"),
        pytest.param(np.where(TIME > 5, 2.5, 1), np.where(TIME > 5, -90, 0), id="another exposure"),
        pytest.param(0.9**TIME, 0, id="bleaching"),
    ],
)
def test_gain_and_offset_do_not_matter(method, gain, offset):
    relit, plain = (ct.track(stack, {0: TRUTH[0]}, method=method) for stack in (STACK * gain + offset, STACK))
    assert mean_iou(relit.labels, TRUTH) > max(mean_iou(plain.labels, TRUTH) - 0.02, 0.85)


@pytest.mark.parametrize("value", [0, 255])
@pytest.mark.parametrize("preset", ["slices", "video"])
def test_a_blank_frame_was_not_observed(preset, value):
    result = ct.track(np.where(TIME == 6, value, STACK), {0: TRUTH[0]}, preset=preset)
    assert set(result.table.status[1:]) == {"tracked"} and iou(result.labels[-1], TRUTH[-1]) > 0.85
    assert result.table.confidence.idxmin() == 6


@pytest.mark.parametrize("preset", [None, "cells", "video"])
def test_the_outline_jumps_with_the_field_and_not_to_a_neighbour(preset):
    centres = [(40, 50), (40, 78), (75, 30), (90, 95), (18, 110)]
    field = 30 + 150 * np.any([disc((128, 160), at, 9) for at in centres], axis=0) + 5 * texture((128, 160), 0)
    shifts = [0] * 4 + [-26] * 4
    stack = np.stack([np.roll(field, shift, 1) for shift in shifts])
    result = ct.track(stack, {0: disc((128, 160), centres[0], 9)}, preset=preset)
    assert iou(result.labels[-1], disc((128, 160), (40, 24), 9)) > 0.85


def test_look_alikes_that_pass_each_other_are_no_jump_of_the_field():
    stack, truth = discs(line((18, 20), (18, 60), 8), line((54, 60), (54, 20), 8))
    assert iou(ct.track(stack, {0: truth[0] == 1}).labels[-1], truth[-1] == 1) > 0.9


def markers():
    """The object shows only in a channel that is a hundred times dimmer than the others."""
    bright = [20_000 + 3000 * texture(STACK.shape[1:], seed, 4) + 0 * TIME for seed in (7, 8)]
    return np.stack([*bright, STACK], axis=-1).astype(np.float32)


def test_a_dim_marker_among_three_channels_is_followed():
    assert mean_iou(ct.track(markers(), {0: TRUTH[0]}, channel_axis=-1).labels, TRUTH) > 0.85


@pytest.mark.parametrize("missing", [0, np.nan])
def test_a_missing_channel_does_not_hide_what_the_others_show(missing):
    stack = np.stack([STACK, 300.0 - STACK], axis=-1)
    stack[4:11, ..., 0] = missing
    assert mean_iou(ct.track(stack, {0: TRUTH[0]}, channel_axis=-1).labels[4:11], TRUTH[4:11]) > 0.85


def test_absence_is_not_sure_where_the_tracker_has_only_stopped_looking():
    stack, truth = discs(line((20, 80), (20, 140), 10) + [None] * 10 + line((55, 15), (55, 30), 4))
    table = ct.track(stack, {0: truth[0]}, preset="video").table
    assert table.confidence.iloc[-4:].max() < 0.7
