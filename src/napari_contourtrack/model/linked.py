"""What linking given masks has found beside the tracks themselves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from napari_contourtrack.model.cold_cloud import ColdCloud

SPLIT, MERGE = "split", "merge"
FILLED, JOINED, PARTED = "filled", "joined", "parted"


class Event(NamedTuple):
    """One link of a split or a merge. `frame` is the first after it. An object that goes on is its own target."""

    frame: int
    kind: str
    source: int
    target: int


class Repair(NamedTuple):
    """An outline that differs from the given masks: none was there, it is made of several, or it is part of one."""

    frame: int
    object: int
    kind: str


@dataclass(frozen=True)
class Linked:
    """Divisions of cells are not among the `events`: they follow from the objects' parents.

    Attributes:
        cold_cloud: What the masks were made by, if they are those of cloud systems.
    """

    events: tuple[Event, ...] = ()
    repairs: tuple[Repair, ...] = ()
    cold_cloud: ColdCloud | None = None

    def renamed(self, new_id: Callable[[int, int], int]) -> Linked:
        """`new_id` takes a frame, and an object's old id on that frame."""
        return Linked(
            tuple(Event(t, kind, new_id(t - 1, source), new_id(t, target)) for t, kind, source, target in self.events),
            tuple(Repair(t, new_id(t, obj), kind) for t, obj, kind in self.repairs),
            self.cold_cloud,
        )
