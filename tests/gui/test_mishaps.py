"""Each leaves a usable window, a plain message where one is due, and the user's outlines."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from napari.utils import resize_dask_cache
from qtpy.QtWidgets import QApplication

from napari_contourtrack.gui.job import Job
from tests.gui.scenes import Gate
from tests.gui.user import User, wait_until


@pytest.fixture
def gate(scene):
    gate = Gate(scene.stack, at=6)
    yield gate
    gate.open()
    finish_jobs()


@pytest.fixture
def running(open_window, scene, gate):
    """A user whose run is stuck half-way."""
    user = open_window(lambda viewer: viewer.add_image(gate.stack, name="discs"))
    user.go_to(3)
    user.add_shape(0, scene.polygon(0, 1))
    user.click(user.track.track, wait=False)
    wait_until(lambda: gate.reached.is_set() and user.layer("uncertainty"))
    return user


def finish_jobs():
    wait_until(lambda: not any(isinstance(thread, Job) for thread in threading.enumerate()))


def frames_done(user):
    return np.flatnonzero(np.array(user.layer("labels").data).any(axis=(1, 2))).tolist()


def test_cancel_does_not_wait_for_the_worker_and_track_goes_on(running, gate):
    wait_until(lambda: running.layer("labels").get_value((3, 21, 25)) == 1, 30)  # it appeared without a move
    running.click(running.track.track, wait=False)
    assert sum(isinstance(thread, Job) for thread in threading.enumerate()) == 1

    running.click(running.track.status.cancel)
    done = frames_done(running)
    assert "Stopped" in running.message
    assert 3 in done and 6 not in done
    gate.open()
    finish_jobs()
    assert frames_done(running) == done
    running.click(running.track.track)
    assert frames_done(running) == list(range(12))
    assert len(running.viewer.layers) == 6


def test_layers_are_renamed_deleted_and_painted_during_a_run(running, gate):
    layers, painted = running.viewer.layers, running.layer("labels")
    painted.name, layers["discs"].name = "mine", "<b>cells</b>"
    assert running.track.stack.native.currentText() == "<b>cells</b>"
    painted.paint((9, 5, 70), 2)
    layers.remove(running.layer("uncertainty"))
    layers.remove(running.session.current.drawing)
    gate.open()
    running.wait()
    assert painted.data[9, 5, 70] == 2
    assert "edited frame 9" in running.message
    assert running.layer("uncertainty") is None

    running.click(running.track.draw)
    assert running.drawing.nshapes == 2
    running.click(running.track.track)
    assert list(running.project.keyframes) == [0, 9]
    assert running.layer("labels") == painted
    assert len(layers) == 6


def test_the_stack_is_deleted_during_a_run(running, gate, tmp_path):
    drawing, painted = running.session.current.drawing, running.layer("labels")
    running.viewer.layers.remove("discs")
    running.wait()
    assert "'discs' was deleted" in running.message
    assert drawing.nshapes == 1
    assert not running.track.track.isEnabled()
    gate.open()
    assert painted.save(str(tmp_path / "kept.contourtrack"))


def test_the_widget_is_closed_during_a_run(running, gate):
    running.viewer.window.remove_dock_widget(running.track)
    running.track.deleteLater()
    QApplication.sendPostedEvents(None, 52)  # DeferredDelete
    gate.open()
    again = User(running.viewer)
    assert "Tracked 11 frames" in again.message
    assert frames_done(again) == list(range(12))


def test_the_viewer_is_closed_during_a_run(running, gate):
    running.viewer.close()
    gate.open()
    finish_jobs()
    QApplication.processEvents()
    assert not running.session.runner.busy and "deleted" not in running.session.note.text


def test_napari_slices_a_lazy_layer_while_another_thread_computes(user, gate):
    """The other thread starts just when napari has switched its cache on."""
    with ThreadPoolExecutor(1) as thread:
        with resize_dask_cache():
            other = thread.submit(gate.stack[6].compute)
            wait_until(gate.reached.is_set)
        with resize_dask_cache():
            gate.stack[0].compute(scheduler="synchronous")
        gate.open()
        assert other.result().any()


def test_an_error_in_the_worker(running, gate):
    gate.error = error = RuntimeError("the disk is gone")
    gate.open()
    running.wait()
    assert str(error) in running.message and running.session.note.tone == "error"
    assert running.session.current.drawing.nshapes == 1
    gate.error = None
    running.click(running.track.track)
    assert frames_done(running) == list(range(12))


def test_what_cannot_be_done_is_explained(open_window, scene):
    user = open_window(lambda viewer: viewer.add_image(scene.stack[0]))
    assert "Drop a stack" in user.message
    user.press("k")
    assert "no stack" in user.message
    user.viewer.add_image(scene.stack)
    user.wait()
    for act, words in [
        (lambda: user.click(user.track.track), "no outline to track"),
        (lambda: user.click(user.track.snap), "Draw a rough one"),
        (lambda: user.press("n"), "no result yet"),
        (lambda: user.press("u"), "nothing to undo"),
        (lambda: user.add_shape(1, scene.polygon(1, 1) + 500), "outside the image"),
    ]:
        act()
        assert words in user.message
    assert len(user.viewer.layers) == 4
