"""Confidence, and area or any other column, over the frames. A click goes to that frame."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qtpy.QtCore import Qt, Signal

import pyqtgraph as pg  # isort: skip  (after qtpy, so that it takes the same binding)

from napari_contourtrack.gui.state.series import Series
from napari_contourtrack.gui.widgets.parts import elided
from napari_contourtrack.measures.stretches import stretches
from napari_contourtrack.model.legend import Legend

_MOST_OTHERS = 7  # curves beside the chosen object's
_DATED = 0.15, 0.5, 0.85  # of the way: at the very ends a date would be cut off
_WIDEST_TITLE = 200  # pixels; more would widen the plot beyond the dock
_WIDEST_CAPTION = 330


def plotted_objects(objects: Sequence[int], chosen: int, everyone: bool) -> list[int]:
    """Those whose series the plots need."""
    return [obj for place, obj in enumerate(objects) if everyone or obj == chosen or place <= _MOST_OTHERS]


class _ShortAxis(pg.AxisItem):
    """pyqtgraph leaves out numbers that are too wide, such as a storm's area."""

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        largest = max(map(abs, values), default=0)
        factor, prefix = pg.siScale(largest)
        if 0.01 <= largest < 10_000:
            factor, prefix = 1, ""
        return [f"{value * factor:g}{prefix}" if value else "0" for value in values]


class Plots(pg.GraphicsLayoutWidget):
    clicked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.confidence, self.area = (
            self.addPlot(row=0, col=0),
            self.addPlot(row=1, col=0, axisItems={"left": _ShortAxis("left")}),
        )
        self._cursors = [pg.InfiniteLine() for _ in range(2)]
        self._captions = [pg.LabelItem(size="8pt", justify="left") for _ in range(2)]
        self._text = "gray"
        for plot, caption in zip((self.confidence, self.area), self._captions, strict=True):
            plot.setMouseEnabled(False, False)
            plot.setMenuEnabled(False)
            plot.hideButtons()
            plot.getAxis("left").setWidth(40)
            plot.layout.removeItem(plot.titleLabel)
            plot.layout.addItem(caption, 0, 1)
            plot.layout.setRowFixedHeight(0, 16)
        self.area.getAxis("left").enableAutoSIPrefix(False)
        self.confidence.hideAxis("bottom")
        self.confidence.getAxis("left").setTicks([[(0, "0"), (0.5, "0.5"), (1, "1")]])
        for side in ("left", "bottom"):
            self.area.getAxis(side).setStyle(maxTickLevel=0, maxTextLevel=0)
        self.ci.setContentsMargins(0, 0, 6, 0)
        self.ci.setSpacing(2)
        self.ci.layout.setRowStretchFactor(0, 3)
        self.ci.layout.setRowStretchFactor(1, 4)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setToolTip("Click to go there. Diamonds are keyframes, and crosses show where the object is lost.")

    def restyle(self, theme: Mapping[str, str]) -> None:
        self._text = theme["text"]
        self.setBackground(theme["background"])
        for plot, cursor in zip((self.confidence, self.area), self._cursors, strict=True):
            cursor.setPen(pg.mkPen(self._text, style=Qt.PenStyle.DashLine))
            for side in ("left", "bottom"):
                plot.getAxis(side).setPen(_faded(self._text, 0.5))
                plot.getAxis(side).setTextPen(self._text)

    def show_series(
        self, series: Mapping[int, Series], chosen: int, caption: str, legend: Legend, everyone: bool = False
    ) -> None:
        """`caption` is that of the lower plot, which shows the chosen object or `everyone`."""
        for plot, cursor in zip((self.confidence, self.area), self._cursors, strict=True):
            plot.clear()
            plot.addItem(cursor, ignoreBounds=True)
            cursor.setVisible(bool(series))
        for obj in [other for other in series if other != chosen][:_MOST_OTHERS]:
            pen = pg.mkPen(_faded(legend.colour(obj), 0.6))
            self.confidence.addItem(pg.PlotCurveItem(series[obj].confidence, pen=pen, connect="finite"))
        shown = [np.zeros(0)]
        for obj in [other for other in series if other != chosen and everyone]:
            pen = pg.mkPen(_faded(legend.colour(obj), 0.6))
            self.area.addItem(pg.PlotCurveItem(series[obj].shown, pen=pen, connect="finite"))
            shown.append(series[obj].shown)
        if mine := series.get(chosen):
            self._show_chosen(mine, legend.colour(chosen))
            shown += [mine.shown, mine.high, np.zeros(int(mine.other is None))]  # a size is seen against 0
            for plot in (self.confidence, self.area):
                plot.setXRange(0, max(len(mine.area) - 1, 1), padding=0.03)
        self.confidence.setYRange(0, 1, padding=0.12)
        values = np.concatenate(shown)
        values = values[np.isfinite(values)]
        low, high = (values.min(), values.max()) if values.size else (0, 0)
        self.area.setYRange(low, high if high > low else low + 1, padding=0.08)
        title = html.escape(elided(legend.title(chosen), self, _WIDEST_TITLE))
        self._captions[0].setText(f"Confidence: {title}", color=self._text)
        self._captions[1].setText(html.escape(elided(caption, self, _WIDEST_CAPTION)), color=self._text)

    def show_dates(self, dates: Sequence[str]) -> None:
        """In place of the frames' numbers, if there are any."""
        frames = sorted({round(share * (len(dates) - 1)) for share in _DATED}) if dates else []
        ticks = [(frame, dates[frame].partition("-")[2]) for frame in frames]  # there is no room for the year
        self.area.getAxis("bottom").setTicks([ticks] if ticks else None)

    def show_frame(self, frame: int) -> None:
        for cursor in self._cursors:
            cursor.setValue(frame)

    def mousePressEvent(self, event: Any) -> None:
        self.clicked.emit(round(self.area.vb.mapSceneToView(self.mapToScene(event.pos())).x()))

    def mouseMoveEvent(self, event: Any) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            self.mousePressEvent(event)

    def mouseReleaseEvent(self, event: Any) -> None:
        """The scene never saw the press."""

    def _show_chosen(self, mine: Series, shade: str) -> None:
        frames, known = np.arange(len(mine.area)), np.isfinite(mine.high)
        band = [np.r_[frames[a:b], frames[a:b][::-1], np.nan] for a, b in stretches(known)]
        heights = [np.r_[mine.high[a:b], mine.low[a:b][::-1], np.nan] for a, b in stretches(known)]
        if band:
            path = pg.arrayToQPath(np.concatenate(band), np.concatenate(heights), connect="finite")
            filled = pg.QtWidgets.QGraphicsPathItem(path)
            filled.setBrush(_faded(shade, 0.25))
            filled.setPen(pg.mkPen(None))
            self.area.addItem(filled)
        width = 2 if len(frames) <= 300 else 1  # wide lines are slow to draw
        for plot, values in ((self.confidence, mine.confidence), (self.area, mine.shown)):
            plot.addItem(pg.PlotCurveItem(values, pen=pg.mkPen(shade, width=width), connect="finite", antialias=True))
            keys = mine.keyframes
            plot.addItem(pg.ScatterPlotItem(keys, values[keys], symbol="d", size=11, brush=shade, pen=self._text))
        lost = mine.lost
        self.confidence.addItem(pg.ScatterPlotItem(lost, mine.confidence[lost], symbol="x", brush="#e6465a", pen=None))


def _faded(shade: str, alpha: float) -> Any:
    faded = pg.mkColor(shade)
    faded.setAlphaF(alpha)
    return faded
