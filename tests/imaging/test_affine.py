import numpy as np
import pytest

from napari_contourtrack.imaging.affine import IDENTITY, affine_of_flow, fit_affine, inverse, moved

MOTION = np.array([[1.05, 0.1, 3], [-0.08, 0.97, -2]])


def test_a_motion_is_recovered_though_a_quarter_of_the_flow_is_wrong():
    places = np.indices((60, 60)).transpose(1, 2, 0)
    flow = moved(places, MOTION) - places
    flow[:30, :30] += 9
    assert moved(places, affine_of_flow(flow, np.ones((60, 60), bool))) == pytest.approx(moved(places, MOTION), abs=0.1)


def test_too_few_points_give_a_shift_or_nothing():
    assert fit_affine(np.array([[4.0, 5]]), np.array([[1.0, 2]])) == pytest.approx(IDENTITY + [[0, 0, 1], [0, 0, 2]])
    assert fit_affine(np.empty((0, 2)), np.empty((0, 2))) == pytest.approx(IDENTITY)


def test_the_inverse_undoes_a_motion():
    points = np.random.default_rng(0).normal(size=(5, 2))
    assert moved(moved(points, MOTION), inverse(MOTION)) == pytest.approx(points)
