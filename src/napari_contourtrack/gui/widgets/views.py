"""The two side views under napari's canvas, with the window and level."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

from qtpy.QtCore import QObject, Qt
from qtpy.QtWidgets import QDoubleSpinBox, QHBoxLayout, QMainWindow, QMenu, QSizePolicy, QVBoxLayout, QWidget

from napari_contourtrack.gui.actions import contrast, navigating, sideways
from napari_contourtrack.gui.attach import session_of
from napari_contourtrack.gui.layers import viewing
from napari_contourtrack.gui.runner import debounced
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.state.facing import facing
from napari_contourtrack.gui.state.notes import Note
from napari_contourtrack.gui.views.pictures import HeldVolumes
from napari_contourtrack.gui.views.side_view import SideView
from napari_contourtrack.gui.widgets.parts import (
    button,
    column_in,
    dock_below_canvas,
    ignore_wheel,
    menu_button,
    tooltip,
)
from napari_contourtrack.imaging.contrast import CT_WINDOWS
from napari_contourtrack.model.plane import Plane

NAME = "Side views"

_LOADING_MS, _LAYOUT_MS = 200, 50
_SHARE = 0.45  # of the window's height
_MOST_VOXELS = 2**32  # of a volume whose side views open unasked, since they read all of it
_ORDER = "Axial", "XY", "Coronal", "XZ", "Sagittal", "YZ"


class ViewsWidget(QWidget):
    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        self.session = session = session_of(napari_viewer)
        self._volumes, self._error = HeldVolumes(), ""
        self._loading, self._due = debounced(self, _LOADING_MS, self.refresh), debounced(self, 0, self.refresh)
        self.views = [SideView(session, self._volumes, axis) for axis in (1, 2)]
        self.presets = menu_button("Window", _CONTRAST_TIP, session, self._list_presets)
        self.width_box, self.level_box = self._number("W ", "The window's width."), self._number("L ", "Its level.")
        attempt = session.attempt
        self.first = button(
            "First", "Go to where the object begins (Home).", partial(attempt, navigating.go_to_end, False)
        )
        self.last = button("Last", "Go to where the object ends (End).", partial(attempt, navigating.go_to_end, True))
        self.hide_all = button("Hide (H)", "Show only the image.", partial(attempt, navigating.toggle_bare))
        self.removers = [self._remover(view) for view in self.views]

        bar, side_by_side = QHBoxLayout(), QHBoxLayout()
        for control in (self.presets, self.width_box, self.level_box, None, self.first, self.last, self.hide_all):
            bar.addStretch() if control is None else bar.addWidget(control)
        for view in self.views:
            side_by_side.addWidget(view)
        column = column_in(self)
        column.addLayout(side_by_side, stretch=1)
        column.addLayout(bar)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)
        session.changed.connect(self.refresh)
        session.display.changed.connect(self._due.start)

    @property
    def settled(self) -> bool:
        return not self._volumes.loading

    def refresh(self) -> None:
        session = self.session
        if not self.isVisible() or (current := session.current) is None or current.image not in session.viewer.layers:
            return
        on_canvas = session.plane.axis if session.plane else 0
        axes = sorted({0, 1, 2} - {on_canvas}, key=lambda axis: _ORDER.index(facing(axis, current.directions).name))
        drawn = current.document.project.side_outlines if current.document.project else {}
        for view, remover, axis in zip(self.views, self.removers, axes, strict=True):
            view.axis = axis
            view.update()
            is_drawn = session.selection.obj in drawn.get(Plane.through(session.voxel, axis), {})
            remover.setVisible(is_drawn and not session.display.bare)
        self._show_window()
        self.hide_all.setText("Show (H)" if session.display.bare else "Hide (H)")
        self._volumes.of(contrast.images_in_view(session), current.layout, session.volume)
        if self._volumes.loading:
            self._loading.start()
        elif (error := self._volumes.error) and error != self._error:
            self._error = error
            session.say(Note(f"The side views lack some slices. {error}", "warning"))

    def showEvent(self, event: Any) -> None:
        self.session.display.three_views = True
        self.session.changed.emit()

    def hideEvent(self, event: Any) -> None:
        self.session.display.three_views = False
        self._volumes.close()
        self.session.display.changed.emit()

    def _show_window(self) -> None:
        window, level = contrast.window_and_level(self.session)
        for box, value in (self.width_box, window), (self.level_box, level):
            if not box.hasFocus():
                box.blockSignals(True)
                box.setDecimals(0 if window >= 50 else 2 if window >= 0.5 else 6)
                box.setSingleStep(window / 20)
                box.setValue(value)
                box.blockSignals(False)

    def _number(self, prefix: str, tip: str) -> QDoubleSpinBox:
        box = QDoubleSpinBox()
        box.setPrefix(prefix)
        box.setToolTip(tooltip(f"{tip} {_CONTRAST_TIP}"))
        box.setRange(-1e12, 1e12)
        box.setFixedWidth(76)
        box.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
        box.setKeyboardTracking(False)
        box.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        ignore_wheel(box)
        box.valueChanged.connect(self._take_window)
        box.editingFinished.connect(box.clearFocus)
        return box

    def _take_window(self) -> None:
        self.session.guard(partial(contrast.set_window, self.session, self.width_box.value(), self.level_box.value()))

    def _list_presets(self, menu: QMenu) -> None:
        attempt = self.session.attempt
        menu.addAction("Fit to this slice", partial(attempt, contrast.fit_to_slice, False))
        menu.addAction("All of its values", partial(attempt, contrast.fit_to_slice, True))
        menu.addSeparator()
        for name, (low, high) in CT_WINDOWS.items():
            text = f"CT {name} (W {high - low:g}, L {(low + high) / 2:g})"
            menu.addAction(text, partial(attempt, contrast.set_limits, low, high))

    def _remover(self, view: SideView) -> QWidget:
        def remove() -> None:
            self.session.attempt(sideways.remove_outline, Plane.through(self.session.voxel, view.axis))

        made = button("Remove outline", "Remove what you drew on this plane, and track without it.", remove)
        made.setCursor(Qt.CursorShape.ArrowCursor)
        QVBoxLayout(view).addWidget(made, alignment=Qt.AlignmentFlag.AlignTop | Qt.AlignmentFlag.AlignRight)
        made.hide()
        return made


_CONTRAST_TIP = "Clicks see the image as you do. You can also drag with the right button."


class ViewsDock(QObject):
    """Opens the side views for a volume, and closes them for any other stack, unless the user has said otherwise."""

    def __init__(self, session: Session, panel: QWidget) -> None:
        super().__init__(panel)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self._session, self._panel = session, panel
        self._suited = False
        self._due, self._fit = debounced(self, 0, self._update), debounced(self, _LAYOUT_MS, self._fit_canvas)
        self._fitted_zoom = 0.0
        session.changed.connect(self._on_change)
        session.viewer.canvas.events.size.connect(self._on_resized)

    @property
    def widget(self) -> ViewsWidget | None:
        return next(iter(self._session.widgets(ViewsWidget)), None)

    @property
    def settled(self) -> bool:
        return not (self._due.isActive() or self._fit.isActive())

    def toggle(self) -> None:
        self._show(not self._session.display.three_views)

    def _suits(self) -> bool:
        current = self._session.current
        if current is None or not current.document.options.traits.slices:
            return False
        rows, columns = current.layout.frame_shape
        return 1 < len(self._session.volume) <= _MOST_VOXELS / (rows * columns)

    def _on_change(self) -> None:
        if self._panel.isVisible() and self._suits() != self._suited:
            self._due.start()

    def _update(self) -> None:
        if self._suits() != self._suited:
            self._suited = not self._suited
            self._show(self._suited)

    def _show(self, shown: bool) -> None:
        window, widget = self._panel.window(), self.widget
        if shown and widget is None and isinstance(window, QMainWindow):
            viewer = self._session.viewer
            dock_below_canvas(viewer, window, ViewsWidget(viewer), NAME, _SHARE)
        elif widget is not None and (dock := widget.parentWidget()):
            dock.setVisible(shown)
        self._fit.start()

    def _on_resized(self) -> None:
        """The side views always fill their room. So does the canvas, until the user zooms."""
        zoom = self._session.viewer.scene.camera.zoom
        if self._session.display.three_views and math.isclose(zoom, self._fitted_zoom, rel_tol=0.02):
            self._fit.start()

    def _fit_canvas(self) -> None:
        session = self._session
        if session.plane is not None:
            viewing.fit_view(session.viewer, session.selection.required_image())
            self._fitted_zoom = session.viewer.scene.camera.zoom
