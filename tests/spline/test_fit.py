import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import BSpline

from napari_contourtrack import Outline
from napari_contourtrack.spline.crossings import crossing
from napari_contourtrack.spline.curve import Spline
from napari_contourtrack.spline.distance import distance_to
from napari_contourtrack.spline.fit import fit_spline, refit, respread
from napari_contourtrack.spline.polyline import length, signed_area
from tests.scenes import disc, iou

SHAPE = (100, 100)
SQUARE = np.array([(20.2, 20.2), (20.2, 70.2), (70.2, 70.2), (70.2, 20.2)])


def star(lobes, depth=0.3, radius=30, centre=(50, 50), count=400):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return centre + (radius * (1 + depth * np.cos(lobes * angles)))[:, None] * np.c_[np.cos(angles), np.sin(angles)]


def overlap(a, b):
    return iou(a.to_mask(SHAPE), b.to_mask(SHAPE))


def test_a_closed_spline_is_scipys_periodic_one():
    points = np.random.default_rng(0).normal(size=(7, 2))
    theirs = BSpline(np.arange(-3, 11), points[np.arange(-1, 9) % 7], 3)
    basis, s = Spline(points, (7,)).basis(5), np.arange(35) / 5
    assert basis.positions(points) == pytest.approx(theirs(s))
    tangents = theirs(s, nu=1)
    assert (basis.normals(points) * tangents).sum(axis=1) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("closed", [True, False])
def test_the_basis_sums_to_one_and_its_slope_is_its_derivative(closed):
    points = np.random.default_rng(1).normal(size=(6, 2))
    basis = Spline(points, (6,), closed).basis(1000)
    assert basis.value.sum(axis=1) == pytest.approx(1)
    slopes = np.einsum("mk,mkc->mc", basis.slope, points[basis.index])
    assert 1000 * np.gradient(basis.positions(points), axis=0)[1:-1] == pytest.approx(slopes[1:-1], abs=1e-4)


def test_an_open_spline_keeps_its_ends_through_many_fits():
    curve = drawn = Outline.from_curve(star(3)[:250])
    for _ in range(20):
        curve = refit(curve)
    assert not curve.closed
    assert curve.rings[0][[0, -1]] == pytest.approx(drawn.rings[0][[0, -1]], abs=0.02)
    assert curve.control_points[0][[0, -1]] == pytest.approx(curve.rings[0][[0, -1]])


def test_the_count_follows_the_shape_and_not_its_size_or_vertices():
    def count(ring):
        return len(fit_spline(Outline([ring])).points)

    assert count(star(0)) <= 8 < count(star(3)) < count(star(9))
    assert count(star(5, radius=300)) == count(star(5, radius=3000, count=5000))


def test_each_part_and_hole_has_a_spline_whose_normals_point_out_of_the_object():
    mask = (
        (disc(SHAPE, (40, 40), 28) & ~disc(SHAPE, (40, 40), 15)) | disc(SHAPE, (40, 40), 6) | disc(SHAPE, (85, 85), 9)
    )
    spline = fit_spline(Outline.from_mask(mask))
    assert len(spline.counts) == len(spline.outline().control_points) == 4
    assert iou(spline.outline().to_mask(SHAPE), mask) > 0.96
    basis = spline.basis(2)
    for side in (-2, 2):
        rows, columns = np.rint(basis.positions(spline.points) + side * basis.normals(spline.points)).astype(int).T
        assert (mask[rows, columns] == (side < 0)).all()


@pytest.mark.parametrize(
    "ring",
    [
        SQUARE,
        SQUARE[::-1],
        SQUARE[:3],
        SQUARE[[0, 0, 1, 2, 2, 2, 3, 0]],
        SQUARE[[0, 2, 1, 3]],
        star(0, 0, 45, count=5)[[0, 2, 4, 1, 3]],
    ],
    ids=["square", "other winding", "three vertices", "repeated vertices", "bow tie", "pentagram"],
)
def test_awkward_polygons_keep_their_region(ring):
    spline = fit_spline(Outline([ring]))
    assert overlap(spline.outline(), Outline([ring])) > 0.95
    assert crossing(spline.rings()) is None
    assert sum(map(signed_area, spline.rings())) > 0


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 12), st.integers(0, 12)), min_size=3, max_size=8))
def test_any_polygon_keeps_its_region(corners):
    drawn = Outline([np.array(corners) * 8 + (0.31, 0.17)])
    wrong = refit(drawn).to_mask(SHAPE) ^ drawn.to_mask(SHAPE)
    assert wrong.sum() <= 0.3 * drawn.perimeter


def test_a_single_pixel_survives():
    mask = disc(SHAPE, (5, 5), 0)
    assert np.array_equal(refit(Outline.from_mask(mask)).to_mask(SHAPE), mask)


def test_bunched_points_are_spread_evenly():
    ring = star(3)[np.r_[0:100, 100:400:12]]
    spline = respread([ring], True, spacing=5)
    knots = spline.rings(1)[0]
    assert np.hypot(*np.diff(knots, axis=0).T) == pytest.approx(5, rel=0.06)
    assert sum(respread([ring, star(0, radius=5)[::-1]], True, 5, total=30).counts) == 30


def test_a_loop_that_turned_inside_out_is_removed():
    twisted = np.array([(20, 20), (70, 20), (70, 60), (8, 60), (8, 72), (20, 72)], float)
    assert crossing([twisted])
    spline = respread([twisted], True, 3)
    assert crossing(spline.rings()) is None
    assert all(signed_area(ring) > 0 for ring in spline.rings())
    assert respread([star(0)[::-1]], True, 3) is None


def test_parts_that_meet_merge():
    spline = respread([star(0, 0, 20, (50, 35)), star(0, 0, 20, (50, 65))], True, 3)
    assert len(spline.counts) == 1
    assert iou(spline.outline().to_mask(SHAPE), disc(SHAPE, (50, 35), 20) | disc(SHAPE, (50, 65), 20)) > 0.97


def test_the_loop_of_an_open_curve_is_cut_out():
    curve = np.array([(0, 0), (0, 30), (0, 50), (10, 50), (10, 40), (-10, 40), (-10, 80)], float)
    ring = respread([curve], False, 3).rings()[0]
    assert crossing([ring], closed=False) is None
    assert length(ring, False) < 90


def test_distances_are_exact_beside_the_curve():
    true = np.abs(np.hypot(*(np.indices(SHAPE) - 50)) - 30)
    found = distance_to(respread([star(0, 0)], True, 5), SHAPE)
    assert found[true < 1.9] == pytest.approx(true[true < 1.9], abs=0.02)
    assert found == pytest.approx(true, abs=1)
