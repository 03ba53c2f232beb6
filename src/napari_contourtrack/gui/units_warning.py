"""Close napari's warning about inconsistent units where only hidden layers differ.

It comes again with every new layer while two stacks in different units are open, though only one is ever shown.
"""

from __future__ import annotations

from typing import Any

from napari.utils.notifications import notification_manager
from qtpy.QtCore import QObject
from qtpy.QtWidgets import QDialog, QLabel

from napari_contourtrack.gui.runner import debounced
from napari_contourtrack.gui.session import Session

WARNING = "Inconsistent units across layers"


class UnitsWarning(QObject):
    def __init__(self, session: Session) -> None:
        super().__init__(session)  # type: ignore[arg-type]  # PyQt6's stubs want a parent of the same class
        self._session = session
        self._warned = debounced(self, 0, self._close)  # by then it is shown, and the other stacks are hidden
        notification_manager.notification_ready.connect(self._on_notification)
        session.viewer.dims.events.units.connect(self._on_units)

    def _on_notification(self, notification: Any) -> None:
        if WARNING in str(notification.message):
            self._warned.start()

    def _on_units(self) -> None:
        """As when masks have been given their stack's."""
        self._warned.start()

    def _close(self) -> None:
        shown = [layer.units[::-1] for layer in self._session.viewer.layers if layer.visible]
        if any(len(set(units)) > 1 for units in zip(*shown, strict=False)):
            return
        for popup in self._session.widgets(QDialog):
            if any(WARNING in label.text() for label in popup.findChildren(QLabel)):
                popup.close()
