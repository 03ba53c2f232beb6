"""No slip of the mouse, turn of the view, closed window or crash may lose an outline."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from qtpy.QtCore import Qt
from qtpy.QtGui import QOpenGLContext
from qtpy.QtWidgets import QMessageBox, QOpenGLWidget

import napari_contourtrack as ct
from napari_contourtrack.gui import recovery
from napari_contourtrack.gui.launch import PLUGIN
from napari_contourtrack.gui.recovery import RecoveryCopies
from tests.gui.scenes import circle
from tests.gui.user import pause, wait_until

Button = QMessageBox.StandardButton
CONTROL, SHIFT = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier


@pytest.fixture
def shown(open_window, scene):
    """A window for the mouse, with object 1 drawn on frame 2."""
    user = open_window(lambda viewer: viewer.add_image(scene.stack, name="discs"), show=True)
    user.click(user.track.draw)
    user.go_to(2)
    user.add_shape(2, scene.polygon(2, 1))
    return user


@pytest.fixture
def answer(monkeypatch):
    """Answers message boxes in turn, and returns the list that their texts go into."""

    def answer(*buttons):
        asked, left = [], list(buttons)
        monkeypatch.setattr(QMessageBox, "exec", lambda box: asked.append(box.text()) or left.pop(0))
        return asked

    return answer


def close(user):
    """Whether the window has closed. It stays in memory, for napari's fixture to close it again."""
    user.window.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose, False)
    closed = user.window.close()
    user.window.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return closed


def test_a_click_with_any_tool_breaks_nothing(shown, choose_file, tmp_path):
    first, layer = dict(shown.keyframes), shown.drawing
    for tool in ("polygon_lasso", "polygon", "path", "polyline", "line", "rectangle", "ellipse"):
        for clicks in (1, 2):
            layer.mode = f"add_{tool}"
            for _ in range(clicks):
                shown.drag([(50, 10)])
            layer.mode = "pan_zoom"
            shown.wait()
            assert (shown.keyframes, layer.nshapes, len(layer.features), len(layer.edge_color)) == (first, 1, 1, 1), (
                tool
            )
    layer.mode = "add_polygon_lasso"
    shown.drag([(50, 10)])  # and this one is left under way
    choose_file(tmp_path / "work")
    shown.click(shown.track.save)
    assert shown.message == "Wrote work.contourtrack."
    shown.click(shown.track.track)
    assert "Tracked 11 frames" in shown.message
    layer.visible = True
    for ndisplay in (3, 2):
        shown.viewer.dims.ndisplay = ndisplay
        shown.wait()
    assert (shown.keyframes, layer.nshapes) == (first, 1)


def test_a_shape_that_loses_its_last_vertex_takes_no_other_shapes_object(shown, scene):
    triangle = np.array([(40, 10), (55, 10), (48, 30.0)])
    shown.add_shape(2, triangle)
    shown.add_shape(2, scene.polygon(2, 2))
    shown.drawing.mode, shown.drawing.selected_data = "vertex_remove", {1}
    shown.drag([triangle[0]])
    assert list(shown.keyframes) == [(2, 1), (2, 3)]
    assert shown.drawing.features["object"].tolist() == [1, 3]


def test_drawing_painting_and_tracking_are_undone_and_redone(shown, scene):
    def state():
        shapes = sorted((v[0, 0], kind) for v, kind in zip(shown.drawing.data, shown.drawing.shape_type, strict=True))
        return dict(shown.keyframes), shown.project, shapes

    states = [state()]
    for act in (
        lambda: shown.add_shape(8, scene.centre(8, 1) + 9 * np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)]), "ellipse"),
        lambda: shown.drawing.remove([0]),
        lambda: shown.click(shown.track.track),
        lambda: shown.layer("labels").paint((4, 5, 70), 1),
    ):
        act()
        shown.wait()
        states.append(state())
    assert [len(shapes) for *_, shapes in states] == [1, 2, 1, 1, 3]
    for wanted, (key, modifier) in zip(states[-2::-1], [("z", CONTROL), ("u", None)] * 2, strict=True):
        shown.press(key, modifier=modifier)
        assert state() == wanted
    assert not np.array(shown.layer("labels").data)[3:].any()
    for wanted, (key, modifier) in zip(states[1:], [("z", CONTROL | SHIFT), ("u", SHIFT)] * 2, strict=True):
        shown.press(key, modifier=modifier)
        assert state() == wanted
    assert not shown.track.redo.isEnabled()


def test_work_is_saved_from_the_first_outline_with_its_place_in_the_world(open_window, scene, choose_file, tmp_path):
    user = open_window(lambda viewer: viewer.add_image(scene.stack, scale=(2, 0.5, -0.5), units=("mm",) * 3))
    user.add_shape(2, scene.polygon(2, 1))
    user.add_shape(2, scene.polygon(2, 2)[:14], "path")  # which the method would refuse
    image = user.session.selection.image
    image.translate, image.rotate = (4, -3, 7), 25
    image.contrast_limits, image.colormap = (30, 90), "gray_r"
    user.session.choose_options(seed=3)
    drawn, place, path = dict(user.keyframes), image.data_to_world((3, 9, 7)), choose_file(tmp_path / "a.contourtrack")
    user.click(user.track.save)
    assert ct.load(path).keyframes == {2: {1: drawn[2, 1], 2: drawn[2, 2]}}

    user.reopen(path)
    assert (user.keyframes, user.project, user.session.options.seed, user.session.frame) == (drawn, None, 3, 2)
    assert user.session.selection.image.data_to_world((3, 9, 7)) == pytest.approx(place)
    assert (user.session.selection.image.contrast_limits, user.session.selection.image.colormap.name) == (
        [30, 90],
        "gray_r",
    )
    assert user.drawing.data_to_world((3, 9, 7)) == pytest.approx(place)
    assert (user.drawing.nshapes, len(user.session.documents), user.session.current.unsaved) == (2, 1, False)
    user.click(user.track.track)
    user.accept("Close it")
    assert user.layer("labels").data[11].any()


@pytest.mark.parametrize("path", sorted(Path(__file__).parents[1].glob("fixtures/saved-v*/*.contourtrack")), ids=str)
def test_a_released_project_opens_unchanged(open_window, path):
    user, result = open_window(lambda viewer: viewer.open(str(path), plugin=PLUGIN)), ct.load(path)
    np.testing.assert_array_equal(user.layer("labels").data, result.labels.compute())
    assert user.project.keyframes == result._project.keyframes
    assert not (user.session.document.waiting or user.session.current.unsaved)


def test_closing_asks_about_unsaved_work(shown, answer, choose_file, tmp_path, recovery_folder):
    shown.session.findChild(RecoveryCopies).update()
    asked = answer(Button.Cancel, Button.Save, Button.Cancel, Button.Save)
    assert not close(shown)
    (tmp_path / "a file").touch()
    choose_file(tmp_path / "a file" / "work")
    assert not close(shown)
    assert shown.window.isVisible() and len(asked) == 3 and "'discs' is not saved" in asked[0] != asked[2]
    path = choose_file(tmp_path / "work.contourtrack")
    assert close(shown)
    assert ct.load(path).keyframes == {2: {1: shown.keyframes[2, 1]}}
    assert not list(recovery_folder.iterdir())


def test_saved_work_closes_without_a_question_and_without_a_copy(tracked, answer, choose_file, tmp_path):
    copies, asked = tracked.session.findChild(RecoveryCopies), answer()
    copies.update()
    copies.wait()
    assert len(list(recovery.root().iterdir())) == 1 and not recovery.abandoned()  # this window still works on it
    choose_file(tmp_path / "work")
    tracked.click(tracked.track.save)
    assert close(tracked)
    assert not (asked or list(recovery.root().iterdir()))


def test_a_deleted_stack_comes_back_with_its_work(user, scene):
    user.add_shape(2, scene.polygon(2, 1))
    drawn = dict(user.keyframes)
    user.viewer.layers.clear()
    user.wait()
    user.accept("Bring it back")
    user.click(user.track.draw)
    assert (user.keyframes, user.drawing.nshapes) == (drawn, 1)


def test_layers_are_freed_in_the_canvass_own_context(shown, monkeypatch):
    """In any other, a later drawing can crash napari."""
    from vispy.gloo.context import GLContext

    contexts, finish = [], GLContext.finish
    monkeypatch.setattr(GLContext, "finish", lambda gl: contexts.append(QOpenGLContext.currentContext()) or finish(gl))
    shown.click(shown.track.track)
    for remove in (shown.viewer.layers.pop, shown.viewer.layers.remove_selected, shown.viewer.layers.clear):
        shown.window.repaint()
        pause(0.1)
        remove()
    assert set(contexts) == {shown.window.centralWidget().findChild(QOpenGLWidget).context()}


KILLED = """
import os, napari
from napari_contourtrack.gui import recovery
from tests.gui.scenes import two_discs
from tests.gui.user import User, wait_until

scene, viewer = two_discs(), napari.Viewer(show=False)
viewer.add_image(scene.stack, name="<b>discs", translate=(0, 5, 5))
user = User(viewer)
user.add_shape(2, scene.polygon(2, 1))
wait_until(lambda: any(recovery.root().glob("*/pixels.npy")))
os._exit(9)
"""


def test_work_is_offered_after_a_kill(open_window, scene, choose_file, tmp_path):
    assert subprocess.run([sys.executable, "-c", KILLED], cwd=Path(__file__).parents[2], env=os.environ).returncode == 9
    user = open_window()
    offer = user.track.recovery
    assert "'<b>discs' was left unsaved" in offer.text.text()
    user.click(offer.recover)
    assert offer.isHidden()
    np.testing.assert_allclose(user.keyframes[2, 1].rings[0], scene.polygon(2, 1), atol=1e-4)
    np.testing.assert_array_equal(user.session.selection.image.data, scene.stack)
    assert user.session.selection.image.translate.tolist() == [0, 5, 5]
    user.click(user.track.track)
    assert "Tracked 11 frames" in user.message

    copies = user.session.findChild(RecoveryCopies)
    copies.close(keep=True)  # as when a script closes the viewer
    (copy,) = recovery.abandoned()
    assert copy.load().records[11][1].outline


def test_a_folder_that_takes_no_copy_is_reported_once(open_window, scene, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv(recovery.VARIABLE, str(tmp_path / "file"))
    monkeypatch.setattr(recovery, "DELAY_MS", 10)
    user = open_window(lambda viewer: viewer.add_image(scene.stack))
    user.add_shape(2, scene.polygon(2, 1))
    wait_until(lambda: "No recovery copy can be kept" in user.message, 30)


def test_an_outline_in_another_view_is_named_kept_and_tracked_along_its_own_axis(shown, choose_file, tmp_path):
    shown.viewer.dims.order = (1, 0, 2)
    shown.viewer.dims.set_point(1, 46)
    shown.viewer.fit_to_view()
    shown.wait()
    shown.drag(circle(5.5, 59, 1, 12) + (circle(0, 0, 1, 12) * (4, 9)))
    assert "another view" in shown.message
    shown.click(shown.track.track)
    assert "Tracked 11 frames" in shown.message and "another view" in shown.message
    shown.click(shown.track.save, wait=bool(choose_file(tmp_path / "a.contourtrack")))
    shown.reopen(tmp_path / "a.contourtrack")
    assert shown.drawing.nshapes == 2
    shown.click(shown.track.track)
    first = shown.session.current
    shown.accept("Track along -2")
    assert (shown.session.current.layout.axes, list(shown.keyframes)) == ((1, 0, 2), [(46, 1)])
    assert (list(first.document.keyframes), first.drawing.nshapes) == ([(2, 1)], 1)
    shown.pick(shown.track.axis, "-3")
    assert shown.session.current is first


def test_the_first_outline_decides_the_axis_whatever_the_view(user):
    user.drawing.add([np.insert(circle(5, 59, 4), 1, 46, axis=1)], shape_type="polygon")
    user.wait()
    assert (user.session.current.layout.axes, list(user.keyframes), user.drawing.nshapes) == ((1, 0, 2), [(46, 1)], 1)


def test_labels_painted_from_the_side_are_one_outline_and_no_slivers(user, scene):
    painted = np.zeros_like(scene.truth)
    painted[:, 46] = scene.truth[:, 46]
    user.viewer.add_labels(painted)
    user.wait()
    user.click(user.track.track)
    assert user.project is None and "another view" in user.message
    user.accept("Track along -2")
    user.click(user.track.track)
    assert list(user.keyframes) == [(46, 2)]
    assert user.layer("labels").data[5, 43, 59] == 2


def test_outlines_in_another_layer_are_named_and_taken_or_left(user, scene):
    user.add_shape(2, scene.polygon(2, 1))
    other = user.viewer.add_shapes(ndim=3, name="more")
    other.add([user.session.current.layout.to_layer(2, scene.polygon(2, 2))], shape_type="polygon")
    user.wait()
    assert "'more' are left out" in user.message
    user.click(user.track.track)
    assert "Tracked 11 frames" in user.message and "'more' are left out" in user.message
    user.accept("Take them")
    assert (list(user.keyframes), other.nshapes) == ([(2, 1), (2, 2)], 1)

    painted = np.zeros_like(scene.truth)
    painted[2, 50:60, 5:15] = 1  # a third object, though it has the first one's number
    user.viewer.add_labels(painted, name="painted")
    user.wait()
    user.accept("Take them")
    assert list(user.keyframes) == [(2, 1), (2, 2), (2, 3)]
    user.viewer.add_labels(painted, name="reference")
    user.wait()
    user.accept("Leave them out")
    user.click(user.track.track)
    assert "left out" not in user.message


def test_choosing_another_layer_loses_no_outline(user, scene):
    user.add_shape(2, scene.polygon(2, 1))
    first = user.drawing
    user.viewer.add_shapes(ndim=3, name="other")
    user.wait()
    user.pick(user.track.outlines, "other")
    assert "left out" in user.message and (user.keyframes, first.nshapes) == ({}, 1)
    user.pick(user.track.outlines, "outlines")
    assert list(user.keyframes) == [(2, 1)]


@pytest.mark.parametrize("where", ["a new layer", "the outlines", "the Draw button"])
def test_training_shapes_drawn_first_are_no_objects(user, scene, where):
    if where == "a new layer":
        user.viewer.add_shapes(ndim=3)
        user.wait()
    else:
        user.click(user.training.draw if where == "the Draw button" else user.track.draw)
    layer = user.viewer.layers.selection.active
    for column in (15, 40):
        layer.add([user.session.current.layout.to_layer(5, circle(50, column, column / 5))], shape_type="polygon")
        user.wait()
    user.pick(user.training.source, layer.name)
    user.click(user.training.add)
    user.click(user.track.draw)
    user.add_shape(2, scene.polygon(2, 1))
    user.click(user.track.track)
    assert (list(user.keyframes), len(user.project.training.shared), layer.nshapes) == ([(2, 1)], 2, 2)
    assert "left out" not in user.message
