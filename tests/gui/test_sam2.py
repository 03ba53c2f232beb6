"""SAM 2 in the window: the proposal, the question before a download, and clicks that step to parts."""

import numpy as np
import pytest
from qtpy.QtWidgets import QFileDialog

import napari_contourtrack as ct
from napari_contourtrack.gui.launch import open_widget
from napari_contourtrack.networks.sam import files
from tests.gui.user import wait_until
from tests.hub import local_hub, own_folder
from tests.sam import NESTED, PART, SHAPE, WHOLE
from tests.scenes import iou


@pytest.fixture
def hub(tmp_path):
    with local_hub(tmp_path) as hub:
        yield hub


@pytest.fixture
def viewing(hub, open_window):
    return open_window(lambda viewer: viewer.add_image(np.array([NESTED] * 3), name="film", rgb=True), show=True)


def test_from_the_proposal_through_a_download_to_a_tracked_part(hub, viewing):
    user = viewing
    user.accept("Use SAM 2")
    assert "MB" in user.message and "Apache 2.0" in user.message
    assert hub.asked == [] and user.session.options.method == "adaptive"

    hub.fault = "cut off"
    user.accept("Download")
    assert "could not be downloaded" in user.message and user.session.note.tone == "error"
    hub.fault = None
    hub.open.clear()
    user.click(user.track.status.offers[0], wait=False)
    wait_until(lambda: user.track.status.bar.value() == 50)
    hub.open.set()
    user.wait()
    assert user.session.options.method == "sam2"

    for wanted in WHOLE, PART:
        user.drag([(60, 80)])
        assert iou(user.keyframes[user.session.frame, 1].to_mask(SHAPE), wanted) > 0.85
        assert "same mark again" in user.message
    user.click(user.track.track)
    assert user.project.method == "sam2" and iou(user.layer("labels").data[2], PART) > 0.85


def test_a_click_and_a_run_wait_for_the_weights_and_then_go_on(hub, viewing, tmp_path, monkeypatch):
    user, folder = viewing, own_folder(tmp_path / "weights")
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(folder))
    user.session.choose_options(method="sam2")
    user.drag([(60, 80)])
    assert "needs a download" in user.message and not user.keyframes
    user.click(user.track.status.offers[1])
    assert len(user.keyframes) == 1

    (folder / files.WEIGHTS).unlink()
    user.session.choose_options(method="spline-cues", settings={"sam2": 1})
    user.click(user.track.track)
    assert "needs a download" in user.message and user.project is None and hub.asked == []
    user.accept("Download")
    assert user.project.method == "spline-cues"

    monkeypatch.setattr(files, "is_installed", lambda: False)
    user.press("k")
    assert "napari-contourtrack[sam]" in user.message


def test_a_study_that_uses_it_asks_before_it_opens(hub, open_window, tmp_path, monkeypatch):
    (tmp_path / "films").mkdir()
    np.save(tmp_path / "films" / "one.npy", np.array([NESTED] * 3))
    ct.Study(tmp_path / "films", method="sam2")
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path / "films"))
    user = open_window()
    widget = open_widget(user.viewer, "Study")
    user.click(widget.folder)
    assert "needs a download" in user.message and not widget.study.is_open and hub.asked == []
    user.accept("Download")
    wait_until(lambda: widget.study.case == "one.npy")
