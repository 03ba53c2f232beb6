"""Open napari on a project: from the command line, or because its file was dropped on the window."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from napari_contourtrack.io.saved.project import is_project, load_project
from napari_contourtrack.model.project import Project

if TYPE_CHECKING:
    import napari

    from napari_contourtrack.gui.layers.images import LayerData

PLUGIN, DISPLAY_NAME = "napari-contourtrack", "ContourTrack"


def view(project: Project, name: str = "stack") -> napari.Viewer:
    """A new window with the stack, the result and the widgets. Call `napari.run()` to keep it open."""
    import napari

    from napari_contourtrack.gui.layers.saved import project_layers

    viewer = napari.Viewer(title=f"{name} - ContourTrack")
    for data, arguments, kind in project_layers(project, name):
        getattr(viewer, f"add_{kind}")(data, **arguments)
    open_widget(viewer, "Track")
    return viewer


def open_widget(viewer: Any, name: str) -> Any:
    """Dock one of our widgets, or bring it to the front."""
    docked = viewer.window.dock_widgets
    # napari's menu and its `add_plugin_dock_widget` name the dock differently.
    if (widget := docked.get(f"{name} ({DISPLAY_NAME})")) is not None:
        dock = widget.parent()
    else:
        dock, widget = viewer.window.add_plugin_dock_widget(PLUGIN, name)
    dock.show()
    dock.raise_()
    return widget


def current_window() -> Any:
    """The viewer that a reader's layers are for, or None if that has no window."""
    import napari

    return viewer if isinstance(viewer := napari.current_viewer(), napari.Viewer) else None


def later(viewer: Any, action: Callable[[], object]) -> None:
    """Once a reader's layers are in the viewer, unless that has been closed by then."""
    from qtpy.QtCore import QTimer

    QTimer.singleShot(0, lambda: current_window() is viewer and action())


def get_project_reader(path: str | Sequence[str]) -> Callable[[str], list[LayerData]] | None:
    return _read if isinstance(path, str) and is_project(path) else None


def _read(path: str) -> list[LayerData]:
    from napari_contourtrack.gui.layers.saved import project_layers

    project = load_project(path)
    # The command line calls every project "project"; its stack has the better name.
    source, stem = project.stack.source, Path(path).stem
    layers = project_layers(project, source.path.stem if source and stem == "project" else stem)
    if (viewer := current_window()) is not None:
        later(viewer, lambda: viewer.layers and open_widget(viewer, "Track"))
    return layers
