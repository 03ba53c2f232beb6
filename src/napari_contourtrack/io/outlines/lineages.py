"""The lives and mothers that a Cell Tracking Challenge folder or a GEFF gives its objects."""

from __future__ import annotations

import re
import warnings
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from napari_contourtrack.io.outlines.text import read_text, whole
from napari_contourtrack.io.reading import reading
from napari_contourtrack.model.division import Division
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.keyframes import Outlines
from napari_contourtrack.model.wording import some

_TRACK_FILES = "res_track.txt", "man_track.txt"
_TRACKED_IMAGES = re.compile(r"(mask|man_track)\d+\.tiff?", re.IGNORECASE)
_COLUMNS = "label", "first frame", "last frame", "parent"


def holds_lineage(path: Path) -> bool:
    """Whether it is a GEFF, or a Cell Tracking Challenge folder of tracked masks."""
    return path.suffix.lower() == ".geff" or any((path / name).is_file() for name in _TRACK_FILES)


def with_ctc_lineage(outlines: Outlines, objects: Mapping[int, int], frames: int) -> Outlines:
    """If its images lie beside a track file. `objects` has the object of each label that they hold."""
    image = outlines.files[0]
    found = [path for name in _TRACK_FILES if (path := image.with_name(name)).is_file()]
    if not (found and _TRACKED_IMAGES.fullmatch(image.name)):
        return outlines
    with reading(found[0], "a list of tracks"):
        rows = _rows(found[0])
    if unlisted := sorted(objects.keys() - rows.keys()):
        raise ContourTrackError(f"{found[0].name} lacks the label {some(unlisted)} of its masks. Export both again.")
    links = {(objects[label], objects[parent]) for label, parent in rows.items() if {label, parent} <= objects.keys()}
    lineage = with_lineage(outlines, {obj: mother for obj, mother in links if obj != mother}, frames, found[0].name)
    return Outlines(lineage, outlines.legend, (*outlines.files, found[0]), lineage.divisions)


def with_lineage(outlines: Outlines, parents: Mapping[int, int], frames: int, name: str) -> Outlines:
    """With the divisions, and with marks of absence wherever an object begins or ends, so that none is tracked on."""
    seen = defaultdict[int, set[int]](set)
    for frame, drawn in outlines.items():
        for obj in drawn:
            seen[obj].add(frame)
    daughters = defaultdict[int, list[int]](list)
    for obj, mother in sorted(parents.items()):
        daughters[mother] += [obj] if max(seen[mother]) < min(seen[obj]) else []
    if early := sorted(obj for obj, mother in parents.items() if obj not in daughters[mother]):
        warnings.warn(
            f"In {name}, object {some(early)} begins before its mother ends, and has none here.", stacklevel=5
        )
    divisions = {m: Division(min(min(seen[obj]) for obj in own), tuple(own)) for m, own in daughters.items() if own}

    born = {obj: division.frame for division in divisions.values() for obj in division.daughters}
    marked = {frame: dict(drawn) for frame, drawn in outlines.items()}
    for obj, own in seen.items():
        life = range(born.get(obj, 0), divisions[obj].frame if obj in divisions else frames)
        for frame in {t + step for t in own for step in (-1, 1) if t + step in life} - own:
            marked.setdefault(frame, {})[obj] = None
    return Outlines(dict(sorted(marked.items())), outlines.legend, outlines.files, divisions)


def _rows(path: Path) -> dict[int, int]:
    """Each label's parent. The masks say on which frames it is."""
    parents = {}
    for number, line in enumerate(read_text(path).splitlines(), 1):
        cells, where = re.findall(r'[^\s,;"]+', line), f"Line {number} of {path.name}"
        if cells and len(cells) != len(_COLUMNS):
            raise ContourTrackError(f"{where} has {len(cells)} values. Write four: {', '.join(_COLUMNS)}.")
        if cells:
            label, _, _, parent = (whole(cell, what, where) or 0 for cell, what in zip(cells, _COLUMNS, strict=True))
            parents[label] = parent
    return parents
