"""Type in the size of a pixel, and the step between slices or times."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qtpy.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QLineEdit, QWidget

from napari_contourtrack.axes.axis import PIXEL
from napari_contourtrack.gui.actions import calibrating
from napari_contourtrack.gui.layers.calibration import UNKNOWN, Step
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.widgets.parts import column_in, form_in, label, row
from napari_contourtrack.model.errors import ContourTrackError

_LENGTHS, _TIMES = ("µm", "mm", "nm", "cm", "m", "km"), ("s", "min", "h", "ms", "day")
_SMALLEST, _LARGEST = 1e-9, 1e9


class StepField:
    """A number and its unit. No number stands for a step that is not known."""

    def __init__(self, name: str, given: Step, units: Sequence[str]) -> None:
        self.name, self.size, self.unit = name, QLineEdit(), QComboBox()
        self.size.setPlaceholderText("not known")
        self.size.setText("" if given == UNKNOWN else f"{given.size:.7g}")
        self.unit.addItems(list(dict.fromkeys([*units, *([] if given == UNKNOWN else [given.unit])])))
        self.unit.setCurrentText(given.unit)
        self._given = self.typed

    @property
    def typed(self) -> tuple[str, str]:
        return self.size.text().strip(), self.unit.currentText()

    @property
    def is_changed(self) -> bool:
        return self.typed != self._given

    def step(self) -> Step:
        text, unit = self.typed
        if not text:
            return UNKNOWN
        try:
            size = float(text.replace(",", "."))
        except ValueError:
            size = math.nan
        if not _SMALLEST <= size <= _LARGEST:
            raise ContourTrackError(f"{self.name} cannot be {text[:20]!r}. Type a number above 0, such as 0.65.")
        return Step(size, unit)


class ScaleDialog(QDialog):
    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self._session, self._opened = session, session.required()
        layout, traits, steps = self._opened.layout, session.options.traits, calibrating.steps_of(self._opened)
        lengths = ("mm", *_LENGTHS) if traits.slices or traits.cycle else _LENGTHS
        frames, rows, columns = layout.axes
        named: dict[int, tuple[str, Sequence[str]]] = {
            columns: ("Pixel width", lengths),
            rows: ("Pixel height", lengths),
        }
        if layout.time is not None:
            named |= {frames: ("Slice step", lengths), layout.time: ("Time step", _TIMES)}
        elif traits.slices is None:
            named[frames] = "Frame step", (*_TIMES, *lengths)
        else:
            named[frames] = ("Slice step", lengths) if traits.slices else ("Time step", _TIMES)
        ndim = len(layout.shape)
        self.fields = {axis - ndim: StepField(name, steps[axis - ndim], units) for axis, (name, units) in named.items()}
        self._width, self._height = self.fields[columns - ndim], self.fields[rows - ndim]
        self._is_square = self._width.typed == self._height.typed
        self._width.size.textEdited.connect(self._keep_square)
        self._width.unit.currentTextChanged.connect(self._height.unit.setCurrentText)
        self._height.unit.currentTextChanged.connect(self._width.unit.setCurrentText)
        self._height.size.textEdited.connect(self._stop_keeping_square)

        self.problem = label()
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
        buttons.accepted.connect(self._apply)
        buttons.rejected.connect(self.reject)
        form = form_in(fields := QWidget())
        for field in self.fields.values():
            form.addRow(field.name, row(field.size, field.unit))
        column = column_in(self, margin=10)
        for widget in (fields, self.problem, buttons):
            column.addWidget(widget)
        self.setWindowTitle("Scale")
        self.finished.connect(self.deleteLater)

    def _keep_square(self, text: str) -> None:
        if self._is_square:
            self._height.size.setText(text)

    def _stop_keeping_square(self) -> None:
        self._is_square = False

    def _apply(self) -> None:
        try:
            steps = {axis: field.step() for axis, field in self.fields.items() if field.is_changed}
            if (self._width.step().unit == PIXEL) != (self._height.step().unit == PIXEL):
                raise ContourTrackError("Give both the width and the height of a pixel, or neither.")
        except ContourTrackError as error:
            return self.problem.setText(str(error))
        if steps and self._session.current is self._opened:
            self._session.attempt(calibrating.calibrate, steps)
        self.accept()
