"""Show the date of the frame in view beside its slider, where napari shows only the frame's number."""

from __future__ import annotations

import numpy as np
from qtpy.QtCore import QObject
from qtpy.QtWidgets import QLineEdit

from napari_contourtrack.gui.layers.images import STACK
from napari_contourtrack.gui.layers.transforms import index_at
from napari_contourtrack.gui.runner import debounced
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.series import date_labels

_MARGIN = 30  # pixels beside a label's text


class SliderDates(QObject):
    def __init__(self, session: Session) -> None:
        super().__init__(session)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self._session = session
        self._times: np.ndarray | None = None
        self._dates: list[str] = []
        self._replaced: tuple[int, str, str] | None = None  # the axis from the end, its own label, and the date
        self._relabelled = debounced(self, 0, self._show_whole)
        session.viewer.dims.events.point.connect(self._show)
        session.changed.connect(self._show)
        session.viewer.canvas.events.size.connect(self._on_labels)
        session.docked.connect(self._on_labels)
        # napari puts the layers' own labels back whenever a layer comes or goes.
        session.viewer.dims.events.axis_labels.connect(self._on_labels)

    def _on_labels(self) -> None:
        self._relabelled.start()

    def _show_whole(self) -> None:
        """napari fits the labels' width only to text that is typed."""
        self._show()
        if self._replaced:
            for label in self._session.widgets(QLineEdit, "axis_label"):
                label.setFixedWidth(label.fontMetrics().horizontalAdvance(self._replaced[2]) + _MARGIN)

    def _show(self) -> None:
        dims, image = self._session.viewer.dims, self._session.selection.image
        labels = list(dims.axis_labels)
        if self._replaced:
            axis, own, date = self._replaced
            if -axis <= len(labels) and labels[axis] == date:
                labels[axis] = own
        self._replaced = None
        stack = image.metadata.get(STACK) if image is not None and image in self._session.viewer.layers else None
        if stack is not None and stack.times is not self._times:
            self._times, self._dates = stack.times, date_labels(stack.times)
        if image is not None and stack is not None and self._dates and image.ndim <= dims.ndim:
            date = self._dates[int(np.clip(index_at(dims, image)[-3], 0, len(self._dates) - 1))]
            self._replaced, labels[-3] = (-3, labels[-3], date), date
        if tuple(labels) != tuple(dims.axis_labels):
            dims.axis_labels = labels
