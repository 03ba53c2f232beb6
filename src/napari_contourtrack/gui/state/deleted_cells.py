"""A cell that the user has deleted stays deleted, though each run looks for new cells."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from napari_contourtrack.gui.state import objects
from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.measures.lineage import births, descendants, tracks
from napari_contourtrack.model.outline import holds

_NEAR = 0.25  # of a cell's width. A piece of a cell that was deleted lies further from her middle.


def deleted(document: Document, chosen: Collection[int]) -> Document:
    """Without these objects, and with a note of where they were."""
    after, project = objects.without(document, chosen), document.project
    if project is None or not project.new_objects:
        return after
    gone = {*chosen, *descendants(document.parents, chosen)}
    places = [
        (frame, record.measures.centroid_row, record.measures.centroid_column)
        for frame in project.records
        for obj in gone
        if (record := project.records[frame].get(obj)) and record.outline
    ]
    return replace(after, deleted_places=(*document.deleted_places, *places))


def without_returned(document: Document) -> Document:
    """Without the cells that were found with no mother, and that mostly lie where deleted ones did."""
    if (project := document.project) is None or not document.deleted_places:
        return document
    entered = {obj for obj, mother in project.found.items() if not mother}
    entered -= {obj for _, obj in document.keyframes}  # the user may have drawn on one meanwhile
    met: set[tuple[int, int]] = set()
    for frame, row, column in document.deleted_places:
        records = project.records[frame]
        for obj in entered.intersection(records):
            measures = records[obj].measures
            apart = math.hypot(measures.centroid_row - row, measures.centroid_column - column)
            if records[obj].outline and apart < _NEAR * math.sqrt(measures.area):
                met.add((frame, obj))
    counts = Counter(obj for _, obj in met)
    returned = [
        each.object for each in tracks(project) if 2 * counts[each.object] > each.last_frame - each.first_frame + 1
    ]
    return objects.without(document, returned) if returned else document


def without_continued(document: Document, frame: int) -> Document:
    """Once the frames from this one on have been added: without the cells that enter where deleted ones last were."""
    places = [(round(row), round(column)) for at, row, column in document.deleted_places if at == frame - 1]
    if (project := document.project) is None or not places:
        return document
    records, born = project.records[frame], births(project)
    entered = (obj for obj, mother in project.found.items() if not mother and born.get(obj) == frame)
    continued = [obj for obj in entered if any(holds(records[obj].outline, *place) for place in places)]
    return deleted(document, continued) if continued else document
