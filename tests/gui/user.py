"""Work the window as a user does, with real mouse and key events. The pictures in the docs are made this way too."""

import time

import numpy as np
from qtpy.QtCore import QEvent, QPointF, Qt
from qtpy.QtGui import QMouseEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QWidget

from napari_contourtrack.gui.launch import open_widget
from napari_contourtrack.gui.upkeep import Upkeep

LEFT, NONE = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton


def wait_until(condition, seconds=180):
    """The limit leaves room for compiling on a busy machine."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "It did not happen in time."
        QApplication.processEvents()
        time.sleep(0.01)


def pause(seconds):
    end = time.monotonic() + seconds
    wait_until(lambda: time.monotonic() > end)


class User:
    def __init__(self, viewer):
        self.viewer = viewer
        QApplication.processEvents()
        self.track = open_widget(viewer, "Track")
        self.session = self.track.session
        self.wait()

    @property
    def review(self):
        return open_widget(self.viewer, "Review")

    @property
    def training(self):
        return open_widget(self.viewer, "Training shapes")

    @property
    def message(self):
        return self.track.status.text.text()

    @property
    def project(self):
        return self.session.study.draft.project

    def layer(self, role):
        return self.session.study.outputs.get(role)

    def wait(self):
        """Until the work is done and the layers show it."""
        for _ in range(2):
            QApplication.processEvents()
            wait_until(
                lambda: not self.session.runner.busy and all(u.settled for u in self.session.findChildren(Upkeep))
            )

    def click(self, button, wait=True):
        QApplication.processEvents()
        assert button.isEnabled() and not button.isHidden(), f"{button.text()!r} cannot be pressed: {self.message}"
        button.click()
        if wait:
            self.wait()

    def accept(self, offer):
        (button,) = (each for each in self.track.status.offers if each.text() == offer)
        self.click(button)

    def pick(self, chooser, text):
        texts = [chooser.native.itemText(k) for k in range(chooser.native.count())]
        (place,) = (k for k, each in enumerate(texts) if each.startswith(text))
        chooser.native.setCurrentIndex(place)
        self.wait()

    def press(self, key, wait=True):
        QTest.keyClick(self._canvas, key)
        if wait:
            self.wait()

    def go_to(self, frame):
        self.session.choice.go_to(self.session.choice.layout(), frame)
        pause(0.15)

    def add_shape(self, frame, vertices, kind="polygon"):
        """To the drawing layer, without the mouse."""
        self.session.choice.drawing.add([self.session.choice.layout().to_layer(frame, vertices)], shape_type=kind)
        self.wait()

    def drag(self, points, on_step=None):
        """Press, move through (row, column) points of the image, and let go."""
        self._mouse(QEvent.Type.MouseMove, points[0], NONE, NONE)
        self._mouse(QEvent.Type.MouseButtonPress, points[0], LEFT, LEFT)
        for point in points[1:]:
            self._mouse(QEvent.Type.MouseMove, point, NONE, LEFT)
            pause(0.02)  # napari drops moves that come faster
            if on_step:
                on_step()
        self._mouse(QEvent.Type.MouseButtonRelease, points[-1], LEFT, NONE)
        self.wait()

    @property
    def window(self):
        return self.track.window()

    @property
    def _canvas(self):
        return next(w for w in self.window.findChildren(QWidget) if type(w).__name__ == "CanvasBackendDesktop")

    def _mouse(self, kind, point, button, buttons):
        layout, canvas, camera = self.session.choice.layout(), self._canvas, self.viewer.scene.camera
        world = self.session.choice.image.data_to_world(layout.to_layer(self.session.frame, np.array([point]))[0])
        y, x = (np.array(world)[list(self.viewer.dims.displayed)] - camera.center[-2:]) * camera.zoom
        place = QPointF(x + canvas.width() / 2, y + canvas.height() / 2)
        event = QMouseEvent(kind, place, place, button, buttons, Qt.KeyboardModifier.NoModifier)
        QApplication.sendEvent(canvas, event)
