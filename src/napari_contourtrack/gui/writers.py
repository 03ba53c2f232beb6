"""File > Save Selected Layers, for a result's layers. napari has asked the user before a file is replaced."""

from pathlib import Path

from napari_contourtrack.gui.layers.images import LayerData
from napari_contourtrack.gui.layers.style import RENDERING, ROLE
from napari_contourtrack.io import exports
from napari_contourtrack.io.saved.project import SUFFIX, save_project
from napari_contourtrack.model.errors import ContourTrackError


def write_result(path: str, layers: list[LayerData]) -> list[str]:
    """The extension chooses the format. An image format gets the labels, unless only another output is selected."""
    found = [options["metadata"] for _, options, _ in layers if {ROLE, RENDERING} <= {*options.get("metadata", ())}]
    if len({id(metadata[RENDERING]) for metadata in found}) != 1:
        raise ContourTrackError("Select the layers of one result of ContourTrack, such as its labels, and save again.")
    snapshot = found[0][RENDERING].snapshot()
    if path.lower().endswith(SUFFIX):
        save_project(snapshot.to_save(), path, overwrite=True)
        return [path]
    project = snapshot.to_export()
    images = [*exports.IMAGES, *exports.image_names(project)]
    what = next((name for name in images if name in (metadata[ROLE] for metadata in found)), None)
    exports.export(project, path, True, what if exports.format_of(Path(path)).holds == exports.IMAGES else None)
    return [path]
