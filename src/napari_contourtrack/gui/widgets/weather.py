"""The Track widget's buttons for weather, and their dialogs."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qtpy.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QLineEdit,
    QTabWidget,
    QWidget,
)

from napari_contourtrack.gui.actions import weather
from napari_contourtrack.gui.dialogs import ask_to_open
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.widgets.known_points import KnownPoints
from napari_contourtrack.gui.widgets.parts import button, caption, column_in, form_in, label, row, tooltip
from napari_contourtrack.tracking.domains.storms.systems import has_scale, infrared_scale_of, usual_least_area

_BRIGHT = 0.8  # of the contrast limits: the threshold to start from, where the values have no known unit


class WeatherButtons(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.dialog: _Dialog | None = None
        self.systems = button(
            "Cloud systems…", "Follow everything that is colder than a threshold.", lambda: self._open(SystemsDialog)
        )
        self.place = button(
            "Place on map…", "Give the frames dates, latitudes and longitudes.", lambda: self._open(PlacingDialog)
        )
        column_in(self).addWidget(row(self.systems, self.place))

    def refresh(self) -> None:
        current, document = self._session.current, self._session.document
        self.setVisible(bool(current and not current.missing and document.options.traits.weather))
        if self.dialog and self.dialog.opened is not current:
            self.dialog.reject()

    def _open(self, kind: type[_Dialog]) -> None:
        def show() -> None:
            self.dialog = kind(self._session, self)
            self.dialog.finished.connect(self._forget)
            self.dialog.show()

        if self.dialog:
            self.dialog.reject()
        self._session.guard(show)

    def _forget(self) -> None:
        if self.dialog:
            self.dialog.deleteLater()
        self.dialog = None


class _Dialog(QDialog):
    """It leaves the viewer free for the user to look and to click. It stays open if its action is refused."""

    def __init__(self, session: Session, parent: QWidget, title: str = "", verb: str = "") -> None:
        super().__init__(parent)
        self.session, self.opened, self.column = session, session.required(), column_in(self, margin=12)
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.confirm = self.buttons.addButton(verb, QDialogButtonBox.ButtonRole.AcceptRole)
        self.buttons.accepted.connect(self._try)
        self.buttons.rejected.connect(self.reject)
        self.problem = label()
        self.setWindowTitle(title)
        self.setMinimumWidth(380)

    def lay_out(self, *widgets: QWidget) -> None:
        for widget in (*widgets, self.problem, self.buttons):
            self.column.addWidget(widget)
        self.problem.hide()

    def act(self, session: Session) -> None:
        raise NotImplementedError

    def _try(self) -> None:
        if self.session.attempt(self.act):
            return self.accept()
        self.problem.setText(self.session.note.text)
        self.problem.show()


class SystemsDialog(_Dialog):
    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(session, parent, "Cloud systems", "Find")
        stack, project = self.opened.described_stack(), self.opened.document.project
        last, scale = project and project.linked and project.linked.cold_cloud, infrared_scale_of(stack)
        low, high = self.opened.image.contrast_limits
        usual = scale.cold_cloud if scale else low + _BRIGHT * (high - low)
        self.threshold = _number(last.colder_than if last else usual, -1e9, 2, scale.unit if scale else "")
        area_unit = "km²" if has_scale(stack) else "pixels"
        self.least_area = _number(last.least_area if last else usual_least_area(stack), 0, 0, area_unit)
        form = form_in(fields := QWidget())
        form.addRow("Colder than" if scale else "Threshold", self.threshold)
        form.addRow("Least area", self.least_area)
        text = "Each piece of cloud that is so cold and so large is followed from its birth to its death."
        if not scale:
            text += " The image has no known unit, so cloud is what lies on the rarer side of the threshold."
        if self.opened.document.has_outlines:
            text += " That replaces the outlines, until you press Undo."
        self.lay_out(label(text), fields)

    def act(self, session: Session) -> None:
        self.threshold.interpretText()
        self.least_area.interpretText()
        weather.find_systems(session, self.threshold.value(), self.least_area.value())


class PlacingDialog(_Dialog):
    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(session, parent, "Place on the map", "Place")
        self.times = _text("2017-09-05 06:00, or IR%y%j%H%M", "In UTC. A pattern reads all from the files' names.")
        self.step = _text("30min", "From one frame to the next. A pattern needs none.")
        form = form_in(dates := QWidget())
        form.addRow("First date", self.times)
        form.addRow("Step", self.step)

        self.points, self._file = KnownPoints(session), Path()
        self.best_track = button("Choose…", "IBTrACS, HURDAT2, ATCF or CSV.", self._choose_file)
        self.storm = _text("if the file has several", "Its name or id.")
        self.pixel_km = _number(0, 0, 2, "km")
        self.pixel_km.setSpecialValueText("As the stack says")
        form = form_in(centred := QWidget())
        form.addRow(label("For frames that have the storm in their middle, and north at the top."))
        form.addRow("Best track", self.best_track)
        form.addRow("Storm", self.storm)
        form.addRow("Side of a pixel", self.pixel_km)
        self.ways = QTabWidget()
        self.ways.addTab(self.points, "Known points")
        self.ways.addTab(centred, "Centred on a storm")
        self.lay_out(dates, self.ways)
        self.finished.connect(self.points.remove_layer)

    def act(self, session: Session) -> None:
        given: dict[str, Any] = {"times": self.times.text().strip(), "step": self.step.text().strip()}
        if self.ways.currentWidget() is self.points:
            given["points"] = self.points.given()
        else:
            given["centred_on"] = self._file.name and self._file
            given |= {"storm": self.storm.text().strip(), "pixel_km": self.pixel_km.value()}
        weather.place_on_map(session, {name: value for name, value in given.items() if value})

    def _choose_file(self) -> None:
        if path := ask_to_open(self, "The storm's best track"):
            self._file = path
            self.best_track.setText(caption(path.name))


def _number(value: float, least: float, decimals: int, unit: str) -> QDoubleSpinBox:
    box = QDoubleSpinBox()
    box.setDecimals(decimals)
    box.setRange(least, 1e9)
    box.setValue(value)
    box.setSuffix(f" {unit}".rstrip())
    return box


def _text(example: str, tip: str) -> QLineEdit:
    line = QLineEdit()
    line.setPlaceholderText(example)
    line.setToolTip(tooltip(tip))
    return line
