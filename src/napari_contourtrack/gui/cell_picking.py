"""A click on a cell picks it, while no tool has the mouse."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from qtpy.QtCore import QObject

from napari_contourtrack.gui.actions import links
from napari_contourtrack.gui.layers.transforms import point_in
from napari_contourtrack.gui.session import Session
from napari_contourtrack.model.outline import holds

_LEFT = 1
_LEAST_DRAG = 4  # pixels of the screen


class CellPicking(QObject):
    def __init__(self, session: Session) -> None:
        super().__init__(session)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self._session = session
        session.viewer.mouse_drag_callbacks.append(self._on_mouse)

    def _on_mouse(self, viewer: Any, event: Any) -> Iterator[None]:
        if event.button != _LEFT or not self._is_free():
            return
        pressed, position = np.array(event.pos), event.position
        while event.type != "mouse_release":
            yield
            if np.abs(event.pos - pressed).max() >= _LEAST_DRAG:
                return
        if self._is_free():
            self._pick_at(position)

    def _is_free(self) -> bool:
        session, current = self._session, self._session.current
        if current is None or not current.document.has_lineage or session.viewer.dims.ndisplay != 2:
            return False
        active = session.viewer.layers.selection.active
        in_plane = session.selection.viewed_axes()[1:] == current.layout.axes[1:]
        return in_plane and not session.clicks.in_hand and (active is None or active.mode == "pan_zoom")

    def _pick_at(self, position: Any) -> None:
        session, current = self._session, self._session.required()
        point = point_in(session.viewer.dims, current.image, position)[list(current.layout.axes[1:])]
        row, column = np.floor(point + 0.5).astype(int).tolist()
        for obj, outline in current.document.outlines(session.frame).items():
            if obj not in current.rendering.hidden and holds(outline, row, column):
                session.attempt(links.pick, session.frame, obj)
                return
