"""Keep napari's canvas the right way up, whichever plane of a volume it shows."""

from __future__ import annotations

from functools import partial
from typing import Any

from qtpy.QtCore import QObject

from napari_contourtrack.gui.actions import navigating
from napari_contourtrack.gui.layers import viewing
from napari_contourtrack.gui.runner import debounced
from napari_contourtrack.gui.session import Session


class Turning(QObject):
    """It acts when the plane, the stack or its kind changes. So what the user flips or transposes then stays."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self._session = session
        self._faced: Any = None
        self._order: tuple[int, ...] = session.viewer.dims.order
        self._due = debounced(self, 0, partial(session.guard, self._look))
        for event in (session.changed, session.viewer.dims.events.order):
            event.connect(self._on_change)

    def _on_change(self) -> None:
        self._due.start()

    def _look(self) -> None:
        session, dims = self._session, self._session.viewer.dims
        current, plane, before = session.current, session.plane, self._order
        self._order = dims.order
        if current is None or plane is None:
            return
        slices = current.document.options.traits.slices
        turned = set(before[-2:]) != set(dims.displayed)
        if turned and (slices or current.directions is not None):
            self._roll_on(before)
        assert session.plane is not None
        current.rendering.canvas_axis = session.plane.axis
        if turned or self._faced != (current, slices):
            self._faced = current, slices
            if navigating.face_canvas(session) and (turned or dims.order != before):
                viewing.fit_view(session.viewer, current.image)
        self._order = dims.order

    def _roll_on(self, before: tuple[int, ...]) -> None:
        """napari's Ctrl+E would go back and forth between two planes, once one of them is transposed."""
        dims = self._session.viewer.dims
        if len(before) == 3 and dims.order == (before[-1], *before[:-1]):
            across = (before[0] - 1) % 3
            dims.order = (across, *(axis for axis in range(3) if axis != across))
