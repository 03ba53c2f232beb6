"""What the mouse does alike in all three views."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from qtpy.QtCore import Qt

from napari_contourtrack.gui.actions import navigating
from napari_contourtrack.gui.layers.clicks import LEAST_DRAG
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.views.projection import Projection

_NOTCH = 120  # of a wheel, in Qt's units. A touchpad sends much less at a time.
_ZOOM = 1.2  # for each notch


class Wheel:
    """It steps through the slices, and with Ctrl it zooms."""

    def __init__(self, session: Session) -> None:
        self._session, self._turned = session, 0.0

    def turn(self, view: Projection, event: Any) -> None:
        session, notches = self._session, (event.angleDelta().y() or event.angleDelta().x()) / _NOTCH
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            around = view.to_plane(place_of(event))
            session.guard(partial(navigating.zoom, session, _ZOOM**notches, view.plane, around))
            return
        self._turned += notches
        if steps := int(self._turned):
            self._turned -= steps
            session.guard(partial(navigating.step, session, view.plane.axis, steps))


def follow_shift(session: Session, view: Projection, event: Any) -> None:
    """The crosshair follows the mouse while Shift is held."""
    if event.modifiers() != Qt.KeyboardModifier.ShiftModifier:
        session.display.shift_clicked = False
    elif event.buttons() == Qt.MouseButton.NoButton and not session.display.shift_clicked:
        session.guard(partial(navigating.point_at, session, view.plane, view.to_plane(place_of(event))))


def place_of(event: Any) -> np.ndarray:
    return np.array([event.position().x(), event.position().y()])


def is_click(release: Any, pressed: np.ndarray) -> bool:
    return release.button() == Qt.MouseButton.LeftButton and np.abs(place_of(release) - pressed).max() < LEAST_DRAG
