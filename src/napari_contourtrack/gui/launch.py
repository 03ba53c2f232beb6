"""Open napari on a project: from the command line, or because its file was dropped on the window."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from napari_contourtrack.io.saved.project import is_project, load_project
from napari_contourtrack.model.project import Project

if TYPE_CHECKING:
    import napari

    from napari_contourtrack.gui.reader import LayerData

PLUGIN = "napari-contourtrack"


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
    dock, widget = viewer.window.add_plugin_dock_widget(PLUGIN, name)
    dock.show()
    dock.raise_()
    return widget


def get_project_reader(path: str | Sequence[str]) -> Callable[[str], list[LayerData]] | None:
    return _read if isinstance(path, str) and is_project(path) else None


def _read(path: str) -> list[LayerData]:
    import napari

    from napari_contourtrack.gui.layers.saved import project_layers

    project = load_project(path)
    # The command line calls every project "project"; its stack has the better name.
    source, stem = project.stack.source, Path(path).stem
    layers = project_layers(project, source.path.stem if source and stem == "project" else stem)
    if isinstance(viewer := napari.current_viewer(), napari.Viewer):
        from qtpy.QtCore import QTimer

        # The layers are in the viewer by then, unless it has been closed.
        QTimer.singleShot(0, lambda: viewer.layers and open_widget(viewer, "Track"))
    return layers
