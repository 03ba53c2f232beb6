"""Stretches of frames on which something holds."""

from collections.abc import Iterable

import numpy as np


def stretches(holds: Iterable[bool]) -> list[tuple[int, int]]:
    """The start and the stop of each."""
    edges = np.flatnonzero(np.diff([False, *holds, False])).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
