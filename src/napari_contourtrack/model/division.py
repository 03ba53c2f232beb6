"""A division that the user has stated or confirmed. Those that tracking finds are in the records alone."""

from collections.abc import Mapping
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
