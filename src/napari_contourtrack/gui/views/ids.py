"""Paint each cell's id or name on it, and mark the chosen one."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
from qtpy.QtCore import QPointF, QRectF, Qt
from qtpy.QtGui import QColor, QFontMetrics, QPainter

from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.gui.views.projection import Projection

_LETTERS, _WIDEST = 11, 90  # pixels of the screen
_LEAST_AREA = 20**2  # of a cell on the screen
_CELL = 4  # the side of the squares in which the room that texts take is noted
_LIGHT, _DARK = QColor("#ffffff"), QColor(0, 0, 0, 150)


def id_boxes(
    metrics: QFontMetrics, view: Projection, area: QRectF, document: Document, chosen: int, hidden: Collection[int]
) -> dict[int, tuple[str, QRectF]]:
    """By object. One that would hide its cell or another id waits until the user zooms in, unless it is chosen."""
    records = {obj: each for obj, each in document.records(view.plane.at).items() if each.outline and obj not in hidden}
    least_area = _LEAST_AREA / view.pixel_sizes.prod()
    large = (obj for obj, each in records.items() if obj == chosen or each.measures.area >= least_area)
    objects = sorted(large, key=lambda obj: (obj != chosen, obj))
    centres = np.reshape(
        [(records[k].measures.centroid_row, records[k].measures.centroid_column) for k in objects], (-1, 2)
    )
    taken = np.zeros((int(area.height()) // _CELL + 1, int(area.width()) // _CELL + 1), bool)
    boxes = {}
    for obj, (x, y) in zip(objects, view.to_screen(centres).tolist(), strict=True):
        if not area.contains(QPointF(x, y)):
            continue
        name = document.legend.names.get(obj)
        text = metrics.elidedText(name, Qt.TextElideMode.ElideRight, _WIDEST) if name else str(obj)
        box = QRectF(0, 0, metrics.horizontalAdvance(text) + 2, _LETTERS)
        box.moveCenter(QPointF(round(x), round(y)))
        left, top, right, bottom = (max(round(edge / _CELL), 0) for edge in box.getCoords())
        if not taken[top:bottom, left:right].any():
            taken[top:bottom, left:right], boxes[obj] = True, (text, box)
    return boxes


def paint_ids(
    painter: QPainter, view: Projection, area: QRectF, document: Document, chosen: int, hidden: Collection[int]
) -> None:
    painter.save()
    font = painter.font()
    font.setPixelSize(_LETTERS)
    painter.setFont(font)
    for obj, (text, box) in id_boxes(painter.fontMetrics(), view, area, document, chosen, hidden).items():
        painter.fillRect(box, _LIGHT if obj == chosen else _DARK)
        painter.setPen(QColor("black") if obj == chosen else _LIGHT)
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
    painter.restore()
