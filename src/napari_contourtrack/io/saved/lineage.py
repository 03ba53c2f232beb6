"""What linking has added to a project, as it is saved. Impossible values raise one of `DAMAGE`."""

import operator
from dataclasses import astuple
from typing import Any

from napari_contourtrack.io.saved.shapes import outline_from, outline_tree
from napari_contourtrack.io.saved.validation import are_objects
from napari_contourtrack.model.cold_cloud import ColdCloud
from napari_contourtrack.model.division import Entry
from napari_contourtrack.model.linked import FILLED, JOINED, MERGE, PARTED, SPLIT, Event, Linked, Repair
from napari_contourtrack.model.project import Project

UNLINKED: dict[str, Any] = {"new_objects": False, "entries": [], "linked": None, "cold_cloud": None}


def linking_tree(project: Project) -> dict[str, Any]:
    linked = project.linked
    return {
        "new_objects": project.new_objects,
        "entries": [(obj, each.frame, outline_tree(each.outline)) for obj, each in sorted(project.entries.items())],
        "linked": linked and {"events": [*map(tuple, linked.events)], "repairs": [*map(tuple, linked.repairs)]},
        "cold_cloud": linked and linked.cold_cloud and astuple(linked.cold_cloud),
    }


def linking_from(tree: dict[str, Any], frames: range) -> dict[str, Any]:
    """The project's fields by name."""
    entries = {obj: Entry(frame, outline_from(outline)) for obj, frame, outline in tree["entries"]}
    saved = tree["linked"] or {"events": [], "repairs": []}
    events, repairs = [Event(*each) for each in saved["events"]], [Repair(*each) for each in saved["repairs"]]
    objects = [*entries, *(each.object for each in repairs), *(obj for each in events for obj in each[2:])]
    when = [each.frame for each in entries.values()] + [each.frame for each in events]
    when += [each.frame for each in repairs]
    known = {each.kind for each in events} <= {SPLIT, MERGE}
    known &= {each.kind for each in repairs} <= {FILLED, JOINED, PARTED}
    if not (known and are_objects(objects) and all(operator.index(frame) in frames for frame in when)):
        raise ValueError("No links look like this")
    cloud = _cold_cloud_from(*tree["cold_cloud"]) if tree["cold_cloud"] else None
    linked = Linked(tuple(events), tuple(repairs), cloud) if tree["linked"] else None
    return {"new_objects": bool(tree["new_objects"]), "entries": entries, "linked": linked}


def _cold_cloud_from(colder_than: Any, least_area: Any, cold_is_high: Any, lowest_valid: Any) -> ColdCloud:
    return ColdCloud(float(colder_than), float(least_area), bool(cold_is_high), float(lowest_valid))
