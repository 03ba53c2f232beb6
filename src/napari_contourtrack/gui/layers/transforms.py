"""From one layer's coordinates to another's, through the viewer's world."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from napari.layers import Layer

PLACEMENT = ("scale", "translate", "rotate", "shear", "affine", "units", "axis_labels")


def placement(layer: Layer) -> dict[str, Any]:
    """The arguments that make a new layer lie exactly on this one."""
    found = {name: getattr(layer, name) for name in PLACEMENT}
    return found | {"affine": np.array(layer.affine.affine_matrix), "units": tuple(layer.units)}


def to_world(layer: Layer, units: Sequence[Any] | None = None) -> np.ndarray:
    """The homogeneous matrix from a layer's indices to the world, in its own units or else in `units`."""
    ndim = layer.ndim
    origin = np.array(layer.data_to_world(np.zeros(ndim)))
    matrix = np.eye(ndim + 1)
    matrix[:-1, :-1] = np.transpose([layer.data_to_world(step) - origin for step in np.eye(ndim)])
    matrix[:-1, -1] = origin
    pairs = list(zip(layer.units[::-1], (units or ())[::-1], strict=False))
    # Like napari, convert no axis unless all can be.
    if any(own != wanted for own, wanted in pairs) and all(a.dimensionality == b.dimensionality for a, b in pairs):
        for back, (own, wanted) in enumerate(pairs):
            matrix[ndim - 1 - back] *= (1 * own).to(wanted).magnitude
    return matrix


def between(source: Layer, target: Layer, at: np.ndarray) -> np.ndarray:
    """The homogeneous matrix from `source`'s indices to `target`'s.

    Layers share their last axes. On leading axes that `source` lacks, it lies where the target's point `at` does.
    """
    inward, outward = to_world(source, target.units), to_world(target)
    shared = min(source.ndim, target.ndim)
    world = np.zeros((target.ndim + 1, source.ndim + 1))
    world[:, -1] = outward @ [*at, 1]
    world[-shared - 1 :] = inward[-shared - 1 :]
    # Rounding keeps whole and half pixels exact between layers that lie on each other.
    return np.linalg.solve(outward, world).round(9)


def moved(points: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    return np.asarray(points, np.float64) @ matrix[:-1, :-1].T + matrix[:-1, -1]


def point_in(dims: Any, layer: Layer, world: Any) -> np.ndarray:
    """Where in the layer one or more of the viewer's positions are."""
    return moved(np.asarray(world)[..., -layer.ndim :], np.linalg.inv(to_world(layer, dims.units)))


def index_at(dims: Any, layer: Layer) -> np.ndarray:
    """The layer's indices at the viewer's sliders."""
    return np.rint(point_in(dims, layer, dims.point)).astype(int)


def slide_to(dims: Any, layer: Layer, indices: dict[int, int]) -> None:
    """Move the sliders to these indices of the layer's axes."""
    point = [indices.get(axis, index) for axis, index in enumerate(index_at(dims, layer))]
    world = moved(np.array(point), to_world(layer, dims.units))
    dims.set_point([axis + dims.ndim - layer.ndim for axis in indices], [world[axis] for axis in indices])
