"""A study's one table."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import pandas as pd

from napari_contourtrack.io.saved.project import load_project
from napari_contourtrack.model.errors import in_one_line
from napari_contourtrack.study.contents import Setup
from napari_contourtrack.study.folder import Folder
from napari_contourtrack.study.pooling import pooled
from napari_contourtrack.study.workers import for_each
from napari_contourtrack.study.worklist import Row
from napari_contourtrack.tracking.series_result import SeriesResult, result_of


def study_table(folder: Folder, setup: Setup, rows: Sequence[Row]) -> pd.DataFrame:
    """Every case has a row for each of the study's objects, with no numbers where there is no result or no object."""
    measured = [row.stack for row in rows if row.state in ("draft", "done")]
    summaries = dict(for_each(partial(_summary, folder), measured))
    tables = {}
    for row in rows:
        summary, warning = summaries.get(row.stack), row.warning
        if isinstance(summary, Exception):
            warning = f"{in_one_line(summary)} {warning}".strip()
            summary = None
        table = _with_all_objects(summary, setup)
        table.insert(2, "state", row.state)
        tables[row.stack] = table.assign(doubt=row.doubt, warning=warning, note=row.note)
    table = pooled(tables)
    if table.empty:
        return table
    last = [name for name in ("doubt", "warning", "note") if name in table]
    # Rows with no numbers would turn whole numbers into floats.
    whole = [name for each in summaries.values() if isinstance(each, pd.DataFrame) for name in each.select_dtypes(int)]
    kinds = {name: "Int64" for name in ("object", *whole) if (table[name].dropna() % 1 == 0).all()}
    kinds |= {"complete": "boolean", "touches_edge": "boolean", "doubt": "float"}
    table = table.astype({name: kind for name, kind in kinds.items() if name in table})
    return table[[*table.columns.drop(last), *last]]


def _summary(folder: Folder, case: str) -> pd.DataFrame | None:
    """A heart's chambers also have their function."""
    path = folder.project(case)
    project = path and load_project(path)
    if not (project and project.objects):
        return None
    result = result_of(project)
    summary = result.summary.drop(columns="colour", errors="ignore")
    if isinstance(result, SeriesResult) and len(function := result.cardiac_function):
        return summary.join(function.set_index("object").drop(columns=summary.columns, errors="ignore"), on="object")
    return summary


def _with_all_objects(summary: pd.DataFrame | None, setup: Setup) -> pd.DataFrame:
    """The study's objects go by their names, and have the study's ids whichever they have in the case."""
    known = {name.casefold(): (obj, name) for obj, name in setup.names.items()}
    rows = []
    for row in [] if summary is None else summary.to_dict("records"):
        name = row.pop("name", "")
        obj, name = known.get(name.casefold(), (row["object"], name))
        rows.append({"name": name} | row | {"object": obj})
    present = {row["name"] for row in rows}
    rows += [{"object": obj, "name": name} for obj, name in setup.names.items() if name not in present]
    table = pd.DataFrame(rows or [{"object": None, "name": ""}]).sort_values("object", kind="stable")
    return table[["object", "name", *table.columns.drop(["object", "name"])]]
