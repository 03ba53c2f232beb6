"""How the frames of volumes through time are counted: all slices of one time, then those of the next."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Timeline:
    """
    Attributes:
        count: Of the times.
        slices: How many each volume has.
        times: When each volume was taken, like `Stack.times`.
        slice_times: (slices, times), where each slice has its own.
        name: What the source calls the axis.
    """

    count: int
    slices: int
    times: np.ndarray | None = None
    slice_times: np.ndarray | None = None
    name: str = "t"

    @classmethod
    def from_saved(cls, tree: Mapping[str, Any], frames: int) -> Timeline:
        found = cls(int(tree["count"]), int(tree["slices"]), tree["times"], tree["slice_times"], str(tree["name"]))
        shapes = (found.times, (found.count,)), (found.slice_times, (found.slices, found.count))
        fitting = all(values is None or values.shape == shape for values, shape in shapes)
        if not (fitting and found.count > 0 and found.count * found.slices == frames):
            raise ValueError("The times do not fit the frames")
        return found

    def saved(self) -> dict[str, Any]:
        return asdict(self)

    def frame(self, time: int, index: int) -> int:
        return time * self.slices + index

    def frames_at(self, time: int) -> range:
        return range(time * self.slices, (time + 1) * self.slices)

    def frames_around(self, frame: int) -> range:
        """Those of the volume that holds this one."""
        return self.frames_at(frame // self.slices)

    def place(self, frame: int) -> tuple[int, int]:
        """Its time and its slice."""
        return divmod(frame, self.slices)


def frame_name(frame: int, timeline: Timeline | None) -> str:
    """For the middle of a sentence."""
    if timeline is None:
        return f"frame {frame}"
    time, index = timeline.place(frame)
    return f"slice {index} at time {time}"
