import numpy as np
import pytest

from napari_contourtrack.priors.landmarks import aligned, as_complex, as_points, counterparts
from napari_contourtrack.priors.subspace import Subspace, landmarks_of
from napari_contourtrack.spline.polyline import resampled

ANGLES = np.linspace(0, 2 * np.pi, 300, endpoint=False)


def creature(arm):
    """A body with a short nose at vertex 150 and an arm of any length at vertex 40."""
    bumps = [size * np.exp(-(((ANGLES - ANGLES[at]) / 0.25) ** 2)) for at, size in ((40, arm), (150, 0.5))]
    return (1 + 0.2 * np.cos(2 * ANGLES) + sum(bumps)) * np.exp(1j * ANGLES)


def covariance(subspace):
    modes = as_points(subspace.modes).reshape(len(subspace.modes), -1)
    return modes.T @ modes


def test_correspondence_ignores_size_place_turn_and_first_vertex():
    shape = as_complex(resampled(as_points(creature(0.8)), 96, True))
    pose = 40 * np.exp(0.7j)
    found = counterparts(shape, as_points(np.roll(creature(0.8), 111) * pose + 300j), closed=True)
    assert np.abs((found - 300j) / pose - shape).max() < 0.05


def test_sliding_fits_a_longer_arm_better_than_even_steps_from_any_start():
    shape = as_complex(resampled(as_points(creature(0.4)), 96, True))
    found = counterparts(shape, as_points(creature(1.1)), closed=True)
    even = as_complex(resampled(as_points(creature(1.1)), 4 * 96, True))

    def misfit(landmarks):
        return np.median(np.abs(aligned(landmarks, shape) - shape))

    assert misfit(found) < 0.7 * min(misfit(np.roll(even, start)[::4]) for start in range(len(even)))


def test_an_open_curve_may_be_drawn_from_either_end():
    curve = as_points(creature(0.8)[:120])
    first, second = landmarks_of([curve, 3 * curve[::-1]], closed=False)
    assert np.abs(first - second).max() < 0.03


def test_the_variation_is_found_where_the_shapes_vary():
    curves = [as_points(np.roll(creature(arm), 50 * k) * (k + 1)) for k, arm in enumerate((0.7, 0.4, 0.55, 0.85, 1))]
    subspace = Subspace.of(landmarks_of(curves, closed=True))
    sizes = np.square(np.abs(subspace.modes)).sum(axis=1)
    assert sizes[0] > 0.7 * sizes.sum()
    assert np.angle(subspace.mean[subspace.variances.argmax()]) == pytest.approx(ANGLES[40], abs=0.25)


def test_merging_a_shape_equals_starting_again_with_it():
    shapes = landmarks_of([as_points(creature(arm)) for arm in (0.7, 0.4, 0.9, 1.3)], closed=True)
    three = Subspace.of(shapes[:3])
    merged = three.updated(shapes[3] * 5j + 2, memory=3 / 4)
    afresh = Subspace.of(np.vstack([shapes[:3], aligned(shapes[3], three.mean)]))
    assert merged.mean == pytest.approx(afresh.mean)
    assert covariance(merged) == pytest.approx(covariance(afresh), abs=1e-9)
