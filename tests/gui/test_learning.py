"""Learning a model in the window, and working with one."""

import re
import sys
import tempfile
import threading

import numpy as np
import pytest
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QMessageBox

import napari_contourtrack as ct
from napari_contourtrack.gui.actions import models
from napari_contourtrack.gui.layers import style
from napari_contourtrack.gui.recovery import RecoveryCopies, root
from napari_contourtrack.io.saved.model import load_model, save_model
from napari_contourtrack.io.saved.project import load_project
from napari_contourtrack.tracking.model import summary
from tests.discs import drawn, drifting
from tests.gui.scenes import two_discs
from tests.gui.user import wait_until
from tests.models import learn_briefly, unlearnt

STACK, TRUTH = drifting(4)
Button = QMessageBox.StandardButton


@pytest.fixture
def scene():
    return two_discs(4)


@pytest.fixture
def finished(tmp_path):
    (tmp_path / "done/a").mkdir(parents=True)
    drawn(STACK, TRUTH, preset="slices").save(path := tmp_path / "done/a/project.contourtrack")
    return path


@pytest.fixture
def model_file(tmp_path):
    save_model(unlearnt("slices", (1, 2)), path := tmp_path / "discs.ctmodel")
    return path


@pytest.fixture
def held(monkeypatch):
    """In place of the slow part: it stands at 40% until `go` is set, and sets `ended` when it is over."""

    def steps(finished, preset):
        steps.given = finished, preset
        try:
            while not steps.go.wait(0.02):
                yield 0.4
            return ct.Model(unlearnt("slices", (1, 2)))
        finally:
            steps.ended.set()

    steps.go, steps.ended = threading.Event(), threading.Event()
    monkeypatch.setattr(models, "learning", steps)
    yield steps
    steps.go.set()


@pytest.fixture
def choose(monkeypatch, choose_file):
    """Opens the dialog, adds projects to it, and answers the coming question for the model's file."""

    def choose(user, projects, path):
        user.click(user.training.model.learn)
        monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([*map(str, projects)], ""))
        user.click((dialog := user.training.model.dialog).add)
        choose_file(path)
        return dialog

    return choose


def learnt(user):
    wait_until(lambda: not user.session.learning.busy)
    user.wait()
    return user.session.options.training.model


def test_a_model_is_learnt_from_a_folder_and_the_open_result(tracked, finished, choose, tmp_path, monkeypatch):
    learn_briefly(monkeypatch)
    dialog = choose(tracked, [], tmp_path / "new")
    assert dialog.projects.count() == 1 and not dialog.start.isEnabled()
    dialog.projects.item(0).setCheckState(Qt.CheckState.Checked)
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path / "done"))
    tracked.click(dialog.add_folder)
    tracked.click(dialog.start)
    model, saved = learnt(tracked), load_model(tmp_path / "new.ctmodel")
    assert (saved.stacks, list(saved.shapes), saved.scores) == (2, [1, 2], model.scores)
    assert tracked.training.model.summary.text() == summary(saved)
    assert tracked.session.options.preset == "slices" and "saved as new.ctmodel" in tracked.message


def test_the_user_works_on_while_it_learns(user, scene, finished, choose, held, tmp_path):
    controls = user.training.model
    dialog = choose(user, [finished], "")
    user.click(dialog.start)
    assert dialog.isVisible() and not user.session.learning.busy  # no file was named
    dialog.reject()
    dialog = choose(user, [finished], tmp_path / "new.ctmodel")
    user.pick(dialog.kind, "Slices")
    user.click(dialog.start)
    wait_until(lambda: controls.bar.value() == 40)
    assert held.given == ([finished], "slices") and not controls.learn.isEnabled()
    user.add_shape(2, scene.polygon(2, 1))
    user.click(user.track.track)
    assert np.asarray(user.layer("labels").data).any(axis=(1, 2)).all()

    user.viewer.layers.clear()
    user.viewer.window.remove_dock_widget(user.training)
    user.wait()
    held.go.set()
    assert learnt(user) and "Open a stack" in user.message and load_model(tmp_path / "new.ctmodel").weights
    user.viewer.add_image(STACK, name="next")
    user.wait()
    assert (
        user.training.model.summary.text().startswith("A model of objects 1, 2") and "model is in use" in user.message
    )


def test_the_model_goes_to_the_stack_that_it_was_started_for(user, scene, finished, choose, held, tmp_path):
    first = user.session.current
    user.click(choose(user, [finished], tmp_path / "new.ctmodel").start)
    user.viewer.add_image(scene.stack[:, :40], name="other")
    user.wait()
    held.go.set()
    assert learnt(user) is None and first.document.options.training.model and "started for 'discs'" in user.message
    user.accept("Use it here too")
    assert user.session.options.training.model is first.document.options.training.model


def test_cancel_and_closing_stop_it_and_write_nothing(open_window, finished, choose, held, tmp_path, monkeypatch):
    user = open_window(show=True)
    user.click(choose(user, [finished], tmp_path / "new.ctmodel").start)
    user.click(user.training.model.cancel)
    assert held.ended.wait(30) and not user.session.learning.busy
    held.ended.clear()
    user.viewer.add_image(STACK)
    user.click(choose(user, [], tmp_path / "new.ctmodel").start)  # the project is still listed
    user.window.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose, False)
    for answer, closed in ((Button.Cancel, False), (Button.Discard, True)):
        monkeypatch.setattr(QMessageBox, "exec", lambda box, answer=answer: answer)
        assert (user.window.close(), user.session.learning.busy) == (closed, not closed)
    user.window.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    assert held.ended.wait(30) and not (tmp_path / "new.ctmodel").exists()


def test_a_model_that_cannot_be_written_is_not_lost(user, finished, choose, choose_file, held, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    user.click(choose(user, [finished], tmp_path / "gone/new.ctmodel").start)
    (tmp_path / "gone").write_text("no folder")
    held.go.set()
    controls = user.training.model
    assert learnt(user) and load_model(re.search("kept as (.*) for now", controls.problem.text())[1]).weights
    choose_file(tmp_path / "again")
    user.click(controls.save)
    assert load_model(tmp_path / "again.ctmodel").weights and controls.problem.isHidden()


def test_a_low_panel_scrolls_and_cuts_no_text(open_window, model_file):
    user = open_window(lambda viewer: viewer.add_image(STACK), show=True)
    user.training.setFixedHeight(260)
    user.session.attempt(models.load_model, model_file)
    user.pick(user.track.kind, "Video")
    texts = user.training.model.problem, user.training.model.summary
    wait_until(lambda: all(x.isVisible() and x.height() >= x.heightForWidth(x.width()) for x in texts), 10)


def test_what_stands_in_the_way_is_told(user, choose, choose_file, tmp_path, monkeypatch):
    controls = user.training.model
    (damaged := tmp_path / "<b>.contourtrack").write_text("no project")
    user.click(choose(user, [damaged], tmp_path / "new.ctmodel").start)
    assert learnt(user) is None and re.match("Nothing was learnt.*<b>.contourtrack", controls.problem.text())
    assert controls.problem.textFormat() == Qt.TextFormat.PlainText
    choose_file(damaged)
    user.click(controls.load)
    assert "is not a model" in user.message
    monkeypatch.setitem(sys.modules, "torch", None)
    user.click(controls.learn)
    assert "pip install torch" in controls.problem.text() and not controls.dialog.isVisible()


def test_a_model_is_used_undone_removed_and_kept_with_the_work(tracked, model_file, choose_file, tmp_path):
    user, session, before = tracked, tracked.session, tracked.session.current.table.confidence
    user.viewer.open(str(model_file), plugin=None)  # as a drop does
    user.wait()
    assert session.options.training.model and user.track.kind.value == "slices"
    user.click(user.track.undo)
    assert (session.options.training.model, session.options.preset) == (None, None)
    choose_file(model_file)
    user.click(user.training.load)
    user.pick(user.track.kind, "Not sure")
    assert user.track.kind.value == "slices"

    (recovery := session.findChild(RecoveryCopies)).update()
    recovery.wait()
    assert load_project(next(root().glob("*/*.contourtrack"))).training.model.weights
    saved = choose_file(tmp_path / "work.contourtrack")
    user.click(user.track.save)
    user.reopen(saved)
    assert session.options.preset == "slices" and "Press Track to track everything again" in user.message
    user.click(user.track.track)
    with_model = session.current.table.confidence
    assert user.project.training == session.options.training and not with_model.equals(before)

    user.click(user.training.model.remove)
    user.click(user.track.save)
    user.reopen(saved)
    assert "The training has changed" in user.message
    user.click(user.track.track)
    assert user.project.training.model is None and not session.current.table.confidence.equals(with_model)


def test_a_model_goes_on_to_the_next_stack_and_says_where_it_does_nothing(user, scene, choose_file, tmp_path):
    save_model(unlearnt("cine"), choose_file(tmp_path / "heart.ctmodel"))
    user.click(user.training.model.load)
    for guess, taken in ((None, "cine"), ("video", "cine"), ("cells", "cells"), ("slices", "slices")):
        user.viewer.add_image(scene.stack, metadata={style.PRESET: guess})
        user.wait()
        assert user.session.options.training.model and user.track.kind.value == taken
    assert 'give the kind of data "Heartbeat or other cycle"' in user.training.model.problem.text()
    (offer,) = user.session.note.offers.values()
    user.session.attempt(offer)
    assert user.track.kind.value == "cine" and user.training.model.problem.isHidden()
    for obj in (1, 2):
        user.add_shape(2, scene.polygon(2, obj))
    user.click(user.track.track)
    assert "so 2 will be tracked without it" in user.message
