import numpy as np
import pytest
from hypothesis import given
from hypothesis.extra.numpy import array_shapes, arrays

from napari_contourtrack import ContourTrackError, Outline
from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.outline import zero_level
from tests.scenes import disc

SQUARE = np.array([[1.5, 1.5], [1.5, 9.5], [9.5, 9.5], [9.5, 1.5]])


@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=12)).filter(np.any))
def test_any_mask_comes_back_exactly(mask):
    assert np.array_equal(Outline.from_mask(mask).to_mask(mask.shape), mask)


def test_a_polygon_holds_the_pixel_centres_within_it_in_either_winding():
    expected = np.zeros((12, 12), bool)
    expected[2:10, 2:10] = True
    for vertices in SQUARE, SQUARE[::-1], np.repeat(SQUARE, 2, axis=0):
        assert np.array_equal(Outline.from_polygon(vertices).to_mask((12, 12)), expected)


def test_rings_joined_in_one_array_as_napari_draws_them_make_a_hole():
    hole = SQUARE / 2 + 2.75
    joined = np.vstack([SQUARE, SQUARE[:1], hole, hole[:1]])
    assert np.array_equal(Outline.from_polygon(joined).to_mask((12, 12)), Outline([SQUARE, hole]).to_mask((12, 12)))
    assert Outline.from_polygon(joined).to_mask((12, 12)).sum() == 64 - 16


def test_parts_hold_their_own_holes_and_an_island_is_a_part():
    shape = (60, 100)
    ring = disc(shape, (30, 30), 25) & ~disc(shape, (30, 30), 15)
    outline = Outline.from_mask(ring | disc(shape, (30, 30), 5) | disc(shape, (30, 80), 8))
    assert sorted(map(len, outline.parts)) == [1, 1, 2]


def test_the_zero_level_is_found_between_samples():
    grid = Grid.over(Window(0, 0, 60, 60), 2.5)
    points = grid.to_frame(np.moveaxis(np.indices(grid.shape), 0, -1))
    outline = zero_level(Field(grid, (20.3 - np.hypot(*np.moveaxis(points - 29.1, -1, 0))).astype(np.float32)))
    assert np.hypot(*(outline.rings[0] - 29.1).T) == pytest.approx(20.3, abs=0.06)
    assert outline.perimeter == pytest.approx(2 * np.pi * 20.3, rel=0.005)


@pytest.mark.parametrize(("between", "rings"), [(-0.5, 1), (-1, 2), (-2, 2), (-np.inf, 2)])
def test_samples_that_touch_at_a_corner_are_joined_if_the_mean_there_is_positive(between, rings):
    values = np.array([[1, between], [between, 1]], np.float32)
    assert len(zero_level(Field(Grid(0, 0, 1, (2, 2)), values)).rings) == rings


def test_an_open_curve_is_a_line_of_pixels():
    curve = Outline.from_curve([[3, 1], [3, 8]])
    assert np.argwhere(curve.to_mask((6, 10))).tolist() == [[3, column] for column in range(1, 9)]
    assert curve.perimeter == 7


def test_vertices_cannot_be_changed_from_outside():
    vertices = SQUARE.copy()
    outline = Outline.from_polygon(vertices)
    vertices += 1
    assert outline == Outline.from_polygon(SQUARE)
    with pytest.raises(ValueError, match="read-only"):
        outline.rings[0][0] = 0


@pytest.mark.parametrize(
    ("vertices", "cause"),
    [(SQUARE[:2], "at least 3"), (np.ones((4, 3)), r"\(n, 2\)"), (SQUARE * np.nan, "not a number"), ("abc", "numbers")],
)
def test_bad_vertices_are_refused(vertices, cause):
    with pytest.raises(ContourTrackError, match=cause):
        Outline.from_polygon(vertices)
