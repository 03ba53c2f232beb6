"""Draw the layers from their documents, a little at a time."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

from qtpy.QtCore import QObject, Qt
from qtpy.QtWidgets import QApplication

from napari_contourtrack.gui.open_document import OpenDocument
from napari_contourtrack.gui.runner import debounced
from napari_contourtrack.gui.session import Session

_PAUSE_MS = 30  # between batches, for the window to answer the user


@dataclass
class _Drawn:
    """What each kind of layer was last drawn from."""

    images: Any = None
    frame_in_view: Any = None
    table: Any = None
    centroids: Any = None
    contours: Any = None
    announced: bool = False


class LayerUpdates(QObject):
    def __init__(self, session: Session) -> None:
        super().__init__(session)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self._session = session
        self._drawn: WeakKeyDictionary[OpenDocument, _Drawn] = WeakKeyDictionary()
        self._behind = debounced(self, _PAUSE_MS, partial(session.guard, self._catch_up))
        session.revised.connect(self._on_revised)
        session.moved.connect(self._on_moved)

    @property
    def settled(self) -> bool:
        return not self._behind.isActive()

    def _on_revised(self) -> None:
        session, current = self._session, self._session.current
        for each in session.documents:
            drawn, document = self._drawn.setdefault(each, _Drawn()), each.document
            images = document, each.rendering.hidden
            # While frames arrive, most are out of view.
            records = document.project.records[session.frame] if document.project and each is current else None
            in_view = document.keyframes, document.shown_legend, each.rendering.hidden, records
            if images != drawn.images and (not session.runner.busy or in_view != drawn.frame_in_view):
                each.outputs.repaint()
                drawn.images, drawn.frame_in_view = images, in_view
        self._behind.start()

    def _catch_up(self) -> None:
        session = self._session
        # Changing the layers would pull the shape from under the user's hand.
        if QApplication.mouseButtons() != Qt.MouseButton.NoButton:
            return self._behind.start()
        session.take_changes()
        shown = [each for each in session.documents[::-1] if each.image == session.selection.image]
        if any(self._draw_next(each) for each in shown):
            self._behind.start()

    def _draw_next(self, each: OpenDocument) -> bool:
        """False once its layers are up to date."""
        session, outputs, drawn = self._session, each.outputs, self._drawn.setdefault(each, _Drawn())
        document, hidden = each.document, each.rendering.hidden
        frame = session.frame if each is session.current else 0
        if (link := each.link) and link.layer not in session.unfinished and link.show(document, hidden, frame):
            return True
        if not drawn.announced and outputs.get("uncertainty"):
            drawn.announced = True
            session.reviewable.emit()
            return True
        if session.runner.busy:
            outputs.make_next(None)
            return True
        if not each.has_table:
            drawn.table = None
            return True
        if drawn.table != each.table_version:
            drawn.table = each.table_version
            session.changed.emit()
            return True
        if (centroids := (each.table_version, hidden, document.shown_legend)) != drawn.centroids:
            drawn.centroids = centroids
            outputs.show_centroids(each.table)
            self._show_particles()
            return True
        if outputs.make_next(each.table):
            return True
        if (contours := outputs.contours) is None or contours.layer in session.unfinished:
            return False
        left_behind = contours.layer.visible and contours.only_frame not in (None, frame)
        if left_behind or drawn.contours != (contours, document, centroids):
            more = contours.show(document, hidden, frame)
            contours.describe(each.table)
            drawn.contours = None if more else (contours, document, centroids)
            return more
        return False

    def _on_moved(self) -> None:
        self._show_particles()
        self._behind.start()

    def _show_particles(self) -> None:
        session, current = self._session, self._session.current
        for each in session.documents:
            each.outputs.show_particles(session.frame if session.particles and each is current else None)
