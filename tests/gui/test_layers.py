"""The parts that need no window."""

from copy import deepcopy

import dask.array as da
import numpy as np
import pytest
import xarray
import zarr
from hypothesis import given
from hypothesis import strategies as st
from napari.layers import Image, Labels, Shapes

from napari_contourtrack import ContourTrackError, Outline
from napari_contourtrack.gui.job import Job
from napari_contourtrack.gui.layers.arrays import FrameArray
from napari_contourtrack.gui.layers.drawing import Placement, reading_of
from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.gui.layers.outputs import labels_arguments, labels_data
from napari_contourtrack.gui.layers.shapes_link import ShapesLink
from napari_contourtrack.gui.layers.source import stack_from
from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.gui.state.history import History
from napari_contourtrack.gui.state.rendering import Rendering
from napari_contourtrack.gui.state.shapes import Shape, outline_of, shapes_of
from napari_contourtrack.gui.state.snapshot import document_of
from napari_contourtrack.tracking.track import prepare
from tests.gui.scenes import circle, iou

FRAME = (64, 80)
LAYOUT = Layout.along(0, (12, *FRAME))
INDEX = st.integers(-3, 2) | st.slices(4)


def box(top, left, bottom, right):
    return np.array([(top, left), (top, right), (bottom, right), (bottom, left)]) - 0.5


def read(layer, image, frame=0):
    return dict(reading_of(layer, Placement.of(layer, image, LAYOUT, frame)).outlines())


@given(st.tuples(INDEX, INDEX, INDEX, INDEX), st.sampled_from([(0, 2, 3), (1, 2, 3), (3, 0, 2)]))
def test_a_frame_array_reads_and_writes_like_numpy(key, axes):
    (other,) = {0, 1, 2, 3} - {*axes}
    layout, real = Layout((3, 4, 5, 6), axes, ((other, 1),)), np.zeros((3, 4, 5, 6), int)
    frames = np.moveaxis(layout.take(real), layout.tracking_axis, 0)
    frames[:] = np.arange(1, frames.size + 1).reshape(frames.shape)
    held, inside = frames.copy(), real > 0
    lazy = FrameArray(layout, int, held.__getitem__, held.__getitem__)
    np.testing.assert_array_equal(lazy[key], real[key], strict=True)
    np.testing.assert_array_equal(lazy[real % 7 == 1], real[real % 7 == 1])
    if inside[key].any():
        lazy[key] = real[key] = -real[key]
        lazy[np.nonzero(real == 5)] = real[real == 5] = 99
        np.testing.assert_array_equal(lazy, real)
        assert (lazy == 99).sum() == (real == 99).sum() and lazy.max() == real.max()
    elif inside[key].size:
        with pytest.raises(ContourTrackError, match="other slider"):
            lazy[key] = 1


def test_shapes_of_one_object_are_parts_and_holes_and_overlaps_are_kept():
    outer, hole, crossing = (Shape(b, "rectangle") for b in (box(5, 5, 25, 25), box(9, 9, 12, 12), box(20, 20, 30, 30)))
    assert outline_of([hole, outer]).to_mask(FRAME).sum() == 400 - 9
    assert outline_of([outer, hole, crossing]).to_mask(FRAME).sum() == 400 - 9 + 100 - 25
    assert outline_of([outer, outer]).to_mask(FRAME).sum() == 400
    assert outline_of([outer, Shape(box(1, 1, 3, 3), "path")]).to_mask(FRAME).sum() == 400 + 4


def test_a_turned_ellipse_and_its_simplified_shape():
    ellipse = outline_of([Shape(np.array([(10, 30), (30, 50), (40, 40), (20, 20.0)]), "ellipse")])
    assert ellipse.to_mask(FRAME).sum() == pytest.approx(np.pi * 100, rel=0.05)
    (shape,) = shapes_of(ellipse)
    assert len(shape.vertices) < 30
    assert iou(outline_of([shape]).to_mask(FRAME), ellipse.to_mask(FRAME)) > 0.9


def test_outlines_are_read_through_both_layers_transforms_and_units(scene):
    image = Image(scene.stack, scale=(2, 0.5, -0.25), translate=(4, 3, -7), rotate=30, units=("mm",) * 3)
    wanted = circle(20, 30, 8)
    world = np.array([image.data_to_world((5, *point)) for point in wanted])
    shapes = Shapes([(world * 1000 - 50) / 10], shape_type="polygon", scale=[10] * 3, translate=[50] * 3, units="um")
    link = ShapesLink(shapes, image, LAYOUT)
    document, change = link.read(Document(), 1, False)
    assert change.drawn == (5, 1)
    np.testing.assert_allclose(document.keyframes[5, 1].rings[0], wanted, atol=1e-3)
    link.show(document.with_keyframes({(7, 2): Outline([wanted])}, shapes={(7, 2): (Shape(wanted, "polygon"),)}), (), 0)
    np.testing.assert_allclose(read(shapes, image)[7, 2].rings[0], wanted, atol=1e-3)


def test_coarser_labels_land_on_the_nearest_frame_and_flat_ones_on_the_current(scene):
    coarse = np.zeros((4, 32, 40), np.uint8)
    coarse[2, 4:8, 5:10] = 3
    labels, image = Labels(coarse, scale=(3, 2, 2), translate=(0, 0.5, 0.5)), Image(scene.stack)
    ((key, outline),) = read(labels, image).items()
    assert key == (6, 3)
    assert (outline.rings[0].min(axis=0).tolist(), outline.rings[0].max(axis=0).tolist()) == ([7.5, 9.5], [15.5, 19.5])
    flat = read(Labels(scene.truth[4]), image, 4)
    assert list(flat) == [(4, 1), (4, 2)]
    np.testing.assert_array_equal(flat[4, 2].to_mask(FRAME), scene.truth[4] == 2)


def test_unnumbered_shapes_are_matched_from_frame_to_frame(scene):
    drawn = [(0, 1), (0, 2), (11, 2), (11, 1), (5, 2)]
    shapes = Shapes([LAYOUT.to_layer(frame, scene.polygon(frame, obj)) for frame, obj in drawn], shape_type="polygon")
    ShapesLink(shapes, Image(scene.stack), LAYOUT).read(Document(), 1, False)
    assert shapes.features["object"].tolist() == [obj for _, obj in drawn]


def test_names_in_the_object_feature_are_refused_and_kept(scene):
    shapes = Shapes([LAYOUT.to_layer(0, scene.polygon(0, 1))], shape_type="polygon", features={"object": ["liver"]})
    with pytest.raises(ContourTrackError, match="whole numbers"):
        ShapesLink(shapes, Image(scene.stack), LAYOUT).read(Document(), 1, False)
    assert shapes.features["object"].tolist() == ["liver"]


@pytest.mark.parametrize("wrap", [np.asarray, da.from_array, zarr.array, xarray.DataArray])
def test_a_stack_is_made_of_any_layers(scene, wrap):
    rgba = np.stack([scene.stack + k for k in range(4)], axis=3)
    grey = Image([wrap(scene.stack), wrap(scene.stack[:, ::2, ::2])], scale=(5, 2, 2), units=("min", "um", "um"))
    stack = stack_from([grey, Image(wrap(rgba), rgb=True)], LAYOUT, None)
    np.testing.assert_array_equal(np.asarray(stack.data), rgba[..., [0, 0, 1, 2]])
    assert (stack.spacing[1:], stack.units[1:], stack.times[1]) == ((2, 2), ("µm", "µm"), 300)


@pytest.fixture
def rendering(scene):
    return Rendering(FRAME, History(document_of(prepare(scene.stack, {3: scene.truth[3]})[0])))


def test_the_brush_makes_edits_and_naparis_undo_takes_them_back(rendering, scene):
    def edits():
        rendering.history.amend(rendering.take_strokes())
        return rendering.history.current.edits

    layer = Labels(labels_data(rendering, LAYOUT), **labels_arguments(rendering))
    layer.paint((3, 46, 52), 1)  # over part of object 2, which the user has not thereby checked
    assert list(edits()) == [(3, 1)]
    assert layer.data[3, 46, 54] == 1
    layer.undo()
    assert not edits()
    layer.fill((3, 46, 60), 0)
    assert edits() == {(3, 2): None}
    np.testing.assert_array_equal(layer.data[3], scene.truth[3] == 1)


def test_a_duplicate_of_the_labels_goes_its_own_way(rendering):
    layer = Labels(labels_data(rendering, LAYOUT), **labels_arguments(rendering))
    data, arguments, _ = deepcopy(layer.as_layer_data_tuple())
    rendering.history.amend(rendering.history.current.with_keyframes({(5, 1): Outline([circle(9, 9, 4)])}))
    Labels(data, **arguments).paint((6, 9, 9), 1)
    assert (data[5].any(), data[6].any(), rendering.labels(6).any()) == (False, True, False)


def test_a_job_says_when_numba_compiles():
    import numba

    def steps():
        states.append(job.compiling)
        numba.njit(lambda x: x + 1)(1)
        states.append(job.compiling)
        yield "a frame"

    states, job = [], Job(steps())
    job.start()
    job.join()
    assert [*states, job.compiling] == [False, True, False]
