"""Who descends from whom, and when each object lives."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass, fields
from typing import TYPE_CHECKING

from napari_contourtrack.model.linked import SPLIT, Event, Linked, Repair
from napari_contourtrack.model.project import Project

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Track:
    """A row of the lineage. The frames are the first and the last on which the object has an outline."""

    object: int
    parent: int
    first_frame: int
    last_frame: int


def tracks(project: Project) -> list[Track]:
    """By id. An object that has no outline anywhere is left out."""
    first: dict[int, int] = {}
    last: dict[int, int] = {}
    for frame in sorted(project.records):
        for obj, record in project.records[frame].items():
            if record.outline:
                first.setdefault(obj, frame)
                last[obj] = frame
    parents = project.parents
    return [Track(obj, parents.get(obj, 0), first[obj], last[obj]) for obj in sorted(first)]


def lineage_table(project: Project) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(map(astuple, tracks(project)), columns=[each.name for each in fields(Track)], dtype="int64")


def events_table(project: Project) -> pd.DataFrame:
    import pandas as pd

    born = births(project)
    events = [Event(born[obj], SPLIT, mother, obj) for obj, mother in project.parents.items()]
    objects = set(project.objects)
    events += [each for each in (project.linked or Linked()).events if {each.source, each.target} <= objects]
    return pd.DataFrame(sorted(events), columns=Event._fields).astype(
        dict.fromkeys(["frame", "source", "target"], "int64")
    )


def repairs_table(project: Project) -> pd.DataFrame:
    import pandas as pd

    objects = set(project.objects)
    repairs = [each for each in (project.linked or Linked()).repairs if each.object in objects]
    return pd.DataFrame(repairs, columns=Repair._fields).astype(dict.fromkeys(["frame", "object"], "int64"))


def births(project: Project) -> dict[int, int]:
    """The frame on which each daughter is born, and on which each object that nobody drew has entered."""
    born = {obj: entry.frame for obj, entry in project.entries.items()}
    born |= {obj: division.frame for division in project.divisions.values() for obj in division.daughters}
    found = project.found
    sought = {*project.parents, *found} - born.keys()
    if not sought:
        return born
    for frame in sorted(project.records):
        records = project.records[frame]
        here = {obj for obj in sought.intersection(records) if obj in found or records[obj].outline}
        born |= dict.fromkeys(here, frame)
        sought -= here
        if not sought:
            break
    return born


def lives(project: Project) -> dict[int, range]:
    """Each object's frames from its birth to its division, or to the ends of the project's frames."""
    born, frames = births(project), project.frames
    divided = {mother: born[obj] for obj, mother in project.parents.items()}
    return {obj: range(born.get(obj, frames.start), divided.get(obj, frames.stop)) for obj in project.objects}


def daughters_of(parents: Mapping[int, int]) -> dict[int, list[int]]:
    daughters: dict[int, list[int]] = {}
    for obj in sorted(parents):
        daughters.setdefault(parents[obj], []).append(obj)
    return daughters


def descendants(parents: Mapping[int, int], mothers: Iterable[int]) -> set[int]:
    daughters, waiting = daughters_of(parents), list(mothers)
    found: set[int] = set()
    while waiting:
        own = set(daughters.get(waiting.pop(), ())) - found
        found |= own
        waiting += own
    return found


def founder(parents: Mapping[int, int], obj: int) -> int:
    """The ancestor that has no mother, which may be the object itself."""
    for _ in parents:  # a damaged file might hold a circle
        if obj not in parents:
            break
        obj = parents[obj]
    return obj
