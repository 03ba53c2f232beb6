"""What is kept of one object on one frame."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum

from napari_contourtrack.imaging.field import Field
from napari_contourtrack.model.outline import Outline

PARENT = "parent"  # the extra column of an object that nobody drew: its mother, or 0
DIVISION_CONFIDENCE = "division_confidence"  # and on its first frame, the chance that the division is real
LINK_CONFIDENCE = "link_confidence"  # where it is in doubt that an outline is of the same object as the one before
LOST_BELOW = 0.3  # the confidence under which an outline is more likely on something else


class Status(StrEnum):
    DRAWN = "drawn"
    TRACKED = "tracked"
    ABSENT = "absent"
    LOST = "lost"
    UNTRACKED = "untracked"  # in the table only: there is no record


@dataclass(frozen=True, slots=True)
class Measures:
    """The numbers of one table row, in pixels. NaN is unknown."""

    confidence: float = math.nan
    area: float = math.nan
    area_low: float = math.nan
    area_high: float = math.nan
    perimeter: float = math.nan
    centroid_row: float = math.nan
    centroid_column: float = math.nan
    mean_intensity: float = math.nan

    def as_drawn(self) -> Measures:
        """With no doubt left."""
        return replace(self, confidence=1.0, area_low=self.area, area_high=self.area)


@dataclass(frozen=True, slots=True, eq=False)
class Extras:
    """What some methods report beside the outline.

    Attributes:
        particles: The outlines of a few particles, to look at.
        images: Further images by name, such as "spread"; 0 beyond their grids.
        columns: Further table columns by name, such as "rejection_ratio".
        between: Outlines at times between frames, by their offset from this frame: -0.5 is half-way
            to the frame before. A tracker always counts as if it ran forwards.
        resumption: On the last frame, what a tracker needs to go on with frames that come later.
    """

    particles: tuple[Outline, ...] = ()
    images: Mapping[str, Field] = field(default_factory=dict)
    columns: Mapping[str, float] = field(default_factory=dict)
    between: Mapping[float, Outline] = field(default_factory=dict)
    resumption: tuple[float, ...] = ()

    def of_descent(self) -> Extras:
        """What still holds once the outline is gone."""
        return Extras(
            columns={name: self.columns[name] for name in (PARENT, DIVISION_CONFIDENCE) if name in self.columns}
        )


@dataclass(frozen=True, slots=True, eq=False)
class Record:
    """The outlines of one frame's regions share no pixel, so the labels follow from them.

    Attributes:
        outline: None where the object is absent or lost.
        uncertainty: The probability that a pixel is wrongly in or out, as uint8 from 0 to 255; 0 beyond its grid.
        provisional: A pass that this record waits for has not arrived yet.
        absent_since: On the last frame, for a cell that has divided or died: this record also stands for the frames
            from that one on, which keep none of their own. `Project.records_on` fills them in.
    """

    status: Status
    outline: Outline | None = None
    measures: Measures = field(default_factory=Measures)
    uncertainty: Field | None = None
    extras: Extras = field(default_factory=Extras)
    provisional: bool = False
    absent_since: int | None = None

    def with_columns(self, columns: Mapping[str, float]) -> Record:
        return replace(self, extras=replace(self.extras, columns={**self.extras.columns, **columns}))

    def without_columns(self, *names: str) -> Record:
        columns = {name: value for name, value in self.extras.columns.items() if name not in names}
        return replace(self, extras=replace(self.extras, columns=columns))


NOTHING_THERE = Measures(confidence=1.0, area=0.0, area_low=0.0, area_high=0.0, perimeter=0.0)
ABSENT_RECORD = Record(Status.ABSENT, measures=NOTHING_THERE)
LOST_RECORD = Record(Status.LOST, measures=Measures(confidence=0.0))
