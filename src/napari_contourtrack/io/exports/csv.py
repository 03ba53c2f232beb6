"""The table, or the volumes, as CSV. No text of the user's is in either, so no cell can be taken for a formula."""

from pathlib import Path

from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.table import table, volumes


def write(project: Project, what: str, draft: Path, name: str) -> None:
    rows = table(project) if what == "table" else volumes(project)
    if rows.empty:
        raise ContourTrackError("The stack runs through time, so its objects have no volume. Export the table.")
    rows.to_csv(draft, index=False, lineterminator="\n", compression=None)
