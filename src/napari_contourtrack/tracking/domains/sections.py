"""One time of a series: its pixels, and its objects' cross-sections."""

from collections.abc import Mapping, Sequence

import numpy as np

from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.measures.rings import Ring, filled
from napari_contourtrack.model.heart import Heart
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.record import Record

Section = tuple[int, int]  # object and slice


class Sections:
    """`frames`, `records` and `drawn` are by slice, and `rings` by the object that is the ring.

    A ring is tracked whole, with what it holds: its outer border is far easier to follow than a thin wall.
    """

    def __init__(
        self,
        frames: Sequence[Frame],
        records: Sequence[Mapping[int, Record]],
        drawn: Sequence[Mapping[int, Outline | None]],
        rings: Mapping[int, Ring],
        heart: Heart,
    ) -> None:
        self.frames, self.drawn, self.rings, self.heart = frames, drawn, rings, heart
        self.records = [dict(each) for each in records]
        self.slices, self.shape = range(len(frames)), frames[0].shape

    def outer(self, obj: int) -> int:
        """The ring around an object, or else the object itself."""
        return next((outer for outer, ring in self.rings.items() if ring.inner == obj), obj)

    def solid(self, obj: int, index: int) -> Outline | None:
        record = self.records[index].get(obj)
        outline = record.outline if record else None
        return filled(outline) if outline and obj in self.rings else outline

    def areas(self, obj: int) -> np.ndarray:
        """On each slice, with what a ring holds."""
        areas = np.zeros(len(self.slices))
        for part in [obj, self.rings[obj].inner] if obj in self.rings else [obj]:
            areas += [each[part].measures.area if part in each and each[part].outline else 0 for each in self.records]
        return areas

    def grey(self, slices: range, window: Window, stride: int = 1) -> np.ndarray:
        """float32 (slices, rows, columns). Beyond the volume its edge repeats, and what is missing is the mean."""
        rows, columns = (
            np.clip(np.arange(start, stop, stride), 0, side - 1)
            for start, stop, side in zip(
                (window.top, window.left), (window.bottom, window.right), self.shape, strict=True
            )
        )
        box = Window(int(rows[0]), int(columns[0]), int(rows[-1]) + 1, int(columns[-1]) + 1)
        chosen = np.ix_(rows - box.top, columns - box.left)
        planes = [self.frames[min(max(index, 0), self.slices[-1])].read(box)[chosen] for index in slices]
        values: np.ndarray = np.array(planes, np.float32).mean(axis=3)
        seen = np.isfinite(values)
        return values if seen.all() else np.where(seen, values, values[seen].mean() if seen.any() else 0)
