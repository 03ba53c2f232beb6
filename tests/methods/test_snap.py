import dask.array as da
import numpy as np
import pytest

from benchmarks import spline_scenes as scenes
from napari_contourtrack import ContourTrackError, Outline
from napari_contourtrack.methods.snap import snap
from tests.scenes import disc, iou, texture

SHAPE = (100, 100)
DISC = disc(SHAPE, (50, 50), 28)
IMAGE = 60 + 100 * DISC + 12 * texture(SHAPE, 0)


@pytest.mark.parametrize("make", [scenes.swimmer, scenes.occluder])
def test_a_rough_polygon_goes_to_the_boundary(make):
    scene = make()
    rough = scenes.roughened(scene.truth[0])
    snapped = snap(scene.stack[0], rough.rings[0], reach=12)
    assert scenes.squared_distance(rough, scene.truth[0]) > 10
    assert scenes.squared_distance(snapped, scene.truth[0]) < 0.5
    assert snapped.control_points is not None


@pytest.mark.parametrize(
    "image",
    [
        IMAGE.astype(np.uint8),
        DISC,
        1e9 - IMAGE,
        da.from_array(IMAGE, 30),
        np.dstack([IMAGE, 255 - IMAGE, IMAGE]),
        np.dstack([IMAGE] * 7),
        np.where(np.eye(100), np.nan, IMAGE),
    ],
    ids=["bytes", "bool", "dark on an offset", "lazy", "colour", "seven channels", "NaN"],
)
def test_any_image_will_do(image):
    assert iou(snap(image, disc(SHAPE, (53, 48), 26)).to_mask(SHAPE), DISC) > 0.96


def test_a_hole_is_snapped_too():
    ring = DISC & ~disc(SHAPE, (50, 50), 12)
    snapped = snap(ring, disc(SHAPE, (50, 50), 31) & ~disc(SHAPE, (52, 50), 10))
    assert len(snapped.rings) == 2
    assert iou(snapped.to_mask(SHAPE), ring) > 0.95


def test_an_open_curve_goes_to_a_thin_line():
    image = np.exp(-((np.indices(SHAPE)[0] - 40.3) ** 2) / 3) + 0.03 * texture(SHAPE, 0)
    curve = snap(image, Outline.from_curve([(43, 10), (37, 50), (43, 90)]))
    assert not curve.closed
    assert curve.rings[0][:, 0] == pytest.approx(40.3, abs=0.5)


def test_it_moves_no_further_than_its_reach_and_not_at_all_without_a_boundary():
    small = disc(SHAPE, (50, 50), 22)
    assert np.hypot(*(snap(IMAGE, small, reach=3).rings[0] - 50).T).max() < 25.6
    assert iou(snap(IMAGE, small, reach=10).to_mask(SHAPE), DISC) > 0.96
    assert iou(snap(np.zeros(SHAPE), small).to_mask(SHAPE), small) > 0.95


@pytest.mark.parametrize(
    ("image", "outline", "reach", "cause"),
    [
        (np.zeros(5), DISC, None, "no image"),
        (np.zeros((2, 100, 100, 3)), DISC, None, "no image"),
        ("scan.tif", DISC, None, "real numbers"),
        (IMAGE, DISC[:50], None, "frame's shape"),
        (IMAGE, [(200, 200), (200, 220), (220, 200)], None, "no pixel"),
        (IMAGE, DISC, -1, "positive"),
        (IMAGE, DISC, np.nan, "positive"),
    ],
)
def test_bad_input_is_refused_with_its_cause(image, outline, reach, cause):
    with pytest.raises(ContourTrackError, match=cause):
        snap(image, outline, reach=reach)
