"""A division that the user has stated or confirmed. Those that tracking finds are in the records alone."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from napari_contourtrack.model.outline import Outline


@dataclass(frozen=True)
class Division:
    """
    Attributes:
        frame: The first on which the daughters are, and their mother is not.
        outlines: The daughters' on that frame, if tracking found them. Like keyframes, they are not tracked again.
    """

    frame: int
    daughters: tuple[int, ...]
    outlines: Mapping[int, Outline | None] = field(default_factory=dict)

    def without(self, objects: Collection[int]) -> Division | None:
        """None if no daughter is left."""
        left = tuple(obj for obj in self.daughters if obj not in objects)
        return Division(self.frame, left, {obj: self.outlines[obj] for obj in left if self.outlines}) if left else None
