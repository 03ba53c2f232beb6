"""Keep the click tool's layer in order, and hand on what the mouse does in it."""

from __future__ import annotations

from functools import partial

import numpy as np
from napari.layers import Labels, Shapes
from qtpy.QtCore import QObject, Qt
from qtpy.QtWidgets import QApplication

from napari_contourtrack.gui.actions import clicking, contrast, drawing, left_out, outlining, sideways
from napari_contourtrack.gui.gesture_runner import GestureRunner
from napari_contourtrack.gui.layers.clicks import MODE
from napari_contourtrack.gui.runner import debounced
from napari_contourtrack.gui.session import Session

_LOOK_EVERY_MS = 10


class ClickTool(QObject):
    def __init__(self, session: Session) -> None:
        super().__init__(session)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self._session, layer = session, session.clicks
        self._gestures = GestureRunner(session)
        self._stale = debounced(self, 0, partial(session.guard, self._update_layer))
        layer.clicked.connect(lambda point, takes_away: session.guard(partial(self._take, point[None], takes_away)))
        layer.boxed.connect(lambda corners: session.guard(partial(self._take, corners, False)))
        layer.looped.connect(lambda points: session.guard(partial(self._take_lasso, points)))
        layer.filled.connect(self._on_change)
        layer.accepted.connect(lambda: session.attempt(clicking.accept))
        layer.dropped.connect(lambda: session.attempt(clicking.drop))
        layer.sketched.connect(session.display.changed)
        layer.windowed.connect(lambda right, down: session.guard(partial(contrast.drag, session, right, down)))
        for event in (layer.switched, session.changed, session.viewer.layers.selection.events.active):
            event.connect(self._on_change)

    @property
    def settled(self) -> bool:
        return self._gestures.settled and not self._stale.isActive()

    def _on_change(self) -> None:
        if self._session.clicks.layer is not None:
            self._stale.start()

    def _update_layer(self) -> None:
        session, tool = self._session, self._session.clicks
        if (layer := tool.layer) is None:
            return
        if QApplication.mouseButtons() != Qt.MouseButton.NoButton:
            return self._stale.start(_LOOK_EVERY_MS)
        outlining.warm_up()
        current, active = session.current, session.viewer.layers.selection.active
        if current is not None and current.image == tool.image and tool.has_other_shapes:
            self._take_other_shapes()
        if current is None or current.image != tool.image:
            tool.remove()
        elif not tool.in_hand and isinstance(active, Shapes | Labels):
            tool.remove()
            session.viewer.layers.selection.active = active
        elif layer.mode not in (MODE, "pan_zoom"):  # one of napari's own tools is meant for the outlines
            mode = layer.mode
            tool.remove()
            drawing.draw(session)
            if isinstance(current.drawing, Shapes):
                current.drawing.mode = mode
        else:
            tool.follow_image()
            tool.takes_loops = current.document.is_volume

    def _take_other_shapes(self) -> None:
        """What is pasted into the tool's layer, or added by a script, is meant for the outlines."""
        with self._session.clicks.other_shapes() as layer:
            left_out.take_shapes(self._session, layer)

    def _take_lasso(self, points: np.ndarray) -> None:
        session = self._session
        if (plane := session.plane) is not None:
            sideways.lasso(session, plane, session.required().layout.to_stack(points)[:, plane.axes])

    def _take(self, points: np.ndarray, takes_away: bool) -> None:
        """`points` are a click or a box's corners, in the image's indices."""
        session, current = self._session, self._session.required()
        plane = session.plane
        if plane is None or (plane.axis and not (current.document.is_volume or current.document.project)):
            what = "That click" if len(points) == 1 else "That box"
            return session.say(left_out.from_the_side(session, {session.selection.viewed_axes()[0]}, what))
        reach = session.clicks.mark_radii()[[current.layout.axes[axis] for axis in plane.axes]]
        sideways.click(session, plane, current.layout.to_stack(points)[:, plane.axes], takes_away, reach)
