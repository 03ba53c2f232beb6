"""However a scan is stored, each of its planes is shown as radiologists look at it."""

from itertools import permutations, product

import numpy as np
from scipy.spatial.transform import Rotation

from napari_contourtrack.gui.state.facing import facing, letters_for

LETTERS = {"Axial": "APRL", "Coronal": "SIRL", "Sagittal": "SIAP"}  # top, bottom, left and right


def test_every_order_and_direction_of_the_axes_also_when_oblique():
    tilt = Rotation.from_rotvec((0.3, -0.2, 0.25)).as_matrix()
    for order, signs in product(permutations(range(3)), product((1, -1), repeat=3)):
        directions = tilt @ np.eye(3)[:, order] * signs
        shown = {}
        for axis in range(3):
            name, axes, ways = facing(axis, directions)
            down, right = np.eye(3)[list(axes)] * np.array(ways)[:, None]
            shown[name] = letters_for(directions, down, right)
            assert axis not in axes
        assert shown == LETTERS


def test_without_directions_the_planes_lie_as_they_are_stored():
    assert [facing(axis, None)[:2] for axis in range(3)] == [("XY", (1, 2)), ("XZ", (0, 2)), ("YZ", (0, 1))]
