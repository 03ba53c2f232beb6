"""Draw, track, review, correct."""

import numpy as np
import pytest
from napari.layers import Labels
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest

from napari_contourtrack.measures.table import table
from napari_contourtrack.tracking.suggest import suggest
from tests.gui.scenes import Gate, circle, iou
from tests.gui.user import pause, wait_until


def labels(user):
    return np.array(user.layer("labels").data)


def test_the_whole_loop_with_mouse_and_keys(open_window, scene):
    user = open_window(lambda viewer: viewer.add_image(scene.stack, name="discs"), show=True)
    user.click(user.track.draw)
    assert user.viewer.layers.selection.active.mode == "add_polygon_lasso"
    assert "Drag around" in user.message
    user.go_to(0)
    user.drag(circle(*scene.centre(0, 1), scene.radius, 14))
    assert "object 1 on frame 0" in user.message
    user.click(user.track.track)
    first, layers = labels(user), list(user.viewer.layers)
    assert min(iou(first[t] == 1, scene.truth[t] == 1) for t in range(12)) > 0.6
    assert [type(layer).__name__ for layer in layers[2:]] == ["Labels", "Image", "Shapes", "Tracks"]
    wait_until(lambda: "Review" in " ".join(user.viewer.window.dock_widgets), 10)

    user.press("n")
    assert user.session.frame == suggest(user.project, 1)[0][0]

    user.go_to(6)
    user.click(user.review.brush)
    user.drag([(23, 33), (23, 42), (23, 50)])
    mended = labels(user)[6]
    assert mended[23, 48] == 1
    assert "edited frame 6" in user.message
    user.press("k")
    assert list(user.project.keyframes) == [0, 6]
    np.testing.assert_array_equal(labels(user)[6], mended)
    assert user.session.current.drawing.nshapes == 2

    user.go_to(9)
    user.click(user.review.vertices)
    contours = user.layer("contours")
    (ring,) = (contours.data[index][:, 1:] for index in contours.selected_data)
    before, left = labels(user), ring[ring[:, 1].argmin()].copy()  # napari drags its vertices in place
    user.drag([left, left - (0, 5), left - (0, 10)])
    user.press("k")
    assert np.argwhere(labels(user)[9])[:, 1].min() < left[1] - 3
    np.testing.assert_array_equal(labels(user)[:7], before[:7])

    user.press("u")
    assert list(user.project.keyframes) == [0, 6]
    user.accept("Discard edit")
    np.testing.assert_array_equal(labels(user), before)

    plots = user.review.plots
    spot = plots.mapFromScene(plots.area.vb.mapViewToScene(type(plots.area.pos())(6, 0)))
    QTest.mouseClick(plots.viewport(), Qt.MouseButton.LeftButton, pos=spot)
    user.wait()
    assert user.session.frame == 6
    user.click(user.review.remove)
    np.testing.assert_array_equal(labels(user), first)
    assert user.session.current.drawing.nshapes == 1
    assert list(user.viewer.layers) == layers


def test_outputs_agree_with_the_table_and_with_each_other(tracked):
    rows, contours, painted = table(tracked.project), tracked.layer("contours"), tracked.layer("labels")
    features = contours.features.drop_duplicates(["frame", "object"]).sort_values(["frame", "object"])
    np.testing.assert_array_equal(features[["confidence", "area"]], rows[["confidence", "area"]])
    assert [vertices[0, 0] for vertices in contours.data] == contours.features["frame"].tolist()
    wanted = [painted.get_color(obj) for obj in contours.features["object"]]
    np.testing.assert_allclose(contours.edge_color, wanted, atol=0.005)

    tracks = tracked.layer("tracks")
    by_object = rows.sort_values(["object", "frame"])
    np.testing.assert_allclose(tracks.data, by_object[["object", "frame", "centroid_row", "centroid_column"]])
    np.testing.assert_allclose(tracks.track_colors[[0, -1]], [painted.get_color(1), painted.get_color(2)], atol=0.005)
    doubt = np.array(tracked.layer("uncertainty").data)
    assert doubt[2].max() == 0 < doubt[8].max() <= 1

    review = tracked.review
    review.tabs.setCurrentWidget(review.table)
    review.table.clicked.emit(review.table.rows.index(15, 0))
    assert (tracked.session.frame, tracked.track.object.value) == (7, 2)
    swatch = tracked.track.object.native.itemIcon(1).pixmap(12).toImage().pixelColor(5, 5)
    assert swatch.getRgbF() == pytest.approx(painted.get_color(2), abs=0.005)
    assert review.here.text().startswith("Frame 7, object 2: confidence")


def test_outlines_that_are_tracked_again_keep_their_objects_colours(tracked):
    contours, painted = tracked.layer("contours"), tracked.layer("labels")
    before = {vertices.tobytes() for vertices in contours.data}
    painted.paint((6, 23, 38), 1)
    tracked.go_to(6)
    tracked.press("k")
    tracked.wait()
    assert sum(vertices.tobytes() not in before for vertices in contours.data) > 1
    wanted = [painted.get_color(obj) for obj in contours.features["object"]]
    np.testing.assert_allclose(contours.edge_color, wanted, atol=0.005)


def test_a_correction_reads_only_its_spans_and_leaves_other_objects_alone(open_window, scene):
    gate = Gate(scene.stack, at=99)
    user = open_window(lambda viewer: viewer.add_image(gate.stack))
    for frame in (0, 4, 8):
        user.add_shape(frame, scene.polygon(frame, 1))
    user.click(user.track.track)
    alone = labels(user)
    user.click(user.track.new)
    user.add_shape(5, scene.polygon(5, 2))
    user.click(user.track.track)
    before = labels(user)
    np.testing.assert_array_equal(before == 1, alone == 1)

    user.session.choose_options(seed=5)  # counts only at the next Track
    gate.read.clear()
    user.layer("labels").paint((6, 23, 38), 1)
    user.go_to(6)
    user.press("k")
    assert gate.read and set(gate.read) <= set(range(4, 9))
    far = [0, 1, 2, 3, 4, 8, 9, 10, 11]
    np.testing.assert_array_equal(labels(user)[far], before[far])
    np.testing.assert_array_equal(labels(user) == 2, before == 2)


def test_an_edit_outlasts_new_settings_undo_and_its_layer(tracked):
    tracked.layer("labels").paint((7, 5, 70), 1)
    tracked.wait()
    edited = labels(tracked)[7] == 1
    tracked.session.choose_options(seed=3)
    tracked.click(tracked.track.track)
    assert tracked.project.seed == 3
    np.testing.assert_array_equal(labels(tracked)[7] == 1, edited)

    tracked.click(tracked.track.undo)
    assert (tracked.project.seed, list(tracked.project.keyframes)) == (0, [2])
    tracked.viewer.layers.remove(tracked.layer("labels"))
    tracked.click(tracked.track.track)
    np.testing.assert_array_equal(labels(tracked)[7] == 1, edited)

    taken = tracked.layer("labels")
    taken.data = own = labels(tracked) * 5
    tracked.click(tracked.track.track)
    assert taken.data is own
    np.testing.assert_array_equal(labels(tracked)[7] == 1, edited)


def test_the_drawing_layer_and_the_keyframes_stay_one(tracked, scene):
    drawing = tracked.session.current.drawing
    tracked.add_shape(9, scene.polygon(9, 1))  # while object 2 is the chosen one
    tracked.go_to(10)
    tracked.press("k")
    assert {frame: list(drawn) for frame, drawn in tracked.project.keyframes.items() if frame > 2} == {9: [1]}

    tracked.go_to(5)
    as_tracked = labels(tracked)[5]
    tracked.press("k")  # nothing is new here, so it confirms the frame
    assert 5 in tracked.project.keyframes
    np.testing.assert_array_equal(labels(tracked)[5], as_tracked)

    drawing.remove([2, 3])
    tracked.click(tracked.track.track)
    assert list(tracked.project.keyframes) == [2]
    tracked.click(tracked.track.track)
    assert "Nothing has changed" in tracked.message

    tracked.add_shape(6, circle(*scene.centre(6, 1), 8))
    tracked.layer("labels").paint((6, 5, 70), 1)
    tracked.click(tracked.track.track)
    assert labels(tracked)[6, [5, 23], [70, 28]].tolist() == [1, 1]  # the brush adds to what was drawn
    assert drawing.nshapes == 4


def test_a_second_shape_on_a_frame_is_an_object_a_part_or_a_replacement(user, scene):
    drawing = user.session.current.drawing
    user.go_to(2)
    user.add_shape(2, scene.polygon(2, 1))
    user.add_shape(2, circle(*scene.centre(2, 1), 6))
    assert drawing.features["object"].tolist() == [1, 2]
    user.accept("Replace object 1")
    assert drawing.features["object"].tolist() == [1]
    user.add_shape(2, scene.polygon(2, 2))
    user.accept("Add to object 1")
    user.click(user.track.track)
    assert labels(user)[2][[21, 46, 21], [24, 61, 32]].tolist() == [1, 1, 0]


def test_snap_absent_and_the_volume(open_window, scene):
    user = open_window(lambda viewer: viewer.add_image(scene.stack, scale=(2, 0.5, 0.5), units=("mm",) * 3))
    drawing, (row, column) = user.session.current.drawing, scene.centre(3, 1)
    user.go_to(3)
    user.add_shape(3, np.array([row, column + 1]) + 10.5 * np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)]), "ellipse")
    user.click(user.track.snap)
    user.accept("Undo")
    assert drawing.shape_type == ["ellipse"]
    rough = user.keyframes[3, 1].to_mask((64, 80))
    user.click(user.track.snap)
    user.go_to(9)
    user.click(user.track.absent)
    user.click(user.track.track)
    found, truth = labels(user), scene.truth[3] == 1
    assert iou(found[3] == 1, truth) > iou(rough, truth) + 0.05
    assert not found[9:].any()
    assert user.review.volumes.rows.frame["ml"].tolist() == pytest.approx([found.sum() * 0.5 / 1000])
    user.session.selection.image.scale = (4, 0.5, 0.5)
    pause(0.3)
    user.wait()
    assert user.review.volumes.rows.frame["ml"].tolist() == pytest.approx([found.sum() / 1000])


def test_an_open_path_is_closed_or_tracked_as_a_curve(user, scene):
    user.add_shape(2, scene.polygon(2, 1)[:14], "path")
    user.click(user.track.track)
    assert "open path" in user.message
    user.accept("Close it")
    assert user.project.keyframes[2][1].closed
    for _ in range(2):
        user.press("u")
    user.click(user.track.track)
    user.accept("Track it as a curve")
    assert set(user.layer("contours").shape_type) == {"path"}
    assert user.layer("contours").visible


def test_the_user_hears_on_which_frame_the_object_was_lost(open_window, scene):
    stack = scene.stack.copy()
    stack[6:] = np.random.default_rng(1).integers(40, 60, stack[6:].shape)
    user = open_window(lambda viewer: viewer.add_image(stack))
    user.pick(user.track.kind, "Video")
    user.add_shape(0, scene.polygon(0, 1))
    user.click(user.track.track)
    frame = int(user.message.removeprefix("Object 1 was lost on frame ").split()[0].strip("."))
    assert frame >= 6
    user.accept(f"Go to frame {frame}")
    assert user.session.frame == frame


def test_painted_labels_serve_as_outlines_and_are_never_written_to(user, scene):
    painted = user.viewer.add_labels(np.zeros_like(scene.truth))
    user.wait()
    painted.data[4] = scene.truth[4] * 7
    given = painted.data.copy()
    user.click(user.track.track)
    assert isinstance(user.session.current.drawing, Labels)
    np.testing.assert_array_equal(labels(user)[4], given[4])
    user.layer("labels").paint((4, 5, 70), 7)
    for _ in range(2):
        user.click(user.track.track)
    assert labels(user)[4, 5, 70] == 7
    np.testing.assert_array_equal(painted.data, given)


def test_particles_are_shown_on_request(user, scene):
    user.session.choose_options(method="spline-condensation")
    user.add_shape(0, scene.polygon(0, 1))
    user.click(user.track.track)
    user.go_to(3)
    user.click(user.review.particles)
    user.go_to(4)
    assert {vertices[0, 0] for vertices in user.layer("particles").data} == {4}
    user.click(user.review.particles)
    assert user.layer("particles") is None
    user.click(user.review.particles)
    user.session.choose_options(method="adaptive")
    user.click(user.track.track)
    assert user.review.particles.isHidden() and user.layer("particles") is None
