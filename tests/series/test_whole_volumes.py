"""Keyframes that leave nothing of their volume to track."""

import numpy as np
import pytest

import napari_contourtrack as ct
from tests.discs import drifting


@pytest.mark.parametrize("preset", ["cine", None])
def test_the_run_ends_where_two_times_are_drawn_on_every_slice(preset):
    stack, truth = drifting(3)
    result = ct.track_volumes(np.stack([stack] * 3), {0: truth, 2: truth}, preset=preset)
    for time in (0, 2):
        np.testing.assert_array_equal(result.labels[time], truth)
    assert np.mean(np.asarray(result.labels[1])[truth > 0]) > 0.9
