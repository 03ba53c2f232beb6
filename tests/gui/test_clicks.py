"""The click tool, worked with the mouse and the keys."""

import dask.array as da
import numpy as np
import pytest

from napari_contourtrack.gui.actions import clicking
from tests.gui.scenes import Gate, circle, iou
from tests.gui.user import SHIFT, wait_until


@pytest.fixture
def shown(open_window, scene):
    user = open_window(lambda viewer: viewer.add_image(scene.stack, name="discs"), show=True)
    user.go_to(2)
    return user


def mask(user, frame, obj):
    return user.session.document.outlines(frame)[obj].to_mask((64, 80))


def marks(user):
    clicks = clicking.under_way(user.session)
    return len(clicks.inside + clicks.outside) if clicks else 0


def box(scene, frame, obj):
    return [np.add(scene.centre(frame, obj), side * scene.radius) for side in (-1, 0.2, 1)]


def test_a_far_click_starts_another_object_without_enter(open_window):
    stack = np.zeros((3, 60, 160), np.uint8)
    stack[:, 22:38, 12:28] = stack[:, 22:38, 132:148] = 200
    user = open_window(lambda viewer: viewer.add_image(stack), show=True)
    for column in 20, 140:
        user.drag([(30, column)])
    assert sorted(obj for _, obj in user.keyframes) == [1, 2] and "Add to object 1" in user.session.note.offers


def test_from_a_click_to_a_tracked_and_mended_result(shown, scene):
    user = shown
    assert "Click on it" in user.message
    user.drag([scene.centre(2, 1)])
    first = user.keyframes[2, 1]
    assert iou(mask(user, 2, 1), scene.truth[2] == 1) > 0.8
    assert (user.drawing.nshapes, marks(user)) == (1, 1)

    user.drag([(21, 37)])
    user.drag([(21, 18)], modifier=SHIFT)
    assert (mask(user, 2, 1)[21, [37, 24, 18]].tolist(), marks(user)) == ([True, True, False], 3)
    user.press("u")
    user.press("u")
    assert (user.keyframes, marks(user)) == ({(2, 1): first}, 1)
    user.press("return")
    assert marks(user) == 0

    user.drag(box(scene, 2, 2))
    assert iou(mask(user, 2, 2), scene.truth[2] == 2) > 0.8
    user.drag([(46, 73)])
    user.press("escape")
    assert user.keyframes == {(2, 1): first}
    user.accept("Undo")
    user.press("u")
    user.click(user.track.track)
    assert list(user.project.objects) == [1, 2]

    user.go_to(8)
    before, other = mask(user, 8, 1), mask(user, 8, 2)
    user.drag([(24, 37)], modifier=SHIFT, wait=False)
    user.press("k")  # before the outline has come
    after = mask(user, 8, 1)
    assert list(user.project.keyframes[8]) == [1]
    assert before[24, 37] and not after[24, 37]
    np.testing.assert_array_equal(after[:, :26], before[:, :26])
    np.testing.assert_array_equal(mask(user, 8, 2), other)

    user.click(user.review.brush)
    assert user.session.clicks.layer is None
    user.layer("labels").mode = "pan_zoom"
    user.press("n")
    assert user.session.clicks.in_hand and "Shift+click" in user.message


def test_whose_a_click_is(shown, scene):
    user = shown
    user.add_shape(2, circle(21, 21, 6), "polygon")
    drawn = user.session.document.shapes[2, 1]
    user.drag([(21, 30)])
    assert list(user.keyframes) == [(2, 1)] and mask(user, 2, 1)[21, 30]
    user.press("escape")
    assert user.session.document.shapes[2, 1] is drawn and not mask(user, 2, 1)[21, 30]

    user.drag([scene.centre(2, 2)])
    assert sorted(user.keyframes) == [(2, 1), (2, 2)]
    user.accept("Add to object 1")
    assert list(user.keyframes) == [(2, 1)] and mask(user, 2, 1)[46, 61]
    user.accept("Make it a new object")
    assert not mask(user, 2, 1)[46, 61] and mask(user, 2, 2)[46, 61]

    user.drag(box(scene, 2, 1))
    assert sorted(user.keyframes) == [(2, 1), (2, 2)] and iou(mask(user, 2, 1), scene.truth[2] == 1) > 0.8
    user.press("return")
    document = user.session.document
    for point, modifier, words in ((5, 70), [SHIFT], "nothing to take"), ((46, 61), [], "inside object 2 already"):
        user.drag([point], None, *modifier)
        assert words in user.message
    user.drag([(30, -2)])
    assert "outside the image" in user.message and user.session.document is document

    user.click(user.track.new)
    user.drag([scene.centre(2, 2)])
    assert (2, 3) in user.keyframes


def test_space_pans_and_naparis_own_tools_draw_outlines(shown, scene):
    user, camera = shown, shown.viewer.scene.camera
    centre = camera.center
    with user.holding_space():
        user.drag([(30, 30), (31, 32), (32, 34)])
    assert camera.center != centre and not user.keyframes
    centre = camera.center
    user.drag(box(scene, 2, 1))
    assert camera.center == centre and list(user.keyframes) == [(2, 1)]
    user.press("e")
    assert (user.viewer.layers.selection.active, user.drawing.mode) == (user.drawing, "add_ellipse")
    assert user.session.clicks.layer is None


def test_on_a_turned_scaled_pyramid_of_two_channels_along_the_last_axis(open_window, scene):
    def prepare(viewer):
        turn = np.eye(3)
        turn[:2, :2] = np.array([[1, -1], [1, 1]]) / np.sqrt(2)
        for stack in (np.full_like(scene.stack, 7), scene.stack):  # only the second shows the discs
            data = da.from_array(np.moveaxis(stack, 0, 2).astype(">u2"), chunks=32)
            viewer.add_image([data, data[::2, ::2]], scale=(0.3, 0.3, 2), translate=(40, -9, 4), rotate=turn)
        viewer.dims.order = (2, 0, 1)

    user = open_window(prepare, show=True)
    user.choose(user.track.channels, user.viewer.layers[1].name)
    user.viewer.fit_to_view()
    user.go_to(5)
    user.drag([np.add(scene.centre(5, 1), (side * scene.radius * np.sqrt(2), 0)) for side in (-1, 1)])
    assert iou(mask(user, 5, 1), scene.truth[5] == 1) > 0.8
    user.drag([(22, 33)], modifier=SHIFT)
    assert mask(user, 5, 1)[22, [27, 33]].tolist() == [True, False]
    user.viewer.dims.order = (0, 1, 2)
    user.viewer.fit_to_view()
    user.drag([(40, 5)])
    assert "another view" in user.message and list(user.keyframes) == [(5, 1)]


def test_a_slow_or_failing_stack_leaves_the_window_free_and_a_painted_layer_alone(open_window, scene):
    gate = Gate(scene.stack, at=0)
    gate.open()
    user = open_window(lambda viewer: viewer.add_image(gate.stack), show=True)
    user.session.selection.image.visible = False  # or napari itself would wait for the frames
    gate.close()
    painted = user.viewer.add_labels(np.zeros(scene.stack.shape, np.uint8))
    user.wait()
    user.click(user.track.click)
    user.go_to(2)
    user.drag([scene.centre(2, 1)], wait=False)
    wait_until(lambda: "Finding the outline" in user.message)
    user.go_to(7)
    gate.open()
    user.wait()
    assert list(user.keyframes) == [(2, 1)] and user.layer("labels").data[2][21, 24] == 1
    assert not painted.data.any()
    gate.error = OSError("The disk is gone")
    user.drag([scene.centre(7, 1)])
    assert "The disk is gone" in user.message and list(user.keyframes) == [(2, 1)]


def test_a_shape_that_is_put_into_the_tools_layer_becomes_an_outline(shown, scene):
    user, layer = shown, shown.session.clicks.layer
    user.drag([scene.centre(2, 1)])
    layer.add([user.session.selection.layout().to_layer(2, scene.polygon(2, 2))], shape_type="polygon")
    user.wait()
    assert list(user.keyframes) == [(2, 1), (2, 2)] and user.drawing.nshapes == 2
    assert iou(mask(user, 2, 2), scene.truth[2] == 2) > 0.9
    assert user.session.clicks.in_hand and not user.session.clicks.has_other_shapes
    user.press("u")
    assert list(user.keyframes) == [(2, 1)]


def test_a_click_outlines_what_the_contrast_shows(open_window, scene):
    rows, columns = np.indices((64, 80))
    body = np.hypot(rows - 26, columns - 28) < 22
    scan = np.where(body, 20 * (scene.truth == 1) + scene.stack % 4, -3000).astype(np.int16)
    user = open_window(lambda viewer: viewer.add_image(scan, contrast_limits=(0, 30)), show=True)
    user.go_to(2)
    user.drag([scene.centre(2, 1)])
    assert iou(mask(user, 2, 1), scene.truth[2] == 1) > 0.8
    user.press("escape")
    user.session.selection.image.contrast_limits = -3000, 30
    user.drag([scene.centre(2, 1)])
    assert iou(mask(user, 2, 1), body) > 0.8
