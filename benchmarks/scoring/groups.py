"""The groups of cases. Each comes from one kind of images, and docs/benchmark-data.md names its source."""

from dataclasses import dataclass
from enum import Enum, auto


class Kind(Enum):
    """It decides which files a case has, and how it is scored."""

    VIDEO = auto()
    TIME_LAPSE = auto()
    VOLUME = auto()
    STORM = auto()
    COLONY = auto()
    WHOLE_HEART = auto()


@dataclass(frozen=True)
class Group:
    """
    Attributes:
        slice_step: The usual distance between a volume's slices, in pixels.
        is_solid: Whether a volume holds one object whose ends a tracker can be asked to find.
    """

    kind: Kind
    preset: str
    slice_step: float | None = None
    is_solid: bool = False


def _volume(slice_step: float, is_solid: bool = True) -> Group:
    return Group(Kind.VOLUME, "slices", slice_step, is_solid)


GROUPS = {
    "davis": Group(Kind.VIDEO, "video"),
    "street": Group(Kind.VIDEO, "video"),
    "cine": Group(Kind.TIME_LAPSE, "cine"),
    "carotid": Group(Kind.TIME_LAPSE, "cine"),
    "edge": Group(Kind.TIME_LAPSE, "cells"),
    "heart": _volume(6.5, is_solid=False),
    "glioma": _volume(6),
    "hippocampus": _volume(1),
    "liver": _volume(6),
    "kidney": _volume(6),
    "em": _volume(10, is_solid=False),
    "sarcoma_mr": _volume(3.3),
    "sarcoma_ct": _volume(3.3),
    "sarcoma_pet": _volume(0.6),
    "nodule": _volume(2.5, is_solid=False),
    "mandible": _volume(0.6),
    "ms": _volume(1),
    "embryo": _volume(2.2),
    "fibsem": _volume(1, is_solid=False),
    "storm": Group(Kind.STORM, "cyclone"),
    "weak": Group(Kind.STORM, "cyclone"),
    "colony": Group(Kind.COLONY, "cells"),
    "heart4d": Group(Kind.WHOLE_HEART, "cine"),
}


def _names(kind: Kind) -> tuple[str, ...]:
    return tuple(name for name, group in GROUPS.items() if group.kind is kind)


VIDEOS = _names(Kind.VIDEO)
TIME_LAPSES = _names(Kind.TIME_LAPSE)
VOLUMES = _names(Kind.VOLUME)
STORMS = _names(Kind.STORM)
SOLIDS = tuple(name for name in VOLUMES if GROUPS[name].is_solid)
# The columns of the manual's main tables, and the groups that the confidence is fitted on.
MAIN_GROUPS = "davis", "street", "cine", "heart", "glioma", "hippocampus", "liver", "kidney", "em"
