"""Which way up a plane of a volume is shown, and what it is called."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

_LEFT, _BACK, _HEAD = range(3)  # the patient's axes, as DICOM counts them
_LETTERS = "RL", "AP", "IS"  # at the low and the high end of each
# By the patient's axis across the plane: its name, and the axes and directions that run down and to the right.
_AS_RADIOLOGISTS_LOOK = {
    _HEAD: ("Axial", (_BACK, 1), (_LEFT, 1)),
    _BACK: ("Coronal", (_HEAD, -1), (_LEFT, 1)),
    _LEFT: ("Sagittal", (_HEAD, -1), (_BACK, 1)),
}
_PLAIN_NAMES = "XY", "XZ", "YZ"


class Facing(NamedTuple):
    """
    Attributes:
        axes: The stack's, that run down the screen and across it.
        signs: For each of these, 1 if its indices grow downwards or to the right, and otherwise -1.
    """

    name: str
    axes: tuple[int, int]
    signs: tuple[int, int] = (1, 1)


def facing(axis: int, directions: np.ndarray | None) -> Facing:
    """Of the planes across `axis`. `directions` has each of the stack's axes in the patient, as a column."""
    if directions is None:
        first, second = (other for other in range(3) if other != axis)
        return Facing(_PLAIN_NAMES[axis], (first, second))
    nearest = linear_sum_assignment(-np.abs(directions))[1].tolist()  # the stack's axis for each of the patient's
    name, (down, downwards), (right, rightwards) = _AS_RADIOLOGISTS_LOOK[nearest.index(axis)]
    signs = np.sign(directions[range(3), nearest]).astype(int).tolist()
    return Facing(name, (nearest[down], nearest[right]), (signs[down] * downwards, signs[right] * rightwards))


def letters_for(directions: np.ndarray, down: np.ndarray, right: np.ndarray) -> str:
    """For the top, bottom, left and right of a view. `down` and `right` are steps in the stack."""
    letters = ""
    for step in directions @ down, directions @ right:
        main = int(np.abs(step).argmax())
        letters += _LETTERS[main][:: 1 if step[main] > 0 else -1]
    return letters
