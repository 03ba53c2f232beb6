import numpy as np
import pytest

from napari_contourtrack.imaging.palette import Palette, distances_to, local_overlaps


def shares(bins, count=6):
    return np.bincount(bins.ravel(), minlength=count) / bins.size


@pytest.mark.parametrize("channels", [1, 2, 3, 9])
def test_two_colours_get_separate_histograms_with_any_number_of_channels(channels):
    left = np.indices((30, 30))[1] < 15
    pixels = np.random.default_rng(0).normal(0.5, 0.02, (30, 30, channels)).astype(np.float32)
    pixels[left, -1] += 0.4
    palette = Palette.of(pixels.reshape(-1, channels))
    first, second = (palette.histogram(palette.bins(pixels), side) for side in (left, ~left))
    assert first.sum() == pytest.approx(1)
    assert np.sqrt(first * second).sum() < 0.01


def test_distances_follow_their_definition():
    rng = np.random.default_rng(0)
    bins, reference, mask = rng.integers(0, 6, (9, 9)), rng.dirichlet(np.ones(6)), rng.random((9, 9)) < 0.5
    expected = np.sqrt(1 - np.sqrt(shares(bins[mask]) * reference).sum())
    assert distances_to(reference, bins, np.array([mask, mask & False])) == pytest.approx([expected, 1], abs=1e-5)


def test_the_photometric_force_is_the_fall_in_its_energy():
    rng = np.random.default_rng(0)
    bins, references = rng.integers(0, 6, (9, 9)), rng.dirichlet(np.ones(6), 2).astype(np.float32)
    inside, outside = local_overlaps(references, bins, 2)[:, 4, 5]
    cost_inside, cost_outside = 1 - np.sqrt(shares(bins[2:7, 3:8]) * references).sum(axis=1)
    assert inside - outside == pytest.approx(cost_outside - cost_inside, abs=1e-5)
