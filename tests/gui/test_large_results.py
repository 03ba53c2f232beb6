"""What keeps the window free while a result is large."""

import gc
import threading
import weakref

import numpy as np

from napari_contourtrack.gui import garbage
from napari_contourtrack.gui.actions import objects
from napari_contourtrack.gui.state import latest_table
from tests.gui.user import pause, wait_until


def test_a_long_table_is_made_while_the_window_goes_on(tracked, monkeypatch):
    user, allowed, table = tracked, threading.Event(), latest_table.table
    monkeypatch.setattr(latest_table, "MOST_AT_ONCE", 0)
    monkeypatch.setattr(latest_table, "table", lambda project: allowed.wait(60) and table(project))
    rows = user.review.table.rows
    try:
        user.session.attempt(objects.rename, 1, "Left")
        user.session.attempt(objects.rename, 2, "Right")
        pause(0.1)
        assert "name" not in rows.frame and user.track.object.native.itemText(1) == "Right"
    finally:
        allowed.set()
    user.wait()
    assert set(rows.frame["name"]) == {"Left", "Right"}


def test_frozen_garbage_is_freed_once_a_layer_is_deleted(user, monkeypatch):
    def is_visited(thing):
        return any(each is thing for each in gc.get_objects())

    monkeypatch.setattr(garbage, "MANY_OBJECTS", 0)
    user.viewer.add_image(np.zeros((8, 8)), name="other")
    circle = [np.zeros(1)]
    circle.append(circle)
    held = weakref.ref(circle[0])
    user.session.announce()
    wait_until(lambda: not is_visited(circle), 20)
    circle = None
    gc.collect()
    assert held() is not None
    user.viewer.layers.remove("other")
    wait_until(lambda: held() is None, 20)
