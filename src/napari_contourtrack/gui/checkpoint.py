"""The state of a window before an action, to go back to if that action is refused."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from napari.layers import Labels

from napari_contourtrack.gui.open_document import OpenDocument
from napari_contourtrack.gui.selection import Selection


class Checkpoint:
    """Documents never change, so it holds only references."""

    def __init__(self, viewer: Any, selection: Selection, documents: Iterable[OpenDocument]) -> None:
        self._viewer, self._selection = viewer, selection
        self._work = {each: (each.history.mark(), each.drawing, each.rendering.hidden) for each in documents}
        self._view = self._view_now()
        self._labels = [(layer, layer.selected_label) for layer in viewer.layers if isinstance(layer, Labels)]

    def restore(self) -> None:
        self._restore_work()
        self._restore_view()

    def restore_from(self, later: Checkpoint) -> None:
        """Unless the user has gone on since `later`, for that would be lost too."""
        if all(each.document is mark.current for each, (mark, _, _) in later._work.items()):
            self._restore_work()
            if later._view == self._view_now():
                self._restore_view()

    def _view_now(self) -> tuple[Any, int, bool, tuple[float, ...]]:
        selection = self._selection
        return selection.image, selection.obj, selection.insist, tuple(self._viewer.dims.point)

    def _restore_work(self) -> None:
        for each, (mark, drawing, hidden) in self._work.items():
            if each.drawing != drawing:
                each.release_drawing()  # or the other layer would lose the shapes that the document no longer holds
                each.drawing = drawing
            each.history.return_to(mark)
            each.rendering.hidden = hidden

    def _restore_view(self) -> None:
        selection, (image, obj, insist, point) = self._selection, self._view
        if selection.image != image:
            return
        for layer, label in self._labels:
            layer.selected_label = label
        selection.obj, selection.insist = obj, insist
        if len(point) == self._viewer.dims.ndim:
            self._viewer.dims.point = point
