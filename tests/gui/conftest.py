import math

import numpy as np
import pytest

from tests.gui.scenes import BUD, ball, two_discs, write_volume


@pytest.fixture(autouse=True)
def recovery_folder(monkeypatch, tmp_path_factory):
    """Copies are made only when a test asks, since they read the stack, and never among the user's own."""
    from napari_contourtrack.gui import recovery

    monkeypatch.setenv(recovery.VARIABLE, str(folder := tmp_path_factory.mktemp("recovery")))
    monkeypatch.setattr(recovery, "DELAY_MS", 10**9)
    return folder


@pytest.fixture(autouse=True)
def no_freezing(monkeypatch):
    """The thaw that follows would undo `frozen_heap`."""
    from napari_contourtrack.gui import garbage

    monkeypatch.setattr(garbage, "MANY_OBJECTS", math.inf)


@pytest.fixture
def scene():
    return two_discs()


@pytest.fixture
def open_window(make_napari_viewer_proxy, qapp):
    """Gives a user at a viewer that has been prepared by the function given."""
    from tests.gui.user import User

    users = []

    def open_window(prepare=lambda viewer: None, show=False):
        viewer = make_napari_viewer_proxy(show=show)
        prepare(viewer)
        users.append(User(viewer))
        return users[-1]

    yield open_window
    for user in users:
        user.session.runner.cancel()


@pytest.fixture
def user(open_window, scene):
    """At the two discs, with nothing drawn."""
    return open_window(lambda viewer: viewer.add_image(scene.stack, name="discs"))


@pytest.fixture
def open_scan(open_window, tmp_path):
    """Gives a user at the three views of a NIfTI file: by default, of a bright ball with a dimmer bud."""
    from napari_contourtrack.gui.launch import PLUGIN
    from tests.gui.user import pause

    def open_scan(values=None):
        if values is None:
            values = np.select([ball(), ball(BUD, 5.5)], [200, 110], 40).astype(np.uint8)
            values += np.random.default_rng(0).integers(0, 20, values.shape, np.uint8)
        path = write_volume(tmp_path / "scan.nii", values)
        user = open_window(lambda viewer: viewer.open(str(path), plugin=PLUGIN), show=True)
        pause(0.15)  # the views take their room
        return user

    return open_scan


@pytest.fixture
def tracked(user, scene):
    """Both discs tracked from frame 2."""
    for obj in (1, 2):
        user.add_shape(2, scene.polygon(2, obj))
    user.click(user.track.track)
    assert np.unique(user.layer("labels").data[-1]).tolist() == [0, 1, 2], user.message
    return user


@pytest.fixture
def choose_file(monkeypatch):
    """Answers the next file dialog."""
    from qtpy.QtWidgets import QFileDialog

    def choose_file(path):
        for dialog in ("getSaveFileName", "getOpenFileName"):
            monkeypatch.setattr(QFileDialog, dialog, lambda *_: (str(path), ""))
        return path

    return choose_file


def pytest_collection_modifyitems(items):
    for item in items:
        if "open_window" in item.fixturenames:
            item.add_marker(pytest.mark.filterwarnings("error:Private attribute access"))
