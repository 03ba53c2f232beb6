"""Small pictures of outlines."""

from collections.abc import Sequence

import numpy as np
from qtpy.QtCore import QPointF, Qt
from qtpy.QtGui import QColor, QPainter, QPainterPath, QPen, QPixmap, QPolygonF

from napari_contourtrack.model.outline import Outline

_MOST_VERTICES = 150
_SHARPNESS = 2  # for dense screens


def thumbnail(layers: Sequence[tuple[Outline | None, str]], side: int, filled: bool = True) -> QPixmap:
    """Outlines, each in its colour, scaled together to fill a square."""
    picture = QPixmap(side * _SHARPNESS, side * _SHARPNESS)
    picture.fill(Qt.GlobalColor.transparent)
    picture.setDevicePixelRatio(_SHARPNESS)
    shown = [(outline, shade) for outline, shade in layers if outline]
    if not shown:
        return picture
    points = np.concatenate([ring for outline, _ in shown for ring in outline.rings])
    centre, zoom = (points.min(axis=0) + points.max(axis=0)) / 2, (side - 8) / max(np.ptp(points, axis=0).max(), 1e-9)
    painter = QPainter(picture)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for outline, shade in shown:
        path, face = QPainterPath(), QColor(shade)
        for ring in outline.rings:
            placed = (ring[:: len(ring) // _MOST_VERTICES + 1] - centre) * zoom + side / 2
            path.addPolygon(QPolygonF([QPointF(x, y) for y, x in placed.tolist()]))
            if outline.closed:
                path.closeSubpath()
        face.setAlphaF(0.35 * (filled and outline.closed))
        painter.setPen(QPen(QColor(shade), 1.5))
        painter.setBrush(face)
        painter.drawPath(path)
    painter.end()
    return picture
