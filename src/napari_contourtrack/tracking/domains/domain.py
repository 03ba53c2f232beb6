"""The hooks through which a preset takes part in tracking."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from napari_contourtrack.methods.protocol import SpanInputs, Tracker
from napari_contourtrack.model.keyframe import Keyframe
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.tracking.domains.sections import Section, Sections

TrackerMaker = Callable[[SpanInputs], Tracker[Any]]


@dataclass(frozen=True)
class Extent:
    """The `slices` that may hold an object at one time. It has `grown_past` these, which were its ends."""

    slices: range
    grown_past: tuple[int, ...] = ()


class Domain:
    """Each hook does nothing here. A domain goes to other processes, so it holds no pixels."""

    frames_ahead = 0  # how far its trackers read beyond the frame that they are on

    def tracker(self, make: TrackerMaker, inputs: SpanInputs, frames: range) -> Tracker[Any]:
        """The tracker for a span of these frames. `make` gives the method's own."""
        return make(inputs)

    def keyframe_columns(self, key: Keyframe) -> Mapping[str, float]:
        """Further table columns for a drawn outline."""
        return {}

    def overreach(self, volume: Sections, obj: int) -> list[int]:
        """In the first volume of a series, the slices on which the object was found and is something else."""
        return []

    def parted(self, volume: Sections, known: Mapping[Section, Outline]) -> Mapping[Section, Outline | None]:
        """Cross-sections to put in the place of found ones. The `known` ones lead into all others of their objects."""
        return {}

    def is_lost(self, volume: Sections, obj: int) -> bool:
        """Whether what has been found of the object at one time of a series is not to be believed."""
        return False

    def ends(self, volume: Sections, objects: tuple[int, ...]) -> Any:
        """What `extents` needs to know of the volume from which these objects go through time, as plain data."""
        return None

    def extents(self, volume: Sections, ends: Any, found: Mapping[Section, Outline]) -> Mapping[int, Extent]:
        """By object, at a later time. One that is left out may be on any slice."""
        return {}
