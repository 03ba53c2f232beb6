"""Places that the user clicks on a picture, each with the longitude and latitude that they type."""

from __future__ import annotations

from typing import Any

import pandas as pd
from qtpy.QtWidgets import QHeaderView, QTableWidget, QWidget

from napari_contourtrack.gui.layers.transforms import placement
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.widgets.parts import column_in, label
from napari_contourtrack.io.best_tracks.tables import degrees
from napari_contourtrack.model.errors import ContourTrackError

_COLUMNS = {"Longitude": "EW", "Latitude": "NS"}
_POINTS_ACROSS = 70  # a point's size, against the frame's longer side


class KnownPoints(QWidget):
    """A row for each point of a layer, in which napari's own tools move and delete them."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        opened = session.required()
        self._session, self._axes = session, list(opened.layout.axes[1:])
        self._active = session.viewer.layers.selection.active
        self.table = QTableWidget(0, len(_COLUMNS))
        self.table.setHorizontalHeaderLabels(list(_COLUMNS))
        if header := self.table.horizontalHeader():
            header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.layer = session.viewer.add_points(
            ndim=opened.image.ndim,
            name="known points",
            size=max(opened.layout.frame_shape) / _POINTS_ACROSS,
            symbol="cross",
            face_color="red",
            border_width=0,
            features={"number": pd.Series(dtype=int)},
            text={"string": "{number}", "color": "red", "anchor": "upper_left"},
            **placement(opened.image),
        )
        self.layer.mode = "add"
        self.layer.events.data.connect(self._follow_layer)
        column = column_in(self, margin=4)
        column.addWidget(
            label("Click on three or more places far apart, such as where grid lines cross. Type each as 60W and 20N.")
        )
        column.addWidget(self.table)

    def given(self) -> list[tuple[float, ...]]:
        """As `place` takes them."""
        points = []
        for index, point in enumerate(self.layer.data[:, self._axes]):
            texts = (item.text() if (item := self.table.item(index, k)) else "" for k in range(len(_COLUMNS)))
            place = [
                degrees(pd.Series([t.strip()]), sides)[0] for t, sides in zip(texts, _COLUMNS.values(), strict=True)
            ]
            if pd.isna(place).any():
                raise ContourTrackError(f"Point {index + 1} lacks its place. Type it as 60W and 20N, or as -60 and 20.")
            points.append((*point, *place))
        return points

    def remove_layer(self) -> None:
        layers = self._session.viewer.layers
        self.layer.events.data.disconnect(self._follow_layer)
        if self.layer in layers:
            layers.remove(self.layer)
        if self._active in layers:
            layers.selection.active = self._active

    def _follow_layer(self, event: Any) -> None:
        if event.action == "removed":
            for index in sorted(event.data_indices, reverse=True):
                self.table.removeRow(index)
        if event.action in ("added", "removed"):
            count = len(self.layer.data)
            self.table.setRowCount(count)
            self.layer.features = {"number": range(1, count + 1)}
            self.table.setCurrentCell(count - 1, 0)
