"""A result folder of the Cell Tracking Challenge: a 16-bit label image for each frame, and `res_track.txt`."""

import json
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np
import tifffile

from napari_contourtrack.io.outlines.legends import listed
from napari_contourtrack.io.output import INDEX_FILE
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.render import paint_labels

_TRACK_FILE = "res_track.txt"
_LAST_LABEL = 2**16 - 1


@dataclass
class _Track:
    """The format allows no gap, so an object that comes back has a new label, with its old one as the parent."""

    label: int
    obj: int
    first: int
    last: int
    parent: int


def write(project: Project, what: str, draft: Path, name: str) -> None:
    objects, parents, frames = project.objects, project.parents, project.shape[0]
    ranks = {obj: rank for rank, obj in enumerate(objects, 1)}
    own = {obj: obj for obj in objects} if objects[-1] <= _LAST_LABEL // 2 else ranks
    spare = count(own[objects[-1]] + 1)
    files = {f"mask{frame:0{max(len(str(frames - 1)), 3)}}.tif": frame for frame in range(frames)}
    latest: dict[int, _Track] = {}
    tracks: list[_Track] = []
    draft.mkdir()
    for file, frame in files.items():
        ranked, labels = np.zeros(project.shape[1:], np.int32), np.zeros(len(objects) + 1, np.uint16)
        paint_labels({ranks[obj]: record for obj, record in project.records[frame].items()}, ranked)
        for rank in np.flatnonzero(np.bincount(ranked.ravel())[1:]).tolist():
            obj = objects[rank]
            if obj not in latest or latest[obj].last < frame - 1:
                before = latest.get(obj) or latest.get(parents.get(obj, 0))
                label = next(spare) if obj in latest else own[obj]
                if label > _LAST_LABEL:
                    raise ContourTrackError(f"The Cell Tracking Challenge holds {_LAST_LABEL:,} tracks. Export GEFF.")
                latest[obj] = _Track(label, obj, frame, frame, before.label if before else 0)
                tracks.append(latest[obj])
            latest[obj].last, labels[rank + 1] = frame, latest[obj].label
        tifffile.imwrite(draft / file, labels[ranked], photometric="minisblack", compression="zlib")
    tracks.sort(key=lambda track: track.label)
    (draft / _TRACK_FILE).write_bytes("".join(f"{t.label} {t.first} {t.last} {t.parent}\n" for t in tracks).encode())
    legend = {each["id"]: each for each in listed(project.legend, objects)}
    index = {"frames": files, "files": [_TRACK_FILE], "objects": [legend[t.obj] | {"value": t.label} for t in tracks]}
    (draft / INDEX_FILE).write_text(json.dumps(index, indent=1) + "\n", encoding="utf-8")
