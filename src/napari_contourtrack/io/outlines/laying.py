"""Laying labels on a stack by where they lie in the world, whatever their axes' order and direction."""

from __future__ import annotations

import warnings
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from napari_contourtrack.model.axis import DEGREE, METRES
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.stack import Stack


def laid(location: Path, labels: Stack, stack: Stack) -> Any:
    """The labels' array with the stack's axes. Without a geometry on both sides, indices stand for places."""
    opened = stack.unmoved()
    data, ours, theirs = labels.data, opened.geometry.affine, labels.geometry.affine
    same_shape = data.shape == tuple(opened.data.shape[:3])
    # Equal matrices settle it even for uneven slices, which a label file can only describe as even.
    if ours is not None and theirs is not None and not (same_shape and np.allclose(ours, theirs, 1e-5, 1e-4)):
        data = _resampled(location, labels, opened)
    elif same_shape and labels.units and opened.units:
        data = data[tuple(slice(None, None, _direction(labels, opened, axis)) for axis in range(3))]
    return data.transpose(stack.geometry.order) if data.shape == tuple(opened.data.shape[:3]) else data


def _direction(labels: Stack, stack: Stack, axis: int) -> int:
    """-1 where latitude, say, runs the other way."""
    theirs, ours = labels.geometry.positions[axis], stack.geometry.positions[axis]
    if theirs is None or ours is None or not (labels.units and stack.units):
        return 1
    in_degrees = labels.units[axis] == stack.units[axis] == DEGREE
    return -1 if in_degrees and (theirs[-1] - theirs[0]) * (ours[-1] - ours[0]) < 0 else 1


def _resampled(location: Path, labels: Stack, stack: Stack) -> np.ndarray:
    """Each voxel of the stack takes the nearest label."""
    assert labels.geometry.affine is not None
    to_labels = np.linalg.inv(labels.geometry.affine)
    scale = METRES.get(stack.units[1], 1e-3) / METRES.get(labels.units[1], 1e-3) if stack.units and labels.units else 1
    voxels, (count, rows, columns) = np.nan_to_num(np.asarray(labels.data)), stack.data.shape[:3]
    labels_move = labels.geometry.kinds[0] is Kind.TIME
    if stack.geometry.kinds[0] is Kind.TIME:  # one slice, for each of the labels' times
        count = len(voxels) if labels_move else 1
    elif labels_move:
        raise ContourTrackError(f"{location.name} runs through time, and the stack through space. Fix the same axis.")
    result, on_grid = np.zeros((count, rows, columns), voxels.dtype), True
    for frame in range(count):
        volume = voxels[frame : frame + 1] if labels_move else voxels
        world = stack.geometry.to_world([(frame, 0, 0), (frame, 1, 0), (frame, 0, 1)]) * scale
        origin, down, across = world @ to_labels[:3, :3].T + to_labels[:3, 3]
        plane = np.array([origin, down - origin, across - origin])
        corners = np.array([(1, *corner) for corner in product((0, rows - 1), (0, columns - 1))]) @ plane
        on_grid &= bool(
            np.abs(corners - corners.round()).max() < 0.05 and np.allclose(np.abs(plane[1:]).sum(1), 1, 1e-2)
        )
        result[frame] = _sampled(volume, plane, (rows, columns))
    if voxels.any() and not result.any():
        raise ContourTrackError(
            f"By the positions in their headers, the labels in {location.name} lie outside the stack. "
            "Give labels that were drawn on this scan, or save them as TIFF to lay them voxel by voxel."
        )
    if not on_grid:
        warnings.warn(f"{location.name} is on another grid than the stack, and was resampled to it.", stacklevel=5)
    return result


def _sampled(volume: np.ndarray, plane: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """`plane` is the index of the first pixel in the volume, and the steps of a row and of a column."""
    from scipy.ndimage import affine_transform

    matrix = np.column_stack([np.zeros(3), plane[1], plane[2]])
    return affine_transform(volume, matrix, plane[0], (1, *shape), order=0, mode="grid-constant")[0]
