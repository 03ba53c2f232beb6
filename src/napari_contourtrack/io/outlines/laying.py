"""Laying labels on a stack by where they lie in the world, whatever their axes' order and direction."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from napari_contourtrack.axes.axis import DEGREE, METRES
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.outline import Outline, outline_of_pixels, pixels_of
from napari_contourtrack.model.stack import Stack


def laid(location: Path, labels: Stack, stack: Stack, may_miss: bool = False) -> Any:
    """The labels' array with the stack's axes. Without a geometry on both sides, indices stand for places."""
    opened = stack.unmoved()
    shared = opened.geometry.shares_a_matrix(labels.geometry)
    if not (opened.geometry.nifti_forms and labels.geometry.nifti_forms):
        opened, labels = as_itk_has_it(opened), as_itk_has_it(labels)
    data, ours, theirs = labels.data, opened.geometry.affine, labels.geometry.affine
    same_shape = data.shape == tuple(opened.data.shape[:3])
    # Equal matrices settle it even for uneven slices, which a label file can only describe as even.
    if ours is not None and theirs is not None and not (same_shape and shared):
        data = _resampled(location, labels, opened, may_miss)
    elif same_shape and labels.units and opened.units:
        data = data[tuple(slice(None, None, _direction(labels, opened, axis)) for axis in range(3))]
    return data.transpose(stack.geometry.order) if data.shape == tuple(opened.data.shape[:3]) else data


def as_itk_has_it(stack: Stack) -> Stack:
    """Where a NIfTI header's matrices disagree, files of other formats were made by programs that follow ITK."""
    if stack.geometry.nifti_forms is None:
        return stack
    geometry = replace(stack.geometry, affine=stack.geometry.itk_affine, nifti_forms=None)
    return replace(stack, geometry=geometry, units=("mm", "mm", "mm"))


def turned(
    outlines: Mapping[int, dict[int, Outline | None]], stack: Stack, only: int | None
) -> dict[int, dict[int, Outline | None]]:
    """Outlines on the frames of `stack.unmoved()`, cut anew along the stack's own first axis."""
    order, size = stack.geometry.order, stack.unmoved().data.shape[1:3]
    if order != (0, 1, 2):
        masks: dict[int, dict[int, tuple[Window, np.ndarray]]] = defaultdict(dict)
        for frame, drawn in outlines.items():
            for obj, outline in drawn.items():
                if outline:
                    masks[obj][frame] = pixels_of(outline, size)
        cut: dict[int, dict[int, Outline | None]] = defaultdict(dict)
        for obj, by_frame in masks.items():
            for frame, outline in _cut_along(order, by_frame):
                cut[frame][obj] = outline
        outlines = cut
    return {frame: drawn for frame, drawn in sorted(outlines.items()) if only in (None, frame)}


def _cut_along(order: tuple[int, ...], masks: Mapping[int, tuple[Window, np.ndarray]]) -> Iterator[tuple[int, Outline]]:
    box, first = Window.covering(window for window, _ in masks.values()), min(masks)
    solid = np.zeros((max(masks) - first + 1, *box.shape), bool)
    for frame, (window, mask) in masks.items():
        solid[frame - first][window.within(box)] = mask
    start, top, left = ((first, box.top, box.left)[axis] for axis in order)
    for frame, mask in enumerate(solid.transpose(order), start):
        if mask.any():
            yield frame, outline_of_pixels(Window(top, left, top + mask.shape[0], left + mask.shape[1]), mask)


def _direction(labels: Stack, stack: Stack, axis: int) -> int:
    """-1 where latitude, say, runs the other way."""
    theirs, ours = labels.geometry.positions[axis], stack.geometry.positions[axis]
    if theirs is None or ours is None or not (labels.units and stack.units):
        return 1
    in_degrees = labels.units[axis] == stack.units[axis] == DEGREE
    return -1 if in_degrees and (theirs[-1] - theirs[0]) * (ours[-1] - ours[0]) < 0 else 1


def _resampled(location: Path, labels: Stack, stack: Stack, may_miss: bool) -> np.ndarray:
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
        result[frame] = sampled(volume, plane, (rows, columns))
    if voxels.any() and not result.any() and not may_miss:
        raise ContourTrackError(
            f"By the positions in their headers, the labels in {location.name} lie outside the stack. "
            "Give labels that were drawn on this scan, or save them as TIFF to lay them voxel by voxel."
        )
    if not on_grid:
        warnings.warn(f"{location.name} is on another grid than the stack, and was resampled to it.", stacklevel=5)
    return result


def sampled(volume: np.ndarray, plane: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """`plane` is the index of the first pixel in the volume, and the steps of a row and of a column.

    scipy would take the values through floats, which changes large ids.
    """
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    index = [np.floor(first + rows * down + columns * across + 0.5).astype(np.intp) for first, down, across in plane.T]
    within = np.all([(each >= 0) & (each < size) for each, size in zip(index, volume.shape, strict=True)], axis=0)
    image = np.zeros(shape, volume.dtype)
    image[within] = volume[tuple(each[within] for each in index)]
    return image
