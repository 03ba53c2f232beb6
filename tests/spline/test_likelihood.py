import numpy as np
import pytest

from napari_contourtrack.spline.curve import Spline
from napari_contourtrack.spline.likelihood import Dynamics, Observation, metropolis

ANGLES = np.linspace(0, 2 * np.pi, 9, endpoint=False)
RING = 30 + 15 * np.c_[np.cos(ANGLES), np.sin(ANGLES)]
LINE = Spline(np.c_[np.linspace(10, 50, 5), np.full(5, 30.0)], (5,), closed=False)


def with_edges(*columns):
    image = np.zeros((60, 60, 3), np.float32)
    for column in columns:
        image[..., 1] += 5 * np.exp(-2 * (np.arange(60) - column) ** 2)
    return image


def test_a_line_scores_as_one_edge_among_clutter():
    scores = Observation(with_edges(29, 33), width=2, clutter=0.1).by_line(LINE.basis(2), LINE.points[None])
    gaussians = np.exp(-np.array([1, 9]) / 8) / (np.sqrt(2 * np.pi) * 2)
    assert scores == pytest.approx(np.log(1 + gaussians.sum() / 0.1), abs=1e-4)


def test_edges_along_the_line_or_beyond_the_image_do_not_count():
    observation = Observation(np.ascontiguousarray(with_edges(30)[..., [1, 0, 2]]), 2, 0.1)
    assert not observation.by_line(LINE.basis(2), np.array([LINE.points, LINE.points + 1e5, LINE.points - 1e5])).any()


@pytest.mark.parametrize("spline", [LINE, Spline(RING, (9,)), Spline(np.r_[RING, RING[::-2] / 2 + 15], (9, 5))])
def test_local_updates_equal_a_full_evaluation(spline):
    rng = np.random.default_rng(0)
    observation, basis = Observation(rng.normal(0, 2, (60, 60, 3)).astype(np.float32), 1.5, 0.1), spline.basis(2)
    start = np.tile(spline.points, (6, 1, 1))
    curves, scores, rejected = metropolis(start, basis, observation, Dynamics.of(spline, 3, 1), 1, 10, rng)
    assert 0.1 < rejected < 0.9
    assert (curves != start).mean() > 0.8
    assert scores == pytest.approx(observation.by_line(basis, curves), abs=1e-9)


@pytest.mark.parametrize("spline", [LINE, Spline(RING, (9,))])
def test_with_nothing_to_see_the_sampler_draws_from_the_dynamics(spline):
    rng, count, size = np.random.default_rng(0), 1500, len(spline.points)
    dynamics, blank = Dynamics.of(spline, noise=2, stiffness=1.5), Observation(np.zeros((1, 1, 3), np.float32), 1, 1)
    steps = np.diff(np.eye(size)[np.arange(size + spline.closed) % size], axis=0)
    covariance = 4 * np.linalg.inv(np.eye(size) + 1.5 * steps.T @ steps)
    curves = metropolis(np.tile(spline.points, (count, 1, 1)), spline.basis(1), blank, dynamics, 1.5, 60, rng)[0]
    for departures in (curves - spline.points, dynamics.draw(count, rng)):
        assert np.cov(np.concatenate(departures.T, axis=1)) == pytest.approx(covariance, abs=0.2)


def test_the_sampler_recovers_a_known_posterior():
    from benchmarks.spline_claims import posterior_moments

    (mean, deviation), (true_mean, true_deviation) = posterior_moments()
    assert np.abs(true_mean).min() > 0.5  # the image matters
    assert mean == pytest.approx(true_mean, abs=0.12)
    assert deviation == pytest.approx(true_deviation, rel=0.08)


def test_wider_proposals_are_rejected_more_often():
    rng, start = np.random.default_rng(0), np.tile(LINE.points, (30, 1, 1))
    terms = LINE.basis(2), Observation(with_edges(30), 1, 0.01), Dynamics.of(LINE, 3, 0)
    ratios = [metropolis(start, *terms, width, 4, rng)[2] for width in (0.3, 1, 4)]
    assert ratios == sorted(ratios)
