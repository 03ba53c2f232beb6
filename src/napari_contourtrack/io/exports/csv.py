"""The table, the volumes, a heart's function or the lineage, as CSV."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from napari_contourtrack.io.text import cell
from napari_contourtrack.measures.lineage import lineage_table
from napari_contourtrack.measures.series_table import cardiac_function, table, volumes
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project

_TABLES: dict[str, Callable[[Project], pd.DataFrame]] = {
    "table": table,
    "volumes": volumes,
    "lineage": lineage_table,
    "cardiac_function": cardiac_function,
}


def write(project: Project, what: str, draft: Path, name: str) -> None:
    rows = _TABLES[what](project)
    if what == "cardiac_function" and not project.traits.cycle:
        raise ContourTrackError("A heart's function needs the times to be one beat. Track with the preset cine.")
    if what == "volumes" and rows.empty:
        raise ContourTrackError("The stack runs through time, so its objects have no volume. Export the table.")
    if "name" in rows:
        rows["name"] = rows["name"].map(cell)
    # Excel needs the byte-order mark to read other scripts, and some other readers trip over it.
    encoding = "utf-8" if all(text.isascii() for text in project.legend.names.values()) else "utf-8-sig"
    rows.to_csv(draft, index=False, lineterminator="\n", compression=None, encoding=encoding)
