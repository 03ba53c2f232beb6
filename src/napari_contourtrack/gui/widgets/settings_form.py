"""A form made from a method's settings model, so that a new setting needs no change here."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from magicgui.widgets import CheckBox, ComboBox, FloatSpinBox, LineEdit, SpinBox
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QLabel, QSizePolicy, QWidget

from napari_contourtrack.gui.widgets.parts import form_in, ignore_wheel, tooltip
from napari_contourtrack.methods.protocol import Settings

_FAR = 10**9


class SettingsForm(QWidget):
    """`chosen` is called with the name and the value of a setting that the user changes."""

    def __init__(self, chosen: Callable[[str, Any], object]) -> None:
        super().__init__()
        self.fields: dict[str, Any] = {}
        self._chosen, self._form = chosen, form_in(self)
        self._model: type[Settings] | None = None

    def show_values(self, model: type[Settings], values: Mapping[str, Any]) -> None:
        if model is not self._model:
            self._build(model)
        for name, field in self.fields.items():
            value = _as_text(values[name]) if isinstance(field, LineEdit) else values[name]
            if field.value != value and not (isinstance(field, LineEdit) and field.native.isModified()):
                with field.changed.blocked():
                    field.value = value

    def _build(self, model: type[Settings]) -> None:
        while self._form.rowCount():
            self._form.removeRow(0)
        schema = model.model_json_schema()
        self._model, self.fields = model, {}
        for name, described in schema["properties"].items():
            shared = schema.get("$defs", {}).get(described.get("$ref", "").rpartition("/")[2], {})
            field = self.fields[name] = _field(shared | described)
            if isinstance(field, LineEdit):
                field.native.editingFinished.connect(partial(self._take_text, name))
            else:
                field.changed.connect(partial(self._chosen, name))
            self._form.addRow(title := QLabel(name.replace("_", " ").capitalize()), field.native)
            field.native.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            field.native.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
            ignore_wheel(field.native)
            for widget in (field.native, title):
                widget.setToolTip(tooltip(described.get("description", "")))

    def _take_text(self, name: str) -> None:
        field = self.fields[name]
        field.native.setModified(False)
        value: Any = field.value.strip() or None
        with suppress(TypeError, ValueError):  # the model then says what is wrong with it
            value = json.loads(value)
        self._chosen(name, value)


def _field(schema: Mapping[str, Any]) -> Any:
    kind = schema.get("type")
    if "enum" in schema:
        return ComboBox(choices=schema["enum"])
    if kind == "boolean":
        return CheckBox()
    if kind not in ("integer", "number"):
        line = LineEdit()
        line.native.setPlaceholderText("automatic")
        return line
    # The step is a tenth of the default's order of magnitude.
    step = 1 if kind == "integer" else 10 ** (math.floor(math.log10(abs(schema.get("default") or 1))) - 1)
    least = step if kind == "integer" else step / 10
    low = schema.get("minimum", schema.get("exclusiveMinimum", -_FAR) + least)
    high = schema.get("maximum", schema.get("exclusiveMaximum", _FAR) - least)
    field = (SpinBox if kind == "integer" else FloatSpinBox)(
        value=schema.get("default", low), min=low, max=high, step=least
    )
    field.native.setSingleStep(step)
    field.native.setKeyboardTracking(False)
    return field


def _as_text(value: Any) -> str:
    return "" if value is None else value if isinstance(value, str) else json.dumps(value)
