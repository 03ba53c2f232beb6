"""The table: a row per frame and object."""

from dataclasses import asdict

import pandas as pd

from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import Record, Status

_UNTRACKED = Record(Status.UNTRACKED)


def table(project: Project) -> pd.DataFrame:
    rows, objects = [], project.objects
    for frame in range(project.shape[0]):
        records = project.records[frame]
        for obj in objects:
            record = records.get(obj, _UNTRACKED)
            names = {"frame": frame, "object": obj, "status": record.status.value}
            rows.append(names | asdict(record.measures) | dict(record.extras.columns))
    return pd.DataFrame(rows)
