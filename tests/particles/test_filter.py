import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_contourtrack.particles.filter import Cloud, advance
from napari_contourtrack.particles.weights import effective_sample_size, normalised, resample


@given(st.lists(st.floats(-1e4, 1e4), min_size=1, max_size=30), st.integers(0, 99))
def test_resampling_copies_each_particle_in_proportion_to_its_weight(log_weights, seed):
    weights = np.exp(normalised(np.array(log_weights)))
    copies = np.bincount(resample(weights, np.random.default_rng(seed)), minlength=len(weights))
    assert weights.sum() == pytest.approx(1)
    assert np.abs(copies - len(weights) * weights).max() < 1 + 1e-9


def test_impossible_particles_get_no_weight_unless_all_are():
    assert effective_sample_size(np.exp(normalised(np.array([0, np.nan, -np.inf])))) == 1
    assert effective_sample_size(np.exp(normalised(np.full(4, -np.inf)))) == pytest.approx(4)


def test_the_loop_agrees_with_the_kalman_filter_on_a_random_walk():
    rng = np.random.default_rng(0)
    cloud, mean, variance = Cloud.even(np.zeros(20_000), 20_000), 0.0, 0.0
    for observed in [0.5, 1.8, 1.1, 2.9, 3.5, 3.0]:

        def move(particles, rng, observed=observed):
            moved = particles + rng.normal(size=len(particles))
            return moved, -0.5 * (moved - observed) ** 2

        cloud = advance(cloud, move, rng)
        variance = (variance + 1) / (variance + 2)
        mean += variance * (observed - mean)
    assert cloud.weights @ cloud.particles == pytest.approx(mean, abs=0.03)
    assert cloud.weights @ (cloud.particles - mean) ** 2 == pytest.approx(variance, abs=0.03)
