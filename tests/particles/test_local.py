import numpy as np
import pytest

from napari_contourtrack.levelset.splice import block_sums, spliced
from napari_contourtrack.methods.level_set_base.selection import selected
from napari_contourtrack.particles.local import local_ancestors, local_weights


def test_each_place_is_resampled_by_its_own_weights_and_survivors_stay_put():
    rng = np.random.default_rng(0)
    weights = local_weights(rng.normal(1e4, 2, (20, 3, 5)))
    ancestors, each = local_ancestors(weights, rng), np.arange(20)[:, None, None]
    copies = np.array([(ancestors == n).sum(axis=0) for n in range(20)])
    assert np.abs(copies - 20 * weights).max() < 1
    assert np.array_equal(ancestors == each, copies > 0)


def test_blocks_sum_what_lies_inside_and_blend_between_their_middles():
    level_sets = np.stack([np.full((5, 8), 4.0), np.full((5, 8), -4.0)])
    assert block_sums(level_sets, np.ones((5, 8)), 4).tolist() == [[[16, 16], [4, 4]], [[0, 0], [0, 0]]]
    sources = np.tile(np.array([0, 1], np.int32), (2, 2, 1))
    assert spliced(level_sets, sources, 4)[1, 2] == pytest.approx([4, 4, 3, 1, -1, -3, -4, -4])


def test_particles_that_are_each_half_right_become_wholly_right():
    rows, columns = np.indices((60, 60)) - 29.5
    disc = 15 - np.hypot(rows, columns)
    level_sets = np.clip([disc + 3 * (side * columns > 0) for side in (1, -1) * 5], -4, 4).astype(np.float32)
    chosen = selected(level_sets, np.clip(2.5 * disc, -8, 8), 40, np.random.default_rng(0))
    errors = [((each > 0) != (disc > 0)).sum(axis=(1, 2)) for each in (level_sets, chosen)]
    assert errors[1].max() < errors[0].min() / 5
