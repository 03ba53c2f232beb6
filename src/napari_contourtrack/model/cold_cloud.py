"""What counts as a cloud system."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class ColdCloud:
    """Each connected piece of a frame that is colder than a threshold, and large enough.

    Attributes:
        colder_than: In the stack's own values.
        least_area: In km², or in pixels if the stack has no scale.
        cold_is_high: As in most pictures; in kelvin it is low.
        lowest_valid: Where the unit is known, lower values than this are codes for missing ones.
    """

    colder_than: float
    least_area: float
    cold_is_high: bool = False
    lowest_valid: float = -math.inf
