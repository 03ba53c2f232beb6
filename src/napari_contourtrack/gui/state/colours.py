"""Colours that tell neighbours apart. With more objects than colours, the usual ones of two that touch may be alike."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import replace
from operator import attrgetter

import numpy as np

from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.model.legend import PALETTE, default_colour
from napari_contourtrack.model.project import Project

_MOST_NEIGHBOURS = 8  # of one object on one frame
_place_and_length = attrgetter("centroid_row", "centroid_column", "perimeter")


def with_neighbours_apart(document: Document) -> Document:
    """An object keeps the colour that it has, unless an older neighbour has that too or the user gave it to one."""
    project, chosen = document.project, document.legend.colours
    if project is None or not document.has_lineage:
        return document
    near, colours = neighbours(project), dict(chosen)
    had = {obj: document.spare_colours.get(obj) or default_colour(obj) for obj in near}
    for obj in sorted(near.keys() - chosen.keys()):
        shared = Counter[str]()
        for other, frames in near[obj].items():
            shared[colours.get(other, "")] += frames
        colours[obj] = had[obj]
        if shared[had[obj]]:  # where it can, it leaves the younger neighbours their colours too
            wanted = Counter(had[other] for other in near[obj] if other not in colours)
            colours[obj] = min(PALETTE, key=lambda colour: (shared[colour], wanted[colour]))
    spare = {obj: colours[obj] for obj in near if obj not in chosen and colours[obj] != default_colour(obj)}
    return document if spare == document.spare_colours else replace(document, spare_colours=spare)


def neighbours(project: Project) -> dict[int, dict[int, int]]:
    """For each object that has any, on how many frames each other lies beside it."""
    from scipy.spatial import KDTree

    pairs = [np.empty((0, 2), np.int64)]
    for frame in project.records:
        shown = {obj: record.measures for obj, record in project.records[frame].items() if record.outline}
        if len(shown) < 2:
            continue
        objects = np.array(list(shown), np.int64)
        # No point of an outline is much further from its middle than a quarter of its length.
        table = np.nan_to_num(np.fromiter(map(_place_and_length, shown.values()), (float, 3)))
        places, reach = table[:, :2], table[:, 2] / 4
        apart, nearest = KDTree(places).query(places, _MOST_NEIGHBOURS + 1, distance_upper_bound=2 * reach.max())
        is_other = nearest != np.arange(len(shown))[:, None]
        own, rank = np.nonzero(is_other & (apart < reach[:, None] + reach.take(nearest, mode="clip")))
        pairs.append(np.sort(np.column_stack([objects[own], objects[nearest[own, rank]]])))
    found: dict[int, dict[int, int]] = defaultdict(dict)
    for (first, second), count in Counter(zip(*np.concatenate(pairs).T.tolist(), strict=True)).items():
        found[first][second] = found[second][first] = count
    return dict(found)
