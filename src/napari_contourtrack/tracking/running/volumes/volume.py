"""One time's slices while a task works on them: their pixels, their records, and what the trackers propose."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.measures.rings import filled
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.record import Record
from napari_contourtrack.tracking.finishing.detection import Detection
from napari_contourtrack.tracking.running.active_pass import Mapper
from napari_contourtrack.tracking.running.reader import Reader
from napari_contourtrack.tracking.running.volumes.context import Context

Section = tuple[int, int]  # object and slice


@dataclass(frozen=True, eq=False)
class Proposal:
    """A detection, or None for "not here", and its say against a record that is there already."""

    detection: Detection | None
    say: float = 1.0


class Volume:
    """A ring is tracked whole, with what it holds: its outer border is far easier to follow than a thin wall."""

    def __init__(
        self, context: Context, time: int, records: Sequence[Mapping[int, Record]], reader: Reader, mapper: Mapper
    ) -> None:
        self.context, self.time, self.reader, self.mapper = context, time, reader, mapper
        self.records = [dict(each) for each in records]
        self.slices = range(len(records))
        self.proposals: dict[Section, list[Proposal]] = defaultdict(list)

    def frame(self, index: int, position: int | None = None) -> Frame:
        """`position` is what a tracker is to take for its number, if that is not the slice."""
        frame = self.reader.frame(self.context.timeline.frame(self.time, index))
        return replace(frame, index=index if position is None else position)

    def drawn(self, index: int) -> Mapping[int, Outline | None]:
        return self.context.keyframes.get(self.context.timeline.frame(self.time, index), {})

    def solid(self, obj: int, index: int) -> Outline | None:
        record = self.records[index].get(obj)
        outline = record.outline if record else None
        return filled(outline) if outline and obj in self.context.rings else outline

    def areas(self, obj: int) -> np.ndarray:
        """On each slice, with what a ring holds."""
        parts = [obj, *([self.context.rings[obj].inner] if obj in self.context.rings else [])]
        found = [
            [r.measures.area if (r := each.get(part)) and r.outline else 0 for part in parts] for each in self.records
        ]
        return np.sum(found, axis=1, dtype=float)

    def held(self, index: int, moving: Collection[int]) -> list[Outline]:
        """The outlines that the `moving` objects keep out of."""
        outers = set(map(self.context.outer, moving))
        records = self.records[index]
        return [r.outline for obj, r in records.items() if r.outline and self.context.outer(obj) not in outers]

    def grey(self, slices: range, window: Window, stride: int = 1) -> np.ndarray:
        """float32 (slices, rows, columns). Beyond the volume its edge repeats, and what is missing is the mean."""
        rows, columns = (
            np.clip(np.arange(start, stop, stride), 0, side - 1)
            for start, stop, side in zip(
                (window.top, window.left), (window.bottom, window.right), self.context.shape, strict=True
            )
        )
        box = Window(int(rows[0]), int(columns[0]), int(rows[-1]) + 1, int(columns[-1]) + 1)
        chosen = np.ix_(rows - box.top, columns - box.left)
        planes = [self.frame(min(max(index, 0), self.slices[-1])).read(box)[chosen] for index in slices]
        values: np.ndarray = np.array(planes, np.float32).mean(axis=3)
        seen = np.isfinite(values)
        return values if seen.all() else np.where(seen, values, values[seen].mean() if seen.any() else 0)
