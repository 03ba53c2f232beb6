"""Other axes, further axes, channels, and the samples."""

import numpy as np
import pytest

from tests.gui.scenes import iou

PLACED = {"scale": (2, 0.5, 0.25), "translate": (4, -3, 7), "units": ("mm",) * 3, "axis_labels": ("a", "b", "c")}


def assert_follows(found, truth):
    assert min(iou(found[t] == 1, truth[t] == 1) for t in range(len(truth))) > 0.6


def test_every_output_lies_on_a_turned_image_and_moves_with_it(open_window, scene):
    user = open_window(lambda viewer: viewer.add_image(scene.stack, rotate=25, **PLACED))
    image = user.session.selection.image
    user.go_to(5)
    assert user.viewer.dims.point[0] == 14
    user.add_shape(5, scene.polygon(5, 1))
    user.click(user.track.track)
    for _ in range(2):
        for role in ("labels", "uncertainty", "contours", "tracks"):
            layer = user.layer(role)
            assert layer.data_to_world((3, 9, 7)) == pytest.approx(image.data_to_world((3, 9, 7)))
            assert (layer.units, layer.axis_labels) == (image.units, image.axis_labels)
        image.translate, image.scale = (0, 1, 2), (1, 3, 3)
    user.click(user.track.track)
    assert "Nothing has changed" in user.message


def test_the_last_axis_is_chosen_and_stays_when_the_view_is_turned(open_window, scene):
    user = open_window(lambda viewer: viewer.add_image(np.moveaxis(scene.stack, 0, 2), **PLACED))
    user.click(user.track.advanced.toggle)
    user.pick(user.track.advanced.axis, "c, 12")
    assert user.viewer.dims.order == (2, 0, 1)
    user.add_shape(4, scene.polygon(4, 1))
    user.click(user.track.track)
    assert_follows(np.moveaxis(np.array(user.layer("labels").data), 2, 0), scene.truth)
    assert user.layer("tracks").data[:, 2].tolist() == list(range(12))
    user.viewer.dims.order = (0, 1, 2)
    user.click(user.track.track)
    assert "Nothing has changed" in user.message


def test_four_axes_follow_the_last_slider_and_keep_each_positions_result(open_window, scene):
    user = open_window(lambda viewer: viewer.add_image(np.stack([scene.stack] * 3, axis=1)))
    dims, results = user.viewer.dims, []
    user.pick(user.track.axis, "-4")
    for z in (2, 0):
        dims.set_point(1, z)
        dims.last_used = 0
        user.wait()
        user.add_shape(4, scene.polygon(4, 1))
        user.click(user.track.track)
        assert user.track.axis.native.currentText() == "-4, 12 long"
        results.append(user.layer("labels"))
    for z, layer in zip((2, 0), results, strict=True):
        assert_follows(layer.data[:, z], scene.truth)
        assert not layer.data[:, 1].any()


def test_channel_layers_are_tracked_together(open_window, scene):
    noise = np.random.default_rng(2).integers(0, 9, scene.stack.shape, np.uint8)
    user = open_window(lambda viewer: viewer.add_image(np.stack([noise, scene.stack]), channel_axis=0))
    menu = user.track.channels.menu()
    menu.aboutToShow.emit()
    menu.actions()[1].trigger()
    assert user.track.channels.text() == "2 of 2 layers"
    user.add_shape(0, scene.polygon(0, 1))
    user.click(user.track.track)
    assert user.project.stack.data.shape == (12, 64, 80, 2)
    assert_follows(user.layer("labels").data, scene.truth)


def test_each_sample_opens_on_its_outline_and_keeps_its_own_result(open_window):
    user = open_window()
    for key, preset in [
        ("brain", "slices"),
        ("cyclone", "cyclone"),
        ("occluder", "video"),
        ("echocardiogram", "cine"),
    ]:
        image, outlines = user.viewer.open_sample("napari-contourtrack", key)
        user.wait()
        assert (user.session.selection.image, user.session.current.drawing, user.track.kind.value) == (
            image,
            outlines,
            preset,
        )
        assert user.track.outlines.native.currentText() == outlines.name
        assert user.session.frame == outlines.data[0][0, 0]
        assert user.project is None and not user.session.current.unsaved
        if key == "brain":
            user.click(user.track.track)
            brain = user.project
    user.pick(user.track.stack, "brain")
    assert user.project is brain
    assert user.track.kind.value == "slices"


def test_deleting_a_samples_outlines_starts_over_and_deleting_ones_own_asks(open_window):
    user = open_window(lambda viewer: viewer.open_sample("napari-contourtrack", "brain"), show=True)
    given = user.keyframes[18, 1].to_mask((96, 128))
    user.viewer.layers.remove(user.drawing)
    user.wait()
    assert not user.keyframes
    user.drag([(45, 63)])  # as in the tutorial
    assert iou(user.keyframes[18, 1].to_mask((96, 128)), given) > 0.8
    user.press("u")
    user.pick(user.track.kind, "Not sure")  # or the click would be tracked at once
    user.drag([(45, 63)])
    user.viewer.layers.remove(user.drawing)
    user.wait()
    assert list(user.keyframes) == [(18, 1)]
    user.accept("Delete them too")
    assert not user.keyframes
    user.press("u")
    assert user.drawing.nshapes == 1
