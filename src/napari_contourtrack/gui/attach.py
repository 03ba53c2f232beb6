"""Give a viewer its session, the first time that a widget asks for it."""

from __future__ import annotations

from typing import Any
from weakref import WeakValueDictionary

from napari_contourtrack.gui.cell_picking import CellPicking
from napari_contourtrack.gui.click_tool import ClickTool
from napari_contourtrack.gui.closing import CloseQuestion
from napari_contourtrack.gui.dask_cache import confine_dask_cache
from napari_contourtrack.gui.file_watcher import FileWatcher
from napari_contourtrack.gui.garbage import Freezing
from napari_contourtrack.gui.gl_context import CanvasContext
from napari_contourtrack.gui.layer_updates import LayerUpdates
from napari_contourtrack.gui.recovery import RecoveryCopies
from napari_contourtrack.gui.session import Session
from napari_contourtrack.gui.slider_dates import SliderDates
from napari_contourtrack.gui.units_warning import UnitsWarning
from napari_contourtrack.gui.viewer_events import ViewerEvents
from napari_contourtrack.gui.views.canvas import CanvasOverlays
from napari_contourtrack.gui.views.surfaces import SurfaceUpdates
from napari_contourtrack.gui.views.turning import Turning

_SESSIONS: WeakValueDictionary[int, Session] = WeakValueDictionary()


def session_of(viewer: Any) -> Session:
    """What listens to it is among its Qt children, where `findChild` finds it."""
    # A viewer hashes by identity, also through the proxy that plugins get.
    if (session := _SESSIONS.get(hash(viewer))) is None:
        confine_dask_cache()
        session = _SESSIONS[hash(viewer)] = Session(viewer)
        LayerUpdates(session)
        CloseQuestion(session, RecoveryCopies(session))
        ClickTool(session)
        CellPicking(session)
        ViewerEvents(session)
        Turning(session)
        CanvasOverlays(session)
        SurfaceUpdates(session)
        SliderDates(session)
        FileWatcher(session)
        CanvasContext(session)
        UnitsWarning(session)
        Freezing(session)
    return session
