import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from napari_contourtrack.levelset import pose
from napari_contourtrack.levelset.band import REACH, contour_points, redistanced
from napari_contourtrack.levelset.evolve import evolved
from napari_contourtrack.levelset.stochastic import Noise, brownian_modes, diffused
from napari_contourtrack.levelset.warp import sampled, warped

SHAPE = (72, 80)
ROWS, COLUMNS = np.indices(SHAPE)
CENTRE = np.array([35.3, 39.6])


def disc(radius, centre=CENTRE):
    return (radius - np.hypot(ROWS - centre[0], COLUMNS - centre[1])).astype(np.float32)[None]


def radii(level_sets):
    return np.sqrt(np.clip(level_sets + 0.5, 0, 1).sum(axis=(1, 2)) / np.pi)


@given(st.floats(5, 28), st.floats(0.05, 20))
def test_redistancing_recovers_the_distance_at_any_slope(radius, slope):
    found = redistanced(slope * disc(radius))
    assert np.array_equal(found > 0, disc(radius) > 0)
    assert np.abs(found - disc(radius).clip(-REACH, REACH)).max() < 0.25


def test_redistancing_keeps_a_thin_ridge_and_sees_no_contour_at_the_border():
    ridge = (0.6 - np.abs(ROWS - 30.2)).astype(np.float32)[None]
    assert redistanced(ridge) == pytest.approx(ridge.clip(-REACH, REACH), abs=0.45)
    assert (redistanced(np.ones((1, *SHAPE))) == REACH).all()


def test_each_particle_moves_at_its_own_speed_and_the_argument_stays():
    speeds = np.array([-9.0, -1.5, 0, 0.4, 7])
    start = redistanced(np.repeat(disc(20), len(speeds), axis=0))
    before = start.copy()
    assert radii(evolved(start, speeds[:, None, None] * np.ones(SHAPE))) == pytest.approx(20 + speeds, abs=0.25)
    assert np.array_equal(start, before)


@pytest.mark.parametrize("along", [0.5, 8, 60])
def test_curvature_shrinks_a_disc_as_theory_says(along):
    found = evolved(redistanced(disc(20)), np.zeros(SHAPE), along=along)
    assert radii(found) == pytest.approx(np.sqrt(400 - 2 * along), abs=0.15)


def test_the_curvature_force_is_the_gradient_of_the_length():
    def length(level_set):
        return np.hypot(*np.gradient(np.tanh(level_set / 1.5) / 2)).sum()

    bearing = np.arctan2(ROWS - CENTRE[0], COLUMNS - CENTRE[1])
    start = redistanced(disc(20) + 3 * np.cos(3 * bearing))
    force = evolved(start, np.zeros(SHAPE), along=1)[0] - evolved(start, np.zeros(SHAPE))[0]
    push = 0.2 * (1 + np.cos(3 * bearing))
    moved = [evolved(start, sign * push)[0] for sign in (1, -1)]
    gained = (moved[0] + 0.5).clip(0, 1) - (moved[1] + 0.5).clip(0, 1)
    assert length(moved[0]) - length(moved[1]) == pytest.approx(-(force * gained).sum(), rel=0.15)


def test_the_papers_noise_is_stable_and_has_its_mean_and_deviation():
    rng = np.random.default_rng(0)
    noise = Noise(3 * brownian_modes(SHAPE, 0, rng), normal=3, tangential=4)
    found = radii(diffused(redistanced(np.repeat(disc(20), 200, axis=0)), np.ones(SHAPE), noise, 1, rng))
    assert found.std() == pytest.approx(3, rel=0.15)
    assert found.mean() == pytest.approx(20 + 1 - 4**2 / 2 / 20, abs=0.5)


def test_noise_of_many_dimensions_varies_along_the_curve_at_one_strength():
    rng = np.random.default_rng(0)
    modes = brownian_modes(SHAPE, 10, rng)
    assert np.square(modes).sum(axis=0) == pytest.approx(1, abs=1e-5)
    found = diffused(redistanced(np.repeat(disc(20), 20, axis=0)), np.zeros(SHAPE), Noise(modes, 1, 0), 1, rng)
    reach = np.linalg.norm(contour_points(found, 64) - CENTRE, axis=2)
    assert reach.std(axis=1).mean() > 0.6


def test_contour_points_lie_evenly_on_the_contour():
    offsets = contour_points(disc(20), 200)[0] - CENTRE
    assert np.hypot(*offsets.T) == pytest.approx(20, abs=0.1)
    assert np.histogram(np.arctan2(*offsets.T), 4, (-np.pi, np.pi))[0].min() >= 42


def test_a_warp_reads_through_flow_and_pose():
    pull = pose.similarity(0.5, 0.7, CENTRE, CENTRE)
    found = warped(disc(10), pull, SHAPE, np.broadcast_to(np.float32([-3, 4]), (*SHAPE, 2)))
    expected = disc(20, CENTRE + (3, -4))
    assert np.abs(2 * found - expected)[np.abs(expected) < 10].max() < 0.1


def test_samples_of_a_plane_are_exact_and_stay_within_it():
    points = np.array([[[3.25, 7.5], [-50, 7.5], [np.nan, np.inf]]])
    values, down, right = sampled(2.0 * ROWS - COLUMNS, points)[:, 0]
    assert values == pytest.approx([-1, -7.5, -79], abs=0.01)
    assert (down[0], right[0]) == (2, -1)


@pytest.mark.parametrize("way", range(6))
def test_the_pose_gradient_agrees_with_finite_differences(way):
    force = np.sin(ROWS / 9 + 1) + np.cos(COLUMNS / 7) + 0.002 * (ROWS - 30) * (COLUMNS - 45)
    bearings = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    normals = np.array([np.cos(bearings), np.sin(bearings)])[:, None]
    points, centre, radius = CENTRE + 20 * normals.transpose(1, 2, 0), CENTRE[None], np.array([20.0])

    def energy(amount):
        moved = warped(disc(20), np.linalg.inv(pose.nudge(amount * np.eye(6)[[way]], centre, radius)), SHAPE)
        return -(force * (0.5 + np.tanh(2 * moved) / 2)).sum()

    motion = pose.normal_motion(points, normals, centre, radius, 6)[0, way]
    gradient = -2 * np.pi * 20 * (motion * sampled(force, points)[0, 0]).mean()
    assert energy(0.5) - energy(-0.5) == pytest.approx(gradient, rel=0.05, abs=1)
