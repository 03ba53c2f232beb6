"""The mathematics under the stage: sampling a block, barriers, the apparent step, and the level set."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

from napari_contourtrack.imaging.barriers import barriers
from napari_contourtrack.imaging.block import Block, Box
from napari_contourtrack.imaging.slice_step import apparent_step
from napari_contourtrack.levelset.surface import settled
from napari_contourtrack.networks import block as network
from tests.solids import ball, dice

SHAPE = 90, 200, 160


@given(
    st.tuples(*(st.integers(0, side - 1) for side in SHAPE)), st.tuples(*[st.integers(1, 150)] * 3), st.floats(0.3, 12)
)
def test_a_block_covers_its_box_and_samples_a_ramp_where_it_says(low, size, step):
    box = Box(np.array(low, float), np.add(low, size, dtype=float)).within(SHAPE)
    block = Block.around(box, SHAPE, step, network.SHAPES)
    for part, start, stop in zip(block.region, box.low, box.high, strict=True):
        assert part.start <= start and stop <= part.stop
    for axis, part in enumerate(block.region):
        places = block.first[axis] + block.steps[axis] * np.arange(block.shape[axis])
        inner = (places > part.start + block.steps[axis]) & (places < part.stop - 1 - block.steps[axis])
        ramp = np.broadcast_to(np.ogrid[block.region][axis], [each.stop - each.start for each in block.region])
        sampled = np.moveaxis(block.sampled(ramp), axis, 0)[:, 0, 0]
        np.testing.assert_allclose(sampled[inner], places[inner], atol=0.2)


def test_thick_slices_are_sampled_one_by_one():
    block = Block.around(Box(np.array([3.0, 20, 20]), np.array([15.0, 180, 150])), SHAPE, 6, network.SHAPES)
    assert block.steps[0] == 1 and block.first[0] == round(block.first[0]) and block.steps[1] > 2


def test_a_barrier_is_the_range_along_the_best_path():
    grey = np.zeros((1, 5, 9), np.float32)
    grey[0, :, 4] = 0.9, 0.9, 0.3, 0.9, 0.9  # a wall with a low place
    seeds = np.zeros(grey.shape, bool)
    seeds[0, 0, 0] = True
    found = barriers(grey, seeds, np.ones(grey.shape, bool))
    assert not found[0, :, :4].any()
    np.testing.assert_allclose(found[0, :, 5:], 0.3)
    closed = barriers(grey, seeds, grey != np.float32(0.3))
    np.testing.assert_allclose(closed[0, :, 5:], 0.9)


@pytest.mark.parametrize("step", [1, 2, 5])
def test_the_pictures_tell_the_step(step):
    rng = np.random.default_rng(0)
    tissue = gaussian_filter(rng.normal(size=(40, 80, 80)), 4)
    frames = (tissue / tissue.std() + rng.normal(0, 0.05, tissue.shape))[::step]
    assert apparent_step(frames) == pytest.approx(step, rel=0.3)


def log_odds_of_ball(radius):
    return 2 * (radius - np.linalg.norm(np.moveaxis(np.indices((32, 32, 32)), 0, -1) - 15.5, axis=-1))


def test_the_level_set_moves_onto_the_edge():
    true = ball((32, 32, 32), (15.5,) * 3, 10)
    start = log_odds_of_ball(10.9)
    found = settled(start, true.astype("f4"), np.ones(3), reach=4, pull=1, smoothness=0.5) > 0
    assert dice(start > 0, true) < 0.9 and dice(found, true) > 0.96


def test_the_level_set_smooths_across_thin_slices_and_leaves_thick_ones():
    rows, columns = np.indices((32, 32)) - 15.5
    radii = np.where(np.arange(12) % 2, 9, 10)[:, None, None]
    start = 2 * (radii - np.hypot(rows, columns))

    def unevenness(step):
        found = settled(start, np.zeros(start.shape, "f4"), np.array([step, 1, 1]), reach=4, pull=1, smoothness=1.5)
        return np.abs(np.diff((found > 0).sum(axis=(1, 2)))).mean()

    assert unevenness(1) < 0.6 * unevenness(8)
