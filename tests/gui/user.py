"""Work the window as a user does, with real mouse and key events. The pictures in the docs are made this way too."""

import time
from contextlib import contextmanager
from functools import cached_property

import numpy as np
from qtpy.QtCore import QEvent, QPoint, QPointF, Qt
from qtpy.QtGui import QMouseEvent, QWheelEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QWidget

from napari_contourtrack.gui.click_tool import ClickTool
from napari_contourtrack.gui.launch import PLUGIN, open_widget
from napari_contourtrack.gui.layer_updates import LayerUpdates
from napari_contourtrack.gui.layers.transforms import index_at
from napari_contourtrack.gui.viewer_events import ViewerEvents
from napari_contourtrack.gui.views.canvas import CanvasOverlay
from napari_contourtrack.gui.views.side_view import SideView
from napari_contourtrack.gui.views.surfaces import SurfaceUpdates
from napari_contourtrack.model.plane import Plane

LEFT, RIGHT, NONE = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton, Qt.MouseButton.NoButton
PLAIN, SHIFT = Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ShiftModifier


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
        return self.track.status.text.text().replace("\n", "")

    @property
    def project(self):
        return self.session.document.project

    @property
    def keyframes(self):
        return self.session.document.keyframes

    @property
    def drawing(self):
        return self.session.current.drawing

    def layer(self, role):
        return self.session.current.outputs.get(role)

    def state(self):
        """All that an action which is refused must leave as it is."""
        session, labels = self.session, self.layer("labels")
        work = [(each.history.mark(), each.drawing, each.rendering.hidden) for each in session.documents]
        layers = [(layer.name, layer.visible) for layer in self.viewer.layers]
        return work, layers, session.frame, session.selection.obj, labels and labels.selected_label

    def wait(self):
        """Until the work is done and the layers show it."""
        for _ in range(2):
            QApplication.processEvents()
            parts = [self.session.findChild(kind) for kind in (ClickTool, LayerUpdates, ViewerEvents, SurfaceUpdates)]
            wait_until(lambda parts=parts: not self.session.runner.busy and all(part.settled for part in parts))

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

    def menu(self, button):
        button.menu().aboutToShow.emit()
        return {each.text(): each for each in button.menu().actions() if each.text()}

    def special_controls(self):
        """Those of a volume, a heart, a storm or cells that are on offer."""
        tabs, buttons = self.review.tabs, (self.track.similar, self.review.centre, self.review.particles)
        pages = {tabs.tabText(k) for k in range(tabs.count()) if tabs.isTabVisible(k)} - {
            "Plot",
            "Table",
            "Summary",
            "Objects",
        }
        exports = {text.partition(" as ")[0] for text in self.menu(self.review.export)}
        exports &= {"Volumes", "Lineage", "Track", "Cardiac function"}
        return pages | {each.text() for each in buttons if not each.isHidden()} | {f"Export {x}" for x in exports}

    def choose(self, button, text):
        """From a button's menu."""
        (entry,) = (each for title, each in self.menu(button).items() if title.startswith(text))
        entry.trigger()
        self.wait()

    def press(self, key, wait=True, modifier=None):
        QTest.keyClick(self._canvas, getattr(Qt.Key, f"Key_{key.title()}"), modifier or PLAIN)
        if wait:
            self.wait()

    @contextmanager
    def holding_space(self):
        QTest.keyPress(self._canvas, Qt.Key.Key_Space)
        yield
        QTest.keyRelease(self._canvas, Qt.Key.Key_Space)
        self.wait()

    def reopen(self, path):
        self.viewer.layers.clear()
        self.viewer.open(str(path), plugin=PLUGIN)
        self.wait()

    def go_to(self, frame):
        self.session.selection.go_to(self.session.selection.layout(), frame)
        pause(0.15)

    def add_shape(self, frame, vertices, kind="polygon"):
        """To the drawing layer, without the mouse."""
        self.session.current.drawing.add([self.session.selection.layout().to_layer(frame, vertices)], shape_type=kind)
        self.wait()

    def drag(self, points, on_step=None, modifier=PLAIN, wait=True):
        """Press, move through points of the plane in view, and let go. One point makes a click."""
        self._mouse(QEvent.Type.MouseMove, points[0], NONE, NONE)
        self._mouse(QEvent.Type.MouseButtonPress, points[0], LEFT, LEFT, modifier)
        for point in points[1:]:
            self._mouse(QEvent.Type.MouseMove, point, NONE, LEFT, modifier)
            pause(0.02)  # napari drops moves that come faster
            if on_step:
                on_step()
        self._mouse(QEvent.Type.MouseButtonRelease, points[-1], LEFT, NONE, modifier)
        if wait:
            self.wait()

    def view(self, axis):
        """The widget that shows the planes across this axis, and their projection."""
        overlay = self.window.findChild(CanvasOverlay)
        if self.session.plane and self.session.plane.axis == axis:
            return self._canvas, overlay.projection()
        (view,) = (each for each in self.window.findChildren(SideView) if each.axis == axis and each.isVisible())
        return view, view.projection()

    def drag_in(self, axis, points, modifier=PLAIN, button=LEFT, wait=True):
        """As `drag`, in the view across this axis of a volume."""
        widget, projection = self.view(axis)
        places = [QPointF(*place) for place in projection.to_screen(points).tolist()]
        _send(widget, QEvent.Type.MouseMove, places[0], NONE, NONE, PLAIN)
        _send(widget, QEvent.Type.MouseButtonPress, places[0], button, button, modifier)
        for place in places[1:]:
            _send(widget, QEvent.Type.MouseMove, place, NONE, button, modifier)
            pause(0.02)
        _send(widget, QEvent.Type.MouseButtonRelease, places[-1], button, NONE, modifier)
        if wait:
            self.wait()

    def click_at(self, voxel, axis, modifier=PLAIN, wait=True):
        """In the view across this axis, after turning its wheel to the plane."""
        self.turn_wheel(axis, voxel[axis] - self.session.voxel[axis])
        self.drag_in(axis, [Plane.through(voxel, axis).point(voxel)], modifier, wait=wait)

    def hover(self, axis, point, modifier):
        widget, projection = self.view(axis)
        _send(widget, QEvent.Type.MouseMove, QPointF(*projection.to_screen(point).tolist()), NONE, NONE, modifier)

    def turn_wheel(self, axis, notches, modifier=PLAIN):
        widget, _ = self.view(axis)
        place, turn = QPointF(widget.rect().center()), QPoint(0, 120 * notches)
        event = QWheelEvent(place, place, QPoint(), turn, NONE, modifier, Qt.ScrollPhase.NoScrollPhase, False)
        QApplication.sendEvent(widget, event)

    @property
    def window(self):
        return self.track.window()

    @cached_property
    def _canvas(self):
        return next(w for w in self.window.findChildren(QWidget) if type(w).__name__ == "CanvasBackendDesktop")

    def _mouse(self, kind, point, button, buttons, modifier=PLAIN):
        image, dims, canvas, camera = (
            self.session.selection.image,
            self.viewer.dims,
            self._canvas,
            self.viewer.scene.camera,
        )
        shown = [axis - dims.ndim for axis in dims.displayed[-2:]]
        index = index_at(dims, image).astype(float)
        index[sorted(shown)] = point
        y, x = (np.array(image.data_to_world(index))[shown] - camera.center[-2:]) * camera.zoom
        y *= -1 if camera.orientation2d[0] == "up" else 1
        x *= -1 if camera.orientation2d[1] == "left" else 1
        place = QPointF(x + canvas.width() / 2, y + canvas.height() / 2)
        _send(canvas, kind, place, button, buttons, modifier)


def _send(widget, kind, place, button, buttons, modifier):
    QApplication.sendEvent(widget, QMouseEvent(kind, place, place, button, buttons, modifier))
