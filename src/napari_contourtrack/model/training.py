"""Example shapes that tell a tracker what an object may look like."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from napari_contourtrack.model.outline import Outline


@dataclass(frozen=True)
class TrainingShapes:
    """Outlines at any size and place: `shared` by all objects, and each object's `own`."""

    shared: tuple[Outline, ...] = ()
    own: Mapping[int, tuple[Outline, ...]] = field(default_factory=dict)

    def of(self, obj: int) -> tuple[Outline, ...]:
        return self.shared + self.own.get(obj, ())
