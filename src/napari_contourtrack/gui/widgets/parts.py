"""Small pieces that all the widgets are made of."""

from __future__ import annotations

import html
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from magicgui.widgets import ComboBox
from napari.utils.theme import get_theme
from qtpy.QtCore import QEvent, QObject, QSize, Qt
from qtpy.QtGui import QColor, QIcon, QPixmap
from qtpy.QtWidgets import (
    QComboBox,
    QDockWidget,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QMainWindow,
    QMenu,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QVBoxLayout,
    QWidget,
)

from napari_contourtrack.gui.attach import session_of
from napari_contourtrack.gui.runner import debounced
from napari_contourtrack.gui.session import Session

WIDTH = 330


class Panel(QScrollArea):
    """A dock's content. It scrolls where it does not fit, so it never pushes the window beyond a small screen."""

    tabbed = True

    def __init__(self, viewer: Any) -> None:
        super().__init__()
        self.session = session_of(viewer)
        self._placed, self._docked = False, debounced(self, 0, self.on_docked)
        self.setWidget(content := QWidget())
        self.column = column_in(content, margin=6)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumWidth(WIDTH)

    def sizeHint(self) -> QSize:
        return QSize(WIDTH, self.wanted_height())

    def wanted_height(self) -> int:
        content = max(self.column.heightForWidth(WIDTH - 2 * self.frameWidth()), self.column.minimumSize().height())
        return content + 2 * self.frameWidth() + 4

    def dock(self) -> tuple[QMainWindow, QDockWidget] | None:
        dock = self.parentWidget()
        window = dock and dock.parentWidget()
        return (window, dock) if isinstance(dock, QDockWidget) and isinstance(window, QMainWindow) else None

    def event(self, event: Any) -> bool:
        if event.type() in (QEvent.Type.ParentChange, QEvent.Type.Show) and hasattr(self, "_docked"):
            self._docked.start()
        return super().event(event)

    def on_docked(self) -> None:
        if not self._placed and (place := self.dock()):
            self._placed, (window, dock) = True, place
            self.session.docked.emit(window)
            # napari's menu knows only the docks that it has made itself.
            for other in window.findChildren(Panel):
                if other is not self and type(other) is type(self) and other.dock():
                    self.session.viewer.window.remove_dock_widget(other)
            # Three docks above each other would leave each too little of a laptop's screen.
            for other in window.findChildren(Panel) if self.tabbed else ():
                if other is not self and other.tabbed and other.isVisible() and (beside := other.dock()):
                    window.tabifyDockWidget(beside[1], dock)
                    dock.raise_()
            for panel in window.findChildren(Panel):
                panel.fit()
        self.session.changed.emit()

    def fit(self) -> None:
        """The docks have been rearranged."""

    def keep_in_front(self) -> None:
        """Another panel has opened unasked, and may cover this one."""

    def button(self, text: str, tip: str, action: Callable[..., object], *args: Any) -> QPushButton:
        """It does `action(session, *args)`."""
        return button(text, tip, lambda: self.session.attempt(action, *args))


def dock_below_canvas(viewer: Any, window: QMainWindow, widget: QWidget, name: str, share: float) -> None:
    """With this share of the window's height, none of which it takes from the docks on either side."""
    window.setCorner(Qt.Corner.BottomLeftCorner, Qt.DockWidgetArea.LeftDockWidgetArea)
    window.setCorner(Qt.Corner.BottomRightCorner, Qt.DockWidgetArea.RightDockWidgetArea)
    viewer.window.add_dock_widget(widget, name=name, area="bottom")
    dock: Any = widget.parentWidget()  # napari hands a plugin only a proxy of it
    window.resizeDocks([dock], [round(share * window.height())], Qt.Orientation.Vertical)


def button(text: str, tip: str, pressed: Callable[[], object] | None = None) -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(tooltip(tip))
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # a click leaves the keys with the canvas
    if pressed:
        made.clicked.connect(lambda: pressed())
    return made


def menu_button(text: str, tip: str, session: Session, fill: Callable[[QMenu], object]) -> QPushButton:
    """Its menu is filled anew each time that it opens."""
    made = button(text, tip)
    menu = QMenu(made)
    made.setMenu(menu)
    menu.aboutToShow.connect(menu.clear)
    menu.aboutToShow.connect(partial(session.guard, partial(fill, menu)))
    return made


class _NoWheel(QObject):
    def eventFilter(self, watched: Any, event: Any) -> bool:
        if wheel := event.type() == QEvent.Type.Wheel:
            event.ignore()
        return wheel


class _Ellipsis(QObject):
    """Ends a combo box's text in … where it does not fit. Qt would cut it off in the middle of a letter."""

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() != QEvent.Type.Paint:
            return False
        painter, option, box = QStylePainter(watched), QStyleOptionComboBox(), QStyle.ComplexControl.CC_ComboBox
        watched.initStyleOption(option)
        field = watched.style().subControlRect(box, option, QStyle.SubControl.SC_ComboBoxEditField, watched)
        room = field.width() - (0 if option.currentIcon.isNull() else option.iconSize.width() + 4)
        text = watched.currentText()
        # A number at the end is what tells "Object 751" from the others.
        where = Qt.TextElideMode.ElideMiddle if text[-1:].isdigit() else Qt.TextElideMode.ElideRight
        option.currentText = watched.fontMetrics().elidedText(text, where, room)
        painter.drawComplexControl(box, option)
        painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)
        painter.end()
        return True


def elided(text: str, widget: QWidget, width: int) -> str:
    return widget.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, width)


def ignore_wheel(widget: QWidget) -> None:
    """Scrolling through the panel must not change the values that pass under the mouse."""
    widget.installEventFilter(_NoWheel(widget))  # type: ignore[arg-type]


def tooltip(text: str) -> str:
    """Qt wraps only rich text."""
    return f"<qt>{html.escape(text)}</qt>" if text else ""


def label(text: str = "") -> QLabel:
    """It shows a name such as <b> as it is, and never widens the dock."""
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setWordWrap(True)
    made.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return made


def caption(text: str) -> str:
    """For a button or a menu, where & would mark a shortcut."""
    return text.replace("&", "&&")


def swatch(colour: str) -> QIcon:
    picture = QPixmap(12, 12)
    picture.fill(QColor(colour))
    return QIcon(picture)


def row(*widgets: QWidget) -> QWidget:
    made = QWidget()
    layout = QHBoxLayout(made)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for widget in widgets:
        layout.addWidget(widget)
    return made


def column_in(widget: QWidget, margin: int = 0) -> QVBoxLayout:
    layout = QVBoxLayout(widget)
    layout.setContentsMargins(margin, margin // 2, margin, margin // 2)
    layout.setSpacing(5)
    return layout


def form_in(widget: QWidget) -> QFormLayout:
    layout = QFormLayout(widget)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setVerticalSpacing(3)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return layout


def show_row(form: QFormLayout, field: QWidget, shown: bool) -> None:
    for widget in (field, form.labelForField(field)):
        if widget is not None:  # an empty combo box is false
            widget.setVisible(shown)


class Chooser:
    """A magicgui combo box that shows a choice of the session's, and calls `chosen` only when the user changes it."""

    def __init__(self, tip: str, chosen: Callable[[Any], object]) -> None:
        self.box = ComboBox(tooltip=tooltip(tip))
        self.native: QComboBox = self.box.native
        self.native.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.native.setMinimumContentsLength(6)
        self.native.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.native.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        ignore_wheel(self.native)
        self.native.installEventFilter(_Ellipsis(self.native))  # type: ignore[arg-type]
        self._choices: list[tuple[str, Any]] = []
        self.box.changed.connect(lambda place: None if place is None else chosen(self._choices[place][1]))

    @property
    def value(self) -> Any:
        return self._choices[self.native.currentIndex()][1] if self._choices else None

    def show(self, choices: Sequence[tuple[str, Any]], value: Any) -> None:
        with self.box.changed.blocked():
            if list(choices) != self._choices:
                self._choices = list(choices)
                self.box.choices = []  # or magicgui would keep the old ones in their old order
                self.box.choices = [(text, place) for place, (text, _) in enumerate(choices)]
                for place, (text, _) in enumerate(choices):
                    self.native.setItemData(place, tooltip(text), Qt.ItemDataRole.ToolTipRole)
            self.native.setCurrentIndex(next((k for k, choice in enumerate(choices) if choice[1] == value), 0))


def theme_of(session: Session) -> dict[str, str]:
    """Its colours by role, as hex strings."""
    theme = get_theme(session.viewer.theme)
    return {name: getattr(theme, name).as_hex() for name in ("background", "foreground", "text", "current")}
