"""The kinds of data. Code asks what a preset's traits are, and never what its name is."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Traits:
    """
    Attributes:
        broader: The preset whose settings a method takes if it has none for this one.
        slices: Whether the frames cut through a solid, and do not run through time. None if that is not known.
        filmed: An everyday scene, in which objects pass in front of a background and of each other.
        cycle: The times are one beat, so the last leads back into the first.
        cells: The objects are many, all of one kind, and they divide.
        weather: The frames are maps.
        storms: Each object is a cloud shield around a centre of circulation.
    """

    broader: str | None = None
    slices: bool | None = False
    filmed: bool = False
    cycle: bool = False
    cells: bool = False
    weather: bool = False
    storms: bool = False


PRESETS = {
    "video": Traits(filmed=True),
    "slices": Traits(slices=True),
    "satellite": Traits(weather=True),
    "cine": Traits("video", cycle=True),
    "cells": Traits("video", cells=True),
    "cyclone": Traits("satellite", weather=True, storms=True),
}
_UNKNOWN = Traits(slices=None)


def traits_of(preset: str | None) -> Traits:
    return PRESETS.get(preset or "", _UNKNOWN)
