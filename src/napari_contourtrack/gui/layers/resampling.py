"""Lay a volume on the grid of another, as a second contrast of one scan needs."""

from __future__ import annotations

from collections.abc import Callable, Generator

import numpy as np
from napari.layers import Image
from scipy import ndimage

from napari_contourtrack.axes.axis import METRES, plain_unit
from napari_contourtrack.gui.layers.images import STACK
from napari_contourtrack.gui.layers.source import lies_on, pixels_of, shape_of
from napari_contourtrack.gui.layers.transforms import between, moved
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.stack import Stack

MOST_VOXELS = 2**28  # of either volume: both are held whole

_PROBES = 9  # along each axis
_LEAST_COVERED = 0.02  # of the image


def scan_of(image: Image) -> Stack | None:
    """If its file says where it lies in the patient, and the user has not turned or moved it with napari's tool."""
    stack = image.metadata.get(STACK)
    if stack is None or stack.geometry.affine is None or set(stack.geometry.kinds) != {Kind.SPACE}:
        return None
    return stack if image.ndim == 3 and np.allclose(image.affine.affine_matrix, np.eye(4)) else None


def can_resample(other: Image, image: Image) -> bool:
    """Whether both are grey volumes, and `other` covers part of `image` with other voxels."""
    for layer in (other, image):
        if layer.ndim != 3 or layer.rgb or not all(plain_unit(str(unit)) in METRES for unit in layer.units):
            return False
    if lies_on(other, image):
        return False
    probes = np.stack(np.meshgrid(*(np.linspace(0, side - 1, _PROBES) for side in shape_of(image))), axis=-1)
    return bool(_is_inside(_mapping(image, other)(probes), shape_of(other)).mean() >= _LEAST_COVERED)


def resampling_steps(other: Image, image: Image) -> Generator[float | np.ndarray, None, None]:
    """The share that is done, and at last the values of `other` at the voxels of `image`; NaN where it has none."""
    shape, data, to_other = shape_of(image), pixels_of(other), _mapping(image, other)
    if max(np.prod(shape), np.prod(data.shape)) > MOST_VOXELS:
        raise ContourTrackError(f"A volume of over {MOST_VOXELS:,} voxels is too large to resample. Crop it first.")

    def steps() -> Generator[float | np.ndarray, None, None]:
        values, found = np.asarray(data, np.float32), np.empty(shape, np.float32)
        voxels = np.moveaxis(np.indices((1, *shape[1:]))[:, 0], 0, -1)
        for index in range(shape[0]):
            yield index / shape[0]
            places = to_other(voxels + np.array([index, 0, 0]))
            found[index] = ndimage.map_coordinates(values, np.moveaxis(places, -1, 0), order=1, mode="nearest")
            found[index][~_is_inside(places, values.shape)] = np.nan
        yield found

    return steps()


def _mapping(source: Image, target: Image) -> Callable[[np.ndarray], np.ndarray]:
    """From indices to indices. napari shows each scan along its own axes, so only the files know how two are tilted."""
    first, second = scan_of(source), scan_of(target)
    if first and first.units and second and second.units:
        factor = METRES.get(first.units[1], 1) / METRES.get(second.units[1], 1)
        return lambda indices: second.geometry.to_indices(first.geometry.to_world(indices) * factor)
    matrix = between(source, target, np.zeros(3))
    return lambda indices: moved(indices, matrix)


def _is_inside(places: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return np.asarray(((places >= -0.5) & (places <= np.subtract(shape, 0.5))).all(axis=-1))
