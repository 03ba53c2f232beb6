"""A division that the user has stated or confirmed. Those that tracking finds are in the records alone."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from napari_contourtrack.model.outline import Outline


@dataclass(frozen=True)
class Division:
    """
    Attributes:
        frame: The first on which a daughter is, and their mother is not.
        daughters: There may be only one, if her sister is not known.
        outlines: The daughters' on that frame, if tracking found them. Like keyframes, they are not tracked again.
    """

    frame: int
    daughters: tuple[int, ...]
    outlines: Mapping[int, Outline | None] = field(default_factory=dict)

    def without(self, objects: Collection[int]) -> Division | None:
        """None if no daughter is left."""
        left = tuple(obj for obj in self.daughters if obj not in objects)
        outlines = {obj: outline for obj, outline in self.outlines.items() if obj in left}
        return Division(self.frame, left, outlines) if left else None


@dataclass(frozen=True)
class Entry:
    """Where an object that nobody drew begins. Like a keyframe, it keeps the object's id through later runs."""

    frame: int
    outline: Outline
