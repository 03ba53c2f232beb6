"""Any of the tables, as CSV."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from napari_contourtrack.io.saved.pixels import measurable_channels
from napari_contourtrack.io.text import cell
from napari_contourtrack.measures.beats import beats
from napari_contourtrack.measures.heart_report import heart_report
from napari_contourtrack.measures.intensity import Channels
from napari_contourtrack.measures.lineage import events_table, lineage_table, repairs_table
from napari_contourtrack.measures.measurements import measurements
from napari_contourtrack.measures.series_table import cardiac_function, table, volumes
from napari_contourtrack.measures.summary import summary
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project

_TABLES: dict[str, Callable[[Project], pd.DataFrame]] = {
    "table": table,
    "volumes": volumes,
    "lineage": lineage_table,
    "events": events_table,
    "repairs": repairs_table,
    "cardiac_function": cardiac_function,
    "heart_report": heart_report,
    "beats": beats,
}
_OF_CHANNELS = {"summary": summary, "measurements": measurements}


def write(project: Project, what: str, draft: Path, name: str, channels: Channels | None = None) -> None:
    if what in ("cardiac_function", "heart_report") and not project.traits.cycle:
        raise ContourTrackError("A heart's function needs the times to be one beat. Track with the preset cine.")
    if what in _OF_CHANNELS:
        rows = _OF_CHANNELS[what](project, measurable_channels(project) if channels is None else channels)
    else:
        rows = _TABLES[what](project)
    if what == "volumes" and rows.empty:
        raise ContourTrackError("The stack runs through time, so its objects have no volume. Export the table.")
    write_rows(rows, draft)


def write_rows(rows: pd.DataFrame, draft: Path) -> None:
    """The user's text is in the columns `name`, `stack`, `warning` and `note`, and in the names of channels."""
    texts = {name: rows[name].fillna("").map(cell) for name in ("name", "stack", "warning", "note") if name in rows}
    rows = rows.assign(**texts).rename(columns=cell)
    # Excel needs the byte-order mark to read other scripts, and some other readers trip over it.
    is_plain = all(text.isascii() for each in (rows.columns, *texts.values()) for text in set(each))
    encoding = "utf-8" if is_plain else "utf-8-sig"
    rows.to_csv(draft, index=False, lineterminator="\n", compression=None, encoding=encoding, errors="backslashreplace")
