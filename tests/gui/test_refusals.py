"""An action that is refused changes nothing, and one that must wait is not lost."""

import threading

import dask
import numpy as np
import pytest
import tifffile

from napari_contourtrack.gui import recovery
from napari_contourtrack.gui.actions import files, history, objects, reviewing
from napari_contourtrack.gui.runner import once
from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.gui.state.notes import Note, lost_text
from napari_contourtrack.gui.widgets.recovery_offer import RecoveryOffer
from napari_contourtrack.model.errors import ContourTrackError
from tests.gui.scenes import Gate, two_discs
from tests.gui.user import pause, wait_until


@pytest.fixture
def scene():
    return two_discs(6)


def refuse():
    raise ContourTrackError("No.")


def change_much(session):
    history.stop_tracking(session)
    objects.rename(session, 1, "changed")
    objects.show(session, 1, False)
    reviewing.go_to(session, 5, 7)


def test_whatever_an_action_did_before_it_was_refused_is_taken_back(tracked):
    user, session = tracked, tracked.session
    session.attempt(objects.rename, 2, "to redo")
    user.press("u")
    before = user.state()

    assert not session.attempt(lambda session: change_much(session) or refuse())
    user.wait()
    assert (user.message, user.state()) == ("No.", before)

    def refused_by_its_job(session):
        change_much(session)
        session.runner.start("Checking", once(refuse), print, session.report)

    session.attempt(refused_by_its_job)
    user.wait()
    assert (user.message, user.state()) == ("No.", before)

    session.attempt(refused_by_its_job)
    session.attempt(objects.rename, 2, "meanwhile")
    user.wait()
    assert session.document.legend.names[2] == "meanwhile"


def test_a_refused_action_does_not_stop_the_run(open_window, scene):
    gate = Gate(scene.stack, at=4)
    user = open_window(lambda viewer: viewer.add_image(gate.stack))
    user.add_shape(0, scene.polygon(0, 1))
    user.click(user.track.track, wait=False)
    wait_until(lambda: gate.reached.is_set() and user.layer("uncertainty"))
    with dask.config.set(scheduler="synchronous"):  # the gate lets only the window's own thread through
        user.go_to(5)
    user.press("k", wait=False)
    assert "has no outline on frame 5" in user.message and user.session.runner.busy
    gate.open()
    user.wait()
    assert "Tracked 5 frames" in user.message


def test_exports_and_recoveries_wait_their_turn(tracked, tmp_path, monkeypatch):
    user, session, go, export = tracked, tracked.session, threading.Event(), files.exports.export
    monkeypatch.setattr(files.exports, "export", lambda *args: go.wait(30) and export(*args))
    (tmp_path / "a file").touch()
    for path in ("first.tif", "a file/second.tif", "third.tif"):
        session.attempt(files.export, tmp_path / path, "labels")
    assert "2 more tasks will follow" in user.message
    user.layer("labels").paint((0, 5, 70), 9)
    go.set()
    user.wait()
    assert all(word in user.message for word in ("Wrote first.tif", "a file", "Wrote third.tif"))
    assert session.note.tone == "error"
    assert np.unique(tifffile.imread(tmp_path / "third.tif")).tolist() == [0, 1, 2]  # as it was when asked for

    for name in ("one", "two"):
        copy = recovery.Copy(recovery.root() / name)
        copy.write(session.current.rendering.snapshot(), name, session.current.pixels)
        copy.release()
    offer = RecoveryOffer(session)
    offer.recover.click()
    offer.recover.click()
    user.wait()
    assert sorted(each.name for each in session.documents if each.document.project) == ["discs", "one", "two"]


def test_all_of_a_hint_shows(open_window):
    user = open_window(show=True)
    text = user.track.status.text
    user.session.say(Note(f"Wrote {'plate3_wellB04_' * 12}.tif. " + "More is to be said. " * 6, offers={"A": print}))
    assert text.parentWidget().minimumHeight() > text.heightForWidth(text.width())
    pause(0.2)
    assert max(map(text.fontMetrics().horizontalAdvance, text.text().split())) <= text.width()


@pytest.mark.parametrize(
    ("lost", "text"),
    [
        ([(10, 1), (10, 2), (11, 3)], "Object 1 was lost on frame 10. 2 other objects were lost too. Draw object 1 "),
        ([(3, 1), (3, 2), (9, 1)], "Object 1 was lost on frame 3, and again on frame 9. Object 2 was lost too."),
        ([(3, 1)], "Object 1 was lost on frame 3. Draw it there"),
    ],
)
def test_the_hint_tells_other_objects_from_other_frames(lost, text):
    assert lost_text(Document(), lost).startswith(text)
