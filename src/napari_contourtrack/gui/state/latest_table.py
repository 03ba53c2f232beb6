"""The table of a result as it is now. A long one is made on a thread of its own."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import pandas as pd

from napari_contourtrack.measures.series_table import table
from napari_contourtrack.model.project import Project

MOST_AT_ONCE = 1000  # rows. On a map each takes a quarter of a millisecond.

_NO_ROWS = pd.DataFrame({"frame": [], "object": [], "centroid_row": []}).astype({"frame": int, "object": int})
_THREAD = ThreadPoolExecutor(1, "contourtrack-table")


class LatestTable:
    def __init__(self) -> None:
        self._version: Any = None
        self._rows = Future[pd.DataFrame]()

    def of(self, version: Any, project: Callable[[], Project | None]) -> Future[pd.DataFrame]:
        """`project` is asked only for a new `version`."""
        if version != self._version:
            rows = _begin(project())
            self._rows.cancel()
            self._version, self._rows = version, rows
        return self._rows


def _begin(project: Project | None) -> Future[pd.DataFrame]:
    if project and project.shape[0] * len(project.objects) > MOST_AT_ONCE:
        return _THREAD.submit(table, project)
    rows = Future[pd.DataFrame]()
    rows.set_result(table(project) if project else _NO_ROWS)
    return rows
